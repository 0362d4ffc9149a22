"""What the headings of published sheets suggest."""

import re
from collections.abc import Sequence
from functools import lru_cache

from hasse.amounts.labels import is_control
from hasse.data.tables.drafting.vocabulary import BEARERS, BLOCKS, PIECES, SUBJECTS, TREATMENTS, named_like
from hasse.phrases import without_unit

_WHO = f"{BEARERS}|{SUBJECTS}|{BLOCKS}|{PIECES}|(ear.?)?tag|code|individual|repeat|pair"
_TIME = r"time(point)?s?|age|sec(ond)?s?|min(ute)?s?|h|hrs?|hours?|days?|wks?|weeks?|months?|years?|dp[ifa]|hp[ifa]|zt"
_DOSE = r"doses?|conc\w*|(?-i:[µμunmp]M)|[µμunmp]g/(ml|kg|l)|log\W*m|moi|dilution"
_ALONG = r"trials?|sessions?|voltage|current|mv|pa|frequency|hz|distance|radius|intensity|stimulus|passages?|bins?"
_PANEL = re.compile(
    r"(?<![a-z])(f[io]g(ure)?s?|panel|table)(?![a-z])\W*(s?[0-9]|[a-z](?![a-z]))|^\W*s?[0-9]{0,2}\.?[a-z][0-9]?\W*$"
    r"|^\(?s?[0-9]{0,2}[a-z][.):] ",
    re.IGNORECASE,
)
_TOKEN = re.compile(r"[^\s_,;:/()\[\]+]+")
_INNATE = r"(fe)?males?|[cdlt]?ko|knock.?out|mutant|het|tg|null|♂|♀|\S*([-+]/[-+y]|f(l|lox)?/(f(l|lox)?|[-+]))"
_MEASURES = (
    r"areas?|weight|mass|length|width|height|size|volume|counts?|number|ratio|score|levels?|intensity|activity"
    r"|expression|rate|index|percent(age)?|intake|diameter|density|latency|distance|speed|velocity|amplitude|duration"
    r"|yield|mfi|auc|correlation|covariance|fold|fc|log2|pc[0-9]|m/z|raw|normali[sz]ed"
)
_GIVEN = r"scr(am(ble)?d?)?|(sh|si|sg)\W?(ctrl|control|scr\w*|nc|nt|luc|gfp)"
_GIVEN += "|igg|isotype|gfp|vector|empty|ev|con|nc|mimic|inhibitor|oe|kd|chow|[hl]fd|ncd|naive"
_STATES = r"young|old|aged|fed|fasted|refed|rest(ing)?|exercised?|sedentary|low|high|healthy"
_STATES += r"|(un)?(infected|stimulated)|[hn]\w+oxia|basal|lps|off|adjacent|(ipsi|contra)(lateral)?"
_TISSUES = (
    r"spleen|liver|lungs?|heart|kidneys?|brain|cortex|hippocampus|striatum|cerebellum|colon|ileum|jejunum|duodenum|skin"
    r"|thymus|blood|marrow|bm|[mpi]?lns?|nodes?|muscle|soleus|[eiv]?wat|bat|pancreas|testis|ovary|leaf|root|stem|shoot"
)
# Units of measurement. A lone capital is left out, since (M) or (L) is as likely to be a sex or a side.
_MEASURED_IN = r"(%|°C|(?i:a\.?u\.?|r[fl]u|cfu|bpm|ppm)|mmHg|[kM]?(Hz|Pa|Ω|cal)|I?U(?=/)"
_MEASURED_IN += r"|[kcdmµμunpf]?(g|s|mol)|[kcdmµμunpf][mlLMVAFSWJ])[23²³]?( ?[/·] ?[^\W\d]\w*)*"
_CHANGES = r"Δ\w*|∆\w*|delta|change|diff(erence)?|gain|increase|decrease|fold|fc|ratio"


def is_panel(text: str) -> bool:
    """Tell whether a title names a figure or a panel, as `Fig. 2c` and `b2` do."""
    return bool(_PANEL.search(text))


def names_a_figure(text: str) -> bool:
    """Tell the same of a heading, among which A and B2 are as likely to be groups or wells."""
    return len(text) > 4 and is_panel(text)


def without_panel(text: str) -> str:
    """Return what a title says besides the number of its figure."""
    figure = r"(main|ext(ended|\.)?( data)?|e\.?d\.?|suppl?\w*\.?)?\s*"
    figure += r"(f[io]g(ure)?s?|panel|table)\W*(s?[0-9]+\W?[a-z]?|[a-z])\b"
    rest = re.sub(rf"(?i)(?<![a-z]){figure}|source data\W*[0-9]*", " ", text)
    return "" if is_panel(rest := " ".join(rest.split()).strip(" .,:;-–")) and len(rest) < 5 else rest


