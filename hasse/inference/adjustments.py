"""The ways to allow for several comparisons. docs/architecture.md says how to add one."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from hasse.arrays import Floats, Ints
from hasse.errors import fault
from hasse.fitting.estimates import Estimates
from hasse.fitting.fixed.ranks import row_basis
from hasse.inference import adjust
from hasse.inference.distributions import dunnett_tail, t_quantile, t_tail, tukey_tail
from hasse.inference.margins import Margin
from hasse.inference.pairs import Columns, Pairs, asked_pairs
from hasse.inference.request import Names, Request
from hasse.language.spec import Spec
from hasse.phrases import did_you_mean, listing

# The options of a request that only some adjustments honour.
_OPTIONS = {
    "control": "a control",
    "alternative": "a one-sided test",
    "within": "a test of equivalence",
    "best": "the choice of which mean is best",
}


@dataclass(frozen=True, kw_only=True)
class Adjustment(ABC):
    title: str  # in a sentence
    honours: tuple[str, ...]  # keys of `_OPTIONS`; the others are refused
    needs_control: bool = False
    adjusts: bool = True  # without, the comparisons rest on their term's F-test
    title_with_own_variances: str = ""  # its name where each group has a variance, if that is another

    of_every_pair: ClassVar[bool] = True  # without a control; such comparisons can be shown by letters and brackets

    @property
    def has_intervals(self) -> bool:
        return True

    def pairs(self, estimates: Estimates, cells: Margin, group: Ints, request: Request) -> Pairs:
        return asked_pairs(estimates, cells, group, request)

    @abstractmethod
    def within_family(self, pairs: Pairs, request: Request, limits: bool = True) -> Columns:
        """Return the columns of one family's table. Without `limits`, those may be left blank."""

    def between_families(self, request: Request) -> str | None:
        """Name the second adjustment, for the number of families, if this one takes a family at a time."""
        # Sidak's (1967) inequality holds for two-sided tests however they correlate. One-sided ones need Bonferroni's.
        return "sidak" if request.two_sided and self.of_every_pair else "bonferroni"

    def over_families(self, families: list[Pairs], request: Request, limits: bool = True) -> list[Columns]:
        """Return each family's columns, adjusted again for the number of families."""
        count, sidak = len(families), self.between_families(request) == "sidak"
        stricter = replace(request, level=request.level ** (1 / count) if sidak else 1 - request.alpha / count)
        tables = [self.within_family(pairs, stricter, limits) for pairs in families]
        for columns in tables:
            columns["p"] = adjust.sidak(columns["p"], count) if sidak else adjust.bonferroni(columns["p"], count)
        return tables


def _sided(t: Floats, request: Request) -> Floats:
    return np.abs(t) if request.two_sided else t if request.alternative == "greater" else -t


@dataclass(frozen=True, kw_only=True)
class ByCounting(Adjustment):
    """An adjustment that needs only the p-values, and so takes several families at once."""

    adjusted: Callable[[Floats], Floats]  # from the p-values of all the comparisons
    # From the level of a family and its size, the level of each comparison. A stepwise method has none.
    alpha_of_each: Callable[[float, int], float] | None = None

    @property
    def has_intervals(self) -> bool:
        return self.alpha_of_each is not None

    def within_family(self, pairs: Pairs, request: Request, limits: bool = True) -> Columns:
        return self.over_families([pairs], request, limits)[0]

    def between_families(self, request: Request) -> None:
        return None

    def over_families(self, families: list[Pairs], request: Request, limits: bool = True) -> list[Columns]:
        t, df = (np.concatenate(each) for each in zip(*((f.values.t, f.values.df) for f in families), strict=True))
        p, critical = np.full((2, len(t)), np.nan)
        if (tested := ~np.isnan(t)).any():
            sides = 1 + request.two_sided
            p[tested] = self.adjusted(sides * t_tail(_sided(t[tested], request), df[tested]))
            if self.alpha_of_each and limits:
                critical[tested] = t_quantile(self.alpha_of_each(request.alpha, int(tested.sum())) / sides, df[tested])
        ends = np.cumsum([len(pairs.first) for pairs in families])[:-1]
        parts = zip(families, np.split(p, ends), np.split(critical, ends), strict=True)
        return [pairs.columns(p_values, size, request) for pairs, p_values, size in parts]


