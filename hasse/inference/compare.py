"""Multiple comparisons. Each level of the `by` factors is a family of its own, or all are one."""

from dataclasses import dataclass, replace

import numpy as np

from hasse import limits
from hasse.arrays import Floats, Ints
from hasse.data.matching.numbers import RATIO_BASES
from hasse.errors import HasseError, Note, fault, info, warning
from hasse.fitting.analysis import Analysis
from hasse.fitting.estimates import Estimates, Values
from hasse.fitting.fixed.ranks import row_basis
from hasse.inference import adjust
from hasse.inference.contrasts import simple_effects
from hasse.inference.distributions import dunnett_tail, tukey_tail
from hasse.inference.equivalence import equivalence, equivalence_notes, margins_on_scale
from hasse.inference.letters import letter_groups
from hasse.inference.margins import Margin
from hasse.inference.means import Means, as_rows, blank_notes, marginal_means
from hasse.inference.rows import ComparisonRow, MeanRow, SedRange, SimpleEffectRow
from hasse.language.spec import Slope, Spec
from hasse.phrases import did_you_mean, listing
from hasse.remedies import option, write
from hasse.structure.scope import model_line
from hasse.text import clean, label_key

ADJUSTMENTS = ("tukey", "none", "bonferroni", "holm", "sidak", "fdr", "scheffe", "dunnett", "hsu")
_COUNTING = ("none", "bonferroni", "holm", "sidak", "fdr")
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
    family: str = "each"
    within: tuple[float, ...] | None = None  # the margins of equivalence

    @property
    def method(self) -> str:
        return self.adjust or ("tukey" if self.control is None else "dunnett")

    def for_term(self, spec: Spec, names: tuple[str, ...]) -> "Request":
        """With the design's control, unless the method takes none."""
        factors = [name for name in names if name in spec.factors]
        designed = factors and all(name in spec.controls for name in factors) and self.adjust not in ("tukey", "hsu")
        found = (
            replace(self, control=tuple(map(spec.controls.__getitem__, factors)))
            if designed and self.control is None
            else self
        )
        found._check()
        return found

    def _check(self) -> None:
        if self.method not in ADJUSTMENTS:
            raise fault(f"there is no adjustment called {self.method}", did_you_mean(self.method, ADJUSTMENTS))
        if self.alternative not in ("two-sided", "greater", "less"):
            raise fault(f"the alternative cannot be {self.alternative}", "use two-sided, greater or less")
        if self.family not in ("each", "all"):
            raise fault(f"the family cannot be {self.family}", "use each or all")
        if self.best not in ("largest", "smallest"):
            raise fault(f"the best mean cannot be {self.best}", "use largest or smallest")
        if self.method == "dunnett" and self.control is None:
            raise fault("Dunnett's method compares each level with a control", "name it with --control LABEL")
        if self.method in ("tukey", "hsu") and self.control is not None:
            raise fault(f"{self.method} takes no control", "leave out --control, or use --adjust dunnett")
        if self.within and (self.alternative != "two-sided" or self.adjust not in (None, "none", "bonferroni")):
            fix = "leave out --alternative, and use --adjust none or bonferroni"
            raise fault("a test of equivalence has two sides, and allows for several pairs only by counting them", fix)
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
    joined: bool  # several levels of the `by` factors are one family
    request: Request


