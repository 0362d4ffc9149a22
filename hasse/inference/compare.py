"""Multiple comparisons. Each level of the `by` factors is a family of its own."""

from dataclasses import dataclass, replace

import numpy as np

from hasse import limits
from hasse.arrays import Floats, Ints
from hasse.data.matching.numbers import RATIO_BASES
from hasse.errors import Note, fault, info, warning
from hasse.fitting.analysis import Analysis
from hasse.fitting.estimates import Estimates, Values
from hasse.fitting.fixed.ranks import row_basis
from hasse.inference import adjust
from hasse.inference.contrasts import simple_effects
from hasse.inference.distributions import dunnett_tail, tukey_tail
from hasse.inference.letters import letter_groups
from hasse.inference.margins import Margin
from hasse.inference.means import Means, as_rows, blank_notes, marginal_means
from hasse.inference.rows import ComparisonRow, MeanRow, SedRange, SimpleEffectRow
from hasse.phrases import did_you_mean, listing
from hasse.text import clean, label_key

ADJUSTMENTS = ("tukey", "none", "bonferroni", "holm", "sidak", "fdr", "scheffe", "dunnett", "hsu")
# Standard errors this close differ only by rounding, and are shown as one.
_SAME = 1e-8


@dataclass(frozen=True)
class Request:
    adjust: str | None = None
    control: str | tuple[str, ...] | None = None
    alternative: str = "two-sided"
    best: str = "largest"
    level: float = 0.95
    weights: str = "equal"

    @property
    def method(self) -> str:
        return self.adjust or ("tukey" if self.control is None else "dunnett")

    def __post_init__(self) -> None:
        if self.method not in ADJUSTMENTS:
            raise fault(f"there is no adjustment called {self.method}", did_you_mean(self.method, ADJUSTMENTS))
        if self.alternative not in ("two-sided", "greater", "less"):
            raise fault(f"the alternative cannot be {self.alternative}", "use two-sided, greater or less")
        if self.best not in ("largest", "smallest"):
            raise fault(f"the best mean cannot be {self.best}", "use largest or smallest")
        if self.method == "dunnett" and self.control is None:
            raise fault("Dunnett's method compares each level with a control", "name it with --control LABEL")
        if self.method in ("tukey", "hsu") and self.control is not None:
            raise fault(f"{self.method} takes no control", "leave out --control, or use --adjust dunnett")
        if self.alternative != "two-sided" and (self.control is None or self.method == "scheffe"):
            raise fault("a one-sided test needs a control, and not Scheffé's method", "use --control LABEL")


@dataclass(frozen=True)
class Comparisons:
    method: str
    means: Means
    rows: list[ComparisonRow]
    letters: list[MeanRow] | None
    sed: float | None  # where one value serves all comparisons
    msd: float | None
    simple_effects: list[SimpleEffectRow]
    notes: list[Note]
    ratio_of: str | None  # where ratios are not of the response itself
    sed_range: SedRange | None
    own_variances: bool  # each level has one, which makes Tukey's method Games and Howell's


