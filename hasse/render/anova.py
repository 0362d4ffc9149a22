"""The output of `analyze`."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, cast

from hasse.errors import NO_RESULT, Note, warning
from hasse.fitting.methods import METHODS, Method
from hasse.fitting.rows import AnovaRow, Test
from hasse.inference.rows import LenthRow, PartRow, Summary
from hasse.inference.surfaces.lack_of_fit import LACK_OF_FIT
from hasse.language.spec import Spec
from hasse.phrases import counted, listing, plural
from hasse.render.document import (
    Block,
    Details,
    Grid,
    Heading,
    Output,
    Paragraph,
    against,
    aligned,
    degrees,
    fixed,
    like_errors,
    p_value,
    statistic,
    with_notes,
)
from hasse.render.surfaces import optimum_blocks
from hasse.rows import AnyRow, column

if TYPE_CHECKING:  # It brings in scipy.sparse, which one balanced response can do without.
    from hasse.inference.many.fits import Many

_DDF = {"kenward-roger": "Kenward-Roger", "satterthwaite": "Satterthwaite"}
_MOST_CORRELATIONS = 15
_NO_RESULT = warning(NO_RESULT, "This analysis gave no result. The other warnings say why, and what to change.")


def method_name(summary: Summary) -> str:
    kind = "Type " + "I" * (summary["ss_type"] or 0)
    name = table_method(summary).title.format(type=kind, ddf=_DDF.get(summary["ddf"] or ""))
    return f"{name}, on the {means['unit']} means" if (means := summary.get("unit_means")) else name


def table_method(summary: Summary) -> Method:
    """Return the method that made the F-table, whether from the rows or from the units' means."""
    return METHODS[summary.get("unit_means", summary)["method"]]


def labelled_notes(shared: list[Note], by_response: dict[str, list[Note]]) -> list[Note]:
    """A note that does not concern every response says which it does."""
    notes = list(shared)
    for name, notes_of_one in by_response.items():
        for note in notes_of_one:
            common = len(by_response) == 1 or all(note in others for others in by_response.values())
            notes.append(note if common else replace(note, message=f"{name}: {note.message}"))
    return list(dict.fromkeys(notes))


def analysis_notes(summaries: list[Summary], shared: list[Note]) -> list[Note]:
    notes = labelled_notes(shared, {summary["response"]: summary["notes"] for summary in summaries})
    return notes + no_result_notes(summaries)


def no_result_notes(summaries: list[Summary]) -> list[Note]:
    return [_NO_RESULT] if summaries and not any(map(_has_result, summaries)) else []


def _has_result(summary: Summary) -> bool:
    tested = any(row["p"] is not None or row["ss"] is not None for row in summary["anova"])
    return tested or any(row["estimate"] is not None for row in summary["components"])


def analysis_output(spec: Spec, summaries: list[Summary], shared: list[Note], order: list[str]) -> Output:
    """`order` is that in which people are shown the responses. Programs get them in the order of the design."""
    notes = analysis_notes(summaries, shared)
    blocks: list[Block] = [Heading(spec.title, 1)] if spec.title else []
    tidy: list[AnyRow] = []
    for summary in sorted(summaries, key=lambda each: order.index(each["response"])):
        blocks.append(Heading(f"{summary['response']}: {counted(summary['n'], 'observation')}"))
        blocks += [Paragraph(sentence, item=True, finding=True) for sentence in summary.get("findings", ())]
        blocks += summary_blocks(summary)
    for summary in summaries:
        for row in summary["anova"]:
            tidy.append({"response": summary["response"], **row})
        for contrast in summary["contrasts"]:
            known = {key: value for key, value in contrast.items() if key != "name"}
            tidy.append({"response": summary["response"], "contrast": contrast["name"], **known})
    return Output(with_notes(blocks, notes), {"responses": summaries}, tidy, notes)


