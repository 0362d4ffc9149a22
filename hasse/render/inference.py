"""The outputs of `means`, `compare`, `predict` and `diagnose`."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from hasse.errors import Note
from hasse.families.linked import LinkedFamily
from hasse.inference.compare import Comparisons
from hasse.inference.means import Means
from hasse.inference.rows import MeanRow, Statistic, StructureRow
from hasse.phrases import listing
from hasse.render.anova import epsilon_legend, estimate_grid, labelled_notes, test_columns
from hasse.render.document import (
    Block,
    Grid,
    Heading,
    Output,
    Paragraph,
    aligned,
    cell_name,
    degrees,
    fixed,
    like_errors,
    p_value,
    statistic,
    with_notes,
)
from hasse.render.survival import hazard_columns, medians_grid
from hasse.rows import AnyRow, column

if TYPE_CHECKING:  # The checks bring in scipy.stats, which means and comparisons can do without.
    from hasse.inference.diagnose import Diagnosis

# With more levels than the first the means come before the pairs. More pairs than the second are only counted.
_FEW_LEVELS, _MOST_PAIRS = 8, 105
_MOST_LETTERS = 30
_ALL_PAIRS = "A control would make them few; --control LABEL names one, and --format csv lists them all."
BY_WALD = "There were too many comparisons to profile the deviance for each, so their tests and limits are Wald's."


def by_response(
    parts: Mapping[str, tuple[list[Block], AnyRow, Sequence[AnyRow], list[Note]]], shared: list[Note]
) -> Output:
    notes = labelled_notes(shared, {name: part[3] for name, part in parts.items()})
    blocks = [block for part in parts.values() for block in part[0]]
    responses = [{"response": name, **part[1]} for name, part in parts.items()]
    tidy = [{"response": name, **row} for name, part in parts.items() for row in part[2]]
    return Output(with_notes(blocks, notes), {"responses": responses}, tidy, notes)


def _subject(means: Means) -> str:
    cells = means.margin
    return ":".join(filter(None, [*cells.names, cells.covariate])) + (
        f" at each {':'.join(cells.by)}" if cells.by else ""
    )


def extended(grid: Grid, columns: dict[str, list[str]], align: str) -> Grid:
    rows = [[*row, *more] for row, *more in zip(grid.rows, *columns.values(), strict=True)]
    return Grid([*grid.headers, *columns], grid.align + align, rows)


def means_grid(means: Means, level: float, letters: list[MeanRow] | None = None) -> Grid:
    grid = medians_grid(means, level) if means.response.family.of_hazards else _estimated_means(means, level)
    return extended(grid, {"Group": [row["letters"] or "" for row in letters]}, "l") if letters else grid


def _estimated_means(means: Means, level: float) -> Grid:
    names = [*means.margin.by, *means.margin.names]
    grid = estimate_grid(names, [[row["levels"][name] for name in names] for row in means.rows], means.rows, level)
    grid = replace(grid, headers=[means.title or "Mean" if header == "Estimate" else header for header in grid.headers])
    if (family := means.response.linked) and not means.title:
        labels = Grid(names, "l" * len(names), [row[: len(names)] for row in grid.rows])
        grid = extended(labels, _generalized(means, family), "rlrrr")
    elif "back_estimate" in means.rows[0]:
        grid = extended(
            grid, _beside(means.rows, _back_title(means), ("back_estimate", "back_lower", "back_upper")), "rl"
        )
    for extra in means.extras:
        grid = extended(grid, {extra.title: _extra_cells(column(means.rows, extra.key), extra.is_share)}, "r")
    return grid


def _extra_cells(values: list[float | None], shares: bool) -> list[str]:
    if shares:
        return ["" if value is None else f"{value:.0%}" for value in values]
    whole = all(value is None or value % 1 == 0 for value in values)
    return list(map(degrees, values)) if whole else aligned(values, 4)


def _back_title(means: Means) -> str:
    return "Back" if means.title else means.response.wording.back_title


def _generalized(means: Means, family: LinkedFamily) -> dict[str, list[str]]:
    """Return the columns of rates or percentages, and then those of the link scale."""
    keys, response = ("back_estimate", "back_lower", "back_upper"), means.response
    rows = [
        {key: (value := column([row], key)[0]) and family.shown_times * value for key in keys} for row in means.rows
    ]
    estimate, se = like_errors([column(means.rows, key) for key in ("estimate", "se")], column(means.rows, "se"))
    link = {response.wording.link_title: estimate, "SE": se, "df": list(map(degrees, column(means.rows, "df")))}
    return _beside(rows, response.wording.back_title, keys) | link


def _beside(rows: Sequence[AnyRow], title: str, keys: tuple[str, str, str]) -> dict[str, list[str]]:
    values = iter(aligned([x for triple in zip(*(column(rows, key) for key in keys), strict=True) for x in triple], 4))
    triples = list(zip(values, values, values, strict=True))
    return {
        title: [t[0] for t in triples],
        "(interval)": [f"({t[1]}, {t[2]})" if t[1] or t[2] else "" for t in triples],
    }


def means_output(by_name: dict[str, Means], level: float, shared: list[Note]) -> Output:
    return by_response(
        {
            name: (
                [
                    Heading(f"{name}: {'medians' if m.response.family.of_hazards else 'means'} of {_subject(m)}"),
                    means_grid(m, level),
                ],
                {"means": m.rows},
                m.rows,
                m.notes,
            )
            for name, m in by_name.items()
        },
        shared,
    )


def sed_sentence(comparisons: Comparisons) -> str:
    if comparisons.sed:
        return f"Standard error of a difference: {comparisons.sed:.4g}."
    if not (sed := comparisons.sed_range):
        return ""
    return (
        f"Standard error of a difference: mean {sed['mean']:.4g}, least {sed['least']:.4g}, greatest "
        f"{sed['greatest']:.4g}."
    )


def _centres(comparisons: Comparisons) -> str:
    return "Groups" if comparisons.of_hazards else "Means"


def comparison_blocks(comparisons: Comparisons, advice: str = _ALL_PAIRS) -> list[Block]:
    """`advice` says where to find the pairs, if there are too many to show."""
    request, by = comparisons.request, list(comparisons.means.margin.by)
    family = f", within each {':'.join(by)}" if by else ""
    sided = "" if request.two_sided else f"; one-sided, for first {request.alternative} than second"
    sentences = [f"P-values and intervals use {comparisons.allowance}{sided}.", sed_sentence(comparisons)]
    if request.within:
        counted = f", with {comparisons.adjustment.title}" if request.adjust and comparisons.adjustment.adjusts else ""
        what = "ratio" if "ratio" in comparisons.rows[0] else "difference"
        sentences[0] = (
            f"A small p under Equivalent shows that a {what} lies "
            f"between {request.within[0]:g} and {request.within[1]:g}, by two one-sided tests. Their intervals are of "
            f"{100 * comparisons.interval_level:g}%{counted}."
        )
    if comparisons.by_wald:
        sentences.append(BY_WALD)
    if comparisons.msd:
        sentences.append(f"Minimum significant difference: {comparisons.msd:.4g}.")
    blocks: list[Block] = [Paragraph(" ".join(filter(None, sentences)))]
    if tests := comparisons.simple_effects:
        labels = Grid(by, "l" * len(by), [list(test["by"].values()) for test in tests])
        df = {"df": [str(test["df"]) for test in tests], "Error df": [degrees(test["den_df"]) for test in tests]}
        numbers = df | test_columns(tests)
        if comparisons.of_hazards:
            del numbers["F"]
        blocks += [extended(labels, numbers, "r" * len(numbers)), *epsilon_legend(tests)]
    legend = Paragraph(
        f"{_centres(comparisons)} that share a letter do not differ at the {100 * request.alpha:g}% level{family}."
    )
    if _few_pairs(comparisons):
        blocks.append(_pairs_grid(comparisons))
        return (
            [*blocks, means_grid(comparisons.means, request.level, comparisons.letters), legend]
            if comparisons.letters
            else blocks
        )
    blocks += _ranked_means(comparisons, request.level, legend)
    if len(comparisons.rows) <= _MOST_PAIRS:
        return [*blocks, _pairs_grid(comparisons)]
    differing = sum(row["p"] is not None and row["p"] < 1 - request.level for row in comparisons.rows)
    return [*blocks, Paragraph(f"Of the {len(comparisons.rows):,} pairs, {differing:,} differ. {advice}")]


def reported_means(comparisons: Comparisons) -> list[Block]:
    """Give a term's means for the report, with their letters and the differences of their pairs."""
    blocks = comparison_blocks(comparisons, "The workbook of tables lists them all.")
    if comparisons.letters or not _few_pairs(comparisons):
        return blocks
    return [*blocks, means_grid(comparisons.means, comparisons.request.level)]


