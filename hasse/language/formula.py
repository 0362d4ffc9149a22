"""Expanding a model formula into terms, with R's meaning for each operator."""

from collections.abc import Iterable

from lark import Token

from hasse import limits
from hasse.errors import Span, fault
from hasse.language.spec import FactorSet, Model, Spec
from hasse.language.syntax import Node, Source, spelling


def full_factorial(spec: Spec, names: FactorSet) -> list[FactorSet]:
    """Every combination of the factors, low orders first."""
    terms: dict[FactorSet, None] = {frozenset(): None}
    for factor in spec.factors.values():
        if factor.name not in names:
            continue
        terms |= {spec.closure(term | {factor.name}): None for term in terms}
        if len(terms) > limits.TERMS:
            if factor.is_unit:
                fix = "nest units with `per` or `in`; units that are not nested are all crossed"
            else:
                example = " + ".join([name for name in spec.factors if name in names][:3])
                fix = f"list the terms you want on a `model` line, such as: model {example} + ..."
            cause = f"crossing these {len(names)} factors gives more than {limits.TERMS:,} terms"
            raise fault(cause, fix, factor.span)
    return sorted(list(terms)[1:], key=lambda term: len(spec.heads(term)))


def expand(tree: Node, source: Source, spec: Spec) -> Model:
    expander = _Expander(spec, source)
    # A formula that opens with a minus takes terms from the default model.
    start = full_factorial(spec, spec.treatments) if isinstance(tree.children[0], Token) else []
    terms = sorted(expander.formula(tree, start), key=lambda term: len(spec.heads(term)))
    pooled = frozenset(t for t in expander.removed - set(terms) if spec.units.issuperset(spec.heads(t)))
    if spec.closure(spec.units) in pooled:
        finest = ":".join(spec.heads(spec.closure(spec.units)))
        cause = f"{finest} is the finest unit, so there is nothing to pool it with"
        raise fault(cause, f"remove `- {finest}`", source.span(tree))
    subtracted = frozenset(filter(spec.is_mixed, expander.removed - set(terms)))
    return Model(tuple(terms), pooled, source.span(tree), subtracted)


class _Expander:
    def __init__(self, spec: Spec, source: Source) -> None:
        self.spec, self.source = spec, source
        self.removed: set[FactorSet] = set()
        self.work = 0

    def formula(self, tree: Node, start: Iterable[FactorSet] = ()) -> list[FactorSet]:
        terms = dict.fromkeys(start)
        adding = True
        for child in tree.children:
            if isinstance(child, Token):
                adding = child.type == "PLUS"
            elif adding:
                terms |= dict.fromkeys(self._crossing(child))
                self._check_size(len(terms), child)
            else:
                for term in self._crossing(child):
                    terms.pop(term, None)
                    self.removed.add(term)
        return list(terms)

    def _crossing(self, tree: Node) -> list[FactorSet]:
        terms = self._interaction(tree.children[0])
        for operator, child in zip(tree.children[1::2], tree.children[2::2], strict=True):
            right = self._interaction(child)
            if operator == "*":
                terms = terms + right + self._products(terms, right, tree)
            else:
                terms = terms + self._products([frozenset().union(*terms)], right, tree)
            terms = list(dict.fromkeys(terms))
            self._check_size(len(terms), tree)
        return terms

    def _interaction(self, tree: Node) -> list[FactorSet]:
        terms = self._power(tree.children[0])
        for child in tree.children[1:]:
            terms = self._products(terms, self._power(child), tree)
        return terms

    def _power(self, tree: Node) -> list[FactorSet]:
        atom = tree.children[0]
        if not isinstance(atom, Token):
            base = self.formula(atom)
        elif atom.type != "NUMBER":
            base = [self.spec.closure([spelling(atom)])]
        elif atom == "1":
            base = []
        else:
            raise fault("a model holds factors, not numbers", "remove the number", self.source.span(atom))
        terms = base
        if len(tree.children) == 2:
            for _ in range(whole_number(tree.children[1], self.source.span(tree.children[1])) - 1):
                grown = list(dict.fromkeys(terms + self._products(base, terms, tree)))
                if len(grown) == len(terms):
                    break
                terms = grown
        return terms

    def _products(self, left: list[FactorSet], right: list[FactorSet], at: Node) -> list[FactorSet]:
        self.work += len(left) * len(right)
        self._check_size(self.work // 200, at)
        unions = dict.fromkeys(a | b for a in left for b in right)
        self._check_size(len(unions), at)
        return list(dict.fromkeys(map(self.spec.closure, unions)))

    def _check_size(self, size: int, at: Node) -> None:
        if size > limits.TERMS:
            fix = "keep to low orders, as in (A + B + C)^2"
            raise fault(f"this expands to more than {limits.TERMS:,} terms", fix, self.source.span(at))


def whole_number(text: str, span: Span) -> int:
    value = float(text)
    if value > limits.COUNT:
        raise fault(f"{text} is more than the largest count, 10^15", "use a smaller number", span)
    if value < 1 or not value.is_integer():
        raise fault(f"{text} is not a count", "use a whole number, 1 or more", span)
    return int(value)
