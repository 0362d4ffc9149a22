"""The output of `check`: the skeleton, and a sentence on each test."""

from dataclasses import asdict

from hasse.phrases import listing
from hasse.render.document import Block, Details, Grid, Heading, Output, Paragraph, against, degrees, with_notes
from hasse.render.equation import equation_blocks
from hasse.render.mean_squares import Source, key_blocks, sources, table_blocks
from hasse.render.size import size_phrase, size_sentence
from hasse.structure.diagrams import poset
from hasse.structure.letters import Lettered, lettered
from hasse.structure.remarks import combination, skeleton_notes
from hasse.structure.skeleton import Line, Share, Skeleton, by_stratum
from hasse.structure.structure_notes import marks, phase_sentences, sentences, structure_notes
from hasse.structure.surface import SURFACE
from hasse.structure.terms import Terms


def check_output(skeleton: Skeleton) -> Output:
    spec, notes = skeleton.terms.spec, skeleton_notes(skeleton)
    said = structure_notes(skeleton.terms)[:1]  # It is under the linear model.
    rows = [row | {"reason": reason(skeleton.terms, skeleton.by_name[row["term"]])} for row in skeleton.rows()]
    by_term = sources(skeleton, sizes := lettered(skeleton))
    rows = [row | _plain_columns(by_term.get(str(row["term"]))) for row in rows]
    payload = {"terms": rows, "edges": poset(skeleton, "experiment").edges, "model": linear_model(skeleton.terms)}
    payload |= {"implied": list(skeleton.terms.implied), "repeated": list(skeleton.terms.repeated)}
    payload["covariance"] = marks(skeleton.terms)
    payload["correlated"] = list(spec.correlation.over if spec.correlation else ())
    payload["responses"] = [
        {"name": r.name, "column": r.column, "family": r.kind, "scale": r.scale, "size": r.second}
        for r in spec.responses
    ]
    if spec.phases:
        payload["phases"] = [[name for name in spec.top_down if name in units] for units in spec.phases]
    if skeleton.anatomy:
        payload["anatomy"] = [asdict(share) for share in skeleton.anatomy]
    payload |= {"size": size_phrase(spec, {term.name: term.levels for term in skeleton.terms.all}) or None}
    payload |= {"seed": spec.seed, "controls": spec.controls, "labels": spec.titles}
    blocks: list[Block] = [Heading(spec.title, 1)] if spec.title else []
    blocks += [Paragraph(sentence)] if (sentence := size_sentence(skeleton.terms)) else []
    blocks += [
        *_skeleton_blocks(skeleton, sizes),
        Heading("Tests", 3),
        *reasons(skeleton.terms, skeleton.every_line),
    ]
    return Output(with_notes(blocks, (note for note in notes if note not in said)), payload, rows, notes)


def _plain_columns(source: Source | None) -> dict[str, str | None]:
    cells = (source.df, source.expectation, source.f) if source else ("", "", "")
    return {key: str(cell) or None for key, cell in zip(("df_text", "ems_text", "f_text"), cells, strict=True)}


def skeleton_blocks(skeleton: Skeleton) -> list[Block]:
    return _skeleton_blocks(skeleton, lettered(skeleton))


def _skeleton_blocks(skeleton: Skeleton, sizes: Lettered | None) -> list[Block]:
    terms = skeleton.terms
    lines = by_stratum(terms, skeleton.every_line)
    blocks: list[Block] = [_terms_grid(lines)]
    if any(line.df is None for line in lines):
        blocks.append(Paragraph("A ? waits for counts: declare them, or check the design with its data."))
    if skeleton.anatomy:
        blocks += [Heading("Where the information lies", 3), *_anatomy_blocks(skeleton.anatomy)]
    if terms.spec.phases:
        blocks += [Heading("Phases", 3), *(Paragraph(text, item=True) for text in phase_sentences(terms.spec))]
    legend = "Terms in parentheses are random: independent normal effects, each term with its own variance."
    if terms.structures:
        legend = "Terms in parentheses are random, and independent with one variance except as follows."
    legend = " ".join([legend, *sentences(terms)])
    blocks += [Heading("Linear model", 3), Paragraph(linear_model(terms)), Paragraph(legend)]
    formulas = [*key_blocks(terms.spec, sizes), *equation_blocks(skeleton, sizes), *table_blocks(skeleton, sizes)]
    return [*blocks, Details(formulas, typeset=True)]


def _terms_grid(lines: list[Line]) -> Grid:
    rows: list[list[str]] = []
    for before, line in zip([None, *lines], lines, strict=False):
        if line.stratum and before and before.stratum != line.stratum:
            rows.append([f"{line.stratum} stratum"])
        test = "no test" if line.lacking else against(line.denominator, line.den_df)
        kind = "random" if line.term.random else "fixed"
        rows.append(
            [
                ("  " if line.stratum else "") + line.term.name,
                kind,
                degrees(line.term.levels, "?"),
                degrees(line.df, "?"),
                test,
            ]
        )
    return Grid(["Term", "Effect", "Levels", "df", "Tested against (df)"], "llrrl", rows)


def _anatomy_blocks(anatomy: tuple[Share, ...]) -> list[Block]:
    rows = [[s.term, s.stratum, str(s.df), f"{s.adjusted_efficiency:.4f}", f"{s.efficiency:.4f}"] for s in anatomy]
    headers = ["Term", "Stratum", "df", "Efficiency", "Share in stratum"]
    if all(row[-1] == row[-2] for row in rows):
        return [Grid(headers[:-1], "llrr", [row[:-1] for row in rows])]
    legend = "The treatments are not orthogonal to each other. Each efficiency is adjusted for the other terms."
    return [Grid(headers, "llrrr", rows), Paragraph(legend)]


