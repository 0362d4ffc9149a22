"""The fields of a figure's choices. The library says which can be offered; only their words are here."""

from collections.abc import Callable
from functools import partial
from typing import Any

from nicegui import ui

from hasse.api.for_results import FigureMenu
from hasse.app.choices import Choices
from hasse.app.views.widgets import Form, box

# Each has its label, and the words for its values. None is the library's default.
_MENUS: dict[str, tuple[str, dict[Any, str]]] = {
    "show": ("Draw", {None: "what suits the design", "curves": "curves", "groups": "groups"}),
    "style": ("Style", {None: "points", "bars": "bars", "boxes": "boxes", "violins": "violins"}),
    "error": (
        "Error bars",
        {None: "95% confidence interval", "sd": "SD of the replicates", "sem": "SEM of the replicates"},
    ),
    "marks": ("Marks", {None: "what fits", "p": "p-values", "stars": "stars", "letters": "letters", "none": "none"}),
    "log_axis": ("Axis", {None: "as analysed", True: "logarithmic", False: "linear"}),
    "side_by_side": ("Arrangement", {None: "what fits", True: "side by side", False: "a panel for each"}),
}
_OF_COMPARISONS: dict[str, tuple[str, dict[Any, str]]] = {
    "brackets": ("Brackets", {None: "as chosen beside this", "across": "", "both": "both ways", "all": "every pair"}),
    "adjust": ("Adjustment", {None: "the usual for these pairs"}),
}
# Each has its label, and the value that a tick stands for.
_TICKS = {
    "relative": ("Relative to the control", True),
    "join": ("Join paired means", True),
    "differences": ("Add a panel of differences", True),
    "at_risk": ("Show the numbers at risk", True),
    "subjects": ("Hide each subject's own values", False),
    "grey": ("No colour", True),
}
_NUMBERS = {"width": "Width (mm)", "height": "Height (mm)", "font_size": "Font size (pt)", "dpi": "PNG and TIFF (dpi)"}
_AXES = {"x": "Horizontal axis", "y": "Vertical axis"}
_MOST_COLOURS = 12


class FigureForm:
    def __init__(self, chosen: Choices, choose: Callable[[str, Any, bool], None]) -> None:
        """`choose` gets an option, its value or None, and whether that was typed."""
        self.chosen, self.choose = chosen.plain(), choose
        self.fields: dict[str, list[Any]] = {}  # by option
        self.words: dict[str, dict[Any, str]] = {}  # for the values of each menu

    def _changed(self, name: str, value: Any, typed: bool = False) -> None:
        self.chosen[name] = value
        self.choose(name, value, typed)

    def _form(self, name: str, shown: dict[str, Any], value: Callable[[], Any], typed: bool = False) -> Form:
        return Form(shown, lambda: self._changed(name, value(), typed))

    def _listed(self, name: str, menu: FigureMenu) -> list[str]:
        """What was chosen stays in its menu, so that it can be seen and taken back."""
        values = None, self.chosen.get(name), *menu.values.get(name, ())
        return [words for value, words in self.words[name].items() if value in values]

    def _menu(self, name: str, label: str, words: dict[Any, str], menu: FigureMenu) -> None:
        self.words[name], values = words, {text: value for value, text in words.items()}
        shown = {name: words.get(self.chosen.get(name))}
        form = self._form(name, shown, lambda: values[shown[name] or words[None]])
        self.fields[name] = [form.choice(name, label, self._listed(name, menu))]

    def _several(self, name: str, label: str, values: dict[str, Any]) -> None:
        given = [*self.chosen.get(name, ())]
        given += [pair[::-1] for pair in given if name == "pairs"]
        shown = {name: [words for each in given for words, value in values.items() if value == each]}
        form = self._form(name, shown, lambda: [values[words] for words in shown[name]] or None)
        self.fields[name] = [form.several(name, label, list(values))] if values else []

    def _tick(self, name: str, label: str, value: bool) -> None:
        shown = {name: self.chosen.get(name) is value}
        self.fields[name] = [self._form(name, shown, lambda: value if shown[name] else None).tick(name, label)]

    def _typed(self, name: str, label: str, number: bool) -> None:
        shown = {name: self.chosen.get(name) if number else self.chosen.get(name, "")}
        form = self._form(name, shown, lambda: shown[name] or None, typed=True)
        self.fields[name] = [(form.number if number else form.text)(name, label, advice="optional")]

    def _limits(self, name: str, label: str) -> None:
        ends = dict(zip(("from", "to"), self.chosen.get(name) or (None, None), strict=True))
        form = self._form(name, ends, lambda: None if set(ends.values()) == {None} else list(ends.values()), True)
        self.fields[name] = [form.number(end, f"{label} {end}", "optional") for end in ends]

    def _colours(self, groups: tuple[str, ...]) -> None:
        """A figure with no groups to tell apart has one colour, which names none."""
        labels, given = groups[:_MOST_COLOURS] or ("",), self.chosen.get("colours") or {}
        if not isinstance(given, dict):
            parts = [text.rpartition("=") for text in given]
            given = {name or label: colour for label, (name, _, colour) in zip(labels, parts, strict=False)}
        shown = {label: given.get(label, "") for label in labels}

        def changed(label: str, event: Any) -> None:
            shown[label] = event.value or ""
            colours = {label: colour.strip() for label, colour in shown.items() if colour.strip()}
            self._changed("colours", (colours if groups else list(colours.values())) or None, True)

        self.fields["colours"] = [
            ui.color_input(
                f"Colour of {label}" if label else "Colour", value=colour, on_change=partial(changed, label),
                placeholder="navy, or #0072b2",
            ).props("outlined dense stack-label debounce=600")
            for label, colour in shown.items()
        ]  # fmt: skip

    def styles(self, menu: FigureMenu) -> None:
        with box("fields"):
            for name, (label, words) in _MENUS.items():
                self._menu(name, label, words, menu)
            self._several("pairs", "Mark only these pairs", {f"{a} and {b}": [a, b] for a, b in menu.pairs})
            self._several("order", "Put first, in this order", {label: label for label in menu.levels})
        with box("row-of"):
            for name, (label, value) in _TICKS.items():
                self._tick(name, label, value)
        with box("fields colours"):
            self._colours(menu.groups)
        with box("fields"):
            for axis, label in _AXES.items():
                self._typed(f"{axis}_title", f"{label}: title", number=False)
                self._limits(f"{axis}_limits", f"{label}:")
        with box("fields"):
            for name, label in _NUMBERS.items():
                self._typed(name, label, number=True)

    def comparisons(self, menu: FigureMenu, across: str) -> None:
        """Add the choices that change the p-values, which come last. `across` has the words for such brackets."""
        for name, (label, words) in _OF_COMPARISONS.items():
            self._menu(name, label, words | (menu.adjustments if name == "adjust" else {"across": across}), menu)
        for fields in self.fields.values():
            for field in fields:
                field.set_visibility(False)
        self.offer(menu)

    def offer(self, menu: FigureMenu) -> None:
        """Offer what can be chosen now. A field that was on show stays in its place, though it may be of no use."""
        for name, fields in self.fields.items():
            usable = name in (*menu.values, *menu.free) or self.chosen.get(name) is not None
            for field in fields:
                field.set_enabled(usable)
                field.set_visibility(usable or field.visible)
                if name in self.words:
                    field.set_options(self._listed(name, menu))
