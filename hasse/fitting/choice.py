"""Choosing the method for a layout, and saying why."""

from dataclasses import replace
from functools import partial

from hasse.data.layout import Layout
from hasse.errors import fault
from hasse.families.linked import LinkedFamily
from hasse.fitting.anatomy.orthogonal_lines import NOT_ORTHOGONAL, Orthogonal, orthogonal_layout, uneven_units
from hasse.fitting.anatomy.orthogonal_pieces import decompose
from hasse.fitting.least_squares.model import LeastSquares
from hasse.fitting.methods import LEAST_SQUARES, METHODS, PENALIZED_LIKELIHOOD, PSEUDO_LIKELIHOOD, REML, STRATA, Method
from hasse.fitting.model import Model
from hasse.fitting.ranks.model import FewRanks, smallest_pair
from hasse.fitting.result import Options
from hasse.fitting.strata.interblock import Interblock
from hasse.fitting.strata.model import Strata
from hasse.phrases import listing
from hasse.remedies import write

_ASKED = "it was asked for"


def choose_model(layout: Layout, options: Options) -> tuple[Model, str]:
    """Return the model, and the reason for its method."""
    if layout.n < 2:
        raise fault("there is only one observation", "an analysis needs at least two")
    if layout.family.of_hazards:
        from hasse.fitting.survival.model import LogRanks

        return LogRanks(layout, options), f"the response is {layout.family.noun}"
    if options.method in METHODS and METHODS[options.method].of_hazards:
        raise fault(
            f"{options.method} is for survival", "write `response survival(TIME unless STATUS)`, or use --method auto"
        )
    if layout.linked or (options.method in METHODS and METHODS[options.method].link):
        return _generalized(layout, options)
    if layout.terms.structures:
        return _structured(layout, options)
    if options.method == "unit-means":
        return _on_unit_means(layout, options), _ASKED
    model, reason = _on_observations(layout, options)
    if options.method == "auto" and (why := _kenward_roger_collapses(model, options)):
        return _on_unit_means(layout, options), why
    if options.method == "auto" and (sizes := smallest_pair(layout)):
        return FewRanks(model, sizes), reason
    if not layout.terms.repeated:
        return model, reason
    from hasse.fitting.repeated.model import Repeated

    repeated = Repeated(model, options.ss)
    if isinstance(model, Interblock) and not repeated.cells:
        names = ", ".join(layout.terms.repeated)
        cause = f"the table within and between blocks cannot allow for repeated measures of {names}"
        raise fault(cause, "use --method auto, or " + write(f"correlation equal over {names}"))
    return repeated, reason


def unbalanced_method(layout: Layout, options: Options) -> Method | None:
    """Return the method that `choose_model` would take, if its tests are surely plain REML's or least squares'."""
    from hasse.fitting.unit_means.model import lopsided_unit

    if options.method == "reml" or (options.method == "least-squares" and not layout.terms.random[1:]):
        return REML if options.method == "reml" else LEAST_SQUARES
    if options.method != "auto":
        return None
    method = _by_layout(layout, options)[0]
    if method is STRATA:  # With one term and one error, the classical table is that of least squares.
        return STRATA if len(layout.terms.all) == 3 and not layout.terms.random[1:] else None
    return None if method is REML and lopsided_unit(layout) else method


def _by_layout(layout: Layout, options: Options) -> tuple[Method, str, Orthogonal | None]:
    """Return the method that suits these observations, the reason, and the pieces if it is the strata method."""
    pieces_or_reason = uneven_units(layout) or _uneven_replication(layout) or orthogonal_layout(layout, options.ss == 1)
    if isinstance(pieces_or_reason, Orthogonal):
        return STRATA, "the layout is orthogonal", pieces_or_reason
    if len(random := layout.terms.random) > 1:
        return REML, f"{pieces_or_reason}, and there are {len(random)} random terms", None
    return LEAST_SQUARES, f"{pieces_or_reason}, and only {random[0].name} is random", None


def _generalized(layout: Layout, options: Options) -> tuple[Model, str]:
    if (family := layout.linked) is None:
        fix = "write `response count(y)` or `response proportion(y of n)`, or use --method auto"
        raise fault(f"{options.method} is for counts and proportions, scores and the like", fix)
    reason = f"the response is {family.noun}"
    if options.method not in ("auto", (PENALIZED_LIKELIHOOD if family.latent else PSEUDO_LIKELIHOOD).name):
        needs = "another kind of" if METHODS[options.method].link else "a normal"
        raise fault(f"the {options.method} method needs {needs} response, and {reason}", "use --method auto")
    for flag, given in (("--restricted", options.restricted), ("--unbounded", options.unbounded)):
        if given:
            raise fault(f"{flag} needs a normal response, and {reason}", f"leave out {flag}")
    if layout.terms.structures:
        cause = f"{family.noun} cannot have variances by group, correlations or random slopes"
        fix = "remove those from the design, or analyse a transformation such as sqrt(y) or asin_sqrt(p)"
        raise fault(cause, fix + "\nfirst divide by any exposure or number of trials, in a column of its own")
    from hasse.fitting.latent.marginal import Marginal

    model_for = partial(_on_link, family, options)
    crossed = not family.counted and any(term.heads[1:] for term in layout.terms.fixed)
    return Marginal(layout, model_for) if crossed else model_for(layout), reason