def _few_pairs(comparisons: Comparisons) -> bool:
    """Tell whether the pairs are few enough to come before the means."""
    levels = max(map(len, comparisons.means.margin.groups()))
    few_rows = len(comparisons.rows) <= len(comparisons.means.rows)
    return bool(levels <= _FEW_LEVELS or comparisons.request.within or few_rows)


def _ranked_means(comparisons: Comparisons, level: float, legend: Paragraph) -> list[Block]:
    """List the largest first, within each family. Letters that would fill a line are left to the other formats."""
    rows = comparisons.letters or comparisons.means.rows

    def size(i: int) -> float:
        return -math.inf if (estimate := rows[i]["estimate"]) is None else estimate

    ranked = [rows[i] for group in comparisons.means.margin.groups() for i in sorted(group, key=size, reverse=True)]
    if comparisons.letters and max(len(row["letters"] or "") for row in ranked) <= _MOST_LETTERS:
        return [means_grid(replace(comparisons.means, rows=ranked), level, ranked), legend]
    return [means_grid(replace(comparisons.means, rows=ranked), level)]


def _difference_columns(comparisons: Comparisons) -> dict[str, list[str]]:
    rows = comparisons.rows
    keys = ("estimate", "se", "lower", "upper")
    estimate, se, lower, upper = like_errors([column(rows, key) for key in keys], [row["se"] for row in rows])
    columns = {"First": [cell_name(row["first"]) for row in rows], "Second": [cell_name(row["second"]) for row in rows]}
    columns |= {"Diff.": estimate, "SE": se, "df": [degrees(row["df"]) for row in rows]}
    if "ratio" in rows[0]:
        title = comparisons.means.response.wording.ratio.title
        columns |= _beside(
            rows,
            f"Ratio of {comparisons.ratio_of}" if comparisons.ratio_of else title,
            ("ratio", "ratio_lower", "ratio_upper"),
        )
    elif any(lower) or any(upper):
        columns |= {"Lower": lower, "Upper": upper}
    columns["p"] = [p_value(row["p"]) for row in rows]
    if "p_equivalent" in rows[0]:
        columns["Equivalent"] = [p_value(row["p_equivalent"]) for row in rows]
    return columns