@dataclass(frozen=True, kw_only=True)
class ByDistribution(Adjustment):
    """An adjustment from the joint distribution of one family's t statistics."""

    # From the pairs, and the t and df of those that have tests: their p-values, and their critical values of t.
    formula: Callable[[Pairs, Floats, Floats, Request], adjust.Adjusted]

    def within_family(self, pairs: Pairs, request: Request, limits: bool = True) -> Columns:
        p, critical = np.full((2, len(pairs.first)), np.nan)
        if (tested := pairs.tested).any():
            t, df = _sided(pairs.values.t[tested], request), pairs.values.df[tested]
            p[tested], critical_values = self.formula(pairs, t, df, request)
            if limits:
                critical[tested] = critical_values()
        return pairs.columns(p, critical, request)


def _tukey(pairs: Pairs, t: Floats, df: Floats, request: Request) -> adjust.Adjusted:
    k = len(pairs.involved)
    return adjust.by_maximum(tukey_tail(k), k * (k - 1) // 2, t, df, request.alpha, True)


def _dunnett(pairs: Pairs, t: Floats, df: Floats, request: Request) -> adjust.Adjusted:
    covariance = pairs.estimates.covariance_of((pairs.means[pairs.first] - pairs.means[pairs.second])[pairs.tested])
    sd = np.sqrt(np.diag(covariance))
    tail = dunnett_tail(covariance / np.outer(sd, sd), request.two_sided)
    return adjust.by_maximum(tail, len(t), t, df, request.alpha, request.two_sided)


def _scheffe(pairs: Pairs, t: Floats, df: Floats, request: Request) -> adjust.Adjusted:
    means = pairs.means[pairs.involved]
    return adjust.scheffe(len(row_basis(means[1:] - means[0])), t, df, request.alpha)


@dataclass(frozen=True, kw_only=True)
class WithTheBest(Adjustment):
    """Hsu's (1984) constrained intervals for each mean less the best of the others."""

    of_every_pair = False

    def pairs(self, estimates: Estimates, cells: Margin, group: Ints, request: Request) -> Pairs:
        rows = cells.rows[group]
        if len(kept := np.flatnonzero(estimates.fixed.estimable(rows))) < 2:
            raise fault(f"fewer than two of these means are estimable. {estimates.fixed.gaps}", "compare pairs instead")
        merits = self._sign(request) * estimates.estimate(rows[kept])
        rivals = np.argmax(np.where(np.eye(len(kept), dtype=bool), -np.inf, merits), axis=1)
        return Pairs(estimates, rows, kept, kept[rivals])

    @staticmethod
    def _sign(request: Request) -> int:
        return 1 if request.best == "largest" else -1

    def within_family(self, pairs: Pairs, request: Request, limits: bool = True) -> Columns:
        sign, kept, k = self._sign(request), pairs.first, len(pairs.first)
        beaten = np.full((k, k), -np.inf)  # lower limits for mean j less mean i, with i as the control
        p, one_sided = np.empty(k), replace(request, alternative="greater")
        for i in range(k):
            others = np.delete(np.arange(k), i)
            against = Pairs(pairs.estimates, sign * pairs.means, kept[others], np.full(k - 1, kept[i]))
            columns = DUNNETT.within_family(against, one_sided)
            beaten[i, others], p[i] = columns["lower"], columns["p"].min()
        upper = np.maximum(0, -beaten.max(axis=1))
        contenders = np.where((upper > 0)[:, None] & ~np.eye(k, dtype=bool), beaten, np.inf)
        lower = np.where(np.isnan(upper), np.nan, np.minimum(0, contenders.min(axis=0)))
        lower, upper = (lower, upper) if sign > 0 else (-upper + 0.0, -lower + 0.0)
        return pairs.plain_columns | {"p": p, "lower": lower, "upper": upper}


_EITHER_WAY = ("control", "alternative")
TUKEY = ByDistribution(
    title="Tukey's method", title_with_own_variances="Games and Howell's method", honours=(), formula=_tukey
)
DUNNETT = ByDistribution(title="Dunnett's method", honours=_EITHER_WAY, needs_control=True, formula=_dunnett)
ADJUSTMENTS: dict[str, Adjustment] = {
    "tukey": TUKEY,
    "none": ByCounting(
        title="unadjusted tests (Fisher's LSD)",
        honours=(*_EITHER_WAY, "within"),
        adjusts=False,
        adjusted=lambda p: p,
        alpha_of_each=lambda alpha, count: alpha,
    ),
    "bonferroni": ByCounting(
        title="Bonferroni's method",
        honours=(*_EITHER_WAY, "within"),
        adjusted=lambda p: adjust.bonferroni(p, len(p)),
        alpha_of_each=lambda alpha, count: alpha / count,
    ),
    "holm": ByCounting(title="Holm's method", honours=_EITHER_WAY, adjusted=adjust.holm),
    "sidak": ByCounting(
        title="Sidak's method",
        honours=_EITHER_WAY,
        adjusted=lambda p: adjust.sidak(p, len(p)),
        alpha_of_each=lambda alpha, count: -np.expm1(np.log1p(-alpha) / count),
    ),
    "fdr": ByCounting(title="the Benjamini-Hochberg method", honours=_EITHER_WAY, adjusted=adjust.benjamini_hochberg),
    "scheffe": ByDistribution(title="Scheffe's method", honours=("control",), formula=_scheffe),
    "dunnett": DUNNETT,
    "hsu": WithTheBest(title="Hsu's comparison with the best", honours=("best",)),
}


def named_adjustment(name: str) -> Adjustment:
    if name not in ADJUSTMENTS:
        raise fault(f"there is no adjustment called {name}", did_you_mean(name, ADJUSTMENTS))
    return ADJUSTMENTS[name]


def _for_both_ways(request: Request) -> str:
    """Name the adjustment for pairs within and across clusters. Tukey's would also pay for pairs that nobody made."""
    name = request.adjust or "sidak"
    if request.control is not None or named_adjustment(name).needs_control or not ADJUSTMENTS[name].of_every_pair:
        cause = "brackets both within and across clusters compare pairs, and have no one control or best group"
        raise fault(cause, "compare within clusters only; use --brackets within, or leave out --control and --adjust")
    return name


def settled(request: Request, spec: Spec, names: Names) -> tuple[Request, str]:
    """Return the request with any control of the design, and the name of its adjustment; or refuse it."""
    if request.brackets == "both":
        name = _for_both_ways(request)
    else:
        if request.adjust is None or "control" in named_adjustment(request.adjust).honours:
            request = request.with_designed_control(spec, names)
        name = request.adjust or ("tukey" if request.control is None else "dunnett")
    # Unless an adjustment is named, each pair's equivalence is judged alone.
    asked = [option for option in request.chosen if option in _OPTIONS and (request.adjust or option != "within")]
    if not request.two_sided and (request.control is None or request.within):
        raise fault("a one-sided test needs a control, and is no test of equivalence", "use --control LABEL")
    for option in (option for option in asked if option not in ADJUSTMENTS[name].honours):
        others = listing((other for other, entry in ADJUSTMENTS.items() if option in entry.honours), last="or")
        raise fault(
            f"{name} has no use for {_OPTIONS[option]}",
            f"choose another adjustment; leave out --{option}, or use --adjust {others}",
        )
    if ADJUSTMENTS[name].needs_control and request.control is None:
        raise fault(
            f"{ADJUSTMENTS[name].title} compares each level with a control",
            "choose the control, or another adjustment; name it with --control LABEL",
        )
    return request, name
