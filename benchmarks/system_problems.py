"""Systems with several outputs or unusual inputs, each with its exact probability.

The tests use them too. Most come in two forms: one where the model returns what a solver would, and
a harder one where it also works out the ratios or margins, and so reads every input.
"""

import numpy as np
from scipy import integrate, special, stats

import subsetsim as ss

MEMBER, LOAD = stats.norm(10, 1), stats.gumbel_r(4.5, 0.5)
MEMBERS = {**dict.fromkeys([f"R{i}" for i in range(1, 6)], MEMBER), "S": LOAD}
YEARS = np.arange(1, 11)
WEAR = 1 - YEARS / 100
GIRDER = {"M": stats.norm(820, 70), "V": stats.norm(640, 80)}
GIRDER |= {f"w{t}": stats.norm(70, 16) for t in YEARS}
TRUCKS = {"R": stats.norm(300, 30), "w": stats.norm(30, 3), "n": stats.poisson(2)}
HEIGHT = stats.weibull_min(1.5, scale=2.8)


def lognormal(mean, cov):
    return stats.lognorm(np.sqrt(np.log1p(cov**2)), scale=mean / np.hypot(1, cov))


SEA = {"H": HEIGHT, "T": lambda H: lognormal(4 + 2 * np.sqrt(H), 0.1)}
LIVE = ss.Bounded(stats.gumbel_r(2.5 - np.euler_gamma * 6**0.5 / np.pi, 6**0.5 / np.pi), lower=0)
FLOOR = {"dead": stats.norm(4, 0.4), "live": LIVE, "capacity": lognormal(16, 0.12)}


def mean_over(law, function, low, high):
    return integrate.quad(lambda x: law.pdf(x) * function(x), low, high, epsabs=0, limit=200)[0]


def _members(chance):
    """`chance` is that of the system, given that of one member under the load."""
    return mean_over(LOAD, lambda s: chance(MEMBER.cdf(s)), 2, 25)


def _normal_grid(*laws):
    nodes, weights = special.roots_hermitenorm(120)
    grid = np.meshgrid(*(law.mean() + law.std() * nodes for law in laws))
    return *grid, np.outer(weights, weights) / weights.sum() ** 2


def _girder():
    moment, shear, weights = _normal_grid(GIRDER["M"], GIRDER["V"])
    bearable = np.minimum(moment / 4.5, shear / 3)[..., None] * WEAR
    return (weights * -np.expm1(GIRDER["w1"].logcdf(bearable).sum(axis=-1))).sum()


def _trucks():
    n = np.arange(60)
    return TRUCKS["n"].pmf(n) @ special.ndtr((30 * n - 300) / np.hypot(30, 3 * n))


def _floor():
    nodes, weights = special.roots_hermitenorm(40)
    below = FLOOR["capacity"].cdf
    return mean_over(LIVE, lambda x: below(4 + 0.4 * nodes + x) @ weights / weights.sum(), 0, 45)


def _margins(x):
    return {"margin": x[:, :5] - x[:, 5:]}


def _named_margins(x):
    return {f"m{i + 1}": x[:, i] - x[:, 5] for i in range(5)}


def _demands(x):
    return {"moment": 4.5 * x[:, 2:] / WEAR, "shear": 3 * x[:, 2:] / WEAR}


def _ratios(x):
    demands = _demands(x)
    return {"bending": demands["moment"] / x[:, :1], "shearing": demands["shear"] / x[:, 1:2]}


def _floor_load(x):
    assert (x[:, 1] >= 0).all(), "the solver refuses a negative load"
    return {"load": x[:, 0] + x[:, 1]}


def _force(x):
    return {"force": x[:, 5]}


def _beam(x):
    """The moment at 200 places, under a spread load and a point load whose place is random."""
    s, (spread, point, place) = np.linspace(0, 1, 202)[1:-1], x[:, :3].T[:, :, None]
    return {"moment": spread * s * (1 - s) * 4 + point * np.exp(-8 * (s - place) ** 2)}


def _beam_probability():
    nodes, weights = special.roots_hermitenorm(24)
    grid = np.stack(np.meshgrid(10 + nodes, 5 + nodes, 0.4 + 0.1 * nodes), axis=-1).reshape(-1, 3)
    tails = stats.norm(24, 1.5).cdf(_beam(grid)["moment"].max(axis=1)).reshape(24, 24, 24)
    return tails @ weights @ weights @ weights / weights.sum() ** 3


def _case(model, inputs, failure, probability):
    return ss.Problem(model, inputs, failure=failure), probability


FIVE = _members(lambda p: -np.expm1(5 * np.log1p(-min(p, 1 - 1e-16))))
TWO_OF_THREE = _members(lambda p: 3 * p**2 - 2 * p**3)
TWO_PAIRS = _members(lambda p: 2 * p**2 - p**4)
STEEP = mean_over(HEIGHT, lambda h: SEA["T"](h).cdf(np.sqrt(h / 0.17)), 0, 50)
BEAM = {
    "q": stats.norm(10),
    "P": stats.norm(5),
    "at": stats.norm(0.4, 0.1),
    "R": stats.norm(24, 1.5),
}

SYSTEMS = {
    "five members": _case(_force, MEMBERS, "min(R1, R2, R3, R4, R5) < force", FIVE),
    "five members, as margins": _case(_margins, MEMBERS, "min(margin) < 0", FIVE),
    "two of three": _case(
        _force, MEMBERS, "at_least(2, R1 < force, R2 < force, R3 < force)", TWO_OF_THREE
    ),
    "two of three, as margins": _case(
        _named_margins, MEMBERS, "at_least(2, m1 < 0, m2 < 0, m3 < 0)", TWO_OF_THREE
    ),
    "two pairs": _case(
        _force, MEMBERS, "R1 < force and R2 < force or R3 < force and R4 < force", TWO_PAIRS
    ),
    "two pairs, as margins": _case(
        _named_margins, MEMBERS, "m1 < 0 and m2 < 0 or m3 < 0 and m4 < 0", TWO_PAIRS
    ),
    "ten years": _case(_demands, GIRDER, "max(moment) > M or max(shear) > V", _girder()),
    "ten years, as ratios": _case(
        _ratios, GIRDER, "max(bending) > 1 or max(shearing) > 1", _girder()
    ),
    "trucks": _case(lambda x: {"load": x[:, 1] * x[:, 2]}, TRUCKS, "R < load", _trucks()),
    "trucks, as a ratio": _case(
        lambda x: x[:, 1] * x[:, 2] / x[:, 0], TRUCKS, "output > 1", _trucks()
    ),
    "sea state": _case(lambda x: x[:, 0] / x[:, 1] ** 2, SEA, "output > 0.17", STEEP),
    "floor": _case(_floor_load, FLOOR, "load > capacity", _floor()),
    "a row of 200": _case(_beam, BEAM, "max(moment) > R", _beam_probability()),
}
