"""The middle ground: an unsettled surrogate guides some hundreds of runs of the true model."""

import math
from dataclasses import replace

from subsetsim.auto.active_learning import answer_of
from subsetsim.auto.attempt import Attempt, Stop, Strategy, Task
from subsetsim.auto.crashes import skips_gather
from subsetsim.auto.guided.guide import Fit
from subsetsim.auto.guided.sampler import GuidedSampler
from subsetsim.auto.learning.learner import Learner
from subsetsim.auto.sampling import (
    HOPELESS_COV,
    IMPORTANCE_VARIANCE,
    can_sample,
    can_sample_roughly,
)
from subsetsim.auto.surrogate.integration import Pool
from subsetsim.result.record import ErrorLaw, Stage

_AMPLE_BUDGET, _AMPLE_PER_TARGET = 1000, 40  # left over, to check a converged surrogate too
_CONFIRMED = 2.0  # of the surrogate's standard deviations
_PATIENCE = 1500  # evaluations, for a guide to do better than none
_USELESS = 100  # the variance of a term at which subset simulation does as well
_MOST_IDLE_ROUNDS = 60  # that find no failure, or ask for nothing new
_DEGREES_OF_FREEDOM = 30  # a few large terms carry the variance
_GUESS_FACTOR = 10.0  # either way, for the interval of a guide that no sample bears out yet
_MARGIN, _EXTRA = 2.0, 30  # on advice, so that it is enough: a factor, and evaluations


def sample_with_a_guide(task: Task, earlier: list[Attempt]) -> Attempt | None:
    if not (earlier and (learner := earlier[-1].learner) and learner.pool and task.n_read):
        return None
    last, remaining = earlier[-1], task.limit_state.remaining
    settled = last.stop == "converged"
    if remaining < (max(_AMPLE_BUDGET, _AMPLE_PER_TARGET / task.target) if settled else 1):
        return None
    sampler = GuidedSampler(learner.trials, task.target, task.rng, learner.pool)
    stop = _run(task, sampler, learner, may_settle=not settled)
    if stop is None:
        return answer_of(learner, "converged", task)
    attempt = attempt_of(sampler, "guided", stop)
    agrees = abs(attempt.probability / last.probability - 1) < _CONFIRMED * last.cov
    if settled and agrees and stop != "crashes":
        return replace(last, spent=attempt.spent)
    if not sampler.tally and stop == "out_of_evaluations" and last.cov < attempt.cov:
        return replace(last, stop=stop, spent=attempt.spent, needed=attempt.needed)
    return replace(
        attempt,
        trace=(*last.trace, *attempt.trace),
        needed=attempt.needed + learner.search.is_owed * learner.search.usual_cost,
        learner=learner,
        obstacle=learner.handover.obstacle,
        noise=learner.handover.noise and sampler.fitter.sharpened(learner.handover.noise),
        searched="fully" if learner.search.depth else "no",
    )


def _run(task: Task, sampler: GuidedSampler, learner: Learner, may_settle: bool) -> Stop | None:
    """None if the surrogate, which goes on learning from the sample, has settled after all."""
    limit_state, searched = task.limit_state, False
    while True:
        sampler.reassess(Fit(*learner.without_each()))
        pool, precise = sampler.pool, sampler.is_precise
        due = precise or (sampler.is_rough_known and not searched)
        if pool and due and sampler.is_learning:
            searched, spent = True, limit_state.n_evaluations
            if not _search_modes(learner, pool.scaled_to(sampler.probability)):
                return "out_of_evaluations"
            if limit_state.n_evaluations > spent:
                continue
        stop = reason_to_stop(task, sampler)
        if stop or precise:
            return "converged" if precise and stop != "crashes" else stop
        if pool and may_settle and learner.is_nearly_settled(pool, sampler.needed(task.target)):
            learner.handover.allow_another_try()
            if learner.learn() == "converged":
                return None
            may_settle = False
            continue
        sampler.play(learner.absorb)


def _search_modes(learner: Learner, pool: Pool) -> bool:
    """Whether the search came to its end within the budget, or found a new failure."""
    limit_state, search = learner.limit_state, learner.search
    limit_state.announce("looking for other modes")
    while len(points := search.next_points(learner.surrogate, pool)):
        if len(points) > limit_state.remaining:
            search.withdraw()
            return False
        predicted = learner.surrogate.mean(points)
        if ((learner.absorb(points) > 0) & (predicted < 0)).any():
            search.renew()
            break
    return True


def reason_to_stop(task: Task, sampler: GuidedSampler) -> Stop | None:
    task.crashes.examine()
    if task.crashes.typical or skips_gather(task.limit_state, sampler.nearness):
        return "crashes"
    if task.limit_state.remaining < 1:
        return "out_of_evaluations"
    if sampler.n_idle > _MOST_IDLE_ROUNDS:
        return "gave_up"
    variance = sampler.variance_lately
    if (
        sampler.n_terms > _PATIENCE
        and variance > IMPORTANCE_VARIANCE
        and can_sample(task, sampler.probability)
    ):
        return "gave_up"
    lost = sampler.n_terms > _PATIENCE / 5 and variance > _USELESS and sampler.cov > HOPELESS_COV
    return "gave_up" if lost and can_sample_roughly(task) else None


def attempt_of(sampler: GuidedSampler, strategy: Strategy, stop: Stop) -> Attempt:
    limit_state, p = sampler.limit_state, sampler.probability
    attempt = Attempt(strategy, stop, limit_state.n_evaluations, nearness=sampler.nearness)
    in_vain = sampler.n_terms and not sampler.direct_estimate  # nothing failed where the guide said
    if in_vain or not sampler.pool or not len(sampler.trials.failed):
        return replace(attempt, stop="gave_up") if stop == "converged" else attempt
    cov = sampler.cov
    if cov >= 1:  # the guide's integral is a guess, and the failures alone mostly fall short
        direct = sampler.direct_estimate or p / _GUESS_FACTOR**2
        cov = cov_to_reach(_GUESS_FACTOR * math.sqrt(max(p / direct, direct / p)))
        p = math.sqrt(p * direct)
    return replace(
        attempt,
        probability=p,
        cov=cov,
        failing=sampler.trials.view.lift(sampler.failing(), sampler.rng),
        failed=sampler.failed(),
        stages=(Stage(limit_state.problem.output(0.0), p, attempt.spent),),
        trace=(*sampler.trace,),
        error_law=ErrorLaw(_DEGREES_OF_FREEDOM),
        needed=_MARGIN * sampler.needed(sampler.target) + _EXTRA,
    )


def cov_to_reach(factor: float) -> float:
    """The cov whose 95% interval reaches this factor either way."""
    return math.sqrt(math.expm1(min(math.log(factor) / 2, 10) ** 2))
