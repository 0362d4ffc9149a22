"""The figure, and the comparisons that go with it."""

import itertools
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from nicegui import ui

from hasse.api.for_app import COMPARING
from hasse.api.for_results import FigureMenu
from hasse.app import jobs
from hasse.app.choices import Choices
from hasse.app.document import Document
from hasse.app.messages import Message
from hasse.app.panels import OF_THE_QUANTITY, TOGETHER, Shown, for_control, with_figure
from hasse.app.session import Fields
from hasse.app.views import widgets
from hasse.app.views.context import Context, Region
from hasse.app.views.figure_form import FigureForm
from hasse.app.views.widgets import Form, box, button, heading
from hasse.phrases import as_label, as_name, as_string, listing
from hasse.remedies import remove, write

_TYPING = 0.3
_IS_OPEN = "(event) => emit(event.target.open)"
_OF_LEVELS = ("term", "by", "control", "alternative", "within", "pairs", "order", "colours", "brackets")
_CLEARED = {
    "pairs": "pairs to mark", "order": "order", "colours": "colours", "adjust": "adjustment", "marks": "marks",
    "y_title": "vertical title", "y_limits": "vertical limits",
}  # fmt: skip


class FigurePart:
    def __init__(self, context: Context, shown: Callable[[], Shown], retell: Callable[[], None]) -> None:
        """`retell` brings the findings and the methods up to date with the comparisons, and then this part too."""
        self.context, self.shown, self.retell = context, shown, retell
        self.figure = Region(context, "figure", "Drawing the figure")
        self.menus = Region(context, "levels", "Finding what can be chosen")
        self.comparison = Region(context, "comparison", "Comparing the groups")
        self.offers = Region(context, "offers", "Finding what can be chosen")  # It shows nothing of its own.
        self.regions = self.figure, self.menus, self.comparison, self.offers
        self.form: FigureForm | None = None
        self.view = Fields.of_experiment(context.session, "view")

    def response(self) -> str | None:
        return self.shown().name

    @property
    def chosen(self) -> Choices:
        return self.context.experiment.choices(self.shown().owner)

    def _with(self, choices: Mapping[str, Any]) -> Document:
        context = self.context
        experiment = with_figure(context.experiment, context.outline, self.shown().owner, choices)
        return context.document.with_experiment(experiment)

    @property
    def _resting(self) -> str:
        """The key under which the choices wait that the present kind of figure has no use for."""
        return f"resting {self.shown().owner or ''}"

    def refresh(self) -> None:
        if not self._terms():
            for region in self.regions:
                region.clear()
            if self.context.outline and self.context.outline.treatments:  # Random ones have predictions to draw.
                self._draw()
            return
        named = f"{self.chosen.get('term', '')}:{self.chosen.get('by', '')}".split(":")
        if not all(name in self._factors() for name in named if name):  # They were for another design.
            self.context.session.amend(self._with(self.chosen.without(*_OF_LEVELS)))
            return self.retell()
        self.menus.outdate()
        self.comparison.outdate()
        self._draw(then=self._compare)

    def _factors(self) -> list[str]:
        if (outline := self.context.outline) is None:
            return []
        fixed = {name for row in outline.terms if not row["random"] for name in row["factors"]}
        return [name for name in outline.treatments if name in fixed]

    def _terms(self, without: str = "") -> list[str]:
        names = [name for name in self._factors() if name not in without.split(":")]
        return [*names, *map(":".join, itertools.combinations(names[:5], 2))]

    def _draw(self, then: Callable[[str, str], None] = lambda *_: None) -> None:
        chosen = self.chosen

        def show(part: jobs.Part) -> None:
            kept = chosen if part.kept is None else Choices(part.kept)
            if part.unused or part.kept is not None:
                self.context.session.amend(self._with(kept.without(*part.unused)))
            if unused := kept.only(*part.unused):
                self.view[self._resting] = self.view.get(self._resting, {}) | unused.plain()
            self.context.picture(self.shown().file("figure"), part.pictures["figure"])
            if part.messages:
                self.context.messages(part.messages)
            widgets.command(part.command)
            # Contours compare no groups, so the first treatment that has some is compared beside them.
            then(part.choices["term"] or next(iter(self._terms()), ""), part.choices["by"])

        def failed(messages: list[Message]) -> None:
            if not self._terms():
                return
            self.context.messages(messages)
            if chosen.keys() - {"term", "by"}:
                button("Take back my changes to the figure", self._reset)
            then(chosen.get("term") or self._terms()[0], chosen.get("by", ""))

        self.figure.fill(show, jobs.figure, self.response(), chosen.plain(), wait=_TYPING * bool(chosen), failed=failed)

    def _reset(self) -> None:
        self.context.session.do(self._with(self.chosen.only("term", "by")))
        self.context.in_use = None
        self.retell()

    def _compare(self, term: str, by: str) -> None:
        chosen = self.chosen.plain()
        self.comparison.fill(self.context.part, jobs.comparison, self.response(), term, by or None, chosen)
        self.menus.fill(partial(self._show_menus, term, by), jobs.menu, self.response(), term, chosen)

    def _say_what_goes(self, kept: Choices) -> None:
        if gone := [words for name, words in _CLEARED.items() if name in self.chosen and name not in kept]:
            ui.notify(f"Your choice of {listing(gone)} no longer fits, and is cleared. Undo brings it back.")

    def _choose(self, name: str, value: Any, typed: bool = False) -> None:
        """Take one choice, where None is the default."""
        kept = self.chosen
        if name == "show":  # It changes the kind of figure.
            kept = Choices(self.view.get(self._resting)) | kept
        self._say_what_goes(kept := kept.without(*{"brackets": ("pairs",), "relative": OF_THE_QUANTITY}.get(name, ())))
        kept = kept.without(name)
        self.context.session.do(self._with(kept | ({} if value is None else {name: value})), f"figure {name}" * typed)
        self.context.in_use = None
        if name == "show":
            self.view.pop(self._resting, None)
        if name in (*COMPARING, "show"):
            self.retell()
        else:
            self._draw(then=self._offer_again)

    def _offer_again(self, term: str, _: str) -> None:
        def offer(menu: FigureMenu) -> None:
            if self.form and self.menus.filled:
                self.form.offer(menu)

        self.offers.fill(offer, jobs.menu, self.response(), term, self.chosen.plain())

    def _show_menus(self, term: str, by: str, menu: FigureMenu) -> None:
        self.form, levels = FigureForm(self.chosen, self._choose), menu.levels
        with widgets.folded("Change the figure").classes("style") as details:
            self.form.styles(menu)
            self._titles(f"{term}:{by}".split(":"))
        details.props.set_bool("open", self.context.styling or bool(self.chosen.without(*COMPARING)))
        details.on("toggle", lambda event: setattr(self.context, "styling", event.args), js_handler=_IS_OPEN)
        heading("Comparisons")
        controls = self.context.outline.controls if self.context.outline else {}
        every_pair = self.chosen.get("adjust") in menu.take_no_control or self.chosen.get("brackets")
        shown = {"term": term, "by": by, "control": self.chosen.get("control") or controls.get(term, "")}
        shown["control"] = "" if every_pair else shown["control"]

        def choose() -> None:
            apart = not set(shown["by"].split(":")) & set(shown["term"].split(":"))
            view = {"term": shown["term"]} | ({"by": shown["by"]} if shown["by"] and apart else {})
            kept = (Choices(self.view.get(self._resting)) | self.chosen).without("by", "brackets")
            if shown["term"] != term:  # The method may need the control, which goes with the levels.
                kept = kept.without(*_OF_LEVELS, *["adjust"] * ("control" in kept))
            self._say_what_goes(kept)
            self.context.session.do(self._with(kept | view))
            self.view.pop(self._resting, None)
            self.context.in_use = None
            self.retell()

        def against() -> None:
            line = f"control {as_name(term)} = {as_label(shown['control'] or controls.get(term, ''))}"
            unfit = ["adjust"] * (self.chosen.get("adjust") in menu.take_no_control)
            experiment = self._with(self.chosen.without("control", *unfit)).experiment
            experiment = for_control(experiment, bool(shown["control"]), menu)
            self._say_what_goes(experiment.choices(self.shown().owner))
            self.context.edit(experiment.edited(write(line) if shown["control"] else remove(line)))

        with box("fields"):
            form, others = Form(shown, choose), [*self._terms(without=term), *filter(None, [by])]
            # With other brackets, these two say only how the groups are arranged.
            label = "Draw side by side" if self.chosen.get("brackets") else "Compare the levels of"
            form.choice("term", label, {x: _worded(x) for x in (*self._terms(), term)})
            places = {"": "overall"} | {name: f"at each {_worded(name)}" for name in others}
            form.choice("by", "Where", places).set_visibility(bool(others))
            pairs = {"": "all pairs"} | {label: f"each against {label}" for label in levels}
            field = Form(shown, against).choice("control", "Which pairs", pairs)
            field.set_visibility(bool(levels) and not self.chosen.get("brackets"))
            outer, inner = (by, term) if by else term.rpartition(":")[::2]
            self.form.comparisons(menu, f"{_worded(outer)} at each {_worded(inner)}")

    def _titles(self, factors: list[str]) -> None:
        if (outline := self.context.outline) is None:
            return
        columns = [kind["column"] for name, kind in outline.kinds.items() if self.response() in (None, name)]
        columns = [] if self.shown().key == TOGETHER else columns
        typed = {name: outline.labels.get(name, "") for name in filter(None, [*columns[:1], *factors])}

        written = dict(typed)

        def use(name: str) -> None:
            old, written[name] = written[name], typed[name].strip()
            line = f"label {as_name(name)} = {as_string(written[name] or old)}"
            experiment = self.context.experiment.edited(write(line) if written[name] else remove(line))
            self.context.edit(experiment, f"title {name}", in_use=self.menus)

        with box("fields"):
            for name in typed:
                Form(typed, partial(use, name)).text(name, f"Title for {name}", advice="optional")
        widgets.hint("Put a unit in brackets, as in Weight (g).")


def _worded(term: str) -> str:
    return term.replace(":", " and ")
