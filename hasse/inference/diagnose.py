"""Checks of the model's assumptions, each in the stratum that it concerns.

Outliers are judged by externally studentized residuals with Bonferroni's correction. Above 5,000 units, D'Agostino and
Pearson's test takes the place of Shapiro and Wilk's. With blocks or subsamples, the df of Brown and Forsythe's test are
cut to allow for correlated residuals. Residuals that the layout forces to zero are left out. Sphericity needs complete
data, no covariate, and an error of its own for the term within subjects.
"""

import warnings
from dataclasses import dataclass, replace
from typing import cast

import numpy as np
from scipy import special, stats

from hasse.arrays import Floats
from hasse.data.matching.numbers import back_transformed
from hasse.data.partition import Partition
from hasse.data.series.table import rows_behind
from hasse.errors import Note, info, warning
from hasse.families.latent import LatentFamily
from hasse.families.linked import LinkedFamily
from hasse.fitting.analysis import Analysis
from hasse.fitting.choice import choose_model
from hasse.fitting.result import Options, Result, rounding_floor
from hasse.inference.assumptions.checks import Checks
from hasse.inference.assumptions.doubt import Fitted
from hasse.inference.assumptions.gross import outlier_row
from hasse.inference.assumptions.log_scale import NEAR_LOG
from hasse.inference.count_checks import count_checks
from hasse.inference.distributions import t_tail
from hasse.inference.lags import find_course, lag_rows
from hasse.inference.latent_checks import latent_checks
from hasse.inference.residuals import UnitResiduals, studentized, unit_residuals
from hasse.inference.rows import (
    AlternativeRow,
    BoxCoxRow,
    CheckRow,
    DiagnosisTables,
    LagRow,
    OutlierRow,
    SphericityRow,
    Statistic,
    StructureRow,
)
from hasse.inference.scale import box_cox, non_additivity
from hasse.inference.sphericity import SPHERICITY_COLUMNS, sphericity
from hasse.inference.structures import compare_structures
from hasse.inference.survival.proportional import crossing_notes, main_effects, ratio_checks
from hasse.phrases import as_name, listing
from hasse.remedies import write
from hasse.rows import AnyRow
from hasse.structure.structure_notes import variance_line
from hasse.structure.terms import Term, Terms
from hasse.tolerances import NEGLIGIBLE, ROUNDING

COLUMNS = {
    "checks": ("check", "stratum", "by", "statistic", "df", "den_df", "p"),
    "outliers": ("stratum", "unit", "lines", "value", "residual", "t", "p"),
    "box_cox": ("power", "lower", "upper", "suggestion", "p"),
    "sphericity": SPHERICITY_COLUMNS,
    "alternatives": ("test", "term", "unit", "n", "statistic", "df", "den_df", "p"),
    "structures": tuple(StructureRow.__annotations__),
    "lags": tuple(LagRow.__annotations__),
}
# The chance of any warning on sound data. It is shared equally among the checks.
_FALSE_ALARMS = 0.07
# The Box-Cox power of each transformation that has one.
_POWERS = {None: 1.0, "log": 0.0, "log10": 0.0, "log2": 0.0, "sqrt": 0.5}
_ADVICE = {
    "normality": "The residuals of {stratum} do not look normal (p = {p:.2g}). Look at the normal plot.",
    "equal variances": ("The spread of {stratum} differs with {by} (p = {p:.2g}). A transformation may help"),
    "additivity": "The effects on {stratum} do not simply add (p = {p:.2g}). A transformation may help.",
}


@dataclass(frozen=True)
class Diagnosis:
    tables: DiagnosisTables
    notes: list[Note]
    threshold: float  # the p below which a check gives a warning
    tests: str = "Shapiro-Wilk, Brown-Forsythe, and Tukey's one df"
    outliers_sought: bool = True

    def table(self, name: str) -> list[AnyRow]:
        """Return a table by its name, for code that treats all the tables alike."""
        return cast(list[AnyRow], self.tables.get(name))