def linear_model(terms: Terms) -> str:
    responses = terms.spec.responses
    parts = ["mean", *(f"slope * {name}" for name in terms.spec.covariates)]
    for term in terms.all[1:]:
        parts.append(f"({term.name})" if term.random else term.name)
        parts += [f"{term.name} * {x}" for sloped, x in terms.slopes.values() if sloped is term]
        if term.name in terms.structures:
            parts += [f"({term.name}) * {x}" for x in terms.structures[term.name].slopes]
    position = len(parts) - len(terms.random)
    parts[position:position] = [line.name for line in terms.spec.carryovers]
    left = responses[0].name if len(responses) == 1 else "y"
    if len(responses) == 1 and (family := responses[0].linked) and family.simulated == family:
        left = f"{responses[0].scale} of the expected {left}" if not family.latent else f"log odds of a higher {left}"
        if not terms.spec.has_row_variance(responses[0]):
            parts = parts[:-1]  # The dispersion stands for the finest unit.
    return f"{left} = {' + '.join(parts)}"


def short_tests(skeleton: Skeleton) -> list[str]:
    """Return a sentence for each treatment term, with its error and the number of its true replicates."""
    tests = []
    for line in (line for line in skeleton.every_line if line.term.kind in ("treatment", SURFACE) and line.df != 0):
        name, errors = line.term.name, list(line.denominator or ())
        units = [
            c.unit for c in skeleton.terms.crossings if name in c.treatments and c.status in ("fixed", "subtracted")
        ]
        only = f", for these {listing(units)} units only" if units else ""
        if line.lacking:
            tests.append(f"{name} has no test, because {line.lacking[0]} is not replicated.")
        elif errors[1:]:
            tests.append(f"{name} is tested against {listing(errors)} together.")
        elif errors:
            tests.append(f"{name} is tested against {errors[0]}{_replication(skeleton, line, errors[0])}{only}.")
    return tests


def replications(skeleton: Skeleton) -> dict[str, str]:
    """Return the replication of each treatment term, as in `n = 4 a group and 6 error df`."""
    phrases = {}
    for line in (line for line in skeleton.lines if line.term.kind == "treatment" and line.df != 0):
        name, errors = line.term.name, list(line.denominator or ())
        if line.lacking or not errors:
            phrases[name] = "no test"
            continue
        size = "" if errors[1:] else _replication(skeleton, line, errors[0]).removeprefix(", ")
        df = f"{line.den_df:,} error df" if line.den_df else "an approximate test"
        repeated = ", as a repeated measure" if line.term.factors.intersection(skeleton.terms.repeated) else ""
        phrases[name] = " and ".join(filter(None, [size, df])) + repeated
    return phrases


def _replication(skeleton: Skeleton, line: Line, error: str) -> str:
    if line.term.kind == SURFACE:  # It has no groups.
        return ""
    groups, units = line.term.levels, skeleton.by_name[error].term.levels
    if line.term.name in skeleton.replicates:
        least, most = skeleton.replicates[line.term.name]
    elif groups and units and units >= groups:
        least, most = units // groups, -(-units // groups)
    else:
        return ""
    return f", n = {least:,}{'' if least == most else f' to {most:,}'} a group"


def reasons(terms: Terms, lines: list[Line]) -> list[Block]:
    return [Paragraph(text, item=True) for line in by_stratum(terms, lines) if (text := reason(terms, line))]


def reason(terms: Terms, line: Line) -> str | None:
    """Say what the term is tested against, and why."""
    text = _error_and_cause(terms, line)
    repeated = [name for name in terms.repeated if name in line.term.factors]
    if text and line.denominator and repeated and not line.term.is_stratum:
        text += f" Its p-value is corrected for the repeated measures of {listing(repeated)}."
    return text


def _error_and_cause(terms: Terms, line: Line) -> str | None:
    term, spec = line.term, terms.spec
    if line.lacking:
        error = line.lacking[0]
        return f"{term.name} has no test: it must be judged against {error}, which has no df. Replicate {error}."
    if not line.denominator:
        return None
    error = combination(line.denominator)
    subject = f"The variance of {term.name}" if term.random else term.name
    if len(line.denominator) > 1:
        return (
            f"{subject} is tested against {error} (a quasi-F test), because no single mean square holds just the "
            "variances that it does."
        )
    opening = f"{subject} is tested against {error}" + ("" if line.den_df is None else f" ({degrees(line.den_df)} df)")
    below = terms.by_name[error]
    if term.kind == "carryover":
        return f"{opening}, the stratum in which what came before varies."
    if term.kind == SURFACE:
        return (
            f"{opening}, the stratum in which {listing(term.heads)} {'vary together' if term.heads[1:] else 'varies'}."
        )
    if term.kind != "treatment":
        return f"{opening}, the next random term below it."
    if line.stratum != terms.declared_stratum(term).name:
        return f"{opening}, because in this layout it is confounded with {line.stratum}."
    if below.kind != "unit":
        varying = listing(name for name in below.heads if name not in term.factors)
        return f"{opening}, because its effect may differ with {varying}, which is random."
    factors = [spec.factors[name] for name in term.heads]
    if carried := [f for f in factors if terms.merged.get(":".join(f.carrier), ":".join(f.carrier)) == error]:
        if len(factors) == 1:
            verbs = {"randomize": "it was randomized on", "assign": "it was assigned to"}
            verb = verbs.get(carried[0].keyword, "it is a trait of each")
            return f"{opening}, because {verb} {error}: those are its replicates."
        return f"{opening}, the unit of {listing(f.name for f in carried)}."
    if len(factors) > 1:
        return f"{opening}, where the units of {listing(term.heads)} meet."
    return f"{opening}, the first random term below it."