def _on_link(family: LinkedFamily, options: Options, layout: Layout, second: bool = False) -> Model:
    from hasse.fitting.generalized.model import PseudoLikelihood
    from hasse.fitting.latent.model import PenalizedLikelihood

    kind = partial(PenalizedLikelihood, second=second) if family.latent else PseudoLikelihood
    model = kind(layout, family, options)
    return _with_repeats(model, layout, options)


def _structured(layout: Layout, options: Options) -> tuple[Model, str]:
    reason = "the design states a covariance"
    if options.method not in ("auto", "reml"):
        cause = f"the {options.method} method cannot allow for the design's variances, correlations or random slopes"
        raise fault(cause, "use --method auto, or remove those lines")
    if options.restricted:
        raise fault(f"the restricted model exists for the strata method only, and {reason}", "leave out --restricted")
    if options.unbounded:
        raise fault("a `variance` or `correlation` line, or a random slope, needs bounds", "leave out --unbounded")
    from hasse.fitting.structured.model import Structured

    return _with_repeats(Structured(layout, options), layout, options), reason


def _with_repeats(model: Model, layout: Layout, options: Options) -> Model:
    if not layout.terms.repeated:
        return model
    from hasse.fitting.repeated.model import Repeated

    return Repeated(model, options.ss)


def _on_observations(layout: Layout, options: Options) -> tuple[Model, str]:
    random = [term.name for term in layout.terms.random]
    if options.method == "strata":
        return _asked_for_strata(layout, options), _ASKED
    method, reason = REML if options.method == "reml" else LEAST_SQUARES, _ASKED
    if options.method == "auto":
        method, reason, orthogonal = _by_layout(layout, options)
        if orthogonal:
            return Strata(orthogonal, options), reason
    if options.method == "least-squares" and random[1:]:
        cause = f"least squares has one error term, but {listing(random)} are random, so its tests would be wrong"
        raise fault(cause, "use --method auto or reml")
    if method is LEAST_SQUARES:
        return LeastSquares(layout, options.ss), reason
    if options.restricted:
        cause = f"the restricted model exists for the strata method only; REML is used because {reason}"
        raise fault(cause, "leave out --restricted")
    # Imported late, since it brings in scipy.sparse.
    from hasse.fitting.mixed.model import Reml

    return Reml(layout, options), reason


def _kenward_roger_collapses(model: Model, options: Options) -> str | None:
    if model.batch or options.ddf != "kenward-roger" or options.unbounded:
        return None
    from hasse.fitting.mixed.model import Reml
    from hasse.fitting.unit_means.model import collapse

    return collapse(model) if isinstance(model, Reml) else None


def _on_unit_means(layout: Layout, options: Options) -> Model:
    from hasse.fitting.unit_means.model import UnitMeans, sampled_unit

    if (unit := sampled_unit(layout)) is None:
        cause = "there are no subsamples to average: a treatment, covariate or crossed unit varies within every unit"
        raise fault(cause, "use --method auto")
    on_means, _ = choose_model(layout.averaged(unit), replace(options, method="auto"))
    return UnitMeans(layout, unit, on_means, options)


def _uneven_replication(layout: Layout) -> str | None:
    """Say why sweeps would weight the levels by their counts where Type III would not, or return None."""
    fixed = layout.terms.fixed
    treatments = frozenset().union(*(term.factors for term in fixed if term.kind == "treatment"))
    if len(treatments) > 1 and not layout.of(treatments).uniform:
        return "the treatment combinations are not equally replicated"
    for term in (term for term in fixed if term.kind != "treatment" and len(term.factors) > 1):
        if not layout.part(term).uniform:
            return f"the levels of {term.name} differ in size"
    return None


def _asked_for_strata(layout: Layout, options: Options) -> Model:
    pieces_or_reason = orthogonal_layout(layout, options.ss == 1)
    if isinstance(pieces_or_reason, Orthogonal):
        return Strata(pieces_or_reason, options)
    terms = layout.terms
    if pieces_or_reason == NOT_ORTHOGONAL and terms.strata[1:] and all(term.is_stratum for term in terms.random):
        pieces = decompose(layout, [terms.all[0], *terms.strata])
        if pieces and not Orthogonal(layout, pieces).obstacle and not _uneven_replication(layout):
            return Interblock(layout, pieces, options)
    raise fault(f"the strata method would not be exact: {pieces_or_reason}", "use --method auto")