def diagnose(analysis: Analysis) -> Diagnosis:
    """Check the assumptions of an analysis, without any gross outliers.

    One of those would fail every check, in every stratum above it too. So it is named, and the rest are checked.
    """
    checks = Checks(analysis)
    if checks.cleaned is None:
        return replace(diagnosis := _diagnosis(analysis), notes=analysis.own(diagnosis.notes))
    diagnosis = _diagnosis(checks.cleaned)
    diagnosis.tables["outliers"][:0] = [outlier_row(analysis, each) for each in checks.outliers]
    # Sphericity needs every value of every subject.
    diagnosis.tables["sphericity"] = [] if analysis.result.on_link else sphericity(analysis.result, analysis.skeleton())
    rest = info("approximate-checks", "The other checks leave out the values that the first warning names.")
    return replace(diagnosis, notes=[*checks.outlier_notes(), rest, *analysis.own(diagnosis.notes)])


def _diagnosis(analysis: Analysis) -> Diagnosis:
    result, layout = analysis.result, analysis.result.layout
    tables = DiagnosisTables(checks=[], outliers=[], box_cox=[], sphericity=[], alternatives=[], structures=[], lags=[])
    if result.method.of_hazards:
        return _of_hazards(analysis, tables)
    if layout.linked:
        return _on_link(analysis, layout.linked, tables)
    skeleton = analysis.skeleton()
    if layout.family.order_only:
        tables["sphericity"] = sphericity(result, skeleton)
        return Diagnosis(tables, [info("no-checks", "Ranks need not be normal, and none is an outlier.")], 0.05)
    df = {line.term.name: line.df or 0 for line in skeleton.lines}
    if result.method.by_strata and skeleton.anatomy and not skeleton.balanced:
        # The table within and between blocks has no leverages; the combined fit has.
        result = choose_model(layout, Options())[0].fit(result.y)
    checked = []
    for name in result.residuals:
        stratum = layout.terms.by_name[name]
        residuals = unit_residuals(result, stratum)
        if residuals.values @ residuals.values <= rounding_floor(result.y) or min(df[name], residuals.df) < 2:
            continue
        checked.append(stratum)
        tables["outliers"] += _outliers(analysis, stratum, residuals)
        checks = (
            [CheckRow(check="normality", stratum=name, by=None, **_normality(residuals.values[residuals.free]))]
            if residuals.df >= 3
            else []
        )
        checks += _equal_variances(result, stratum, residuals)
        units, projection = layout.part(stratum), layout.projection_above(stratum)
        # Unbalanced means of larger units still hold some of the effects below them.
        comparable = stratum is layout.terms.finest or result.method.by_strata
        if comparable and (test := non_additivity(projection, units.means(result.y), df[name])):
            checks.append(CheckRow(check="additivity", stratum=name, by=None, **test))
        tables["checks"] += checks
        if stratum is layout.terms.finest and not analysis.response.size:
            response = analysis.response
            current = None if response.shift else _POWERS.get(response.transform)
            if power := box_cox(projection, units, back_transformed(result.y, response), current):
                tables["box_cox"].append(power)
    tables["sphericity"], tables["alternatives"] = sphericity(result, skeleton), _alternatives(result)
    if course := find_course(result):
        tables["lags"] = lag_rows(course)
    tables["structures"], skipped = compare_structures(replace(analysis, result=result), course)
    notes, threshold = _warnings(analysis, tables, checked)
    return Diagnosis(tables, [*notes, *skipped, *_limits(analysis, tables)], threshold)


