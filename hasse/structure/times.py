"""Telling the things of an experiment from the occasions on which they were measured."""

import re

from hasse.language.spec import FactorSet, Spec

_TIME = re.compile(r"time|day|week|month|year|hour|min|visit|age$|date|session|period", re.IGNORECASE)


def individuals(spec: Spec) -> FactorSet:
    """The units, less those that only stand for a time and carry no treatment, and their subsamples."""
    factors = spec.factors.values()
    carriers = spec.closure(name for factor in factors if factor.kind == "treatment" for name in factor.carrier)
    timed = [f for f in factors if f.kind == "intrinsic" and _TIME.search(f.name) and len(f.carrier) == 1]
    occasions = {f.carrier[0] for f in timed if spec.factors[f.carrier[0]].parents} - carriers
    kept = frozenset(name for name in spec.units if spec.lineage[name].isdisjoint(occasions))
    return kept or spec.units
