"""Problems with coarser models, helpful and misleading, each with its exact probability."""

import numpy as np
from hard_problems import tail
from rough_problems import directions
from scipy import stats

import subsetsim as ss

_POWERS = np.array([1, 1, 0.5, -1, -2, 0.7, -0.5, 0.3])
_SPREAD = 0.15  # of the logarithm of each input


def eight_inputs(coarse):
    """A load effect that is a sum of two power laws. `coarse` maps its value and inputs."""

    def model(x):
        return (x**_POWERS).prod(axis=1) + 0.5 * x[:, 0] * x[:, 2] / x[:, 6]

    # Given the second term, the logarithm of the first is normal.
    first, second = _SPREAD * _POWERS, _SPREAD * np.array([1, 0, 1, 0, 0, 0, -1, 0])
    scores = np.linspace(-9, 9, 2001)
    slope = first @ second / np.linalg.norm(second)
    room = (6.0 - 0.5 * np.exp(np.linalg.norm(second) * scores)).clip(1e-300)
    chances = tail((np.log(room) - slope * scores) / np.sqrt(first @ first - slope**2))
    coarser = [(lambda x: coarse(model(x), x), 0.01)] if coarse else []
    problem = ss.Problem(model, [stats.lognorm(_SPREAD)] * 8, 6.0, coarser=coarser)
    return problem, np.average(chances, weights=stats.norm.pdf(scores))


def within_a_tenth(value, x):
    return value * (0.93 + 0.03 * np.tanh(x[:, 1] + x[:, 4] - x[:, 7] - 1))


def unrelated(value, x):
    return 1.5 + np.sin(40 * x[:, 3] * x[:, 5])


def hierarchy(dimension, coarse, second_mode=False):
    """A plane, or two; `coarse` maps the coordinates along three directions to a margin."""
    axes = directions(dimension, 3)

    def model(x):
        a, b, _ = axes @ x.T
        return np.minimum(3.8 - a, 3 * (3.9 - b)) if second_mode else 3.8 - a

    coarser = [(lambda x: coarse(*(axes @ x.T)), 0.01)] if coarse else []
    problem = ss.Problem(model, [stats.norm()] * dimension, 0.0, "below", coarser=coarser)
    return problem, 1 - (1 - tail(3.8)) * (1 - tail(3.9) * second_mode)


# For `hierarchy`: the coarse margin, and whether the model itself has a second mode.
COARSE_MODELS = {
    "helpful": (lambda a, b, c: 1.05 * (3.9 - a) + 0.03 * c, False),
    "biased by twice the margin": (lambda a, b, c: 11.4 - a + 0.03 * c, False),
    "unrelated": (lambda a, b, c: 3.8 - c, False),
    "crashing near failure": (lambda a, b, c: np.where(a > 3.5, np.nan, 3.8 - a), False),
    "lacking a mode": (lambda a, b, c: 3.8 - a, True),
    "with a mode of its own": (lambda a, b, c: np.minimum(3.8 - a, 3 * (3.6 - c)), False),
}
