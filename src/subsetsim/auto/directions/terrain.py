"""A first look at a model of many inputs: how bent and how noisy it is."""

import math
from dataclasses import dataclass

import numpy as np

from subsetsim.arguments import Array
from subsetsim.auto.noise import measure_noise
from subsetsim.evaluation.limit_state import LimitState

_PAIRS = 4  # of opposite, typical points
_SHORTEST_STEP, _LONGEST_STEP = 1e-3, 2.0
_OFF_CENTRE = 30  # short steps: a crease often runs through the centre itself
_LEAST_CURVATURE, _BENT = 0.02, 0.5  # the even part's spread over the odd part's
_FAINTEST = 1e-5  # noise, beside the spread of the output


@dataclass(frozen=True)
class Terrain:
    """The excess at the centre, its spread and noise; the place and step of a first gradient."""

    centre: float
    spread: float
    is_bent: bool
    noise: float
    middle: Array
    step: float

    @classmethod
    def survey(cls, limit_state: LimitState, rng: np.random.Generator) -> "Terrain":
        limit_state.announce("exploring")
        half = rng.standard_normal((_PAIRS, limit_state.dimension))
        excess = limit_state(np.vstack([0 * half[0], half, -half]))
        usual = np.median(finite) if len(finite := excess[np.isfinite(excess)]) else -1.0
        centre, *others = np.where(np.isfinite(excess), excess, usual).tolist()
        there, back = np.reshape(others, (2, -1))
        odd, even = math.sqrt(np.mean((there - back) ** 2)) / 2, np.std(there + back, ddof=1) / 2
        spread = math.hypot(odd, even)
        noise = measure_noise(limit_state, 0.1 * half[0], _FAINTEST * spread, rng)

        step = 1.0  # only a long one sees a slope in a staircase
        if noise is not None and not limit_state.problem.space.discrete:
            # The error of a gradient is noise / step + curvature × step.
            curvature = max(math.sqrt(max(even**2 - noise**2, 0)), _LEAST_CURVATURE * odd, 1e-300)
            step = min(max(math.sqrt(noise / curvature), _SHORTEST_STEP), _LONGEST_STEP)
        middle = half[1] * _OFF_CENTRE * step * (step < 3 * _SHORTEST_STEP)
        return cls(centre, spread, bool(even > _BENT * odd), noise or 0.0, middle, step)
