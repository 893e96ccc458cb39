"""Design questions whose answers are known, by a closed form or by quadrature."""

import numpy as np
from scipy import optimize, special, stats

import subsetsim as ss
from reproduction.comparison.published.parts import lognormal

SPEEDS = np.arange(38.0, 72.0, 3)
RATIOS = np.linspace(0.4, 1.75, 24)
# Of the index, by each mean and sd, for `capacity_and_demand`, from its closed form.
SLOPES = {"capacity": {"mean": 0.5184, "sd": -0.2548}, "demand": {"mean": -1.3629, "sd": 0.0446}}
_NODES, _WEIGHTS = special.roots_hermitenorm(30)
_WEIGHTS = _WEIGHTS / _WEIGHTS.sum()


def fragility(speed=38.0):
    """A plate under wind. The speed reaches the model."""

    def utilisation(x):
        speed, shape, thickness, loss, strength = x.T
        return 0.75 * shape * speed**2 / thickness / (1 - 8 * loss / thickness) / strength

    inputs = {
        "speed": ss.Parameter(speed, 30, 71),
        "shape": stats.norm(1.2, 0.18),
        "thickness": stats.norm(8, 0.32),
        "loss": stats.norm(0.25, 0.025),
        "strength": lognormal(390, 0.07),
    }
    return ss.Problem(utilisation, inputs, 1.0)


def fragility_at(speed):
    thickness, loss, score = np.meshgrid(8 + 0.32 * _NODES, 0.25 + 0.025 * _NODES, _NODES)
    variance = np.log1p(0.07**2)
    strength = 390 * np.exp(variance**0.5 * score - variance / 2)
    limit = (thickness - 8 * loss) * strength / (0.75 * speed**2)
    return float(special.ndtr((1.2 - limit) / 0.18) @ _WEIGHTS @ _WEIGHTS @ _WEIGHTS)


_SAG = np.log(0.0748e-3), np.hypot(0.2, 3 * 0.05)  # of its logarithm, at a depth of 1


def beam(through="model"):
    """Its sag is lognormal. The depth reaches the "model", or only a "law"."""
    inputs = {"depth": ss.Parameter(0.25, 0.15, 0.4), "load": stats.lognorm(0.2, scale=1e-3)}
    if through == "law":
        inputs["made"] = lambda depth: stats.lognorm(0.05, scale=depth)
        return ss.Problem(
            lambda x: {"sag": 0.0748 * x[:, 1] / x[:, 2] ** 3}, inputs, failure="sag > 0.02"
        )
    inputs["error"] = stats.lognorm(0.05)
    return ss.Problem(
        lambda x: {"sag": 0.0748 * x[:, 1] / (x[:, 0] * x[:, 2]) ** 3}, inputs, failure="sag > 0.02"
    )


def beam_index(depth, limit=0.02):
    return (np.log(limit * depth**3) - _SAG[0]) / _SAG[1]


def beam_depth(index):
    return float(np.exp((index * _SAG[1] + _SAG[0]) / 3) / 0.02 ** (1 / 3))


def beam_sag(probability, depth=0.25):
    return float(np.exp(_SAG[0] - _SAG[1] * special.ndtri(probability)) / depth**3)


def exponential():
    """The probability hardly follows the rate, and FORM's answer is less than half the true one."""

    def margin(x):
        rate, a, b, c, d = x.T
        return np.exp(-rate * (a + 2 * b + 3 * c)) - d + 1.5

    inputs = {"rate": ss.Parameter(0.5, 0.05, 2)} | dict.fromkeys("abcd", stats.norm())
    return ss.Problem(margin, inputs, 0.0, "below")


def exponential_rate(index):
    scores = np.linspace(-9, 9, 3601)

    def miss(rate):
        chances = special.ndtr(-1.5 - np.exp(rate * 14**0.5 * scores))
        return np.trapezoid(chances * stats.norm.pdf(scores), scores) - special.ndtr(-index)

    return optimize.brentq(miss, 0.05, 2)


def ratio():
    """Of two correlated lognormals. The level reaches only the condition."""
    inputs = {"a": lognormal(1, 0.5), "b": lognormal(1, 0.5), "level": ss.Parameter(0.4, 0.4, 1.75)}
    how = {"failure": "output < level", "correlation": [("a", "b", 0.3)]}
    return ss.Problem(lambda x: x[:, 0] / x[:, 1], inputs, **how)


def ratio_below(level):
    return special.ndtr(np.log(level) / np.sqrt(2 * (np.log1p(0.25) - np.log1p(0.3 * 0.25))))


def capacity_and_demand():
    inputs = {"capacity": lognormal(5, 1), "demand": lognormal(1, 1)}
    ties = [("capacity", "demand", 0.5)]
    return ss.Problem(lambda x: x[:, 0] - x[:, 1], inputs, 0.0, "below", correlation=ties)