def _pairs_grid(comparisons: Comparisons) -> Grid:
    rows, by = comparisons.rows, comparisons.means.margin.by
    columns = hazard_columns(rows) if comparisons.of_hazards else _difference_columns(comparisons)
    cells: list[list[str]] = []
    for before, row, line in zip([None, *rows], rows, zip(*columns.values(), strict=True), strict=False):
        if by and (before is None or before["by"] != row["by"]):
            cells.append([", ".join(f"{name} {label}" for name, label in row["by"].items())])
        cells.append([("  " if by else "") + line[0], *line[1:]])
    return Grid(list(columns), "ll" + "r" * (len(columns) - 2), cells)


def compare_output(by_name: dict[str, Comparisons], shared: list[Note]) -> Output:
    parts = {}
    for name, c in by_name.items():
        payload = {"adjust": c.method, "comparisons": c.rows, "letters": c.letters, "sed": c.sed, "msd": c.msd}
        blocks = [Heading(f"{name}: comparisons of {_subject(c.means)}"), *comparison_blocks(c)]
        parts[name] = blocks, payload | {"sed_range": c.sed_range, "simple_effects": c.simple_effects}, c.rows, c.notes
    return by_response(parts, shared)


def diagnosis_blocks(diagnosis: "Diagnosis") -> list[Block]:
    tables = diagnosis.tables
    blocks: list[Block] = []

    def test(row: Statistic) -> list[str]:
        return [
            statistic(row["statistic"]),
            ", ".join(degrees(df) for df in (row["df"], row["den_df"]) if df),
            p_value(row["p"]),
        ]

    if tables["checks"]:
        rows = [[r["stratum"], r["check"] + (f" by {r['by']}" if r["by"] else ""), *test(r)] for r in tables["checks"]]
        blocks.append(Grid(["Unit", "Check", "Statistic", "df", "p"], "llrrr", rows))
        legend = f"Tests: {diagnosis.tests}. Among so many checks a small p "
        legend += f"is common, so a warning needs p below {diagnosis.threshold:.2g}, for a unit that a test rests on."
        if diagnosis.outliers_sought and not tables["outliers"]:
            legend += " No unit stands out as an outlier."
        blocks.append(Paragraph(legend))
    if outliers := tables["outliers"]:
        values, residuals = (aligned(column(outliers, key)) for key in ("value", "residual"))
        rows = [
            [row["stratum"], listing(row["lines"], 3), value, residual, statistic(row["t"]), p_value(row["p"])]
            for row, value, residual in zip(outliers, values, residuals, strict=True)
        ]
        blocks.append(Grid(["Outlier in", "Data line", "Value", "Residual", "t", "Adjusted p"], "llrrrr", rows))
    for row in tables["box_cox"]:
        limits = f"95% limits {row['lower']:.2f} to {row['upper']:.2f}"
        blocks.append(
            Paragraph(f"Box-Cox power: {row['power']:.2f} ({limits}). Suggested transformation: {row['suggestion']}.")
        )
    if tables["sphericity"]:
        rows = [
            [
                r["term"],
                p_value(r["mauchly_p"]),
                f"{r['gg_epsilon']:.3f}",
                p_value(r["gg_p"]),
                f"{r['hf_epsilon']:.3f}",
                p_value(r["hf_p"]),
            ]
            for r in tables["sphericity"]
        ]
        legend = (
            "GG and HF: the F-test corrected by Greenhouse-Geisser and Huynh-Feldt. The F-table already has GG for "
            "repeated measures; the F-test of a factor randomized within each subject or block needs neither."
        )
        blocks += [
            Grid(["Sphericity", "Mauchly p", "GG epsilon", "GG p", "HF epsilon", "HF p"], "lrrrrr", rows),
            Paragraph(legend),
        ]
    if others := tables["alternatives"]:
        title = f"{others[0]['term']}, on {others[0]['n']} {others[0]['unit']} means"
        blocks.append(Grid([title, "Statistic", "df", "p"], "lrrr", [[row["test"], *test(row)] for row in others]))
    return [*blocks, *_structure_blocks(tables["structures"])]


