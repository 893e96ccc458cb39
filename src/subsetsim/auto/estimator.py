"""`estimate`: a probability to a stated precision, from as few evaluations as the model allows."""

from dataclasses import replace
from typing import Any, Unpack

import numpy as np

from subsetsim import arguments
from subsetsim.arguments import Seed
from subsetsim.auto.agenda import Question, first_problem
from subsetsim.auto.asynchronous import Asynchronous
from subsetsim.auto.driver import drive
from subsetsim.auto.fallback import sampling
from subsetsim.auto.fallback.result import result_of
from subsetsim.auto.loop import Loop
from subsetsim.auto.models import Model
from subsetsim.auto.report.standing import Watcher
from subsetsim.auto.study import Study
from subsetsim.evaluation.evaluator import RunOptions, check_options
from subsetsim.evaluation.known_runs import KnownRuns
from subsetsim.evaluation.progress import Progress
from subsetsim.evaluation.replay import ReplayDiverged
from subsetsim.evaluation.workers import Workers
from subsetsim.methods.origin import with_origin
from subsetsim.methods.reporting import amended
from subsetsim.problem import Problem
from subsetsim.result.answers import Answer
from subsetsim.result.record import Result


@with_origin
def estimate(
    problem: Problem,
    target_cov: float = 0.02,
    max_evaluations: int = 300,
    *,
    known_runs: KnownRuns | None = None,
    rng: Seed = None,
    asynchronous: bool = False,
    watch: Watcher | None = None,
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
        asynchronous: Give each of the `jobs` a new point as soon as it is free. The result then
            depends on the order in which runs end, and not on the seed alone.
        watch: Called between runs with a `Standing`, and a function that gives the result so far.
        options: `jobs`, `executor`, `journal` and `progress`; see `RunOptions`.
    """
    how: Any = {"known_runs": known_runs, "asynchronous": asynchronous, "watch": watch}
    return study(problem, None, target_cov, max_evaluations, rng, **how, **options)


def study(
    problem: Problem,
    question: Question | None,
    target_cov: float,
    max_evaluations: int,
    rng: Seed,
    known_runs: KnownRuns | None = None,
    asynchronous: bool = False,
    watch: Watcher | None = None,
    **options: Unpack[RunOptions],
) -> Any:
    """Makes all the runs of a study here, and returns its answer."""
    target = arguments.fraction("target_cov", target_cov)
    if arguments.flag("asynchronous", asynchronous):
        check_options(options)
        workers = Workers(options.get("executor"), options.get("jobs"))
        how: Any = {"known_runs": known_runs, "journal": options.get("journal"), "rng": rng}
        own = Study(problem, target, max_evaluations, question=question, workers=workers, **how)
        return Asynchronous(own, workers, Progress(options.get("progress")), watch).run()
    budget = arguments.count("max_evaluations", max_evaluations)
    model = Model(first_problem(problem, question), budget, **options)
    settings = ("study", target, *[question] * bool(question))
    with model.session(settings, rng, known_runs) as rng:
        while True:
            try:
                return _answer(model, question, target, rng, watch)
            except ReplayDiverged:
                rng = model.restart()


def _answer(
    model: Model,
    question: Question | None,
    target: float,
    rng: np.random.Generator,
    watch: Watcher | None,
) -> Result | Answer:
    loop = Loop(model.problem, target, int(model.budget), rng, question)
    task = sampling.Task(model, target, rng)
    with model.with_coarser(target) as models:
        drive(
            loop, models, lambda: not question and sampling.should_take_over(task, loop.plan), watch
        )
        answer = loop.answer() if question else _result(loop, task)
    notes, seconds = [note for it in models for note in it.notes], sum(it.seconds for it in models)
    return amended(answer, notes, n_evaluations=model.n_evaluations, model_seconds=seconds)


def _result(loop: Loop, task: sampling.Task) -> Result:
    """By plain sampling, if the study got nowhere."""
    inquiry, plain = loop.agenda.inquiry, loop.plain_result()
    if inquiry.is_on_question:  # or else no run met the evidence
        task = replace(task, target=loop.plan.knowledge.target)
        if sampled := sampling.sample_the_model(task, loop.plan, plain):
            return inquiry.conditioned(result_of(sampled, task, plain))
    return loop.result(plain)
