"""The order of labels that are dates written as text."""

import calendar
import re
from datetime import datetime

# Those with the day first come first. Every mark between the parts is taken as a space.
_FORMS = (
    "%d %m %Y", "%m %d %Y", "%d %m %y", "%m %d %y", "%Y %m %d", "%d %b %Y", "%d %B %Y", "%b %d %Y", "%B %d %Y",
    "%d %b %y", "%d %b", "%d %B", "%b %d", "%B %d", "%b %y", "%b %Y", "%B %Y", "%m %Y", "%b", "%B",
)  # fmt: skip
_TIMES = ("", " %H %M", " %H %M %S")
_MONTHS = tuple(name.lower()[:3] for name in calendar.month_abbr[1:])
_MOST = 5000


def date_order(labels: list[str]) -> list[list[int]]:
    """Return the positions that sort the labels, for each way in which all can be read as dates."""
    texts = [re.sub(r"[-/.,: ]+|(?<=[0-9])(?=[A-Za-z])|(?<=[A-Za-z])(?=[0-9])", " ", x).strip() for x in labels[:_MOST]]
    # 1.2.10 may be a plot in a block in a site, and 1.2024 is a number.
    numbered = any(re.fullmatch(r"[0-9]+\.[0-9]+|[0-9]+([-.])[0-9]+\1[0-9]", label) for label in labels[:_MOST])
    if not 1 < len(labels) <= _MOST or numbered or not re.match(r"[0-9]+ \w|[A-Za-z]{3,9}( [0-9]|$)", texts[0]):
        return []
    if not all(word.startswith(_MONTHS) for word in texts[0].lower().split() if word.isalpha()):
        return []
    orders: list[list[int]] = []
    for form in (day + time for day in _FORMS for time in (_TIMES if texts[0].count(" ") > 2 else _TIMES[:1])):
        # A leap year stands in where there is none, so that 29 February exists.
        year = ("", "") if "%y" in form.lower() else (" 2000", " %Y")
        try:
            dates = [datetime.strptime(text + year[0], form + year[1]) for text in texts]
        except ValueError:
            continue
        if (order := sorted(range(len(labels)), key=dates.__getitem__)) not in orders:
            orders.append(order)
    return orders
