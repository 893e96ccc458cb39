"""The plans of one study, in turn. Each goes on from the runs and the surrogate of the last."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from subsetsim.auto.plan import Plan
from subsetsim.auto.questions.inquiry import Inquiry
from subsetsim.auto.questions.quantile import Quantile
from subsetsim.auto.questions.solve import Solve
from subsetsim.auto.questions.sweep import Sweep
from subsetsim.auto.runs import Runs
from subsetsim.problem import Problem
from subsetsim.result.record import Result

Question: TypeAlias = Sweep | Solve | Quantile


def first_problem(problem: Problem, question: Question | None) -> Problem:
    """With which a study begins. Raises InputError if the question does not fit."""
    if not isinstance(problem, Problem):
        raise TypeError(f"problem must be a subsetsim.Problem, not {problem!r}")
    if not isinstance(question, Question | None):
        raise TypeError(f"question must be a Sweep, a Solve or a Quantile, not {question!r}")
    return question.first_problem(problem) if question else problem


class Agenda:
    """`result_so_far` is that of the present `plan`. Without a `pursuit`, it is the answer."""

    def __init__(
        self,
        problem: Problem,
        target: float,
        runs: list[Runs],
        rng: np.random.Generator,
        result_so_far: Callable[[], Result],
        question: Question | None = None,
    ) -> None:
        self.inquiry = Inquiry(problem, target, runs, rng, result_so_far)
        self.pursuit = question and question.pursuit(self.inquiry)
        self._course = self.pursuit.course() if self.pursuit else self.inquiry.estimate(problem)
        self.advance()

    @property
    def plan(self) -> Plan:
        return self.inquiry.plan

    def advance(self) -> bool:
        """To the next plan, if there is one."""
        return next(self._course, None) is not None

    @property
    def latest(self) -> tuple[float, float] | None:
        """The estimate and its cov, as they stood at the last fit."""
        if self.pursuit or not (self.plan.trace and self.inquiry.is_on_question):
            return None
        (_, probability, cov), evidence = self.plan.trace[-1], self.inquiry.evidence
        return min(probability / (evidence.probability if evidence else 1), 1.0), cov
