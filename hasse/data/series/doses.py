"""The doses of a dose-response curve, from a column that may hold their logs."""

import re
import unicodedata
from collections.abc import Callable

import numpy as np

from hasse.arrays import Bools, Floats
from hasse.errors import Span, fault
from hasse.language.spec import DOSE_SCALES, Spec
from hasse.phrases import as_name
from hasse.remedies import Advice, either, write

# As in logDose, log10_conc, Log[M], ln(dose) and DoseLog, but not Analog or Logistic.
_LOG = re.compile(r"(?<![a-z])(?:dose|conc)?(log|ln|lg)(?:arithm)?[ _]?(10|2)?(?:(?=dos|conc|dil)|[cm]?(?![a-z]))")
_NEGATED = re.compile(r"(?i:[-−–] ?l[ogn]|neg)|^p(Conc\w*|Dose|[IE]?C(50)?)$")
_BASES = {"log10": 10.0, "log2": 2.0, "log": np.e}
# The logs of real doses span more than the first, and stay within the second, as powers of ten.
_LEAST_SPAN, _MOST_POWER = 0.1, 30


def _log_in(name: str) -> re.Match[str] | None:
    return _LOG.search(unicodedata.normalize("NFKC", re.sub("(?<=[a-z])(?=[A-Z])", " ", name)).casefold())


def named_as_log(name: str) -> bool:
    return bool(_log_in(name))


def scales_named(name: str) -> list[str]:
    """Return the scales that a column of this name may be on: one, if the name gives its base."""
    word, base = match.groups() if (match := _log_in(name)) else ("log", None)
    return [f"log{base}"] if base else {"lg": ["log10"], "ln": ["log"]}.get(word, list(_BASES))


def doses_from(
    spec: Spec, over: str, label: str, x: Floats, controls: Bools, span_of: Callable[[Bools], Span]
) -> Floats:
    """Return each row's dose. `x` is its amount as the file has it, and a control's dose is 0 on any scale.

    `label` is one of the factor's labels, which may also say that they are logs.
    """
    names = [name for name in (over, spec.header(over), spec.title_of(over), label) if named_as_log(name)]
    names += [name for name in (over, spec.header(over)) if _NEGATED.fullmatch(name)]
    scale, given = spec.curve.doses, ~controls & ~np.isnan(x)
    for name in (name for name in names if scale != "plain" and _NEGATED.search(name)):
        fix = f"change the sign of each, rename the column, and write `curve doses {scales_named(name)[0]}`"
        raise fault(f"by its name, {name} holds the logs of the doses with their signs changed", fix, span_of(given))
    if scale is None and names:
        fix = _say_logs(names[0]) + "; if it holds the doses themselves, " + write("curve doses plain")
        raise fault(f"by its name, {names[0]} holds the logs of the doses, and not the doses", fix, span_of(given))
    if scale in _BASES:
        _check_logs(over, scale, x, given, span_of)
        return np.where(controls, 0.0, _BASES[scale] ** x)
    if np.any(x < 0):
        raise fault(f"{over} is negative here, and a dose cannot be", _say_logs(over), span_of(x < 0))
    return x


def _say_logs(name: str) -> Advice:
    lines = (write(f"curve doses {scale}", label=f"They are {DOSE_SCALES[scale]}") for scale in scales_named(name))
    return "if they are logs, say to which base (Prism uses 10): " + either(lines)


def _check_logs(over: str, scale: str, x: Floats, given: Bools, span_of: Callable[[Bools], Span]) -> None:
    if len(logs := np.unique(x[given])) < 3:
        return
    powers = logs * np.log10(_BASES[scale])
    if np.ptp(powers) < _LEAST_SPAN or np.abs(powers).max() > _MOST_POWER:
        cause = f"{over} runs from {logs[0]:g} to {logs[-1]:g}, which look like doses and not like their logs"
        raise fault(cause, write("curve doses plain"), span_of(given))
    gaps = np.diff(logs)
    if logs[-1] == 0 and gaps[-1] > 2 * gaps[:-1].max():
        cause = f"{over} is 0 here, far above {logs[-2]:g}; as a log, that is a dose of 1"
        line = f'read replace "0" = "Vehicle" in {as_name(over)}'
        raise fault(cause, "if it stands for no drug, " + write(line), span_of(given & (x == 0)))
