"""What every question can do: turn the study to an event, and ask the surrogate about others."""

import copy
import math
from collections.abc import Callable, Generator
from dataclasses import replace
from typing import TypeAlias, TypeVar

import numpy as np
from scipy import special

from subsetsim.arguments import Array
from subsetsim.auto import design_points
from subsetsim.auto.design_points import FARTHEST
from subsetsim.auto.integral import Pool
from subsetsim.auto.knowledge import Knowledge
from subsetsim.auto.plan import Plan, Scope
from subsetsim.auto.report.result import result_of
from subsetsim.auto.runs import Batch, Runs
from subsetsim.auto.steps.validation import Credit
from subsetsim.methods.conditioning import FEWEST_PARTICLES, conditioned, sampled_evidence, unknown
from subsetsim.problem import Problem
from subsetsim.result.record import Result
from subsetsim.wording import Message

_Found = TypeVar("_Found")
Course: TypeAlias = Generator[Plan, None, _Found]  # it goes on once each plan is exhausted
WithFits: TypeAlias = Callable[[Result, Problem], Result]  # adds what other families would give

_EVIDENCE_SHARE = 0.5  # of the target cov, which leaves 87% of it to the rest
_FREE_EVIDENCE_SHARE = 0.2  # likewise, if the evidence needs no model
_SAME_OUTPUT = 1e-9  # of its range
_FORECAST_COV = 0.03  # of its integral
_LARGEST_POOL = 50_000  # points, of a forecast
_NOT_YET = Message("The study is not done yet, and has no estimate under given so far.")
_UNEXPLAINED = Message(
    "Outside what is given, the model failed in a way that this does not explain, so the "
    "probability may be far higher."
)


