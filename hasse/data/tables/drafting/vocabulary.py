"""What the usual English names of columns suggest. A name only ever sets a guess."""

import re
from collections.abc import Iterable, Sequence
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

from hasse.amounts.labels import amounts_or_none, is_control
from hasse.data.matching.grades import known_order
from hasse.text import label_value

# Units: one that is a whole repeat, one that blocks, one that gets a treatment, and a piece of another.
TRIALS = "site|loc|location|environment|env|farm|trial|experiment|expt|exp|study"
BLOCKS = (
    "block|blk|rep|repeat|replicate|replication|batch|plate|tray|litter|bench|field|blot|gel|membrane|cohort|lab|laboratory|"
    + TRIALS
)
SUBJECTS = (
    "subject|subj|participant|volunteer|donor|worker|operator|appraiser|"
    "observer|rater|technician|judge|taster|panel+ist|individual|id"
)
BEARERS = (
    "mouse|mice|rat|animal|fish|cow|pig|sheep|lamb|calf|bird|dog|pup|dam|tank|cage|pen|herd|flock|hive|colony|vial|"
    "chamber|incubator|pot|plant|tree|dish|flask|patient|person|fly|worm|bee|insect|seedling|fruit|hen|goat|horse|"
    "rabbit"
)
PIECES = (
    "lane|larva|embryo|sample|subsample|reading|read|prep|cask|leaf|aliquot|assay|well|run|plot|subplot|wholeplot|mainplot|"
    "coverslip|unit|cell|neuron|section|slice|slide|image|strip|band|half|fov|quadrat|core|tech|technical|measurement|"
    "dendrite|axon|synapse|nucleus|crypt|glomerulus|islet"
)
UNITS = "|".join([BLOCKS, SUBJECTS, BEARERS, PIECES, "row|col|column|day|date|period", r"(ear\W*)?tag|code"])
TIMES = "time|timepoint|age|second|minute|hour|day|date|week|month|year|visit"
OBSERVED = "sex|gender|genotype|geno|strain|breed|species|spp?|depth|region|side|layer|tissue|" + TIMES
TREATMENTS = (
    "treatment|trt|treat|drug|compound|dose|conc|concentration|diet|group|arm|condition|variety|cultivar|line|hybrid|"
    "fertili[sz]er|temperature|temp|rate|method|" + OBSERVED
)
WHOLE_PLOTS = r"(main|whole)[\W_]*(plot|unit)([\W_]*(factor|treatment))?"
SUBPLOTS = r"((sub|split)[\W_]*){1,2}(plot|unit)([\W_]*(factor|treatment))?"
# Things that are measured again and again, as in a gauge study. They are units if their labels are numbers.
SPECIMENS = "part|item|piece|specimen|wafer|lot|family|clutch|brood|nest|genet|mesocosm|transect|aquarium|jar"
# Kept for the record, and seldom part of a design.
ASIDES = (
    r"dob|date\W*of\W*birth|birth\W*date|(\w+[\W_])?(comment|note|remark)|\w*\W*file|sequence|(std|run)\W*order|"
    r"unnamed: ?[0-9]+|\.\.\.[0-9]+|index|initials|(entered|recorded|measured|scored|checked)[\W_]*by"
)
IDENTIFIERS = r".*[\W_]id|(?-i:.*[a-z]I[Dd])|no|nr|number|#|obs|observation|record|" + SPECIMENS
SET_DATES = r"(sow|plant|transplant|seed|harvest|cutt?|spray|burn)(ing)?[\W_]*date|date[\W_]*of[\W_]*(sow|plant)ing"
DOSES = "dose|dosage|conc|concentration"
# Known before the experiment began, and so not its result.
AT_ENTRY = r"age([\W_].*)?|.*[\W_]at[\W_](entry|enrol+ment|inclusion|randomi[sz]ation)"
# Worked out from the data, and no data themselves.
LIMITS = (
    r"(.*[\W_])?((lower|upper)[\W_]*(ci|cl|limit|bound|95.*)|(ci|cl|95)[\W_]*(low|lower|high|upper|lo|hi)|[lu]cl)|"
    r"p[\W_]*val(ue)?|p[\W_]*adj|fdr|t[\W_]*test"
)
# Words for what is counted or scored.
OUTCOMES = "count|number|num|n|no|total|score|grade|alive|survived|survival|success|foci"
_GROUPS = r"wt|wild.?type|c?ko|knock.?out|mutant|het|treated"
SCORES = r".*\b(score|grade|rating|severity|stage)"
EVENTS = "died|dead|death|event|status|happened|failed|relapsed?|germinated|recovered"
_SHORT_TIMES = {"t": "Time", "d": "Day", "h": "Hour", "hr": "Hour", "w": "Week", "wk": "Week", "min": "Minute"}
# Days and hours after sowing, planting, transplanting or infection.
_SHORT_TIMES |= dict.fromkeys(("das", "dap", "dat", "dai", "dpi"), "Day") | dict.fromkeys(("hai", "hpi"), "Hour")
STAGES = r"baseline|start|pre|before|initial|post|after|final|end|follow.?up"


@lru_cache(maxsize=100_000)
def named_like(header: str, words: str) -> bool:
    """Tell whether a header is one of these words, even as in `Mouse ID`, `Main plot` or `Dose (mg/kg)`."""
    bare = re.sub(r"\s*[(\[].*[)\]]\s*$", "", header)
    qualifier = r"((bio(logical)?|main|whole|sub|split|cell|brain|n|tech(nical)?)[\W_]*)?"
    return bool(re.fullmatch(rf"{qualifier}({words})s?[\W_]*(no|id|number|nr|name|code)?\W*", bare, re.IGNORECASE))


