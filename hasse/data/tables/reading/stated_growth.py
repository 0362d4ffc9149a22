"""The areas that `cells` lines need, once their table has more rows or columns, or fewer."""

from collections.abc import Mapping

from hasse.areas import Area
from hasse.data.tables.reading.stated_sheets import Page
from hasse.language.spec import CellsLine, Spec
from hasse.text import label_key


def resized_areas(
    page: Page, spec: Spec, resized: Mapping[Area, Area], fill_down: bool
) -> list[tuple[str | None, str, str]]:
    """Return the sheet, the old cells and the new of each area that must change as these values and unused cells do.

    Return none if the lines would then fail: some new cell has another role, or some new value has no known label.
    """
    grown = {old: new for old, new in resized.items() if old in page.values}
    unused = [each for line in page.lines if line.role == "unused" for each in line.areas]
    moved = {each: resized[old] for each, old in zip(unused, page.areas(tuple(unused)), strict=True) if old in resized}
    larger = []
    stated = [each.area for line in page.lines for each in (*line.areas, *line.named_by) if each not in moved]
    for line in (line for line in page.lines if line.role != "unused"):
        for each in (*line.areas, *line.named_by):
            (old,) = page.areas((each,))
            changed = [new for before, after in grown.items() if (new := _along(old, before, after)) != old] or [old]
            new = changed[0].joined(*changed)
            new = grown.get(old, old) if each in line.values else new
            if new == old:
                continue
            if any(new.overlaps(other) and not old.overlaps(other) for other in stated):
                return []
            if line.label is not None and (old.width == 1 < new.width or old.height == 1 < new.height):
                return []  # Beside a group's only column or row, another may well be a new group.
            if each in line.bands:
                texts = [page.cells.text(*place) for place in new.places() if not old.holds(place)]
                if not all(_is_label(spec, line, text) if text else fill_down for text in texts):
                    return []
            larger.append((each.sheet, str(each.area), str(each.area.joined(new) if new.joined(old) == new else new)))
    larger += [(each.sheet, str(each.area), str(new)) for each, new in moved.items()]
    return list(dict.fromkeys(larger))


def _along(labels: Area, before: Area, after: Area) -> Area:
    """Return an area of labels, grown at each edge that it shares with some values."""
    if labels.shares_rows(before) and (labels.overlaps(before) or labels.width == 1):
        labels = labels._replace(
            top=after.top if labels.top == before.top else labels.top,
            bottom=after.bottom if labels.bottom == before.bottom else labels.bottom,
        )
    if labels.shares_columns(before) and labels.right == before.right:
        labels = labels._replace(right=after.right)
    return labels


def _is_label(spec: Spec, line: CellsLine, text: str) -> bool:
    if line.role == "responses":
        return text.casefold() in (spec.header(name).casefold() for name in spec.measured)
    listed = None if line.names[1:] else spec.factors[line.names[0]].labels
    return not listed or label_key(text.casefold()) in (label_key(label.casefold()) for label in listed)
