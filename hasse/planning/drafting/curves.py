"""The question whether to compare whole curves, for a draft that has times or doses."""

from hasse.data.dataset import Dataset
from hasse.data.series.amounts import fitting_summaries
from hasse.language.edits import with_line
from hasse.language.series import has_replicate_curves
from hasse.phrases import as_name
from hasse.planning.drafting.questions import Interview
from hasse.planning.drafting.vocabulary import TIMES, named_like

_CHOICES = {
    "auc": "the area under each curve",
    "slope": "the slope of each curve",
    "change": "the change from first to last",
    "peak": "the peak of each curve",
    "ec50": "the dose that gives half the effect (EC50 or IC50)",
}


def with_summary(text: str, data: Dataset, interview: Interview) -> str:
    spec = data.spec
    if len(spec.responses) != 1 or not (response := spec.responses[0]).family.as_it_stands:
        return text
    for name in (name for name in spec.factors if name in spec.treatments):
        kinds = fitting_summaries(name, list(map(str, data.labels[name].names)), named_like(name, TIMES))
        if kinds and has_replicate_curves(spec, name):
            choices = {f"the values at each {name}": "", **{_CHOICES[kind]: kind for kind in kinds}}
            asked = f"What do you want to compare along {name}?"
            if kind := choices[interview.choose(["summary"], asked, list(choices), next(iter(choices)), sure=True)]:
                y = as_name(response.column)
                y = f"{response.transform}({y})" if response.transform and kind != "ec50" else y
                return with_line(text, f"response {kind}({y} over {as_name(name)})")
            break
    return text