def _of_hazards(analysis: Analysis, tables: DiagnosisTables) -> Diagnosis:
    tables["checks"] = list(ratio_checks(analysis))
    threshold = 0.05 / max(len(tables["checks"]), 1)
    notes = [note for cells in main_effects(analysis) for note in crossing_notes(analysis, cells)]
    if changing := [row["check"].partition(", ")[2] for row in tables["checks"] if row["p"] < threshold]:
        message = f"For {listing(changing, 4)}, the hazard ratio changes with time, so the one given is an average."
        notes.append(warning("hazard-ratio", message + " The log-rank test still holds its level."))
    message = "Survival times need no shape, and none is an outlier. Animals must be lost for reasons other than risk."
    tests = "one hazard ratio, against one before and one after the middle event"
    return Diagnosis(tables, [*notes, info("no-checks", message)], threshold, tests, False)


def _on_link(analysis: Analysis, family: LinkedFamily, tables: DiagnosisTables) -> Diagnosis:
    if isinstance(family, LatentFamily):
        tables["checks"], notes, threshold = latent_checks(analysis, family)
        tests = "score tests, on the units of the design"
    else:
        assert analysis.result.on_link
        tables["checks"], tables["outliers"], notes, threshold = count_checks(analysis.result, analysis.result.on_link)
        tests = "Shapiro-Wilk, Pearson's chi-square, a count of zeros, Brown-Forsythe"
    if not tables["checks"]:
        why = "These data are too few or too sparse" if family.counted else f"For {family.noun}, it takes more units"
        notes.append(info("no-checks", f"{why} to check any assumption."))
    return Diagnosis(tables, notes, threshold, tests, family.counted)


def _outliers(analysis: Analysis, stratum: Term, residuals: UnitResiduals) -> list[OutlierRow]:
    """Return the units whose externally studentized residuals stand out after Bonferroni's correction."""
    result, layout = analysis.result, analysis.result.layout
    units, free = layout.part(stratum), residuals.free
    # Where the tests let the variance differ among levels, each level is judged by its own spread.
    levels = layout.joined(layout.terms.uneven_over(stratum)).take(units.first)
    t, df = studentized(result, stratum, residuals, levels)
    p = 2 * t_tail(np.abs(t), df - 1) * free.sum()
    means, table, by_row = units.means(result.y), [], result.residuals[stratum.name]
    shown = residuals.values if by_row.whitened is None else by_row.residual[units.first]
    for level in np.argsort(p, kind="stable")[: min(np.count_nonzero(p < 0.05), 50)]:
        in_file = rows_behind(layout.data, analysis.response, layout.table_rows[units.codes == level])
        lines = np.unique(layout.data.whole.table.lines[in_file]).tolist()
        row = int(units.first[level])
        table.append(OutlierRow(
            stratum=stratum.name, unit=layout.describe(stratum.heads, row), lines=lines,
            value=float(means[level]), residual=float(shown[level]), t=float(t[level]), p=float(p[level]),
        ))  # fmt: skip
    return table


def _normality(residuals: Floats) -> Statistic:
    """Test normality by Shapiro-Wilk, or by D'Agostino-Pearson beyond the 5,000 values for which its p holds."""
    test = (stats.shapiro if len(residuals) <= 5000 else stats.normaltest)(residuals / residuals.std())
    return Statistic(statistic=float(test.statistic), df=None, den_df=None, p=float(test.pvalue))


def _equal_variances(result: Result, stratum: Term, of_units: UnitResiduals) -> list[CheckRow]:
    """Return Brown and Forsythe's test among the treatments, or factor by factor if they have few units each."""
    layout = result.layout
    firsts, residuals, df = layout.part(stratum).first[of_units.free], of_units.values[of_units.free], of_units.df
    names = layout.spec.heads(stratum.factors & layout.spec.treatments)
    options = [names] if names and layout.joined(names).take(firsts).sizes.min() >= 3 else [(n,) for n in names]
    checks = []
    for by in options:
        part = layout.joined(by).take(firsts)
        if part.count > 1 and part.sizes.min() >= 3:
            groups = _groups(part, residuals)
            if any(np.ptp(np.abs(g - np.median(g))) > NEGLIGIBLE * np.abs(residuals).max() for g in groups):
                # Residuals are fewer in effect than in number: two subsamples give one size twice.
                den_df = df if df == len(firsts) - part.count else df - part.count
                if den_df < 2:
                    continue
                f = float(stats.levene(*groups, center="median").statistic) * den_df / (len(firsts) - part.count)
                p = float(special.fdtrc(part.count - 1, den_df, f))
                test = Statistic(statistic=f, df=part.count - 1, den_df=den_df, p=p)
                checks.append(CheckRow(check="equal variances", stratum=stratum.name, by=":".join(by), **test))
    return checks