@lru_cache(maxsize=4096)
def _has(text: str, words: str) -> bool:
    return bool(re.search(rf"(?<![^\W\d_])({words})(?![^\W\d_])", text, re.IGNORECASE))


def names_units(heading: str) -> bool:
    """Tell whether a heading is that of the animals' or samples' own numbers, as `# of mouse` is."""
    counts = re.search(
        r"(?i)(cell|plant|read|colonie|larva|neuron|embryo|pup|fruit|leave)[se]\b|cell\W*(n|#|count)", heading
    )
    bare = re.sub(r"(?i)^(#|no\.?|n°|number|id)( of)?\s*|\s*#$", "", heading)
    return not counts and (
        not bare or heading.casefold() in ("n", "no") or named_like(bare, _WHO) or _has(heading, "id")
    )


def names_times(heading: str) -> bool:
    """Tell whether a heading is that of times, as `Days post-infection` is. `Day 7` is one time."""
    opening = re.split(r"[\s,(\[_]+", heading.strip("([ "))
    return not re.search("[0-9]", opening[0] + "".join(opening[1:2])) and (
        _has(opening[0], _TIME) or (len(opening) <= 4 and _has(heading, r"\((" + _TIME + r")\)|days|weeks|time"))
    )


def names_doses(heading: str) -> bool:
    return not re.search(r"[0-9]\s*[µμunmp][mg]", heading, re.IGNORECASE) and _has(heading, _DOSE)


def names_a_series(heading: str) -> bool:
    """Tell whether a heading is that of anything along which one animal or culture may be followed."""
    return names_times(heading) or names_doses(heading) or _has(heading, _ALONG)


def names_a_factor(heading: str) -> bool:
    return names_a_series(heading) or named_like(heading, TREATMENTS)


def is_time(label: str) -> bool:
    """Tell whether a label is one time, as `24 h`, `Day 7`, `Pretest` and `3 months after` are."""
    stages = r"baseline|pre(.?test|.?treatment)?|post(.?test)?|before|after"
    amount = rf"-?[0-9][0-9.,:]* ?({_TIME}|[dsw])(\W.*)?|({_TIME}|[dtw]|[pe])[\W_]*[0-9][0-9.]*"
    return (
        bool(re.fullmatch(rf"{amount}|test", label, re.IGNORECASE))
        and label[1:].strip() != ""
        and not re.fullmatch(r"[pePE](0[0-9]+|[1-9])|p[0-9]+|[DTW][1-9]", label)
        or _has(label, stages)
        or bool(re.search(rf"[\s_](?!h[0-9])({_TIME})[\s_]*[0-9]+$", label, re.IGNORECASE))
    )


def is_measure(label: str) -> bool:
    """Tell whether a label names something that is measured, as `Area at risk` and `Length (mm)` do."""
    unit = re.search(r"%|[(\[,] ?[a-zµμ°][^0-9]{0,10}[23²³]?[)\]]?$", label) and not re.search(
        r"[0-9] ?[%a-zµμ]", label
    )
    return _has(label, _MEASURES) or bool(unit)


def differ_in_unit(labels: Sequence[str]) -> bool:
    """Tell whether headings are of unlike things by their units, as `Δψ (mV)` is beside `ATP (nmol)` or `Basal`.

    A sheet of groups may give its one unit only once, or give the unit of a dose, so a control speaks against it.
    """
    units = [unit if re.fullmatch(_MEASURED_IN, unit := without_unit(label)[1]) else "" for label in labels]
    grouped = any(is_group(label) if unit else is_control(label) for label, unit in zip(labels, units, strict=True))
    return len(set(units)) > 1 and not grouped


def names_a_change(heading: str, before: list[str]) -> bool:
    """Tell whether a heading is that of a difference or a ratio between the groups or times of the two before it."""
    compared = len(before) == 2 and any(is_time(each) or is_group(each) for each in before)
    named = _has(heading, _CHANGES) or heading.startswith(("Δ", "∆")) or all(each in heading for each in before)
    return compared and named and not any(_has(each, _CHANGES) for each in before)


def are_tissues(labels: list[str]) -> bool:
    """Tell whether most labels are organs or tissues, several of which can come from one animal or plant."""
    return 2 * sum(_has(label, _TISSUES) for label in labels) > len(labels)


def is_innate(label: str) -> bool:
    """Tell whether a label is of a sex or a genotype."""
    return any(re.fullmatch(rf"{_INNATE}|wt|wild.?type", word, re.IGNORECASE) for word in (label, *label.split()))


@lru_cache(maxsize=4096)
def is_group(label: str) -> bool:
    """Tell whether a label has a word that names a group, such as a control, and so is not of something measured."""
    words = [label, *_TOKEN.findall(label), *re.split(r"[-\s]+", label)]
    usual = rf"{_INNATE}|{_GIVEN}|{_STATES}|treated|treatment|drug|group"
    return any(is_control(word) or re.fullmatch(usual, word, re.IGNORECASE) for word in words if word)
