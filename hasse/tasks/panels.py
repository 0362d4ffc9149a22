"""The experiments of a paper, each read and fitted once."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace

from hasse.errors import HasseError, Note, fault
from hasse.render.anova import labelled_notes
from hasse.render.own_words import OwnWords
from hasse.render.plots.plot import Plot
from hasse.render.plots.style import Style
from hasse.tasks.fits import Fits
from hasse.tasks.projects import Project, prepared
from hasse.tasks.stored_choices import title_notes, without_lost_levels


@dataclass(frozen=True)
class Panel:
    letter: str
    project: Project  # of this experiment alone
    fits: Fits
    style: Style  # as it was chosen for this experiment
    set_aside: tuple[Note, ...] = ()  # on the choices that named a level which is gone

    @classmethod
    def of(cls, letter: str, project: Project) -> "Panel":
        with in_panel(letter), prepared(project) as ready:
            if not ready.fits:
                raise fault("there are no results to draw", "add the measurements, or leave this experiment out")
            fits, style = ready.fits.under(ready.request), ready.style
            if len(fits.records) == 1:  # Choices for single responses cannot hold in a panel of several.
                fits, (style,) = ready.fits, ready.styles.values()
            for record in fits.records.values():
                record.check()
            style, lost = without_lost_levels(fits, style)
            notes = tuple(replace(note, message=f"Panel {letter}: " + note.message) for note in lost)
            return cls(letter, project, fits.showing(style), style, notes)

    def marked(self, marks: str) -> "Panel":
        """Return the panel with a paper's kind of marks, unless it was to have none or cannot take these."""
        if marks == "auto" or self.style.marks == "none":
            return self
        try:
            self.plot(style := replace(self.style, marks=marks))
        except HasseError:
            return self
        return replace(self, style=style)

    def plot(self, style: Style) -> Plot:
        with in_panel(self.letter):
            return self.fits.main_plot(style)

    @property
    def warnings(self) -> list[Note]:
        """The warnings that bear on what the panel and its findings say."""
        told = {name: [x for each in record.told for x in each.notes] for name, record in self.fits.records.items()}
        # The findings themselves speak of an interaction.
        kept = (x for x in labelled_notes(self.fits.notes, told) if x.severity == "warning" and x.code != "interaction")
        notes = [*kept, *self._averaging, *title_notes(self.fits, self.style)]
        return [replace(note, message=f"Panel {self.letter}: " + self._own(note.message)) for note in notes]

    @property
    def _averaging(self) -> list[Note]:
        """The warnings that the comparisons chosen for the figure average over a clear interaction."""
        asked = {name: record.asked.notes if record.asked else [] for name, record in self.fits.records.items()}
        return [note for note in labelled_notes([], asked) if note.code == "interaction" and note.severity == "warning"]

    @property
    def findings(self) -> list[str]:
        return list(map(self._own, self.fits.findings()))

    def _own(self, text: str) -> str:
        for record in self.fits.records.values():
            text = OwnWords.of_data(record.layout.data).text(text)
        return text


@contextmanager
def in_panel(letter: str) -> Iterator[None]:
    """Make an error say which panel it is about."""
    try:
        yield
    except HasseError as error:
        raise HasseError(
            *(replace(each, cause=f"in panel {letter}, " + each.cause) for each in error.problems)
        ) from None
