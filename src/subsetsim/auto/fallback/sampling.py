"""What `estimate` does where a surrogate cannot serve: it samples the model itself.

Subset simulation finds the failure modes. Importance sampling around them then sharpens the
estimate if it proves the cheaper way, which it does in all but very many dimensions.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from subsetsim.arguments import Array
from subsetsim.auto.fallback.mixture import Mixture
from subsetsim.auto.integral import draw
from subsetsim.auto.models import Model
from subsetsim.auto.plan import Plan
from subsetsim.methods import verdicts
from subsetsim.methods.reporting import result_of_run, verdict_on
from subsetsim.methods.subset import ExactSubsets
from subsetsim.protocol import BudgetExhausted
from subsetsim.result.parts import ErrorLaw, Stage, Verdict
from subsetsim.result.record import Result
from subsetsim.smc import moves
from subsetsim.smc.particles import MAX_KEPT_POINTS, Particles, thinned
from subsetsim.smc.sampler import check_settings, sample

_UNKNOWN_PROBABILITY = 1e-6  # for planning, when nothing better is known
_P0 = 0.2  # more and shorter stages than the paper's lose fewer modes
_STEPS = 3  # of each chain, at each stage
_ROUGH_P0 = 0.1
_ROUGH_STAGES = 7.5  # evaluations a particle: enough for a probability of 1e-8
_HOPELESS_COV = 0.5  # from which even one short run of subset simulation may do better
_HOPELESS_VARIANCE = 40.0  # of a term of the study's correction: importance sampling has as much
_PATIENCE = 1000  # runs of a study, and two for each input: its surrogate takes in no more
_LAST_CHANCE = 1.4  # times the runs of one short run of subset simulation, left in the budget
_PILOT_SHARE = 0.3  # of the budget
_FEWEST_PARTICLES = 300  # for an error bar
_MOST_PILOT_PARTICLES = 5000  # for finding every mode
_FAR_LIKELIER = 10  # in squared radius: a density some 150 times as high
_MOST_COORDINATES = 2 * 10**7  # held at once
_FEW_DIMENSIONS = 30  # up to which importance sampling usually pays
_MIXING = 1.5  # on (5), for chains that mix imperfectly
_MARGIN = 1.2  # for bad luck
_AIM = 0.85  # of the target cov, which is itself estimated with noise
_TRIAL_SHARE = 1 / 8  # of the budget, for trying importance sampling
_SPREADING_STEPS = 20  # for a chain to come in from a remote failure
_SEEDS = 4000  # to fit its density
_FEWEST_EFFECTIVE = 8  # failures in the trial, to trust it
_ROUGH_BUDGET = _FEWEST_PARTICLES / 2 * _ROUGH_STAGES  # for an error of a factor of two
_FIRST_STEP = 0.6  # of a pCN chain
_ACCEPTANCE = 0.45  # to which its step is adapted
_ADAPTATION = 1.5  # in the logarithm of the step, for each unit of the rate
_FEWEST_TRIED = 100  # points, below which importance sampling is not tried
_USUAL_TRIAL = 1000  # points, and `_FEWEST_TRIED` for each input
_MOST_TRIED = 10_000  # more would not change the choice of method
_AGREEMENT = 4.0  # of its sds, by which importance sampling may fall short of the pilot


@dataclass(frozen=True)
class Task:
    limit_state: Model
    target: float
    rng: np.random.Generator


@dataclass(frozen=True)
class Sampled:
    """`failing` is in standard space. `pilot` is the verdict on the first run, if that failed."""

    strategy: str
    probability: float
    cov: float
    failing: Array
    stages: tuple[Stage, ...]
    error_law: ErrorLaw
    pilot: Verdict | None


def _evaluations_per_particle(probability: float) -> float:
    return 1 + _STEPS * math.floor(math.log(probability) / math.log(_P0))


def _least_budget(probability: float) -> int:
    return math.ceil(_FEWEST_PARTICLES * _evaluations_per_particle(probability) / _PILOT_SHARE)


def sufficient_budget(probability: float, target: float, dimension: int) -> float:
    """About how many evaluations reach the target."""
    if dimension <= _FEW_DIMENSIONS:
        sharpening = _HOPELESS_VARIANCE / target**2
        return max(_least_budget(probability), sharpening / (1 - _PILOT_SHARE))
    per_particle = _evaluations_per_particle(probability)
    variance = _MIXING * (1 - _P0) / _P0 * (1 + per_particle / _STEPS)
    return _least_budget(probability) + _MARGIN * variance * per_particle / (_AIM * target) ** 2


def should_take_over(task: Task, plan: Plan) -> bool:
    """Whether a study is getting nowhere, and sampling can still be paid for."""
    knowledge, remaining = plan.knowledge, task.limit_state.remaining
    if not knowledge.has_surrogate or plan.validation.variance < _HOPELESS_VARIANCE:
        return False
    n = len(knowledge.fine)
    if n >= _PATIENCE + 2 * len(knowledge.axes) and _can_sample(
        task, knowledge.outlook.probability
    ):
        return True
    is_last_chance = _ROUGH_BUDGET <= remaining <= _LAST_CHANCE * _ROUGH_BUDGET
    return n >= _PATIENCE and is_last_chance and not plan.validation.tally


def sample_the_model(task: Task, plan: Plan, earlier: Result) -> Sampled | None:
    """None if that could not improve on the study's result."""
    crashes, limit_state = plan.crashes, task.limit_state
    if earlier.status == "converged" or crashes.typical is not None or crashes.gathering:
        return None
    is_unsure = (
        earlier.cov > _HOPELESS_COV or not plan.validation.tally
    ) and earlier.status != "not_reached"
    guess = 0.0 if is_unsure else earlier.probability
    can_sample = _can_sample(task, guess)
    if not plan.knowledge.has_surrogate or not (
        can_sample or (is_unsure and limit_state.remaining >= _ROUGH_BUDGET)
    ):
        return None
    runs = plan.knowledge.fine
    seen = runs.points[(runs.margins > 0) & runs.placed]
    with limit_state.unrecorded():
        sampled = (
            _sample(task, guess or _UNKNOWN_PROBABILITY, seen)
            if can_sample
            else _sample_roughly(task)
        )
    return None if guess and (sampled.pilot or sampled.cov > earlier.cov) else sampled


