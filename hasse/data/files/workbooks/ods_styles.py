"""OpenDocument's number styles, as the format codes that Excel has for them."""

from xml.etree.ElementTree import Element

from hasse.data.files.workbooks.number_formats import NumberFormat, number_format

STYLE = "{urn:oasis:names:tc:opendocument:xmlns:style:1.0}"
_NUMBER = "{urn:oasis:names:tc:opendocument:xmlns:datastyle:1.0}"
_CODES = {
    "number": "0", "scientific-number": "0", "fraction": "0", "text-content": "@", "boolean": "0",
    "hours": "h", "minutes": "m", "seconds": "s", "day": "d", "month": "m", "year": "y",
}  # fmt: skip


class Styles:
    def __init__(self) -> None:
        self._numbers: dict[str | None, Element] = {}
        self._cells: dict[str | None, Element] = {}
        self._formats: dict[str | None, NumberFormat | None] = {None: None}

    def add(self, element: Element) -> None:
        """Keep an element if it is a style of numbers or of cells."""
        if element.tag.startswith(_NUMBER) and element.tag.endswith("-style"):
            self._numbers[element.get(STYLE + "name", "")] = element
        elif element.tag == STYLE + "style" and element.get(STYLE + "family") == "table-cell":
            self._cells[element.get(STYLE + "name", "")] = element

    def format_of(self, cell_style: str | None) -> NumberFormat | None:
        if cell_style not in self._formats:
            style = self._number_style(cell_style)
            self._formats[cell_style] = None if style is None else number_format(self._code(style))
        return self._formats[cell_style]

    def _number_style(self, name: str | None) -> Element | None:
        for _ in self._cells:  # No more steps than styles, in case their parents go in a circle.
            if (style := self._cells.get(name)) is None:
                break
            if number_style := style.get(STYLE + "data-style-name"):
                return self._numbers.get(number_style)
            name = style.get(STYLE + "parent-style-name")
        return None

    def _code(self, style: Element) -> str:
        sections = []
        for branch in style.iterfind(STYLE + "map"):
            condition = branch.get(STYLE + "condition", "").replace("value()", "").replace("!=", "<>")
            if (other := self._numbers.get(branch.get(STYLE + "apply-style-name"))) is not None:
                sections.append(f"[{condition}]{_section(other)}")
        return ";".join([*sections, _section(style)])


def _section(style: Element) -> str:
    code = ""
    for part in style:
        if part.tag == _NUMBER + "text":
            text = "".join(part.itertext())
            text = text.replace("%", "") if style.tag == _NUMBER + "percentage-style" else text
            code += "".join("\\" + character for character in text)
        else:
            code += _CODES.get(part.tag.removeprefix(_NUMBER), "")
            code += "," if part.get(_NUMBER + "display-factor", "1") != "1" else ""
    return code
