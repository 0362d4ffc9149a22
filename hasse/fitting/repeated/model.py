"""Another method's fit, with its errors corrected for repeated measures. Its estimates stay.

Data are complete if every subject has every combination of the within-subject factors equally often. F-tests of
repeated terms then get an epsilon, other F-tests are unchanged, and each contrast is analysed between subjects by the
whole design. Complete data with a covariate, crossed units or unequal blocks keep those F-tests. They use the sandwich
for the rest, and for a covariate that varies within subjects.

With values lost, tests between subjects use the sandwich too. With dropout they weight the times unequally, and their
plain error can be far too small.
"""

import math
from dataclasses import replace
from functools import cached_property, partial

import numpy as np
from scipy import special

from hasse.arrays import Floats
from hasse.data.partition import Partition
from hasse.errors import Note, warning
from hasse.fitting.estimates import Estimates, FTest
from hasse.fitting.model import Batch, Model
from hasse.fitting.repeated.epsilon import Sphericity, box_epsilon
from hasse.fitting.repeated.profiles import Profiles
from hasse.fitting.result import Result, estimates_of, number
from hasse.fitting.rows import AnovaRow, Label
from hasse.phrases import as_name, listing
from hasse.remedies import write
from hasse.structure.scope import repeated_note
from hasse.structure.skeleton import declared_lines
from hasse.structure.terms import Term

_GREENHOUSE_GEISSER = "the Greenhouse-Geisser correction for the F-tests"
_PROFILES = "a separate error for each mean and comparison, from that contrast within each unit"
SANDWICH = "errors from each unit's own residuals (cluster-robust, CR2) on Satterthwaite's df"
_LEAST_EPSILON = "the least possible epsilon for the F-tests"