def summary_blocks(summary: Summary) -> list[Block]:
    tests = [*summary["anova"], *summary["contrasts"]]
    dispersion = summary["dispersion"]
    return [
        *([_anova_grid(summary), *epsilon_legend(tests)] if summary["anova"] else []),
        *optimum_blocks(summary),
        *_estimate_grids(summary),
        *_lenth_grid(summary["lenth"]),
        *_size_grid(summary),
        *_variance_grid(summary),
        *([] if dispersion is None else [Paragraph(f"Dispersion: {dispersion:.4g}.")]),
        *_correlation_blocks(summary["correlations"], summary.get("correlation_gaps", {})),
        *heritability_blocks(summary["heritability"]),
        Details([Paragraph(f"Method: {method_name(summary)}, because {summary['reason']}.")]),
    ]


def _estimate_grids(summary: Summary) -> Iterator[Block]:
    if singles := [row for row in summary["contrasts"] if row["estimate"] is not None]:
        yield estimate_grid(["Contrast"], [[row["name"]] for row in singles], singles, 0.95, "den_df")
    if slopes := summary["slopes"]:
        labels = [[row["term"], ", ".join(map(" ".join, row["levels"].items())) or "all"] for row in slopes]
        if "surface" in summary:
            where = (f"{x['name']} = {x['centre']:g} {x['unit']}".rstrip() for x in summary["surface"]["factors"])
            yield Paragraph(f"The slopes are those at {listing(where, 12)}.")
        yield estimate_grid(["Slope on", "For"], labels, slopes, 0.95)
    if carried := summary.get("carryover"):
        labels = [[row["term"], *row["levels"].values()] for row in carried]
        yield estimate_grid(["Effect of", "After"], labels, carried, 0.95)


def _lenth_grid(effects: list[LenthRow]) -> Iterator[Grid]:
    if not effects:
        return
    columns = like_errors([column(effects, key) for key in ("effect", "me", "sme")], column(effects, "pse"))
    marks = [
        "beyond both" if abs(row["effect"]) > row["sme"] else "beyond the margin" if row["active"] else ""
        for row in effects
    ]
    rows = list(zip([row["term"] for row in effects], *columns, marks, strict=True))
    yield Grid(["Term", "Effect", "Lenth's margin", "Simultaneous", ""], "lrrrl", rows)


def _size_grid(summary: Summary) -> Iterator[Grid]:
    if sizes := [row for row in summary.get("effect_sizes", ()) if row["f2"] is not None]:
        keys = ("eta2", "omega2", "partial_eta2", "partial_eta2_lower", "partial_eta2_upper", "f2")
        cells = [[row["term"], *fixed([column([row], key)[0] for key in keys], 3)] for row in sizes]
        yield Grid(["Effect size", "eta2", "omega2", "Partial eta2", "Lower 95%", "Upper 95%", "f2"], "lrrrrrr", cells)


def _variance_grid(summary: Summary) -> Iterator[Grid]:
    components = summary["components"]
    if all(row["estimate"] is None for row in components):
        return
    values = [column(components, key) for key in ("estimate", "lower", "upper")]
    estimates, lower, upper = (aligned(each, like=values[0]) for each in values)
    table = {"Variance of": [row["term"] for row in components], "Estimate": [e or "?" for e in estimates]}
    table |= {"Lower 95%": lower, "Upper 95%": upper}
    if any(row["share"] is not None for row in components):
        table["Share"] = ["" if row["share"] is None else f"{row['share']:.0%}" for row in components]
    yield Grid(list(table), "l" + "r" * (len(table) - 1), list(zip(*table.values(), strict=True)))


def _correlation_blocks(correlations: dict[str, float], gaps: dict[str, float]) -> list[Block]:
    if len(correlations) > _MOST_CORRELATIONS:
        low, high = min(correlations.values()), max(correlations.values())
        return [
            Paragraph(f"The {len(correlations)} correlations run from {low:.2f} to {high:.2f}; --format json has each.")
        ]
    names = [f"{name}, {gaps[name]:g} apart" if name in gaps else name for name in correlations]
    rows = list(zip(names, fixed(list(correlations.values()), 3), strict=True))
    return [Grid(["Correlation", "Estimate"], "lr", rows)] if rows else []