def _can_sample(task: Task, guess: float) -> bool:
    return task.limit_state.remaining >= _least_budget(min(guess, 0.5) or _UNKNOWN_PROBABILITY)


def _sample_roughly(task: Task) -> Sampled:
    return _sampled(*_subset_run(task, int(task.limit_state.remaining / _ROUGH_STAGES), rough=True))


def _sampled(run: Result, verdict: Verdict, failing: Array) -> Sampled:
    law = ErrorLaw(run.degrees_of_freedom, enclosure=run.enclosure)
    pilot = None if verdict.status == "converged" else verdict
    return Sampled("subset", run.probability, run.cov, failing, run.stages, law, pilot)


def _sample(task: Task, guess: float, seen: Array) -> Sampled:
    """`guess` is a rough probability, and `seen` has points that have failed."""
    limit_state, target = task.limit_state, task.target
    affordable = _PILOT_SHARE * limit_state.remaining / _evaluations_per_particle(guess)
    m = int(np.clip(affordable, _FEWEST_PARTICLES, _MOST_PILOT_PARTICLES))
    before = limit_state.n_evaluations
    # A pilot that is led astray must leave enough to go on from the failures that were seen.
    most = 2 + int(2 * _PILOT_SHARE * limit_state.remaining / m / _STEPS)
    pilot, verdict, failing = _subset_run(task, m, most if len(seen) else None)
    per_particle = (limit_state.n_evaluations - before) / m
    usable = verdict.status == "converged"
    first = replace(
        _sampled(pilot, verdict, failing),
        error_law=ErrorLaw(enclosure=pilot.enclosure),
        pilot=None,
    )
    if usable and pilot.cov <= _AIM * target and not len(seen):
        return first

    if len(seen) and not (usable and _explains(failing, seen)):
        usable, seen = False, _spread_failures(task, seen)
        verdict = verdict if verdict.status != "converged" else verdicts.FAILURE_SEEN
    if len(seeds := np.vstack([failing, seen])):
        rival = pilot.cov**2 * m * per_particle if usable else math.inf
        p, cov, failing = _importance_sampling(task, seeds, rival)
        # Importance sampling that misses a mode comes out low, and does not know it.
        if p and (not usable or p * (1 + _AGREEMENT * cov) >= pilot.interval(0.999)[0]):
            return replace(first, strategy="importance", probability=p, cov=cov, failing=failing)
    if not usable:
        return replace(first, pilot=verdict)

    runs = [(m, pilot)]
    while True:
        total = sum(size for size, _ in runs)
        probability = sum(size * run.probability for size, run in runs) / total
        cov = math.sqrt(sum(size * size * run.cov**2 for size, run in runs)) / total
        wanted = max(total * ((cov / (_AIM * target)) ** 2 - 1), _FEWEST_PARTICLES)
        affordable = limit_state.remaining / (per_particle + _STEPS)
        m = int(min(affordable, _MOST_COORDINATES / limit_state.dimension, wanted))
        if not usable or cov <= target or m < _FEWEST_PARTICLES:
            return replace(first, probability=probability, cov=cov)
        run = _subset_run(task, m)[0]
        usable = run.status == "converged"
        runs += [(m, run)] * usable