def compare(analysis: Analysis, names: tuple[str, ...], by: tuple[str, ...], request: Request) -> Comparisons:
    request = request.for_term(analysis.result.layout.spec, names)
    means = marginal_means(analysis, names, by, request.level, request.weights)
    cells, estimates = means.margin, analysis.result.estimates
    groups = [group for group in cells.groups() if len(group) > 1]
    if cells.covariate and not any(np.ptp(cells.rows[group], axis=0).any() for group in groups):
        raise _one_slope(analysis, cells)
    if not groups:
        raise fault(f"{':'.join(names)} has one level here, so there is nothing to compare", "choose another term")
    if max(map(len, groups)) > limits.COMPARED_MEANS:
        raise fault(f"at most {limits.COMPARED_MEANS:,} means can be compared", "split them into families with --by")
    rows: list[ComparisonRow] = []
    letters: dict[int, str] = {}
    notes = [note for note in means.notes if note.code != "back-transformed"]
    families = [_Family.of(estimates, cells, group, request) for group in groups]
    joined = request.family == "all" and len(groups) > 1
    adjusted = _as_one(families, request) if joined else [family.columns(request) for family in families]
    if not joined and groups[1:]:
        notes += _several_families(families, adjusted, request, ":".join(cells.by))
    base = None if cells.covariate else RATIO_BASES.get(analysis.response.scale or "")
    if request.within:
        margins, alpha = margins_on_scale(request.within, base), 1 - request.level
        counts = [len(family.first) if request.method == "bonferroni" else 1 for family in families]
        for family, columns, count in zip(families, adjusted, counts, strict=True):
            columns |= equivalence(
                family.values, margins, alpha, sum(counts) if joined and request.adjust == "bonferroni" else count
            )
        p = np.concatenate([columns["p_equivalent"] for columns in adjusted])
        notes += equivalence_notes(p, alpha, request.adjust is not None)
    for group, family, columns in zip(groups, families, adjusted, strict=True):
        own, first, second, values = family.rows, family.first, family.second, family.values
        if request.control is None and request.method != "hsu":
            found = _letters(estimates.estimate(own), first, second, values, columns["p"] >= 1 - request.level)
            letters |= {int(group[i]): text for i, text in found.items()}
        notes += blank_notes(analysis, values, own - own[0], "comparisons")
        if base:
            with np.errstate(over="ignore"):
                ratios = {"ratio": "estimate", "ratio_lower": "lower", "ratio_upper": "upper"}
                columns |= {name: base ** columns[key] for name, key in ratios.items()}
        parts, shared = [cells.part(i, cells.names) for i in group], cells.part(group[0], cells.by)
        labels = [{"first": parts[i], "second": parts[j], "by": shared} for i, j in zip(first, second, strict=True)]
        rows += as_rows(ComparisonRow, labels, columns)
    tests = simple_effects(analysis, names, by)
    notes += [*_method_notes(request, tests, ":".join(names)), *(_ratio_notes(analysis) if base else ())]
    shown = [row | {"letters": letters.get(i)} for i, row in enumerate(means.rows)] if letters else None
    widths = [None if r["lower"] is None or r["upper"] is None else (r["upper"] - r["lower"]) / 2 for r in rows]
    sed, msd = (
        _common([row["se"] for row in rows]),
        None if request.method == "hsu" or request.within else _common(widths),
    )
    notes, response = list(dict.fromkeys(notes)), analysis.response
    shifted = response.shifted if response.shift else None
    errors = [row["se"] for row in rows if row["se"] is not None]
    spread = SedRange(mean=float(np.mean(errors)), least=min(errors), greatest=max(errors)) if errors else None
    structures = analysis.result.layout.terms.structures.values()
    divided = not estimates.own and any(set(structure.by) >= set(names) for structure in structures)
    return Comparisons(
        request.method,
        means,
        rows,
        shown,
        sed,
        msd,
        tests if by else [],
        notes,
        shifted,
        spread,
        divided,
        joined,
        request,
    )


@dataclass(frozen=True)
class _Family:
    """The comparisons at one level of the `by` factors."""

    estimates: Estimates
    rows: Floats  # of its means
    first: Ints
    second: Ints
    values: Values

    @classmethod
    def of(cls, estimates: Estimates, cells: Margin, group: Ints, request: Request) -> "_Family":
        rows = cells.rows[group]
        first, second = (
            _with_the_best(estimates, rows, request) if request.method == "hsu" else _pairs(cells, group, request)
        )
        return cls(estimates, rows, first, second, estimates.differences(rows, first, second))

    def columns(self, request: Request, limits: bool = True) -> dict[str, Floats]:
        if request.method == "hsu":
            return _columns(self.values) | _hsu(self.estimates, self.rows, self.first, request)
        p, critical = _adjusted(self.estimates, self.rows, self.first, self.second, self.values, request)
        return _columns(self.values) | {"p": p} | (_limits(self.values, critical, request) if limits else {})


def _columns(values: Values) -> dict[str, Floats]:
    return {"estimate": values.estimate, "se": values.se, "df": values.df}


def _as_one(families: list[_Family], request: Request, limits: bool = True) -> list[dict[str, Floats]]:
    """Methods that only count take all the comparisons at once. The others adjust again for the number of families."""
    two_sided, alpha, count = request.alternative == "two-sided", 1 - request.level, len(families)
    if request.method in _COUNTING:
        t, df = (np.concatenate(each) for each in zip(*((f.values.t, f.values.df) for f in families), strict=True))
        p, critical = np.full((2, len(t)), np.nan)
        valid = ~np.isnan(t)
        p[valid], critical[valid] = adjust.by_counting(
            request.method, _sided(t[valid], request), df[valid], alpha, two_sided
        )
        ends = np.cumsum([len(family.first) for family in families])[:-1]
        return [
            _columns(family.values) | {"p": own} | (_limits(family.values, size, request) if limits else {})
            for family, own, size in zip(families, np.split(p, ends), np.split(critical, ends), strict=True)
        ]
    # Sidak's (1967) inequality holds for two-sided tests however they correlate. One-sided ones need Bonferroni's.
    sidak = two_sided and request.method != "hsu"
    each = replace(request, level=request.level ** (1 / count) if sidak else 1 - alpha / count)
    found = [family.columns(each, limits) for family in families]
    for columns in found:
        columns["p"] = adjust.sidak(columns["p"], count) if sidak else np.minimum(count * columns["p"], 1)
    return found


def _several_families(
    families: list[_Family], adjusted: list[dict[str, Floats]], request: Request, by: str
) -> list[Note]:
    alpha = 1 - request.level
    if not any(np.any(columns["p"] < alpha) for columns in adjusted):
        return []
    least = min(np.nanmin(columns["p"], initial=1.0) for columns in _as_one(families, request, limits=False))
    if least < alpha:
        return []
    message = (
        f"Each of the {len(families)} levels of {by} has its own {alpha:.0%} chance of a false result, so one that is "
        f"significant may be luck. Over all of them, the least p is {least:.2g}. Unless you chose that {by} "
        "beforehand, use "
    )
    return [
        warning("several-families", message + option("--family all", "as one family", "family", "all", "compare") + ".")
    ]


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


