"""`estimate`: a probability to a stated precision, from as few evaluations as the model allows."""

from dataclasses import replace
from typing import Unpack

import numpy as np

from subsetsim import arguments
from subsetsim.arguments import Seed
from subsetsim.auto.driver import drive
from subsetsim.auto.fallback import sampling
from subsetsim.auto.fallback.result import result_of
from subsetsim.auto.models import Model
from subsetsim.auto.study import Study
from subsetsim.evaluation.evaluator import RunOptions
from subsetsim.evaluation.known_runs import KnownRuns
from subsetsim.evaluation.replay import ReplayDiverged
from subsetsim.problem import Problem
from subsetsim.result.record import Result


def estimate(
    problem: Problem,
    target_cov: float = 0.02,
    max_evaluations: int = 300,
    *,
    known_runs: KnownRuns | None = None,
    rng: Seed = None,
    **options: Unpack[RunOptions],
) -> Result:
    """Estimate the probability of failure. This is the method to try first.

    It teaches a surrogate, looks for further failure modes, and corrects the surrogate's integral
    by fresh evaluations. Rely on the result only if its status is "converged".

    Args:
        target_cov: The coefficient of variation to reach, the surrogate's uncertainty included.
        max_evaluations: Never exceeded. Runs of coarser models count by their cost.
        known_runs: Earlier runs to start from, as (points, outputs). They cost no budget.
        rng: A seed or a numpy Generator.
        options: `jobs`, `executor`, `journal` and `progress`; see `RunOptions`.
    """
    target = arguments.fraction("target_cov", target_cov)
    model = Model(problem, arguments.count("max_evaluations", max_evaluations), **options)
    with model.session(("study", target), rng, known_runs) as rng:
        while True:
            try:
                return _estimate(model, target, rng)
            except ReplayDiverged:
                rng = model.restart()


def _estimate(model: Model, target: float, rng: np.random.Generator) -> Result:
    study = Study(model.problem, target, int(model.budget), rng=rng)
    task = sampling.Task(model, target, rng)
    with model.with_coarser(target) as models:
        drive(study, models, lambda: sampling.should_take_over(task, study.plan))
        result = study.result()
        if sampled := sampling.sample_the_model(task, study.plan, result):
            result = result_of(sampled, task, result)
    seconds = sum(it.seconds for it in models)
    return replace(result, n_evaluations=model.n_evaluations, model_seconds=seconds)