def _groups(part: Partition, values: Floats) -> list[Floats]:
    return np.split(values[np.argsort(part.codes, kind="stable")], np.cumsum(part.sizes)[:-1])


def _alternatives(result: Result) -> list[AlternativeRow]:
    """Return Welch's ANOVA and the Kruskal-Wallis test of the units' means, for one factor without blocks."""
    layout, terms = result.layout, result.layout.terms
    if len(terms.fixed) != 2 or terms.fixed[1].kind != "treatment" or layout.has_regressors:
        return []
    term, unit = terms.fixed[1], terms.random[0]
    if not all(term.factors < other.factors and unit.factors <= other.factors for other in terms.random):
        return []
    units = layout.part(unit)
    means = units.means(result.y)
    groups = _groups(layout.part(term).take(units.first), means)
    k, sizes = len(groups), np.array([len(group) for group in groups])
    if k < 2 or sizes.max() < 2 or not np.ptp(means):
        return []
    tests = {}
    if sizes.min() > 1 and all(np.ptp(group) > ROUNDING * np.ptp(means) for group in groups):
        weights = sizes / [group.var(ddof=1) for group in groups]
        centres = np.array([group.mean() for group in groups])
        spread = np.sum((1 - weights / weights.sum()) ** 2 / (sizes - 1)) / (k**2 - 1)
        f = weights @ (centres - np.average(centres, weights=weights)) ** 2 / (k - 1) / (1 + 2 * (k - 2) * spread)
        p = special.fdtrc(k - 1, 1 / (3 * spread), f)
        tests["Welch"] = Statistic(statistic=float(f), df=k - 1, den_df=float(1 / (3 * spread)), p=float(p))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        # Rounding keeps equal means tied, whatever order they were summed in.
        test = stats.kruskal(*(np.round((group - means.min()) / np.ptp(means), 11) for group in groups))
    tests["Kruskal-Wallis"] = Statistic(statistic=float(test.statistic), df=k - 1, den_df=None, p=float(test.pvalue))
    return [AlternativeRow(test=name, term=term.name, unit=unit.name, n=len(means), **x) for name, x in tests.items()]


def _strata_that_matter(analysis: Analysis, checked: list[Term]) -> tuple[set[str], set[str]]:
    """Return the strata whose checks bear on a test of a treatment, and those whose outliers do."""
    fitted, terms = Fitted(analysis), analysis.result.layout.terms
    errors = [error for term in terms.all if term.kind == "treatment" for error in fitted.errors(term)] or checked
    # A wrong record among the subsamples of a unit moves that unit's mean too.
    records = {stratum.name for stratum in checked if any(error.factors <= stratum.factors for error in errors)}
    # The other checks assume the equal variances and correlations that some tests do without.
    plain = {error.name for error in errors if not (terms.uneven_over(error) or terms.structures)}
    return plain, records