class Inquiry:
    """`result_so_far` is that of the latest `plan`, and `problem` what is being estimated."""

    def __init__(
        self,
        problem: Problem,
        target: float,
        runs: list[Runs],
        rng: np.random.Generator,
        result_so_far: Callable[[], Result],
    ) -> None:
        self.problem, self.target, self._result_so_far = problem, target, result_so_far
        self.plan = Plan(Knowledge(problem, target, runs, rng))
        self.evidence: Result | None = None
        self._has_unexplained = self._has_begun = False

    @property
    def knowledge(self) -> Knowledge:
        return self.plan.knowledge

    @property
    def is_on_question(self) -> bool:
        """Whether the plan is about the problem's own condition."""
        return self.knowledge.problem is self.problem

    def estimate(
        self,
        problem: Problem,
        credit: Credit = "none",
        trusts_neighbours: bool = False,
        confirms: bool = True,
    ) -> Course[None]:
        """With `given` it takes four plans.

        The search for further modes is then made for failure alone: a run outside the evidence can
        show a mode, though it is no failure of the conditional question.
        """
        is_first = problem is self.problem and not self._has_begun
        self.problem, self._has_begun, target = problem, True, self.target
        if problem.evidence:
            self.evidence = None
            self.evidence = yield from self._of_evidence(problem)
            if not self.evidence.probability:
                return
            target = math.sqrt(target**2 - min(self.evidence.cov, _EVIDENCE_SHARE * target) ** 2)
            if problem.model is not None:
                yield from self._search_beyond_evidence(problem, target)
        if problem.evidence or not is_first:
            self.plan = self.plan.turned_to(problem, target)
        self.plan.confirms = confirms
        if self._is_regular:
            self.plan.validation.credit = credit
            self.plan.exploration.trusts_neighbours = trusts_neighbours
        yield self.plan

    def confirm(self) -> Course[None]:
        """The design points of the latest estimate, which must be done."""
        self.plan.confirms, self.plan.is_exhausted = True, False
        self.plan.is_answered = True
        yield self.plan

    def result(self) -> Result:
        return self.conditioned(self._result_so_far())

    def conditioned(self, result: Result) -> Result:
        """From a result of the latest plan."""
        if not self.problem.evidence:
            return result
        if self.evidence is None or (self.evidence.probability and not self.is_on_question):
            return unknown(result, "unfinished", _NOT_YET)
        if self._has_unexplained and result.status == "converged":
            result = replace(result, status="unreliable", explanation=_UNEXPLAINED)
        return conditioned(result, self.evidence, self.problem)

    def sketch(self, problem: Problem, scope: Scope = "sketch") -> Course[None]:
        self._has_begun = True
        self.plan = self.plan.turned_to(problem, self.target, scope)
        yield self.plan

    def try_out(self, problem: Problem, name: str, values: list[float]) -> Course[None]:
        """Makes the latest run again at these values of a parameter that the model is given.

        If a law or the condition uses it, and no output changes there or at the centre, the model
        is taken to ignore it.
        """
        runs, space = self.knowledge.fine, problem.space
        column = problem.parameter(name)
        near = np.flatnonzero(runs.sound & ~self.knowledge.is_remote(runs))
        if column not in runs.simulator.columns or not (len(near) and self.knowledge.has_surrogate):
            return
        own = space.following([column])
        in_condition = problem.condition and not own.isdisjoint(problem.condition.input_columns)
        is_inert = bool(in_condition) or space.shapes_a_law(own)
        for value in values:
            is_inert &= yield from self._repeat(problem.at(**{name: value}), near[-1], is_inert)
        if is_inert and values:
            is_inert = yield from self._repeat(problem.at(**{name: values[0]}), near[0], True)
        if is_inert and values:
            for it in self.knowledge.runs:
                it.inert |= own
            self.knowledge.learner.start_over()
            yield from self.sketch(problem, "design")

    def forecast(self, problem: Problem) -> tuple[float, float]:
        """The probability by the surrogate as it stands, and its cov. It costs no run."""
        if not self.knowledge.has_surrogate:
            return 0.0, math.inf
        probability, error = self._integral(problem, self.knowledge.event.units)
        if problem.evidence:
            units = [1.0] * len(problem.evidence.comparisons)
            of_evidence = problem.of_evidence().with_model(problem.model, problem.on_error)
            evidence = self._integral(of_evidence, units)[0]
            probability = min(probability / evidence, 1.0) if evidence else 0.0
        return probability, error

    @property
    def _is_regular(self) -> bool:
        """What holds for one value then holds for its neighbours."""
        runs = self.knowledge.fine
        may_break_elsewhere = runs.foreign.any() and not np.isfinite(runs.table[~runs.void]).all()
        return not (may_break_elsewhere or self.problem.evidence)

    def _of_evidence(self, problem: Problem) -> Course[Result]:
        if (of_evidence := problem.of_evidence()).model is None:
            return _integrated(of_evidence, _FREE_EVIDENCE_SHARE * self.target, self.knowledge.rng)
        self.plan = self.plan.turned_to(of_evidence, _EVIDENCE_SHARE * self.target)
        yield self.plan
        return self._result_so_far()

    def _search_beyond_evidence(self, problem: Problem, target: float) -> Course[None]:
        self.plan = self.plan.turned_to(problem, target, "sketch")
        yield self.plan
        depth = 0.0 if self.plan.exploration.is_blind else self.plan.exploration.depth
        self.plan = self.plan.turned_to(problem.of_failure(), target, "search", depth)
        yield self.plan
        if self.knowledge.has_surrogate:
            self._has_unexplained = len(self.plan.investigation.unexplained()) > 0

    def _repeat(self, problem: Problem, row: int, keeps_inputs: bool) -> Course[bool]:
        """At the run's own inputs, or else at its point. Returns whether no output changed."""
        runs, space = self.knowledge.fine, problem.space
        point: Array = runs.points[row, None]
        if keeps_inputs and space.shapes_a_law(space.parameters):
            moved = space.to_standard(space.with_own_parameters(runs.inputs[row, None]))
            point = moved if np.abs(moved).max() < FARTHEST else point
        self.plan = self.plan.turned_to(problem, self.target, "design")
        self.plan.errand = Batch("refinement", self.knowledge.on_both(point))
        yield self.plan
        twin = runs.rows_at(point)[0]
        spread = np.ptp(runs.table[runs.instructive], axis=0)
        gaps = np.abs(runs.table[twin] - runs.table[row])
        return bool(twin >= 0 and (gaps <= _SAME_OUTPUT * spread).all())

    def _integral(self, problem: Problem, units: list[float]) -> tuple[float, float]:
        knowledge, rng = self.knowledge, copy.deepcopy(self.knowledge.rng)
        scales = knowledge.scales.on(problem.space, knowledge.fine.inert)
        event = replace(knowledge.event, problem=problem, scales=scales, units=units)
        seeds = knowledge.design_points
        if not len(points := design_points.find(event, seeds, rng)):
            return 0.0, math.inf
        pool = Pool.about(event, points, rng)
        if not pool.probability:
            return 0.0, math.inf
        variance = (pool.weights * (pool.scores > 0) / pool.probability).var()
        pool = pool.enlarged(
            min(variance / _FORECAST_COV**2, _LARGEST_POOL), rng, keep_points=False
        )
        error = math.sqrt(pool.relative_variance + variance / len(pool))
        return min(pool.probability, 1.0), error


def index_of(probability: float) -> float:
    """Within the range that a study can measure."""
    return float(np.clip(-special.ndtri(probability), -FARTHEST, FARTHEST))


def _integrated(problem: Problem, target: float, rng: np.random.Generator) -> Result:
    """Of evidence that needs no model. Raises InputError if it never holds."""
    sampled_evidence(problem, rng, FEWEST_PARTICLES)
    plan = Plan(Knowledge(problem, target, runs := Runs.of_each_model(problem), rng))
    plan.propose(1)
    result = result_of(plan, runs, 0, is_finished=True, is_over=True)
    return result if result.status == "converged" else sampled_evidence(problem, rng)
