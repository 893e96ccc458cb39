"""The plans of one study, in turn. Each goes on from the runs and the surrogate of the last.

With `given` there are four. The search for further modes is made for failure alone: a run outside
the evidence can show a mode, though it is no failure of the conditional question.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from subsetsim.auto.knowledge import Knowledge
from subsetsim.auto.plan import Plan
from subsetsim.auto.report.result import result_of
from subsetsim.auto.runs import Runs
from subsetsim.methods.conditioning import FEWEST_PARTICLES, conditioned, sampled_evidence, unknown
from subsetsim.problem import Problem
from subsetsim.result.record import Result
from subsetsim.wording import Message

_EVIDENCE_SHARE = 0.5  # of the target cov, which leaves 87% of it to the rest
_FREE_EVIDENCE_SHARE = 0.2  # likewise, if the evidence needs no model
_NOT_YET = Message("The study is not done yet, and has no estimate under given so far.")
_UNEXPLAINED = Message(
    "Outside what is given, the model failed in a way that this does not explain, so the "
    "probability may be far higher."
)


class Agenda:
    """`result_so_far` is that of the present `plan`."""

    def __init__(
        self,
        problem: Problem,
        target: float,
        runs: list[Runs],
        rng: np.random.Generator,
        result_so_far: Callable[[], Result],
    ) -> None:
        self._problem, self._target, self._result_so_far = problem, target, result_so_far
        self.plan = Plan(Knowledge(problem, target, runs, rng))
        self.evidence: Result | None = None
        self._has_unexplained = False
        self._later = self._with_evidence() if problem.evidence else iter(())
        self.advance()

    def advance(self) -> bool:
        """To the next plan, if there is one."""
        before, self.plan = self.plan, next(self._later, self.plan)
        return self.plan is not before

    @property
    def is_on_question(self) -> bool:
        """Whether the plan is about the problem's own condition."""
        return self.plan.knowledge.problem is self._problem

    @property
    def latest(self) -> tuple[float, float] | None:
        """The estimate and its cov, as they stood at the last fit."""
        if not (self.plan.trace and self.is_on_question):
            return None
        _, probability, cov = self.plan.trace[-1]
        return min(probability / (self.evidence.probability if self.evidence else 1), 1.0), cov

    def conditioned(self, result: Result) -> Result:
        """From a result of the present plan."""
        if not self._problem.evidence:
            return result
        if self.evidence is None or (self.evidence.probability and not self.is_on_question):
            return unknown(result, "unfinished", _NOT_YET)
        if self._has_unexplained and result.status == "converged":
            result = replace(result, status="unreliable", explanation=_UNEXPLAINED)
        return conditioned(result, self.evidence, self._problem)

    def _with_evidence(self) -> Iterator[Plan]:
        problem, target = self._problem, self._target
        if (of_evidence := problem.of_evidence()).model is None:
            rng = self.plan.knowledge.rng
            self.evidence = _integrated(of_evidence, _FREE_EVIDENCE_SHARE * target, rng)
        else:
            yield self.plan.turned_to(of_evidence, _EVIDENCE_SHARE * target)
            self.evidence = self._result_so_far()
        if not self.evidence.probability:
            return
        target = math.sqrt(target**2 - min(self.evidence.cov, _EVIDENCE_SHARE * target) ** 2)
        if problem.model is not None:
            yield self.plan.turned_to(problem, target, "sketch")
            depth = 0.0 if self.plan.exploration.is_blind else self.plan.exploration.depth
            yield self.plan.turned_to(problem.of_failure(), target, "search", depth)
            if self.plan.knowledge.has_surrogate:
                self._has_unexplained = len(self.plan.investigation.unexplained()) > 0
        yield self.plan.turned_to(problem, target)


def _integrated(problem: Problem, target: float, rng: np.random.Generator) -> Result:
    """Of evidence that needs no model. Raises InputError if it never holds."""
    sampled_evidence(problem, rng, FEWEST_PARTICLES)
    plan = Plan(Knowledge(problem, target, runs := Runs.of_each_model(problem), rng))
    plan.propose(1)
    result = result_of(plan, runs, 0, is_finished=True, is_over=True)
    return result if result.status == "converged" else sampled_evidence(problem, rng)