class Repeated:
    def __init__(self, inner: Model, ss: int) -> None:
        self.inner, self.layout, self.ss = inner, inner.layout, ss
        terms = self.layout.terms
        self.corrected = {t.name: t for t in terms.all if not t.is_stratum and t.factors.intersection(terms.repeated)}
        self.subject = terms.subject(*terms.repeated)
        # The exact corrections take all subjects to have one covariance, and all times one variance in the fit.
        self.complete = self._complete_cells(self.subject) if self.subject else None
        self.cells = None if terms.structures or self.layout.linked else self.complete

    @cached_property
    def corrections(self) -> tuple[str, ...]:
        if self._profiles:
            return _GREENHOUSE_GEISSER, _PROFILES
        if self._clusters is None:
            return (_GREENHOUSE_GEISSER if self.cells else _LEAST_EPSILON,)
        return (_GREENHOUSE_GEISSER, f"{SANDWICH} for means and comparisons") if self.cells else (SANDWICH,)

    @cached_property
    def notes(self) -> list[Note]:
        why = "" if self.complete else "The units do not all have each level equally often. "
        how, names = f"{why}The analysis uses {listing(self.corrections)}.", self.layout.terms.repeated
        if not (self.complete or names[1:] or self.layout.linked or self.layout.terms.structures):
            line = f"correlation unstructured over {as_name(names[0])}"
            how += " If units left because of their earlier values, " + write(line) + "."
        notes = [repeated_note(self.layout.terms, how)]
        if not self._profiles and self._clusters is None:
            message = (
                "This layout is too large for errors from each unit's residuals. Only the F-tests are corrected: "
                "means, comparisons and contrasts assume equal correlations."
            )
            notes.append(warning("repeated-measures", message))
        return [*notes, *self._lone_unit()]

    def _lone_unit(self) -> list[Note]:
        layout, subject = self.layout, self.subject
        fixed = [term for term in self.corrected.values() if not term.random]
        if self.complete or not (subject and fixed):
            return []
        cells = layout.part(term := max(fixed, key=lambda term: len(term.factors)))
        counts = np.bincount(layout.part(subject).join(cells).parent(cells))
        if counts.min() > 1 or counts.max() < 3:
            return []
        where = ", ".join(f"{name} {layout.label(name, int(cells.first[counts.argmin()]))}" for name in term.heads)
        message = (
            f"Only one {subject.name} has {where}, so the error of that mean cannot be measured. Tests and trends "
            "that use it may reject too often; leave that level out to see whether they stand."
        )
        return [warning("lone-unit", message)]

    def _complete_cells(self, subject: Term) -> Partition | None:
        """Return the cells within a subject, if each subject has each of them equally often."""
        layout = self.layout
        modelled = frozenset().union(*(term.factors for term in (*layout.terms.fixed, *self.corrected.values())))
        cells = layout.joined(tuple(name for name in layout.spec.top_down if name in modelled - subject.factors))
        pairs = layout.part(subject).join(cells)
        return cells if pairs.uniform and pairs.count == layout.part(subject).count * cells.count else None

    def labels(self) -> list[Label]:
        return self.inner.labels()

    @property
    def batch(self) -> Batch | None:
        if (inner := self.inner.batch) is None or self._robust:
            return None
        return Batch(inner.method, [*inner.notes, *self.notes], partial(self._batch_tests, inner))

    def _batch_tests(self, inner: Batch, values: Floats) -> dict[str, Floats]:
        columns, epsilon = inner.tests(values), self._epsilons(values)
        df = columns.get("num_df", np.array([[label["df"]] for label in self.labels()]))
        epsilon[np.isnan(columns["p"])] = np.nan
        kept, p = np.isnan(epsilon), special.fdtrc(epsilon * df, epsilon * columns["den_df"], columns["f"])
        uncorrected = np.where(kept, np.nan, columns["p"])
        return columns | {"p": np.where(kept, columns["p"], p), "epsilon": epsilon, "p_uncorrected": uncorrected}

    @cached_property
    def _sphericity(self) -> dict[int, list[Sphericity]]:
        """For each row to correct, the errors in its denominator. Terms with the same contrasts share them."""
        terms, declared = self.layout.terms, declared_lines(self.layout.terms)
        made: dict[tuple[str, frozenset[str]], Sphericity] = {}
        by_row: dict[int, list[Sphericity]] = {}
        for i, label in enumerate(self.labels()):
            if self.subject and (term := self.corrected.get(label["term"])):
                for name, weight in (label.get("denominator") or declared[term.name].denominator or {}).items():
                    key = name, term.factors - self.subject.factors
                    if weight > 0:
                        made[key] = made.get(key) or Sphericity(self.layout, self.subject, term, terms.by_name[name])
                        by_row.setdefault(i, []).append(made[key])
        return by_row

    def _epsilons(self, values: Floats) -> Floats:
        """Return epsilon as rows of the table by responses, with NaN where there is no correction.

        A quasi-F test takes the least of its errors'.
        """
        distinct = {error for errors in self._sphericity.values() for error in errors}
        each = {error: box_epsilon(error.products(error.residuals(values))) for error in distinct}
        epsilons = np.full((len(self.labels()), values.shape[1]), np.nan)
        for i, errors in self._sphericity.items():
            epsilons[i] = np.min([each[error] for error in errors], axis=0)
        return epsilons

    @cached_property
    def _robust(self) -> list[str]:
        """The rows whose tests take their error from the sandwich.

        With values lost, even a comparison between subjects weights the times unequally. If the late times vary most
        and lose most, its equal-correlation error is too small.
        """
        layout = self.layout
        if not (self.subject and self.cells):
            treatments = [term.name for term in layout.terms.fixed if term.kind == "treatment"]
            if layout.linked and self.complete:
                treatments = []  # Tests between subjects then keep the design's df.
            return list(
                dict.fromkeys([*treatments, *self.corrected, *layout.covariates, *layout.slopes, *layout.carryovers])
            )
        varying = [name for name, x in layout.covariates.items() if not layout.part(self.subject).holds_constant(x)]
        within = (n for n, (t, x) in layout.slopes.items() if x in varying or not t.factors <= self.subject.factors)
        return [*varying, *within, *layout.carryovers]

    def fit(self, y: Floats) -> Result:
        plain = self.inner.fit(y)
        result = replace(
            plain,
            notes=[*plain.notes, *self.notes],
            corrections=self.corrections,
            make_estimates=partial(self._estimates, plain),
        )
        if self.cells:
            epsilons = self._epsilons(y[:, None])[:, 0]
            anova = [_scaled(row, number(epsilon)) for row, epsilon in zip(plain.anova, epsilons, strict=True)]
            result = replace(result, anova=anova)
        if not self._robust:
            return result
        anova, notes = self._robust_rows(result)
        return replace(result, anova=anova, notes=[*result.notes, *notes], make_estimates=estimates_of(result))

    def _robust_rows(self, result: Result) -> tuple[list[AnovaRow], list[Note]]:
        anova: list[AnovaRow] = []
        untested = []
        for row in result.anova:
            name = row["term"]
            if name not in self._robust or row["p"] is None:
                anova.append(row)
            elif self._clusters and name in self._clusters:
                rows = result.estimates.fixed.hypothesis(name, self.ss)
                test = FTest(row["df"]) if rows is None or not len(rows) else result.estimates.test(rows)
                anova.append({**row, **test.cells(), "denominator": None, "f2": None})
                if test.p is None:
                    untested.append(name)
            elif term := self.corrected.get(name):
                # The least that epsilon can be holds the level whatever the correlations.
                anova.append(_scaled(row, 1 / min(row["df"], self._within_df(term))))
            else:
                anova.append(row)
        notes = []
        if untested:
            message = (
                f"There is no test of {listing(untested)}: too few units have these levels to measure its error. "
                "Leave out the levels that most units lack, or assume equal correlations."
            )
            notes.append(warning("no-replication", message))
        return anova, notes

    def _within_df(self, term: Term) -> int:
        subject = self.layout.terms.subject(*term.factors.intersection(self.layout.terms.repeated))
        within = [name for name in term.heads if subject is None or name not in subject.factors]
        return math.prod(self.layout.joined((name,)).count - 1 for name in within)

    @cached_property
    def _profiles(self) -> Profiles | None:
        profiles = Profiles(self.layout, self.subject, self.cells) if self.subject and self.cells else None
        return profiles if profiles and profiles.applies else None

    @cached_property
    def _clusters(self) -> dict[str, Term] | None:
        """The cluster of each fixed term that needs one, or None if the layout is too large."""
        # Imported late, since it brings in scipy.sparse.
        from hasse.fitting.repeated.clusters import cluster_for, too_large

        layout = self.layout
        terms = {name: layout.terms.by_name.get(name, layout.terms.finest) for name in (*self.corrected, *self._robust)}
        terms |= {name: term for name, (term, _) in layout.slopes.items() if name in terms}
        regressors = {*layout.covariates, *layout.carryovers}
        clusters = {n: cluster_for(layout, t) for n, t in terms.items() if not t.random or n in regressors}
        width = 1 + sum(label["df"] for label in self.labels() if label["term"] != label["stratum"])
        return None if any(too_large(layout, width, cluster) for cluster in set(clusters.values())) else clusters

    def _estimates(self, result: Result) -> Estimates:
        estimates = result.estimates
        if self._profiles:
            return replace(estimates, own_errors=self._profiles.errors(estimates.fixed, result.y))
        if not self._clusters:
            return estimates
        from hasse.fitting.repeated.clusters import ClusterErrors
        from hasse.fitting.repeated.working import working_covariance

        if (working := working_covariance(result)).unit <= 0:
            return estimates
        y = result.on_link.working if result.on_link else result.y
        return replace(estimates, own_errors=ClusterErrors(estimates, y, working, self._clusters))


def _scaled(row: AnovaRow, epsilon: float | None) -> AnovaRow:
    """Return the row with its p-value on both df times epsilon."""
    if epsilon is None or row["p"] is None or row["den_df"] is None:
        return row
    df = row.get("num_df") or row["df"]
    p = float(special.fdtrc(epsilon * df, epsilon * row["den_df"], row["f"]))
    return row | {"p": p, "epsilon": epsilon, "p_uncorrected": row["p"]}
