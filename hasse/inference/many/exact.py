"""The rows of many responses by methods whose errors are mean squares, which is what moderation needs."""

from typing import Any

from hasse.arrays import Floats
from hasse.data.dataset import Dataset
from hasse.data.matching.responses import Responses
from hasse.errors import HasseError, Note, fault
from hasse.fitting.methods import UNIT_MEANS
from hasse.fitting.model import Model
from hasse.fitting.result import Options
from hasse.inference.many.contrast import weights_of
from hasse.inference.many.groups import Group, Outcome, exact_rows, fit_groups, model_for
from hasse.inference.many.lost_values import Sweeps
from hasse.inference.many.patterns import Pattern, described_rows
from hasse.inference.many.table import error_of
from hasse.language.spec import Contrast
from hasse.phrases import listing


def _refused(why: str, fix: str = "leave out --moderate") -> HasseError:
    return fault(f"these tests cannot be moderated: {why}", fix)


def _whole_model(data: Dataset, responses: Responses, options: Options) -> Model | None:
    """Return the model of all the described rows, or refuse responses and designs that cannot be moderated."""
    if other := next((r for r in responses.special.values() if not r.family.shares_variance), None):
        fix = "analyse a transformed value, such as the log of normalized counts, or leave out --moderate"
        raise _refused(f"{other.name} is no plain measurement, and has no mean square to shrink", fix)
    whole = model_for(data, described_rows(data), responses[0], options)
    if whole and (whole.layout.terms.repeated or whole.layout.terms.structures):
        fix = "summarize each series, as in `auc(y over Day)`, or leave out --moderate"
        raise _refused("with repeated measures or a stated covariance, each response has correlations of its own", fix)
    return whole


def by_mean_squares(
    data: Dataset, responses: Responses, values: Floats, patterns: list[Pattern], lost: dict[int, list[Note]],
    options: Options, contrast: Contrast | None,
) -> tuple[Outcome, list[Pattern]]:  # fmt: skip
    """Return the responses' rows, and the patterns whose rows do not yet have the contrast."""
    whole = _whole_model(data, responses, options)
    sweeps = Sweeps.of(whole) if whole and whole.layout.n == data.n and options.ss == 3 else None
    weights = weights_of(whole, contrast) if whole and contrast else None
    outcome, others = Outcome(), []
    for pattern in patterns:
        members, present = pattern.members, pattern.present
        if sweeps and whole and not present.all() and (weights or not contrast):
            pick = whole.layout.pick
            outcome.together.append(sweeps.rows(pick(values[:, members]), pick(present), members, weights))
            continue
        model = model_for(data, present, responses[members[0]], options)
        others.append(pattern)
        if model and model.batch:
            outcome.together.append(exact_rows(model, model.batch, values, members, lost))
            continue
        if model:
            _require_unit_means(model, model.layout.pick(values[:, members[0]]))
        notes = [lost.get(i, []) for i in members]
        for k, i in enumerate(members):
            group = Group(members[k : k + 1], [responses[i]], values[:, [i]], present[None], notes[k : k + 1])
            outcome.alone |= fit_groups(data, options, False, [group]).alone
    return outcome, others


def _require_unit_means(model: Model, y: Floats) -> None:
    if model.fit(y).method is not UNIT_MEANS:
        fix = (
            "if only the numbers of subsamples differ, use --method unit-means; if rows were lost, keep them in the "
            "table with blank values; or leave out --moderate"
        )
        raise _refused("this layout needs REML, whose errors mix several variances", fix)


def errors_of(outcome: Outcome) -> dict[str, str]:
    """Return the error of each term that has just one."""
    lines: list[Any] = [line for rows in outcome.together for line in rows.lines]
    lines += [line for summary in outcome.alone.values() for line in summary["anova"]]
    fixed = [line for line in lines if line["term"] != line["stratum"]]
    if mixed := {line["term"] for line in fixed if len(line["denominator"] or ()) > 1 or not line["stratum"]}:
        raise _refused(f"the error of {listing(sorted(mixed))} combines several mean squares")
    return {line["term"]: error for line in lines if (error := error_of(line))}