def _sided(t: Floats, request: Request) -> Floats:
    return np.abs(t) if request.alternative == "two-sided" else t if request.alternative == "greater" else -t


def _adjusted(
    estimates: Estimates, rows: Floats, first: Ints, second: Ints, values: Values, request: Request
) -> tuple[Floats, Floats]:
    """The p-values, and the critical values of t."""
    p, critical = np.full((2, len(first)), np.nan)
    if (valid := ~np.isnan(values.se)).any():
        two_sided, alpha = request.alternative == "two-sided", 1 - request.level
        t, df = _sided(values.t[valid], request), values.df[valid]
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
    return p, critical


def _limits(values: Values, critical: Floats, request: Request) -> dict[str, Floats]:
    lower, upper = values.limits(critical)
    if request.alternative != "two-sided":
        (lower if request.alternative == "less" else upper).fill(np.nan)
    return {"lower": lower, "upper": upper}


def _with_the_best(estimates: Estimates, rows: Floats, request: Request) -> tuple[Ints, Ints]:
    """Each estimable mean, and the best of the others."""
    kept = np.flatnonzero(estimates.fixed.estimable(rows))
    if len(kept) < 2:
        raise fault(f"fewer than two of these means are estimable. {estimates.fixed.gaps}", "compare pairs instead")
    means = (1 if request.best == "largest" else -1) * estimates.estimate(rows[kept])
    return kept, kept[np.argmax(np.where(np.eye(len(kept), dtype=bool), -np.inf, means), axis=1)]


def _hsu(estimates: Estimates, rows: Floats, kept: Ints, request: Request) -> dict[str, Floats]:
    """Hsu's (1984) constrained intervals for each mean less the best of the others."""
    sign, k = 1 if request.best == "largest" else -1, len(kept)
    beaten = np.full((k, k), -np.inf)  # lower limits for mean j less mean i, with i as the control
    p, one_sided = np.empty(k), replace(request, adjust="dunnett", control="", alternative="greater")
    for i in range(k):
        others = np.delete(np.arange(k), i)
        pair = kept[others], np.full(k - 1, kept[i])
        columns = _Family(estimates, sign * rows, *pair, estimates.differences(sign * rows, *pair)).columns(one_sided)
        beaten[i, others], p[i] = columns["lower"], columns["p"].min()
    upper = np.maximum(0, -beaten.max(axis=1))
    contenders = np.where((upper > 0)[:, None] & ~np.eye(k, dtype=bool), beaten, np.inf)
    lower = np.where(np.isnan(upper), np.nan, np.minimum(0, contenders.min(axis=0)))
    return {"p": p} | ({"lower": lower, "upper": upper} if sign > 0 else {"lower": -upper + 0.0, "upper": -lower + 0.0})


def _letters(means: Floats, first: Ints, second: Ints, values: Values, alike: np.ndarray) -> dict[int, str]:
    """Letters claim something about every pair, so there are none unless every pair has a test."""
    valid = ~np.isnan(values.se)
    involved = np.union1d(first[valid], second[valid])
    if not valid.any() or valid.sum() != len(involved) * (len(involved) - 1) // 2:
        return {}
    matrix = np.zeros((len(means), len(means)), dtype=bool)
    matrix[first, second] = matrix[second, first] = alike
    return dict(zip(involved.tolist(), letter_groups(means[involved], matrix[np.ix_(involved, involved)]), strict=True))


def _method_notes(request: Request, tests: list[SimpleEffectRow], term: str) -> list[Note]:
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
    return notes


def _ratio_notes(analysis: Analysis) -> list[Note]:
    response = analysis.response
    noun, _, rest = response.family.ratio_noun(response).partition(" of ")
    what = noun.removesuffix("s") + "s" + (f" of {rest}" if rest else "")
    message = f"Ratios are of {what}, first over second."
    if response.linked and (on_link := analysis.result.on_link) and on_link.normal_rows:
        message += f" The values differ widely, so the means are {response.linked.typical}, not plain averages."
    elif response.linked and (units := analysis.result.layout.terms.random[:-1]):
        message += f" They and the means describe a typical {units[-1].name}."
    if response.shift:
        message = (
            f"Ratios are of {what} of {response.shifted}, first over second. They are not ratios of "
            f"{response.column} itself, nor of the back-transformed means."
        )
    return [info("back-transformed", message)]


def _one_slope(analysis: Analysis, cells: Margin) -> HasseError:
    spec, x = analysis.result.layout.spec, str(cells.covariate)
    if not cells.names:
        return fault("one slope has nothing to be compared with", f"name a factor too, as in FACTOR:{x}")
    other = replace(spec, slopes=(*spec.slopes, Slope(spec.closure(cells.names), x)))
    return fault(f"the model gives every {':'.join(cells.names)} the same slope on {x}", write(model_line(other)))
