"""The result of checking a design."""

from __future__ import annotations

from dataclasses import asdict, fields
from functools import cached_property
from typing import TYPE_CHECKING

from hasse.api.shown import Shown
from hasse.render.check import check_output, short_tests
from hasse.render.document import Output
from hasse.render.own_words import OwnWords
from hasse.structure.skeleton import Share, Skeleton

if TYPE_CHECKING:
    import pandas as pd


class Check(Shown):
    """The df, strata and tests of a design, from `Design.check`."""

    def __init__(self, skeleton: Skeleton, words: OwnWords) -> None:
        self._skeleton, self._words = skeleton, words

    @cached_property
    def _output(self) -> Output:
        return self._words.output(check_output(self._skeleton))

    @property
    def terms(self) -> pd.DataFrame:
        """A row for each term, with its levels, df, stratum, expected mean square and denominator.

        The columns that end in `_text` hold plain text to print.
        """
        from hasse.api.frames import frame

        table = frame(self._output.tidy)
        small = (self._skeleton.terms.finest.levels or 0) < 2**53 and table["levels"].dtype != object
        return table.astype(dict.fromkeys(["levels", "df", "den_df"], "Int64")) if small else table

    @property
    def tests(self) -> list[str]:
        """A sentence for each treatment term, such as `Drug is tested against Mouse, n = 8 a group`."""
        return short_tests(self._skeleton)

    @property
    def anatomy(self) -> pd.DataFrame:
        """Each treatment term's df and efficiency in each stratum; empty for an orthogonal layout."""
        from hasse.api.frames import frame

        return frame(map(asdict, self._skeleton.anatomy), [field.name for field in fields(Share)])