def _explains(failing: Array, seen: Array) -> bool:
    """Whether no failure was seen that is far likelier than all of this sample."""
    nearest_seen, nearest = (np.square(it).sum(axis=1).min() for it in (seen, failing))
    return bool(nearest_seen > nearest - _FAR_LIKELIER)


def _spread_failures(task: Task, seen: Array) -> Array:
    """Chains from the failures that were seen, which drift to where failure is likeliest."""
    limit_state = task.limit_state
    m = int(min(_TRIAL_SHARE * limit_state.remaining / _SPREADING_STEPS, _FEWEST_PARTICLES))
    points = np.resize(thinned(seen, m), (m, limit_state.dimension))
    particles = Particles.initial(points, lambda points: np.ones((len(points), 1)))

    def coverage(points: Array) -> tuple[Array, Array]:
        excess = limit_state(points)
        return excess[:, None], np.where(excess > 0, 0.0, -np.inf)

    if m:
        moves.pcn(limit_state.dimension, _SPREADING_STEPS)(particles, coverage, task.rng)
    return particles.points


def _subset_run(
    task: Task, m: int, max_stages: int | None = None, rough: bool = False
) -> tuple[Result, Verdict, Array]:
    limit_state, rng = task.limit_state, task.rng
    p0, steps = (_ROUGH_P0, 1) if rough else (_P0, _STEPS)
    limit_state.announce("subset simulation")
    subsets = ExactSubsets(limit_state, round(m * p0))
    move = _pcn_chains() if rough else moves.pcn(limit_state.dimension, steps)
    run = sample(subsets, move, limit_state, m, check_settings(m, p0, max_stages)[2], rng)
    verdict = subsets.objection or verdict_on(run, limit_state)
    failing = thinned(run.particles.points[run.weights > 0], _SEEDS)
    return result_of_run(run, limit_state, "estimate", verdict), verdict, failing


def _pcn_chains() -> moves.Kernel:
    """Each survivor starts a chain, which gets the most from one evaluation a particle."""
    step = _FIRST_STEP

    def candidates(points: Array, rng: np.random.Generator) -> Array:
        return math.sqrt(1 - step**2) * points + step * rng.standard_normal(points.shape)

    def move(particles: Particles, coverage: moves.Coverage, rng: np.random.Generator) -> float:
        nonlocal step
        rate = moves.grow_chains(particles, coverage, rng, candidates)
        step = min(step * math.exp(_ADAPTATION * (rate - _ACCEPTANCE)), 1.0)
        return rate

    return move


def _importance_sampling(task: Task, seeds: Array, rival: float) -> tuple[float, float, Array]:
    """Gives 0 if its squared cov for one evaluation is no better than the `rival`'s."""
    limit_state = task.limit_state
    target = task.target
    rng = task.rng
    d = seeds.shape[1]
    limit_state.announce("importance sampling")
    trial = int(
        min(_TRIAL_SHARE * limit_state.remaining, _USUAL_TRIAL + _FEWEST_TRIED * d, _MOST_TRIED)
    )
    if trial < _FEWEST_TRIED:
        return 0.0, math.inf, seeds

    def batch(mixture: Mixture, n: int) -> tuple[Array, Array]:
        points, weights = mixture.sample(n, rng)
        excess = limit_state(points)
        answered = max(float(np.mean(~np.isnan(excess))), 1 / n)  # the others were skipped
        return points[excess > 0], weights[excess > 0] / answered

    points, weights = batch(Mixture(seeds, rng), trial)
    effective = 1 / np.square(weights / weights.sum()).sum() if len(weights) else 0.0
    if effective < max(trial / rival if rival else math.inf, _FEWEST_EFFECTIVE):
        return 0.0, math.inf, seeds
    mixture = Mixture(np.vstack([seeds, points[draw(weights, len(seeds), rng)]]), rng)

    n, total, squares, cov, size = 0, 0.0, 0.0, math.inf, 2 * trial
    unit, failing = float(weights.mean()), seeds
    while cov > _AIM * target and size >= 1:
        try:
            points, weights = batch(mixture, size)
        except BudgetExhausted:
            break
        n, total = n + size, total + weights.sum() / unit
        squares += np.square(weights / unit).sum()
        if total > 0:
            cov = math.sqrt(max(squares / total**2 - 1 / n, 1 / n**2))
        if len(weights) >= trial / 10:
            failing = points[draw(weights, MAX_KEPT_POINTS, rng)]
        wanted = n * np.clip((cov / (_AIM * target)) ** 2 - 0.95, 0.1, 1)  # at most as many again
        size = int(min(wanted, limit_state.remaining, _MOST_COORDINATES / 10 / d))
    return min(float(unit * total / max(n, 1)), 1.0), cov, failing