def heritability_blocks(heritability: dict[str, float]) -> list[Block]:
    return [Paragraph(f"Generalized heritability (Cullis) of {name}: {h:.3f}.") for name, h in heritability.items()]


def _entries(summary: Summary) -> list[tuple[str, AnovaRow | PartRow | None]]:
    """List each line's name and its row, or None for a heading. Contrasts follow their term's last row."""
    anova, method = [row for row in summary["anova"] if row["term"] != LACK_OF_FIT], table_method(summary)
    indent_fit = "  " if method.sums_of_squares else ""
    grouped = method.by_strata and len({row["stratum"] for row in anova}) > 1
    indent = "  " if grouped else ""
    entries: list[tuple[str, AnovaRow | PartRow | None]] = []
    waiting = list(summary["contrasts"])
    for before, row in zip([None, *anova], anova, strict=False):
        if grouped and (before is None or before["stratum"] != row["stratum"]):
            entries.append((f"Among {plural(row['stratum'])}", None))
        name = row["term"]
        is_error = any(other["stratum"] == name != other["term"] for other in anova)
        if is_error and grouped:
            name = "Residual"
        elif is_error and row is anova[-1] and method.sums_of_squares:
            name += " (residual)"
        entries.append((indent + name, row))
        last = next(other for other in reversed(anova) if other["term"] == row["term"]) is row
        inner: list[PartRow] = [contrast for contrast in waiting if last and contrast["term"] == row["term"]]
        waiting = [contrast for contrast in waiting if contrast not in inner]
        entries += [(f"{indent}  {contrast['name']}", contrast) for contrast in inner]
    entries += [(indent_fit + LACK_OF_FIT, row) for row in summary["anova"] if row["term"] == LACK_OF_FIT]
    entries += [
        (f"{indent}  {part['name']}", part)
        for part in summary["pure_error"]
        if method.sums_of_squares or anova == summary["anova"]
    ]
    if waiting:
        entries += [("Other contrasts", None), *(("  " + contrast["name"], contrast) for contrast in waiting)]
    return entries


def _anova_grid(summary: Summary) -> Grid:
    anova, method, entries = summary["anova"], table_method(summary), _entries(summary)
    values = [row for _, row in entries if row]
    columns: dict[str, list[str]] = {"df": [degrees(row["df"]) for row in values]}
    if method.sums_of_squares:
        ms = [row["ss"] and row["ss"] / row["df"] for row in values]
        columns |= {"SS": aligned([row["ss"] for row in values], 5, like=ms), "MS": aligned(ms, 5)}
    else:
        columns["Error df"] = [degrees(row["den_df"]) for row in values]
    columns |= test_columns(values)
    if method.of_hazards:
        del columns["F"]  # It only restates p.
    if any("p_log_rank" in row for row in anova):
        columns["Mantel-Cox p"] = [p_value(cast(AnovaRow, row).get("p_log_rank")) for row in values]
    if any("p_randomization" in row for row in anova):
        columns["Rand. p"] = [p_value(cast(AnovaRow, row).get("p_randomization")) for row in values]
    if not method.sums_of_squares:
        columns["Unit"] = [str(row.get("stratum", "")) if row["f"] is not None else "no test" for row in values]
    else:
        columns["Against" if "eps" in columns else "Against (df)"] = [
            _error_cell(row, row is next(x for x in reversed(anova) if x["term"] != LACK_OF_FIT)) for row in values
        ]
    cells = iter(zip(*columns.values(), strict=True))
    rows = [[_shortened(name, row), *next(cells)] if row else [name] for name, row in entries]
    return Grid(["Source", *columns], "l" + "r" * (len(columns) - 1) + "l", rows)


