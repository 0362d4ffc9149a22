"""Writing a report or a workbook, and checking the choices for one."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from hasse.errors import Note, fault, info
from hasse.files import PathLike, write_whole
from hasse.language.spec import Spec
from hasse.phrases import did_you_mean, listing
from hasse.render.plots.style import Style
from hasse.tasks.arguments import conformed, option_types
from hasse.tasks.designs import inputs, optional_data, skeleton
from hasse.tasks.options import CompareOptions, Data, FigureOptions, FitOptions, Names, PowerOptions
from hasse.tasks.stored_choices import title_notes, without_lost_levels
from hasse.text import label_key

if TYPE_CHECKING:
    from hasse.inference.request import Request
    from hasse.tasks.power import Answered

Choices = Mapping[str, Any]  # as a user gave them, and not yet checked
_FIGURE = {"term": str, "by": str} | option_types(CompareOptions) | option_types(FigureOptions)


class Report:
    """A design's data and fits, under the choices that were made for its report."""

    def __init__(
        self,
        spec: Spec,
        data: Data,
        response: Names,
        options: FitOptions,
        figure: Choices | None,
        power: Choices | None,
        figures: Mapping[str, Choices] | None = None,
    ) -> None:
        """`figures` has the choices of single responses, by name or column, which take the place of `figure`."""
        from hasse.data.matching.responses import has_values
        from hasse.inference.adjustments import named_adjustment
        from hasse.inference.request import Request
        from hasse.tasks.fits import Fits, analyses

        self.spec, self.options, self.power = spec, options, power
        self.inputs = [*inputs(spec, data, options), *inputs(spec, (power or {}).get("pilot"), {})]
        choices = known_options(figure, _FIGURE, "figure")
        self.request, self.style = Request.of(choices), Style.of(choices)
        if self.request.adjust:
            named_adjustment(self.request.adjust)
        self.data = optional_data(spec, data, options)
        measured = self.data and (response or has_values(self.data))
        fitted = analyses(self.data, response, options) if self.data and measured else []
        own = {key: known_options(each, _FIGURE, "figure") for key, each in (figures or {}).items()}
        keys = {x.name: next((k for k in (x.name, x.column) if k in own), None) for x in (a.response for a in fitted)}
        self.requests = {name: Request.of(own[key]) for name, key in keys.items() if key}
        self.styles = {name: Style.of(own[key]) if key else self.style for name, key in keys.items()}
        self.unused = [key for key in own if fitted and key not in keys.values()]
        self.fits = Fits.of(fitted).under(self.request, own=self.requests) if fitted else None

    def set_aside_lost_levels(self) -> list[Note]:
        """Drop the choices that name a level which is gone, as those of a saved project may."""
        notes: list[Note] = []
        if self.fits:
            for name, style in self.styles.items():
                self.styles[name], lost = without_lost_levels(self.fits, style)
                notes += lost
        return list(dict.fromkeys(notes))

    def write(self, path: PathLike, kept: Sequence[PathLike] = ()) -> list[Note]:
        """Write a page or a workbook, by the ending of its name. `kept` are further files that may not be replaced."""
        content, notes = self._workbook() if os.fspath(path).lower().endswith(".xlsx") else self._page()
        write_whole(path, content, [*self.inputs, *kept])
        if self.fits:
            notes = [*notes, *dict.fromkeys(x for each in self.styles.values() for x in title_notes(self.fits, each))]
        if self.unused:
            notes = [*notes, info("unused-choices", f"There is no response {listing(self.unused)} for its choices.")]
        return notes

    def check(self) -> None:
        """Refuse the choices that writing would. Before there are results, they are held to the design."""
        from hasse.tasks.sample_size import planned

        power = _power(self.spec, self.power)
        if self.fits:
            from hasse.tasks.report_contents import check_page

            planned(self.spec, self.data, power)
            check_page(list(self.fits.under(self.request, own=self.requests).records.values()), self.styles)
        else:
            _check_names(self.spec, self.request, self.style, self.options)

    def _workbook(self) -> tuple[bytes, list[Note]]:
        from hasse.tasks.tables import tables_workbook

        if not self.fits:
            raise fault("without results there are no tables for a workbook", "give data, or end the name in .html")
        return tables_workbook(self.fits), self.fits.notes

    def _page(self) -> tuple[str, list[Note]]:
        from hasse.tasks.report_contents import report_page
        from hasse.tasks.sample_size import planned

        records = list(self.fits.under(self.request, True, self.requests).records.values()) if self.fits else []
        spec, data, power = planned(self.spec, self.data, _power(self.spec, self.power))
        source = os.path.basename(data.table.file) if data else None
        plan = skeleton(spec, data, self.options.get("restricted", False), [record.analysis for record in records])
        return report_page(plan, records, source, self.styles, power)


def _check_names(spec: Spec, request: Request, style: Style, options: FitOptions) -> None:
    from hasse.inference.request import View

    for name in (name for name in options.get("at") or () if not spec.covariate_in(name)):
        raise fault(f"the design has no covariate called {name}", did_you_mean(name, spec.covariates, "leave it out"))
    factors = replace(request, brackets=None).view(spec, View(tuple(spec.treatments))).factors
    listed = [factor.labels for name, factor in spec.factors.items() if name in factors]
    if not all(listed):
        return
    labels = [label for each in listed for label in each or ()]
    control = request.control if isinstance(request.control, tuple) else [request.control]
    for label in (str(x) for x in (*style.order, *sum(style.pairs, ()), *control) if x is not None):
        parts = {label_key(part.strip()) for part in (label, *label.split(":"))}  # It may be that of a combination.
        if parts.isdisjoint(map(label_key, labels)):
            raise fault(f"the design has no level {label}", did_you_mean(label, labels))


def known_options(given: Choices | None, types: Mapping[str, object], what: str) -> dict[str, Any]:
    for name in (name for name in given or () if name not in types):
        raise fault(f"a {what} has no option called {name}", did_you_mean(name, types))
    return {name: conformed(name, value, types[name]) for name, value in (given or {}).items() if value is not None}


def _power(spec: Spec, given: Choices | None) -> Answered | None:
    from hasse.tasks.power import answer_power

    if not (options := known_options(given, {"term": str} | option_types(PowerOptions), "power calculation")):
        return None
    if "term" not in options:
        raise fault("a power calculation needs its term", 'write, say, power={"term": "Drug", "difference": 2, ...}')
    return answer_power(spec, options.pop("term"), **options)
