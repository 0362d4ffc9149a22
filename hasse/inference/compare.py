"""Multiple comparisons. Each level of the `by` factors is a family of its own, or all are one."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from hasse import limits
from hasse.amounts.labels import is_control
from hasse.arrays import Ints
from hasse.data.matching.numbers import RATIO_BASES
from hasse.errors import HasseError, Note, fault, info, warning
from hasse.fitting.analysis import Analysis
from hasse.inference.adjustments import ADJUSTMENTS, Adjustment, settled
from hasse.inference.contrasts import simple_effects
from hasse.inference.equivalence import equivalence, equivalence_notes, margins_on_scale
from hasse.inference.letters import letter_groups
from hasse.inference.margins import Margin
from hasse.inference.means import Means, as_rows, blank_notes, marginal_means
from hasse.inference.pairs import Columns, Pairs
from hasse.inference.request import Request, View
from hasse.inference.rows import ComparisonRow, MeanRow, SedRange, SimpleEffectRow
from hasse.language.spec import Slope
from hasse.phrases import listing, rough_p
from hasse.remedies import option, write
from hasse.rows import Levels
from hasse.structure.scope import model_line
from hasse.text import label_key

# Standard errors this close differ only by rounding, and are shown as one.
_SAME = 1e-8


class Allowance(NamedTuple):
    """The method by which some comparisons really allowed for their number."""

    title: str
    over: tuple[str, ...]  # the factors whose levels were taken as one family, if any
    within: tuple[str, ...]  # or those whose levels each had a family
    sharing: tuple[str, ...] = ()  # or the two factors of which each pair shares a level
    between: str = ""  # the second method, which allowed for the number of those levels

    def __str__(self) -> str:
        return f"{self.title} {self.scope}".rstrip()

    @property
    def scope(self) -> str:
        if self.sharing:
            return f"over the pairs that differ only in {' or only in '.join(self.sharing)}"
        if self.over:
            return f"with {self.between} " * bool(self.between) + f"over all levels of {':'.join(self.over)}"
        return f"within each {':'.join(self.within)}" if self.within else ""


@dataclass(frozen=True)
class Comparisons:
    view: View
    request: Request  # with any control that came from the design
    method: str  # the name of the adjustment
    allowance: Allowance
    means: Means
    rows: list[ComparisonRow]
    letters: list[MeanRow] | None
    simple_effects: list[SimpleEffectRow]
    notes: list[Note]
    ratio_of: str | None  # where ratios are not of the response itself
    by_wald: bool  # they were too many for the deviance, by which this fit's other tests are made
    # Whether each log-rank test has its p from permutation: those of whole panels of groups, and those of pairs.
    permuted_groups: tuple[bool, ...] = ()
    permuted_pairs: tuple[bool, ...] = ()
    calibrator: Levels | None = None  # of a qPCR: the group whose expression is taken as 1

    @property
    def adjustment(self) -> Adjustment:
        return ADJUSTMENTS[self.method]

    @property
    def of_hazards(self) -> bool:
        return self.means.response.family.of_hazards

    def is_told_reversed(self, row: ComparisonRow) -> bool:
        """Tell whether to name a pair's second first. A control or calibrator goes second, or else the smaller."""
        if self.calibrator and self.request.control is None:
            first, second = (levels.items() <= self.calibrator.items() for levels in (row["first"], row["second"]))
            if first or second:
                return first
        ratio = row.get("ratio")
        return self.request.control is None and (ratio < 1 if ratio is not None else (row["estimate"] or 0.0) < 0)

    def is_open_ended(self, row: ComparisonRow) -> bool:
        """Tell whether a group of this pair lies at an end of the scale, so that the difference has no finite size."""
        if self.adjustment.has_intervals and self.request.two_sided:
            return row["lower"] is None or row["upper"] is None
        pair = [row["by"] | row["first"], row["by"] | row["second"]]
        return any(None in (mean["lower"], mean["upper"]) for mean in self.means.rows if mean["levels"] in pair)

    @property
    def interval_level(self) -> float:
        """Two one-sided tests of equivalence go with a narrower interval."""
        return 2 * self.request.level - 1 if self.request.within else self.request.level

    @property
    def sed(self) -> float | None:
        """The standard error of a difference, where one value serves all the comparisons."""
        return None if self.of_hazards else _common([row["se"] for row in self.rows])

    @property
    def msd(self) -> float | None:
        """The minimum significant difference, where one value serves all the comparisons."""
        if self.request.within or not self.adjustment.of_every_pair or self.of_hazards:
            return None
        ends = ((row["lower"], row["upper"]) for row in self.rows)
        return _common([None if lower is None or upper is None else (upper - lower) / 2 for lower, upper in ends])

    @property
    def sed_range(self) -> SedRange | None:
        errors = [row["se"] for row in self.rows if row["se"] is not None and not self.of_hazards]
        return SedRange(mean=float(np.mean(errors)), least=min(errors), greatest=max(errors)) if errors else None