def compare(analysis: Analysis, names: tuple[str, ...], by: tuple[str, ...], request: Request) -> Comparisons:
    means = marginal_means(analysis, names, by, request.level, request.weights)
    cells, estimates = means.margin, analysis.result.estimates
    groups = [group for group in cells.groups() if len(group) > 1]
    if not groups:
        raise fault(f"{':'.join(names)} has one level here, so there is nothing to compare", "choose another term")
    if max(map(len, groups)) > limits.COMPARED_MEANS:
        raise fault(f"at most {limits.COMPARED_MEANS:,} means can be compared", "split them into families with --by")
    rows: list[ComparisonRow] = []
    letters: dict[int, str] = {}
    notes = [note for note in means.notes if note.code != "back-transformed"]
    for group in groups:
        own = cells.rows[group]
        if request.method == "hsu":
            first, second, values, columns = _with_the_best(estimates, own, request)
        else:
            first, second = _pairs(cells, group, request)
            values = estimates.differences(own, first, second)
            columns = _family(estimates, own, first, second, values, request)
            if request.control is None:
                found = _letters(own @ estimates.beta, first, second, values, columns["p"] >= 1 - request.level)
                letters |= {int(group[i]): text for i, text in found.items()}
        notes += blank_notes(analysis, values, own - own[0], "comparisons")
        if base := RATIO_BASES.get(analysis.response.scale or ""):
            with np.errstate(over="ignore"):
                ratios = {"ratio": "estimate", "ratio_lower": "lower", "ratio_upper": "upper"}
                columns |= {name: base ** columns[key] for name, key in ratios.items()}
        parts, shared = [cells.part(i, cells.names) for i in group], cells.part(group[0], cells.by)
        labels = [{"first": parts[i], "second": parts[j], "by": shared} for i, j in zip(first, second, strict=True)]
        rows += as_rows(ComparisonRow, labels, columns)
    tests = simple_effects(analysis, names, by)
    notes += _method_notes(analysis, request, tests, ":".join(names))
    shown = [row | {"letters": letters.get(i)} for i, row in enumerate(means.rows)] if letters else None
    widths = [None if r["lower"] is None or r["upper"] is None else (r["upper"] - r["lower"]) / 2 for r in rows]
    sed, msd = _common([row["se"] for row in rows]), None if request.method == "hsu" else _common(widths)
    notes, response = list(dict.fromkeys(notes)), analysis.response
    shifted = response.shifted if response.shift else None
    errors = [row["se"] for row in rows if row["se"] is not None]
    spread = SedRange(mean=float(np.mean(errors)), least=min(errors), greatest=max(errors)) if errors else None
    structures = analysis.result.layout.terms.structures.values()
    divided = not estimates.own and any(set(structure.by) >= set(names) for structure in structures)
    return Comparisons(
        request.method, means, rows, shown, sed, msd, tests if by else [], notes, shifted, spread, divided
    )


def _common(values: list[float | None]) -> float | None:
    known = [value for value in values if value is not None]
    return known[0] if known and max(known) - min(known) <= _SAME * max(known) else None


def _pairs(cells: Margin, group: Ints, request: Request) -> tuple[Ints, Ints]:
    if request.control is None:
        first, second = np.triu_indices(len(group), 1)
        return first, second
    control = request.control
    wanted = ":".join(label_key(clean(str(x))) for x in (control if isinstance(control, tuple) else [control]))
    # Labels are matched whole, since they may hold colons themselves.
    known = [list(cells.part(i, cells.names).values()) for i in group]
    found = [i for i, labels in enumerate(known) if wanted in (":".join(map(label_key, labels)), ":".join(labels))]
    if len(found) != 1:
        where = "".join(f" at {name} {label}" for name, label in cells.part(group[0], cells.by).items())
        fix = did_you_mean(wanted, [":".join(labels) for labels in known])
        raise fault(f"{':'.join(cells.names)} has no single level {wanted} with data{where}", fix)
    return np.delete(np.arange(len(group)), found[0]), np.full(len(group) - 1, found[0])


