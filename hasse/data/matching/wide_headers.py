"""Wide tables whose header rows hold the labels: a row for each factor, blank or merged to the right."""

import itertools
import re
from collections import Counter
from dataclasses import dataclass, replace

import numpy as np

from hasse.data.files.table import MISSING, Table, cell_text
from hasse.data.matching.numbers import holds_numbers
from hasse.errors import HasseError, fault
from hasse.language.spec import Factor, Spec, Wide
from hasse.phrases import as_name, as_term, counted, listing
from hasse.remedies import together, write
from hasse.text import label_key

_ID = r".*\b(id|no|nr|number|rep|replicate|animal|subject|sample)\b.*|#"


@dataclass(frozen=True)
class Columns:
    factors: tuple[str, ...]
    positions: dict[tuple[str, ...], int]  # by their labels
    counted: str | None = None  # a last factor that has no labels, whose columns are simply numbered


def side_by_side(table: Table, spec: Spec, wide: Wide, run: list[int]) -> HasseError:
    """Only the experimenter knows whether these are replicates or subsamples, and the test depends on it."""
    finest = spec.heads(spec.closure(spec.units))
    sample = next(name for name in ("Sample", "Subsample", "Reading") if name not in spec.factors)
    start = f"wide {as_name(wide.value)} by {as_term(name for name in wide.factors if name not in finest)}"
    cause = f"columns {listing(position + 1 for position in run)} hold numbers side by side under one header"
    readings = together([write(f"unit {sample} in {as_term(finest)}", "add"), write(f"{start}:{sample}")])
    fix = f"if they are repeated readings of one {':'.join(finest)}, " + readings
    fix += f"\nif each value is from a {':'.join(finest)} of its own, " + write(f"{start}:{as_term(finest)}")
    return fault(cause, fix, table.header_span())


def level_named_like_factor(table: Table, spec: Spec, factor: Factor) -> bool:
    """As in the headers `control, drug`, for the factor Drug."""
    name = spec.header(factor.name).casefold()
    places = [position for position, header in enumerate(table.headers) if header.casefold() == name]
    if factor.labels:
        return _listed(name, factor.labels) and any(holds_numbers(table, position) for position in places)
    others = {spec.header(other).casefold() for other in spec.factors} - {name}
    alone = others.isdisjoint(map(str.casefold, table.headers)) and not factor.is_unit
    return alone and any(position and holds_numbers(table, position) for position in places)


def labelled_columns(table: Table, spec: Spec, wide: Wide) -> tuple[Table, Columns]:
    """The table without its further header rows, and the labels that they give each column."""
    factors = [spec.factors[name] for name in wide.factors]
    below = [tuple(map(cell_text, table.frame.iloc[row])) for row in range(min(len(factors), len(table.lines)))]
    grid, top = [*table.above, tuple(table.headers), *below], len(table.above)
    names = {spec.header(name).casefold() for name in (*spec.factors, *spec.measured) if name != wide.value}
    names -= {spec.header(f.name).casefold() for f in factors if level_named_like_factor(table, spec, f)}
    problems = []
    # A unit that comes last needs no row: its columns can be counted.
    for height in (len(factors), len(factors) - 1) if factors[-1].is_unit and factors[1:] else (len(factors),):
        for start in range(max(top - height + 1, 0), top + 1):
            block, dropped = grid[start : start + height], start + height - top - 1
            if len(block) == height and dropped < len(table.lines):
                body = table.without(np.arange(dropped))
                found = _read_block(block, body, factors, names)
                if isinstance(found, str):
                    problems.append(found)
                    continue
                headers = [
                    next((x for x in cells if x.casefold() in names), cells[-1]) for cells in zip(*block, strict=True)
                ]
                notes = tuple(note for note in body.notes if note.code != "title-rows" or start)
                return replace(body, headers=headers, notes=notes), _columns(body, spec, wide, found)
    cause = f"{table.file} needs {counted(len(factors), 'header row')} with the labels of {listing(wide.factors)}"
    fix = "give a row for each factor in that order, or list the columns after a colon"
    raise fault(cause + (f", but {problems[0]}" if problems else ""), fix, wide.span)