def _common(values: list[float | None]) -> float | None:
    known = [value for value in values if value is not None]
    return known[0] if known and max(known) - min(known) <= _SAME * max(known) else None


def _calibrator(analysis: Analysis, cells: Margin, request: Request, rows: list[ComparisonRow]) -> Levels | None:
    """Return a qPCR's control: that of the request or design, or the one label named like one, or the first group."""
    if not analysis.response.expression:
        return None
    layout, wanted = analysis.result.layout, {}
    for name in cells.cells:
        if len(likely := {cell[name] for cell in cells.labels if is_control(cell[name]) or cell[name] == "0"}) == 1:
            wanted[name] = likely.pop()
    wanted |= layout.spec.controls
    if request.control is not None and rows:
        wanted |= rows[0]["second"]

    def likeness(i: int) -> int:
        return sum(label_key(wanted.get(name, "")) == label_key(label) for name, label in cells.labels[i].items())

    cell_of = cells.cell_of(layout)
    return cells.labels[max(np.unique(cell_of[cell_of >= 0]).tolist(), key=likeness)]


def compare(analysis: Analysis, view: View, request: Request, only_p: bool = False) -> Comparisons:
    """Compare the means. With `only_p`, no time goes on limits and letters, and they may be left blank."""
    request, method = settled(request, analysis.result.layout.spec, view.names)
    means = marginal_means(analysis, *view, request.level, request.weights)
    cells, adjustment, response = means.margin, ADJUSTMENTS[method], analysis.response
    groups = _groups_to_compare(analysis, cells, view)
    families = [adjustment.pairs(analysis.result.estimates, cells, group, request) for group in groups]
    if hazards := analysis.result.method.of_hazards:
        from hasse.inference.survival.hazards import HazardPairs, by_permutation, of_hazards, ratio_notes, tests_within
        from hasse.inference.survival.proportional import crossing_notes

        _refuse_for_hazards(adjustment, request)
        families = [of_hazards(analysis, cells, group, pairs) for group, pairs in zip(groups, families, strict=True)]
    tables, notes = _adjusted(adjustment, families, request, ":".join(cells.by), not only_p)
    base = None if cells.covariate else RATIO_BASES.get("log" if hazards else response.scale or "")
    notes += _add_equivalence(tables, families, request, base)
    rows: list[ComparisonRow] = []
    permuted: list[bool] = []
    for group, pairs, columns in zip(groups, families, tables, strict=True):
        if hazards and isinstance(pairs, HazardPairs):
            notes += ratio_notes(cells, group, pairs)
            permuted += pairs.permuted
        else:
            notes += blank_notes(analysis, pairs.values, pairs.means - pairs.means[0], "comparisons")
        rows += _rows(cells, group, pairs, columns, base)
    lettered = request.control is None and adjustment.of_every_pair and not only_p
    letters = _with_letters(means, groups, families, tables, request.alpha) if lettered else None
    tests = list(tests_within(analysis, cells)) if hazards else simple_effects(analysis, *view)
    notes += [
        *_method_notes(adjustment, request, tests, ":".join(view.names)),
        *(_ratio_notes(analysis) if base and not hazards else ()),
    ]
    notes = [*(note for note in means.notes if note.code not in ("back-transformed", "kaplan-meier")), *notes]
    notes += [note for note in analysis.notes if note.code == "exact-ranks"]
    notes += crossing_notes(analysis, cells) if hazards else ()
    by = cells.by if adjustment.adjusts and groups[1:] else ()
    over, within = (by, ()) if request.family == "all" else ((), by)
    title, between = _title(analysis, adjustment, view), ""
    if over and (second := adjustment.between_families(request)):
        between = ADJUSTMENTS[second].title
        if all(len(pairs.first) == 1 for pairs in families):  # The first method then has nothing to do.
            title, between = between, ""
    return Comparisons(
        calibrator=_calibrator(analysis, cells, request, rows),
        view=view,
        request=request,
        method=method,
        allowance=Allowance(title, over, within, view.names if request.brackets == "both" else (), between),
        means=means,
        rows=rows,
        letters=letters,
        simple_effects=tests if view.by else [],
        notes=list(dict.fromkeys(notes)),
        ratio_of=response.shifted if response.shift else None,
        by_wald=any(pairs.values.by_wald for pairs in families),
        permuted_groups=tuple(by_permutation(analysis, cells)) if hazards else (),
        permuted_pairs=tuple(permuted),
    )