def _structure_blocks(structures: list[StructureRow]) -> list[Block]:
    if not structures:
        return []
    aic, delta = (fixed(column(structures, key), 1) for key in ("aic", "delta"))
    rows = [
        [row["structure"], str(row["parameters"]), score or "no fit", above]
        for row, score, above in zip(structures, aic, delta, strict=True)
    ]
    legend = (
        "A lower AIC is better, and a gap of under 2 means little. Choose by this table or by what you know of the "
        "experiment, never by the p-values that each gives. The lines to write:"
    )
    lines = [Paragraph(f"{row['structure']}: {row['line']}", item=True) for row in structures if row["line"]]
    return [Grid(["Covariance", "Parameters", "AIC", "Above the best"], "lrrr", rows), Paragraph(legend), *lines]


def diagnose_output(by_name: dict[str, "Diagnosis"], shared: list[Note]) -> Output:
    parts = {}
    for name, diagnosis in by_name.items():
        tidy = [{"table": table, **row} for table in diagnosis.tables for row in diagnosis.table(table)]
        blocks = [Heading(f"{name}: checks of the assumptions"), *diagnosis_blocks(diagnosis)]
        parts[name] = blocks, dict(diagnosis.tables), tidy, diagnosis.notes
    return by_response(parts, shared)