def _warnings(analysis: Analysis, tables: DiagnosisTables, checked: list[Term]) -> tuple[list[Note], float]:
    """Return the warnings from the checks that bear on a test of a treatment, and the p below which each gives one."""
    terms = analysis.result.layout.terms
    plain, records = _strata_that_matter(analysis, checked)
    checks = [row for row in tables["checks"] if row["stratum"] in plain]
    scales = [row for row in tables["box_cox"] if row["p"] is not None]
    uncorrected = _uncorrected(terms, tables["sphericity"])
    count = len(checks) + len(records) + len(scales) + len({row["mauchly_p"] for row in uncorrected})
    threshold = min(_FALSE_ALARMS / max(count, 1), 0.05)
    notes = [
        warning(row["check"].replace(" ", "-"), _ADVICE[row["check"]].format(**row) + _line(terms, row))
        for row in checks
        if row["p"] < threshold
    ]
    outliers = [row for row in tables["outliers"] if row["stratum"] in records and row["p"] < threshold]
    notes += [_outlier_note(analysis, row) for row in outliers[:10]]
    notes += [_scale_note(analysis, row) for row in scales if (row["p"] or 0.0) < threshold]
    return [*notes, *_sphericity_notes(uncorrected, threshold)], threshold


def _uncorrected(terms: Terms, rows: list[SphericityRow]) -> list[SphericityRow]:
    """Return the rows with a test of sphericity, for the terms whose F-tests assume it."""
    tested = [] if terms.structures else [row for row in rows if row["mauchly_p"] is not None]
    return [row for row in tested if terms.by_name[row["term"]].factors.isdisjoint(terms.repeated)]


def _outlier_note(analysis: Analysis, outlier: OutlierRow) -> Note:
    noun = analysis.result.layout.data.table.noun
    where = f"{noun}{'s' if outlier['lines'][1:] else ''} {listing(outlier['lines'], 4)}"
    message = f"{outlier['unit']} stands out ({where}; t = {outlier['t']:.1f}). Check the record."
    return replace(warning("outlier", message), lines=tuple(outlier["lines"]))


def _scale_note(analysis: Analysis, row: BoxCoxRow) -> Note:
    """Suggest another scale. That is no warning where the tests already allow for unequal variances."""
    response, terms = analysis.response, analysis.result.layout.terms
    scale = "no transformation" if row["suggestion"] == "none" else f"the {row['suggestion']} scale"
    message = f"The data suggest {scale} (Box-Cox power {row['power']:.2f})."
    if abs(row["power"]) < NEAR_LOG and not response.transform and response.as_it_stands:
        message += " For logs, " + write(f"response log({as_name(response.column)})") + "."
    return info("box-cox", message) if terms.repeated or terms.structures else warning("box-cox", message)


def _sphericity_notes(rows: list[SphericityRow], threshold: float) -> list[Note]:
    if not (uneven := [row["term"] for row in rows if (row["mauchly_p"] or 0.0) < threshold]):
        return []
    message = (
        f"Sphericity is doubtful for {listing(uneven)}. Unless its order was randomized, use the corrected p-values."
    )
    return [warning("sphericity", message)]


def _line(terms: Terms, check: CheckRow) -> str:
    if not check["by"]:
        return ""
    return ", or " + write(variance_line(terms, check["stratum"], tuple(check["by"].split(":"))), "the line") + "."


def _limits(analysis: Analysis, tables: DiagnosisTables) -> list[Note]:
    notes = []
    if analysis.result.method.predicted_effects:
        message = (
            "With unequal units the checks above the finest stratum are approximate, and sphericity is tested only "
            "on complete data."
        )
        notes.append(info("approximate-checks", message))
    if repeated := analysis.result.layout.terms.repeated:
        message = (
            f"The tests allow the errors to vary and correlate differently over {listing(repeated)}, but the checks of "
            "those errors do not. So only outliers among them give warnings."
        )
        notes.append(info("approximate-checks", message))
    if analysis.result.layout.terms.structures:
        message = (
            "The tests allow for the design's covariance, but the checks of normality, spread and scale do not. So "
            "only outliers give warnings."
        )
        notes.append(info("approximate-checks", message))
    if not tables["checks"]:
        notes.append(info("no-checks", "There are too few residual df to check any assumption."))
    return notes