def _refuse_for_hazards(adjustment: Adjustment, request: Request) -> None:
    if request.within:
        cause = "a log-rank test cannot show that survival is equivalent"
        raise fault(cause, "leave out --within; use --level 0.9, and see whether the ratio's limits lie in the margins")
    if not adjustment.of_every_pair:
        raise fault(
            f"{adjustment.title} needs means, and survival has none",
            "name a control, or take Tukey's method; use --adjust tukey",
        )


def _groups_to_compare(analysis: Analysis, cells: Margin, view: View) -> list[Ints]:
    groups = [group for group in cells.groups() if len(group) > 1]
    if cells.covariate and not any(np.ptp(cells.rows[group], axis=0).any() for group in groups):
        raise _one_slope(analysis, cells)
    if not groups:
        raise fault(f"{':'.join(view.names)} has one level here, so there is nothing to compare", "choose another term")
    if max(map(len, groups)) > limits.COMPARED_MEANS:
        raise fault(
            f"at most {limits.COMPARED_MEANS:,} means can be compared",
            "compare them at each level of a factor; use --by",
        )
    return groups


def _title(analysis: Analysis, adjustment: Adjustment, view: View) -> str:
    structures = analysis.result.layout.terms.structures.values()
    divided = not analysis.result.estimates.own_errors and any(set(each.by) >= set(view.names) for each in structures)
    return adjustment.title_with_own_variances if divided and adjustment.title_with_own_variances else adjustment.title


def _adjusted(
    adjustment: Adjustment, families: list[Pairs], request: Request, by: str, with_limits: bool
) -> tuple[list[Columns], list[Note]]:
    """Return each family's columns, and a warning if what they show would be lost in one family of them all."""
    if request.family == "all" and families[1:]:
        return adjustment.over_families(families, request, with_limits), []
    tables = [adjustment.within_family(pairs, request, with_limits) for pairs in families]
    if not (families[1:] and any(np.any(columns["p"] < request.alpha) for columns in tables)):
        return tables, []
    joined = adjustment.over_families(families, request, limits=False)
    if (least := min(np.nanmin(columns["p"], initial=1.0) for columns in joined)) < request.alpha:
        return tables, []
    message = (
        f"Each of the {len(families)} levels of {by} has its own {request.alpha:.0%} chance of a false result, so one "
        f"that is significant may be luck. Over all of them, the least p is {least:.2g}. Unless you chose that {by} "
        "beforehand, use "
    )
    remedy = option("--family all", "as one family", "family", "all", "compare")
    return tables, [warning("several-families", message + remedy + ".")]