def _epsilon(row: Test) -> float | None:
    return row["epsilon"] if (row.get("epsilon") or 1) < 1 else None


def test_columns(rows: Sequence[Test]) -> dict[str, list[str]]:
    columns = {"F": [statistic(row["f"]) for row in rows]}
    if any(map(_epsilon, rows)):
        columns["eps"] = fixed(list(map(_epsilon, rows)), 2)
    return columns | {"p": [p_value(row["p"]) for row in rows]}


def epsilon_legend(rows: Sequence[Test]) -> list[Block]:
    if not any(map(_epsilon, rows)):
        return []
    return [Paragraph("eps is the correction for repeated measures: p is on both df multiplied by it.")]


def _shortened(name: str, row: AnovaRow | PartRow) -> str:
    """A contrast's name is a phrase; the table of estimates has it whole."""
    return name[:23] + ".." if len(name) > 25 and row.get("estimate") is not None else name


def _error_cell(row: AnovaRow | PartRow, last: bool) -> str:
    if "stratum" not in row:  # A part of a line has an error of its own, or none.
        if row["f"] is not None:
            return f"({degrees(row['den_df'])})"
        return "no test" if "term" in row else ""
    line = cast(AnovaRow, row)
    if line["f"] is None:
        return "" if line["term"] == line["stratum"] and (last or not line["denominator"]) else "no test"
    if "numerator" in line:
        return f"sum F ({degrees(line['num_df'])}, {degrees(line['den_df'])})"
    return against(line["denominator"], line["den_df"]) if line["denominator"] else f"({degrees(line['den_df'])})"


def estimate_grid(
    headers: list[str], labels: list[list[str]], rows: Sequence[AnyRow], level: float, df: str = "df"
) -> Grid:
    keys = ("estimate", "se", "lower", "upper")
    estimate, se, lower, upper = like_errors([column(rows, key) for key in keys], column(rows, "se"))
    columns = {"Estimate": estimate, "SE": se, "df": list(map(degrees, column(rows, df)))}
    columns |= {f"Lower {100 * level:g}%": lower, f"Upper {100 * level:g}%": upper}
    cells = [[*label, *numbers] for label, numbers in zip(labels, zip(*columns.values(), strict=True), strict=True)]
    return Grid([*headers, *columns], "l" * len(headers) + "r" * len(columns), cells)


def many_output(many: "Many", shared: list[Note]) -> Output:
    notes = list(dict.fromkeys([*shared, *many.notes]))
    if many.table.reindex(columns=["p", "ss"]).isna().all(axis=None):
        notes.append(_NO_RESULT)
    table = many.table.astype(object)
    tidy: list[dict[str, Any]] = table.where(table.notna(), None).to_dict("records")
    shown = [r for r in tidy if r["term"] is None or r["term"] != r["stratum"] or r["f"] is not None]
    rows = [
        [
            r["response"],
            r["term"] or "(failed)",
            degrees(r["df"]),
            degrees(r["den_df"]),
            statistic(r["f"]),
            p_value(r["p"]),
            p_value(r["q"]),
        ]
        for r in shown
    ]
    legend = "q is the Benjamini-Hochberg value of each term across the responses. --format csv has every column."
    if "epsilon" in table:
        legend += " P-values of repeated measures are corrected; the df are shown before the correction."
    headers = ["Response", "Term", "df", "Error df", "F", "p", "q"]
    if "estimate" in table:
        headers += ["Estimate", "Lower 95%", "Upper 95%"]
        for row, r in zip(rows, shown, strict=True):
            row += aligned([r["estimate"], r["lower"], r["upper"]], 3)
    blocks: list[Block] = [
        Grid(headers, "ll" + "r" * len(headers[2:]), rows),
        Paragraph(legend),
    ]
    return Output(with_notes(blocks, notes), {"responses": many.summaries}, tidy, notes)