def _read_block(
    block: list[tuple[str, ...]], body: Table, factors: list[Factor], names: set[str]
) -> dict[int, tuple[str, ...]] | str:
    """Each column's labels; or why these rows are not the header."""
    found, current, absent = {}, [""] * len(block), MISSING - body.valued
    for position, cells in enumerate(zip(*block, strict=True)):
        if named := [i for i, cell in enumerate(cells) if cell.casefold() in names]:
            if any(cell and cell.casefold() not in names for cell in cells[named[-1] :]):
                return f"`{cells[-1]}` under {cells[named[-1]]} is a row of data"
            current = [""] * len(block)
            continue
        for i, cell in enumerate(cells):
            if cell:
                current[i:] = [cell, *[""] * (len(block) - i - 1)]
        empty = all(cell_text(cell).casefold() in absent for cell in body.column(position).iloc[:200].tolist())
        if all(current) and (any(cells) if empty else holds_numbers(body, position)):
            found[position] = tuple(current)
    if len(block) == 1 and (labels := factors[0].labels):
        found = {position: cell for position, cell in found.items() if _listed(cell[0], labels)}
    for factor, seen in zip(factors, zip(*found.values(), strict=True), strict=False):
        if strange := [label for label in seen if factor.labels and not _listed(label, factor.labels)]:
            return f"{factor.name} has no level `{strange[0]}`"
        if len(set(seen)) == 1 < (factor.count or 2):
            return f"every column would have {factor.name} `{seen[0]}`"
        if factor.is_unit and len(block) > 1 and not factor.labels and _look_measured(seen, body, list(found)):
            return f"the labels of {factor.name} look like measurements"
    return found or "no column of numbers has a label in each"


def _listed(label: str, labels: tuple[str, ...]) -> bool:
    return label_key(label.casefold()) in (label_key(known.casefold()) for known in labels)


def _look_measured(labels: tuple[str, ...], body: Table, positions: list[int]) -> bool:
    """Mostly numbers, which neither count up nor are whole numbers above a table of fractions."""
    numbers = [label for label in labels if re.fullmatch(r"[-+.,0-9eE]*[0-9]", label)]
    if 2 * len(numbers) < len(labels):
        return False
    if not all(label.isdecimal() for label in numbers):
        return True
    counts = list(map(int, numbers))
    if counts[0] in (0, 1) and all(b in (a + 1, counts[0]) for a, b in itertools.pairwise(counts)):
        return False
    below = [text for p in positions for text in map(cell_text, body.column(p).iloc[:50].tolist()) if text]
    return len(counts) < 4 or 4 * sum(text.isdecimal() for text in below) > len(below)


def _refuse_row_numbers(table: Table, wide: Wide, position: int) -> None:
    """With no labels to go by, a first column that counts the rows would become a level."""
    texts = [text for text in map(cell_text, table.column(position).tolist()) if text]
    if len(texts) < 3 or not all(text.isdecimal() for text in texts):
        return
    steps, header = np.diff(list(map(int, texts))), table.headers[position]
    if np.all(steps == 1) or (np.all(steps > 0) and re.fullmatch(_ID, header, re.IGNORECASE)):
        cause = f"the column {header} seems to number the rows, but it would be a level of {wide.factors[0]}"
        fix = f"list the labels of {wide.factors[0]} in the design, or list the columns after a colon"
        raise fault(cause, fix, table.header_span())


def _columns(table: Table, spec: Spec, wide: Wide, found: dict[int, tuple[str, ...]]) -> Columns:
    numbered, seen = len(next(iter(found.values()))) < len(wide.factors), Counter[tuple[str, ...]]()
    if len(next(iter(found.values()))) == 1 and not spec.factors[wide.factors[0]].labels:
        _refuse_row_numbers(table, wide, min(found))
    positions = {}
    for position, cell in found.items():
        seen[cell] += 1
        if seen[cell] > 1 and not numbered:
            raise side_by_side(table, spec, wide, [at for at, other in found.items() if other == cell])
        positions[(*cell, str(seen[cell])) if numbered else cell] = position
    return Columns(wide.factors, positions, wide.factors[-1] if numbered else None)