def words_of(header: str) -> list[str]:
    return re.findall(r"[^\W_]+", re.sub("(?<=[a-z]{2})(?=[A-Z][a-z])", " ", header))


def names_a_group(header: str) -> bool:
    """Tell whether a header is the label of one group, such as Vehicle or KO, and not the name of a factor."""
    return is_control(header) or any(re.fullmatch(_GROUPS, word, re.IGNORECASE) for word in (header, *words_of(header)))


def are_dates(labels: Iterable[str]) -> bool:
    """Tell whether every label is a day of the calendar with its year, or a time on one."""
    day = r"[0-9]{4}([-/.])[0-9]{1,2}\1[0-9]{1,2}|[0-9]{1,2}([-/. ])([0-9]{1,2}|[A-Za-z]{3,9})\2[0-9]{2,4}"
    return all(re.fullmatch(rf"(?:{day})([ T][0-9:.]+)?", label) for label in labels)


def in_order(labels: Sequence[str]) -> list[str]:
    """Sort labels so that amounts rise. Other labels keep their order, after any control."""
    if all(label_value(label) is not None for label in labels):
        return sorted(labels, key=float)
    if values := amounts_or_none(labels):
        return [label for _, label in sorted(zip(values, labels, strict=True), key=_control_first)]
    return sorted(labels, key=lambda label: not is_control(label))


def _control_first(pair: tuple[float, str]) -> tuple[bool, float]:
    return not (is_control(pair[1]) and pair[0] == 0), pair[0]


def as_grades(labels: Iterable[str]) -> list[str] | None:
    """Return the labels from the lowest if they are the usual words for grades or runs of plus signs, or else None."""
    order = known_order(labels)
    return order if order and order[2:] else None


class Series(NamedTuple):
    """Texts that differ only in a number, such as `Weight day 0` and `Weight day 7`."""

    words: list[str]
    numbers: list[str]

    def word_like(self, kinds: str) -> str | None:
        word = next((word for word in reversed(self.words) if named_like(word, kinds)), None)
        return word and {"exp": "Experiment", "expt": "Experiment"}.get(word.casefold(), word.capitalize())

    @property
    def time(self) -> str | None:
        """The name of the time that it counts."""
        short = (_SHORT_TIMES.get(word.casefold()) for word in self.words)
        return self.word_like(TIMES) or next(filter(None, short), None)

    @property
    def rest(self) -> str:
        """The words that are left to name what was measured."""
        counters = "|".join([UNITS, TIMES, *_SHORT_TIMES, "no|nr|at|of"])
        return " ".join(word for word in self.words if word[1:] and not named_like(word, counters))


@lru_cache(maxsize=4096)
def stem(text: str) -> tuple[str, str, str] | None:
    """Split a text into what comes before its last number, that number, and what follows."""
    match = re.fullmatch(r"(.*?)([0-9]+(?:\.[0-9]+)?)([^0-9]*)", text)
    return (match[1], match[2], match[3]) if match else None


def series(texts: Sequence[str]) -> Series | None:
    parts = [each for each in map(stem, texts) if each]
    stems = {f"{before} {after}".casefold() for before, _, after in parts}
    if len(stems) != 1 or len({float(number) for _, number, _ in parts}) < len(texts):
        return None
    return Series(re.findall(r"[^\W\d_]+", f"{parts[0][0]} {parts[0][2]}"), [number for _, number, _ in parts])


def is_time(header: str, labels: Sequence[str]) -> bool:
    """Tell whether a factor is a time. One called Date is not if its labels are words, such as Early or Medjool."""
    if named_like(header, "date"):
        return all(re.search("[0-9]", label) for label in labels)
    return named_like(header, TIMES)


def are_descriptive(labels: Sequence[str]) -> bool:
    """Tell whether labels say what was done, as Rainfed and N120 do, and do not merely tell units apart."""
    if numbered := series(labels):
        return bool(numbered.words) and min(map(float, numbered.numbers)) == 0 and not is_counting(numbered.numbers)
    return all(re.search(r"[^\W\d_]{3}", label) and not re.fullmatch("[IVX]+", label) for label in labels)


def is_counting(numbers: Iterable[str]) -> bool:
    return all(b - a == 1 for a, b in pairwise(sorted(map(float, numbers))))


def is_numbered(labels: Sequence[str]) -> bool:
    """Tell whether the labels only count, as 1, 2, 3 or C1, C2, C3 do."""
    numbers = numbered.numbers if (numbered := series(labels)) else []
    return len(numbers) > 1 and is_counting(numbers) and min(map(float, numbers)) > 0


def times(texts: Sequence[str]) -> tuple[str, list[str]] | None:
    """Return the name and the labels, if these are times: `Day 0` and `Day 7`, or `Before` and `After`."""
    if numbered := series(texts):
        return (numbered.time, numbered.numbers) if numbered.time else None
    stages = [bool(re.search(rf"(\b|_)({STAGES})(\b|_)", text, re.IGNORECASE)) for text in texts]
    later = [text for text, stage in zip(texts, stages, strict=True) if not stage]
    timed = not later or bool((rest := series(later)) and rest.time)
    return ("Time", list(texts)) if texts[1:] and any(stages) and timed else None
