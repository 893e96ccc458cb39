"""²SMART on a `Problem`."""

from dataclasses import replace
from typing import Unpack

import numpy as np

from subsetsim import arguments
from subsetsim.algorithms.svm.subsets import ClassifiedSubsets
from subsetsim.algorithms.svm.variants import VARIANTS, Variant
from subsetsim.arguments import Array, Seed
from subsetsim.evaluation.evaluator import RunOptions
from subsetsim.evaluation.limit_state import LimitState
from subsetsim.methods import verdicts
from subsetsim.methods.conditioning import conditional
from subsetsim.methods.design import RecordedDesign
from subsetsim.methods.origin import with_origin
from subsetsim.methods.reporting import declined, result_of_run
from subsetsim.methods.skipping import skip_objection
from subsetsim.methods.subset import few_survivors
from subsetsim.problem import Problem
from subsetsim.result.parts import Verdict
from subsetsim.result.record import Result
from subsetsim.smc.particles import Particles
from subsetsim.smc.sampler import check_settings, sample

_AUDIT_POINTS = 100
_MAX_DIMENSION = 50
_TOLERATED_ERRORS = 0.1  # the share of false failures in the audit


@with_origin
@conditional
def svm_subset_simulation(
    problem: Problem,
    m: int = 200_000,
    *,
    variant: str = "default",
    audit: bool = True,
    p0: float = 0.1,
    max_stages: int | None = None,
    max_evaluations: int | None = None,
    rng: Seed = None,
    **options: Unpack[RunOptions],
) -> Result:
    """Subset simulation in which a classifier stands in for each subset.

    It is the baseline of the BSS paper, and takes 300 to 500 evaluations a stage.

    Args:
        m: The population of the last phase. The first two use a twentieth and a quarter of it.
        variant: "ferum" makes the choices of the authors' code; docs/methods.md lists them.
        audit: End with 100 evaluations of predicted failures, and add the share that is false to
            `cov`. The original has no such check.
        p0: The conditional probability that each stage aims at.
        max_stages: By default, enough for a probability of 1e-40.
        max_evaluations: Never exceeded. By default only `max_stages` limits the run.
        rng: A seed or a numpy Generator.
        options: `jobs`, `executor`, `journal` and `progress`; see `RunOptions`.
    """
    method = "svm_subset_simulation"
    max_evaluations = arguments.count_or_none("max_evaluations", max_evaluations)
    limit_state = LimitState(problem, max_evaluations, True, **options)
    m, p0, max_stages = check_settings(arguments.count("m", m, minimum=2000), p0, max_stages)
    choices = VARIANTS[arguments.one_of("variant", variant, VARIANTS)]
    audit = arguments.flag("audit", audit)
    if problem.dimension > _MAX_DIMENSION:
        verdict = verdicts.TOO_MANY_INPUTS(surrogate="A classifier", d=problem.dimension)
        return declined(limit_state, method, verdict)
    # Journals name a run by its settings, so the defaults of later options are left out.
    later_settings = (variant,) * (variant != "default") + ("no audit",) * (not audit)
    with limit_state.session((method, m, p0, *later_settings), rng) as rng:
        subsets = _AuditedSubsets(limit_state, p0, choices, audit, rng)
        run = sample(subsets, choices.move(problem.dimension), limit_state, m, max_stages, rng)
    skips = skip_objection(limit_state, staged=True)
    return result_of_run(run, limit_state, method, subsets.objection, subsets.error, skips=skips)


class _AuditedSubsets(ClassifiedSubsets):
    """The paper's subsets, with a check of the last classifier, and a verdict."""

    def __init__(
        self,
        limit_state: LimitState,
        p0: float,
        variant: Variant,
        audit: bool,
        rng: np.random.Generator,
    ) -> None:
        super().__init__(RecordedDesign(limit_state, finite=False), p0, variant, rng)
        self.audit = audit
        self.error = 0.0
        self._false_failures: Verdict | None = None

    @property
    def objection(self) -> Verdict | None:
        if self.lost:
            return verdicts.SUBSET_LOST
        return self._false_failures or few_survivors(self)

    def next_threshold(self, particles: Particles) -> float | None:
        classified = replace(particles)  # if the budget ends in the audit, no failure is claimed
        threshold = super().next_threshold(classified)
        if threshold == 0 and self.audit:
            self._audit(classified.points[classified.responses[:, 0] > 0])
        particles.responses = classified.responses
        return threshold

    def _audit(self, failing: Array) -> None:
        """The original has no error bar. Ours is the share of its failures that are false."""
        points = np.unique(failing[self.rng.integers(len(failing), size=_AUDIT_POINTS)], axis=0)
        excess = self.design.add(points)
        wrong, n = int((excess <= 0).sum()), len(excess)
        self.error = (wrong + 1) / max(n, 1)
        if wrong > _TOLERATED_ERRORS * n:
            self._false_failures = verdicts.FALSE_FAILURES(wrong=wrong, n=n)
