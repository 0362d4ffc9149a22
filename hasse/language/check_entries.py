"""The `checks` line of an augmented or partially replicated trial."""

from dataclasses import replace

from hasse.errors import fault
from hasse.language.factors import Declarations, labels_of
from hasse.language.spec import Checks, Spec
from hasse.language.syntax import Statement
from hasse.phrases import did_you_mean
from hasse.text import label_key


def read_checks(spec: Spec, statement: Statement, declared: Declarations) -> Spec:
    *listed, _, treatment, _, holder = statement.tree.children
    source = statement.source
    if not (declared.known([treatment], source) and declared.known([holder], source) and declared.sound):
        return spec
    factor, block = (spec.factors[(declared.known([token], source) or ())[0]] for token in (treatment, holder))
    if spec.checks:
        raise fault("the design already has its checks", "list them all on one line", source.span(treatment))
    if factor.kind != "treatment" or factor.parents or not factor.labels:
        fix = "declare it with its labels, as in `treatment Line: C1, C2, N1..N300`"
        raise fault(f"{factor.name} is not a treatment with listed levels", fix, source.span(treatment))
    if not block.is_unit or block.name not in spec.closure(factor.carrier) or factor.carrier == (block.name,):
        fix = "name a larger unit, such as the block"
        raise fault(f"{block.name} does not hold the units that get {factor.name}", fix, source.span(holder))
    known, places = {label_key(label): k for k, label in enumerate(factor.labels)}, []
    for part in listed:
        for label in labels_of(part, source):
            if label_key(label) not in known:
                raise fault(
                    f"{factor.name} has no level {label}", did_you_mean(label, factor.labels), source.span(part)
                )
            places.append(known[label_key(label)])
    if len(set(places)) == len(known):
        raise fault(f"every level of {factor.name} is a check", "remove this line", source.span(treatment))
    return replace(spec, checks=Checks(factor.name, tuple(dict.fromkeys(places)), block.name, source.span(treatment)))