def _family(
    estimates: Estimates, rows: Floats, first: Ints, second: Ints, values: Values, request: Request
) -> dict[str, Floats]:
    p, critical = np.full((2, len(first)), np.nan)
    if (valid := ~np.isnan(values.se)).any():
        two_sided, alpha = request.alternative == "two-sided", 1 - request.level
        t, df = values.t[valid], values.df[valid]
        t = np.abs(t) if two_sided else t if request.alternative == "greater" else -t
        first, second = first[valid], second[valid]
        involved = np.union1d(first, second)
        if request.method == "tukey":
            k = len(involved)
            found = adjust.by_maximum(tukey_tail(k), k * (k - 1) // 2, t, df, alpha, True)
        elif request.method == "dunnett":
            covariance = estimates.covariance_of(rows[first] - rows[second])
            sd = np.sqrt(np.diag(covariance))
            tail = dunnett_tail(covariance / np.outer(sd, sd), two_sided)
            found = adjust.by_maximum(tail, len(t), t, df, alpha, two_sided)
        elif request.method == "scheffe":
            found = adjust.scheffe(len(row_basis(rows[involved[1:]] - rows[involved[0]])), t, df, alpha)
        else:
            found = adjust.by_counting(request.method, t, df, alpha, two_sided)
        p[valid], critical[valid] = found
    lower, upper = values.limits(critical)
    if request.alternative != "two-sided":
        (lower if request.alternative == "less" else upper).fill(np.nan)
    return {"estimate": values.estimate, "se": values.se, "df": values.df, "p": p, "lower": lower, "upper": upper}


def _with_the_best(
    estimates: Estimates, rows: Floats, request: Request
) -> tuple[Ints, Ints, Values, dict[str, Floats]]:
    """Hsu's constrained intervals for each mean less the best of the others."""
    sign = 1 if request.best == "largest" else -1
    kept = np.flatnonzero(estimates.fixed.estimable(rows))
    k, means = len(kept), sign * rows[kept] @ estimates.beta
    if k < 2:
        raise fault(f"fewer than two of these means are estimable. {estimates.fixed.gaps}", "compare pairs instead")
    beaten = np.full((k, k), -np.inf)  # lower limits for mean j less mean i, with i as the control
    p = np.empty(k)
    for i in range(k):
        others = np.delete(np.arange(k), i)
        pair = kept[others], np.full(k - 1, kept[i])
        one_sided = replace(request, adjust="dunnett", control="", alternative="greater")
        columns = _family(estimates, sign * rows, *pair, estimates.differences(sign * rows, *pair), one_sided)
        beaten[i, others], p[i] = columns["lower"], columns["p"].min()
    upper = np.maximum(0, -beaten.max(axis=1))
    contenders = np.where((upper > 0)[:, None] & ~np.eye(k, dtype=bool), beaten, np.inf)
    lower = np.where(np.isnan(upper), np.nan, np.minimum(0, contenders.min(axis=0)))
    second = kept[np.argmax(np.where(np.eye(k, dtype=bool), -np.inf, means), axis=1)]
    values = estimates.differences(rows, kept, second)
    limits_ = {"lower": lower, "upper": upper} if sign > 0 else {"lower": -upper + 0.0, "upper": -lower + 0.0}
    return kept, second, values, {"estimate": values.estimate, "se": values.se, "df": values.df, "p": p} | limits_


def _letters(means: Floats, first: Ints, second: Ints, values: Values, alike: np.ndarray) -> dict[int, str]:
    """Letters claim something about every pair, so there are none unless every pair has a test."""
    valid = ~np.isnan(values.se)
    involved = np.union1d(first[valid], second[valid])
    if not valid.any() or valid.sum() != len(involved) * (len(involved) - 1) // 2:
        return {}
    matrix = np.zeros((len(means), len(means)), dtype=bool)
    matrix[first, second] = matrix[second, first] = alike
    return dict(zip(involved.tolist(), letter_groups(means[involved], matrix[np.ix_(involved, involved)]), strict=True))


def _method_notes(analysis: Analysis, request: Request, tests: list[SimpleEffectRow], term: str) -> list[Note]:
    notes = []
    weak = [t for t in tests if t["df"] > 1 and t["p"] is not None and t["p"] >= 1 - request.level]
    if request.method == "none" and weak:
        where = listing(":".join(test["by"].values()) for test in weak) if weak[0]["by"] else ""
        message = (
            f"The F-test of {term} is not significant{f' at {where}' if where else ''} (p = {weak[0]['p']:.2g}), so it "
            "does not protect these unadjusted comparisons: some may be significant by chance. Use --adjust tukey."
        )
        notes.append(warning("unprotected", message))
    if request.method in ("holm", "fdr"):
        notes.append(info("no-intervals", "A stepwise method gives p-values but no simultaneous intervals."))
    if request.method == "hsu":
        notes.append(
            info(
                "hsu",
                f"Each level is set against the {request.best} of the others. A small p rules it out as the best.",
            )
        )
    if (response := analysis.response).scale in RATIO_BASES:
        what = response.family.ratio_noun(response).removesuffix("s") + "s"
        message = f"Ratios are of {what}, first over second."
        if response.linked and (units := analysis.result.layout.terms.random[:-1]):
            message += f" They and the means describe a typical {units[-1].name}."
        if response.shift:
            message = (
                f"Ratios are of {what} of {response.shifted}, first over second. They are not ratios of "
                f"{response.column} itself, nor of the back-transformed means."
            )
        notes.append(info("back-transformed", message))
    return notes
