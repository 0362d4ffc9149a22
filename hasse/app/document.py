"""All that the user has given, as one value that never changes. Every action returns a new document."""

import secrets
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

import hasse
from hasse.api.for_app import response_titles
from hasse.app.choices import NONE, Choices
from hasse.app.drafting import PLACING, Drafting
from hasse.app.experiment import Experiment
from hasse.app.paper_layout import followed
from hasse.app.table import Table
from hasse.files import file_name


@dataclass(frozen=True)
class Document:
    experiments: tuple[Experiment, ...] = field(default_factory=lambda: (Experiment(),))
    paper: Choices = NONE
    # What is being answered on the Start tab.
    drafting: Drafting = Drafting()
    described: Choices = NONE
    # Where the user is.
    current: int = 0
    tab: str = "Start"
    way: str = "questions"
    name: str = field(default_factory=lambda: secrets.token_hex(6))  # of its automatic copy

    @property
    def experiment(self) -> Experiment:
        return self.experiments[self.current]

    @property
    def has_work(self) -> bool:
        """Whether anything here could not be had again at a click."""
        own = (not (each.is_blank or each.is_plain_example) for each in self.experiments)
        return any(own) or bool(self.experiments[1:] or self.drafting.table.data or self.paper)

    def with_experiment(self, experiment: Experiment) -> "Document":
        """Return it with this in place of the current experiment."""
        return self._of(dict(enumerate(self.experiments)) | {self.current: experiment})

    def _of(self, experiments: dict[int, Experiment]) -> "Document":
        """Return it with these experiments, each under the place that it had. The paper's layout follows them."""
        paper = followed(self.paper, dict(enumerate(self.experiments)), experiments)
        return replace(self, experiments=tuple(experiments.values()), paper=paper)

    def using(self, data: Path) -> list[Experiment]:
        return [each for each in self.experiments if each.table.data == data and not each.is_blank]

    def with_revised(self, old: Path, new: Path, revised: Mapping[Experiment, Experiment]) -> "Document":
        """Put a new version of a file wherever the old one is used, so that no two results rest on different ones.

        `revised` has what each experiment becomes. Any other only loses its corrections.
        """
        pilots = {before.as_pilot(): after.as_pilot() for before, after in revised.items()}

        def with_new(experiment: Experiment) -> Experiment:
            pilot = experiment.pilot
            if experiment.table.data == old:
                experiment = revised.get(experiment) or experiment.with_data(new)
            if pilot and pilot.data == old:
                pilot = pilots.get(pilot) or pilot.with_data(new)
            return replace(experiment, pilot=pilot)

        drafting = self.drafting
        if drafting.table.data == old:
            origins = {before.drafting: after.drafting for before, after in revised.items()}
            drafting = origins.get(drafting) or replace(drafting, table=drafting.table.with_data(new))
        return replace(self, experiments=tuple(map(with_new, self.experiments)), drafting=drafting)

    def adding(self, experiment: Experiment, tab: str) -> "Document":
        """Add an experiment, and turn to it. It takes the place of an empty one."""
        if self.experiment.is_blank:
            return replace(self.with_experiment(experiment), tab=tab)
        added = self._of(dict(enumerate((*self.experiments, experiment))))
        return replace(added, current=len(self.experiments), tab=tab)

    def leaving_example(self) -> "Document":
        """Drop an example that was only looked at."""
        only_one = self.experiment.is_plain_example and not self.experiments[1:]
        return self.with_experiment(Experiment()) if only_one else self

    def with_example(self, name: str, text: str, data: Path, beside: bool = False) -> "Document":
        example = Experiment(text, name, text, Table(data), example_data=True)
        return (self if beside else self.leaving_example()).adding(example, "Design")

    def with_design(self, name: str, text: str, described: bool = False) -> "Document":
        """Begin an experiment from a design. Data that were waiting for one are its own; the last one's are a pilot."""
        document = self.leaving_example()
        last, new = document.experiment, Experiment(text, file_name(name), text, described=described)
        if last.is_blank:
            return document.adding(replace(new, table=last.table), "Design")
        return document.adding(replace(new, pilot=last.as_pilot()), "Design")

    def may_be_another(self, text: str) -> bool:
        """Tell whether a design from the questions might not be meant to revise the experiment that they described."""
        if not (experiment := self.experiment).described or text == experiment.written:
            return False
        old, new = map(hasse.parse, (experiment.written, text))
        changed = set(old.treatments) - set(new.treatments) or set(old.units) - set(new.units)
        return bool(experiment.is_done or changed or response_titles(old) != response_titles(new))

    def with_described(self, text: str, another: bool = False) -> "Document":
        """Write the design of the questions. A second time, that revises the experiment that they described."""
        if another or not self.experiment.described:
            return self.with_design("design.hasse", text, described=True)
        return replace(self.with_experiment(self.experiment.rewritten(text)), tab="Design")

    def with_spreadsheet(self, data: Path) -> "Document":
        """Begin asking about a file. The same file again keeps the answers, and no experiment is touched."""
        document = replace(self, tab="Start", way="table")
        if data == self.drafting.table.data:
            return document
        if self.experiment.is_blank:  # Its design may yet come another way.
            document = document.with_experiment(replace(self.experiment, table=Table(data), example_data=False))
        return replace(document, drafting=Drafting(Table(data)))

    def with_another_table(self) -> "Document":
        """Turn to the current experiment's workbook, to choose a further table in it."""
        source = self.experiment.drafting or Drafting(self.experiment.table)
        source = replace(source, table=replace(source.table, data=self.experiment.table.data))
        return replace(self, drafting=source.at(source.table.options.only("sheet")), tab="Start", way="table")

    @property
    def redrafted(self) -> int | None:
        """The place of the experiment that was drafted from the table now in question, if there is one."""
        for place in (self.current, *reversed(range(len(self.experiments)))):
            if (origin := self.experiments[place].drafting) and origin.is_of_same_table(self.drafting):
                return place
        return None

    def with_drafting(self, drafting: Drafting) -> "Document":
        """Take a step on the Start tab. On turning back to a table that was analysed, its answers come back too."""
        document, before = replace(self, drafting=drafting), self.drafting.table.options.only(*PLACING)
        if drafting.answers or drafting.table.options.only(*PLACING) == before or (at := document.redrafted) is None:
            return document
        origin = self.experiments[at].drafting or drafting
        ranges = {each.table.options.get("range") for each in (origin, drafting)} - {None}
        if len(ranges) > 1:  # Other cells may be another experiment, to which only the names carry over.
            names = (key for key in origin.answers if key.startswith("name "))
            return replace(self, drafting=replace(drafting, answers=origin.answers.only(*names)))
        chosen = drafting.table.options
        options = origin.table.options.without(*set(PLACING).difference(chosen)) | chosen
        return replace(self, drafting=replace(origin, table=replace(origin.table, options=options)))

    def with_draft(self, text: str, another: bool = False) -> "Document":
        """Take the design that was drafted. It has the reading options as lines, but for tables to join."""
        drafted = self.drafting.table
        table = replace(drafted, options=drafted.options.only("with_"))
        if another or (place := self.redrafted) is None:
            name = f"{drafted.data.stem if drafted.data else 'design'}.hasse"
            new = Experiment(text, name, text, table, drafting=self.drafting)
            return self.leaving_example().adding(new, "Analyse")
        old = self.experiments[place]
        drafted_with = old.drafting.table.joined if old.drafting else ()
        joined = tuple(dict.fromkeys([*(path for path in old.table.joined if path not in drafted_with), *table.joined]))
        table = Table(table.data, old.table.options.without("with_") | table.options, joined)
        revised = replace(old.rewritten(text), table=table, drafting=self.drafting)
        return replace(self, current=place, tab="Analyse").with_experiment(revised)

    def without(self, place: int) -> "Document":
        left = {k: each for k, each in enumerate(self.experiments) if k != place} or {0: Experiment()}
        current = min(self.current - (place < self.current), len(left) - 1)
        return replace(self._of(left), current=current)

    def moved(self, place: int, to: int) -> "Document":
        order = list(range(len(self.experiments)))
        order.insert(to, order.pop(place))
        return replace(self._of({k: self.experiments[k] for k in order}), current=order.index(self.current))

    def beside(self, other: "Document") -> "Document":
        """Add the experiments of another document."""
        document = self
        for experiment in (each for each in other.experiments if not each.is_blank):
            document = document.adding(experiment, "Paper")
        return document