def _add_equivalence(tables: list[Columns], families: list[Pairs], request: Request, base: float | None) -> list[Note]:
    """Put the tests of equivalence, and their limits, into the tables. Return the notes on them."""
    if not request.within:
        return []
    margins, total = margins_on_scale(request.within, base), sum(len(pairs.first) for pairs in families)
    counted = request.adjust is not None and ADJUSTMENTS[request.adjust].adjusts
    for pairs, columns in zip(families, tables, strict=True):
        count = 1 if not counted else total if request.family == "all" else len(pairs.first)
        columns |= equivalence(pairs.values, margins, request.alpha, count)
    p = np.concatenate([columns["p_equivalent"] for columns in tables])
    return equivalence_notes(p, request.alpha, request.adjust is not None)


def _rows(cells: Margin, group: Ints, pairs: Pairs, columns: Columns, base: float | None) -> list[ComparisonRow]:
    if base:
        with np.errstate(over="ignore"):
            ratios = {"ratio": "estimate", "ratio_lower": "lower", "ratio_upper": "upper"}
            columns = columns | {name: base ** columns[key] for name, key in ratios.items()}
    levels, at = [cells.part(i, cells.names) for i in group], cells.part(group[0], cells.by)
    labels = [
        {"first": levels[i], "second": levels[j], "by": at} for i, j in zip(pairs.first, pairs.second, strict=True)
    ]
    return as_rows(ComparisonRow, labels, columns)


def _with_letters(
    means: Means, groups: list[Ints], families: list[Pairs], tables: list[Columns], alpha: float
) -> list[MeanRow] | None:
    """Return the means with their letter groups.

    Letters claim something about every pair, so a family has none unless every pair has a test.
    """
    letters: dict[int, str] = {}
    for group, pairs, columns in zip(groups, families, tables, strict=True):
        if (k := len(involved := pairs.involved)) and pairs.tested.sum() == k * (k - 1) // 2:
            alike = np.zeros((len(group), len(group)), dtype=bool)
            alike[pairs.first, pairs.second] = alike[pairs.second, pairs.first] = columns["p"] >= alpha
            texts = letter_groups(pairs.estimates.estimate(pairs.means[involved]), alike[np.ix_(involved, involved)])
            letters |= dict(zip(group[involved].tolist(), texts, strict=True))
    return [row | {"letters": letters.get(i)} for i, row in enumerate(means.rows)] if letters else None


def _method_notes(adjustment: Adjustment, request: Request, tests: list[SimpleEffectRow], term: str) -> list[Note]:
    notes = []
    weak = [test for test in tests if test["df"] > 1 and test["p"] is not None and test["p"] >= request.alpha]
    if weak and not adjustment.adjusts:
        where = listing(":".join(test["by"].values()) for test in weak) if weak[0]["by"] else ""
        message = (
            f"The F-test of {term} is not significant{f' at {where}' if where else ''} ({rough_p(weak[0]['p'] or 0)}), "
            "so it does not protect these unadjusted comparisons: some may be significant by chance. Adjust them, as "
            "by Tukey's method; use --adjust tukey."
        )
        notes.append(warning("unprotected", message))
    if not adjustment.has_intervals:
        notes.append(info("no-intervals", "A stepwise method gives p-values but no simultaneous intervals."))
    if not adjustment.of_every_pair:
        message = f"Each level is set against the {request.best} of the others. A small p rules it out as the best."
        notes.append(info("hsu", message))
    return notes


def _ratio_notes(analysis: Analysis) -> list[Note]:
    response = analysis.response
    what = response.wording.ratio.plural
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
