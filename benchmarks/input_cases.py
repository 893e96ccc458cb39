"""Problem files with data, dependence, fields and evidence, each with an independent answer.

The first seven come from public reports and the test files of other tools.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path

import numpy as np
from scipy import integrate, optimize, signal, special, stats

import subsetsim as ss
from reproduction.comparison.published.parts import gumbel, lognormal


@dataclass(frozen=True)
class Case:
    text: str
    truth: Callable[[], float]
    tables: dict[str, str] = field(default_factory=dict)

    def written(self, folder: Path) -> Path:
        for name, text in {"problem.yaml": self.text, **self.tables}.items():
            (folder / name).write_text(text)
        return folder / "problem.yaml"

    def problem(self, folder: Path) -> ss.Problem:
        return ss.load_problem(self.written(folder)).problem


def expectation(function, law):
    """By the trapezoid rule over the normal score."""
    u = np.linspace(-9, 9, 18001)
    x = np.where(u < 0, law.ppf(special.ndtr(u)), law.isf(special.ndtr(-u)))
    return float(special.softmax(-u * u / 2) @ function(x))


def _clayton_pair():
    def beyond(u):  # the other is above 1.9 - u, given u
        return 1 - u**-5 * (u**-4 + (1.9 - u) ** -4 - 1) ** -1.25

    return integrate.quad(beyond, 0.9, 1)[0]


@cache
def _six_loads():
    """Given the first load the others are independent, so their sum is a convolution."""
    law, theta, step = gumbel(50, 0.15), 1.1, 0.01
    edges = np.arange(-0.5, 30_000) * step

    def beyond(first):
        s, masses = -law.logcdf(first), np.ones(1)
        for weight in np.array([4, 5.5, 5.5, 4, 1.5]) / 22:
            t = -law.logcdf(np.maximum(edges / weight, 15))
            both = (s**theta + t**theta) ** (1 / theta)
            given = np.diff(np.exp(s - both) * (s / both) ** (theta - 1))
            masses = signal.fftconvolve(masses, given)[: len(given)]
        return 1 - np.interp(75 - 1.5 / 22 * first, edges[1:], np.cumsum(masses))

    scores = np.linspace(-6, 6.5, 101)
    return float(special.softmax(-(scores**2) / 2) @ [*map(beyond, law.isf(special.ndtr(-scores)))])


CAPACITY = lognormal(100, 0.1)
PLACES = np.linspace(0, 1, 100)
SMOOTH = np.exp(-np.square((PLACES[:, None] - PLACES) / 0.3))
CUBES = lognormal(35, 0.12).rvs(30, random_state=np.random.default_rng(0)).round(1)
CUBES_TABLE = {"cubes.csv": "strength\n" + "\n".join(map(str, CUBES))}
_NORMALS = "\n".join(f"  e{i}: {{distribution: normal, mean: 0, sd: 1}}" for i in range(100))
_PAIRS = ", ".join(
    f"[e{i}, e{j}, {SMOOTH[i, j]:.17g}]" for i, j in zip(*np.triu_indices(100, 1), strict=True)
)


def _frechet():
    def cov(shape):
        return np.sqrt(special.gamma(1 - 2 / shape) / special.gamma(1 - 1 / shape) ** 2 - 1)

    shape = optimize.brentq(lambda it: cov(it) - 0.3, 2.5, 50)
    return expectation(
        stats.invweibull(shape, scale=10 / special.gamma(1 - 1 / shape)).sf, CAPACITY
    )


def _from_cubes():
    logs = np.log(CUBES)
    law = stats.t(29, logs.mean(), logs.std(ddof=1) * np.sqrt(1 + 1 / 30))
    return expectation(lambda load: law.cdf(np.log(load)), gumbel(12, 0.15))


def _proof_load(proof):
    strength, load = lognormal(40, 0.15), gumbel(18, 0.15)
    both = integrate.quad(lambda r: strength.pdf(r) * load.sf(r), proof, 150, epsabs=0)[0]
    return both / strength.sf(proof)


def _survival(stood, until):
    strength, snow = lognormal(3.2, 0.12), gumbel(1, 0.25)
    lasts = [expectation(lambda r, n=n: snow.cdf(r) ** n, strength) for n in (stood, until)]
    return 1 - lasts[1] / lasts[0]


def _measured_sag():
    """The logarithms are jointly normal."""
    prior, error = 0.15**2, 0.04**2
    mean, variance = -0.1 * prior / (prior + error), prior * error / (prior + error)
    return float(stats.norm(-mean, np.sqrt(variance + 0.2**2)).sf(np.log(2.5)))


def _inspected():
    crack, growth = lognormal(1, 0.5), lognormal(2, 0.4)

    def missed(size):  # it was below what could be seen
        return stats.norm(1.2, 0.3).sf(size)

    both = expectation(lambda a: missed(a) * growth.sf(12 / a), crack)
    return both / expectation(missed, crack)


_SURVIVAL = """
inputs:
  strength: {distribution: lognormal, mean: 3.2, cov: 0.12}
  snow: {distribution: gumbel, mean: 1, cov: 0.25, size: %d}
model: {formula: {g: strength - snow}}
given: min(g[0:29]) > 0
failure: min(g[29:%d]) < 0
"""
_PROOF = """
inputs:
  strength: {distribution: lognormal, mean: 40, cov: 0.15}
  load: {distribution: gumbel, mean: 18, cov: 0.15}
"""
CASES = {
    "a derived area": Case(
        """
inputs:
  b: {distribution: lognormal, mean: 0.3, cov: 0.05}
  h: {distribution: lognormal, mean: 0.5, cov: 0.08}
  A: b * h
  force: {distribution: gumbel, mean: 2, cov: 0.2}
model: {formula: force / A}
failure: {above: 40}
""",
        lambda: expectation(
            lambda area: gumbel(2, 0.2).sf(40 * area),
            lognormal(0.15, np.sqrt((1 + 0.05**2) * (1 + 0.08**2) - 1)),
        ),
    ),
    "a Clayton pair": Case(
        """
inputs: {a: &u {distribution: uniform, lower: -1, upper: 1}, b: *u}
copula: [{family: clayton, inputs: [a, b], theta: 4}]
model: {formula: a + b}
failure: {above: 1.8}
""",
        _clayton_pair,
    ),
    "six loads in a Gumbel tree": Case(
        """
inputs: {p1: &p {distribution: gumbel, mean: 50, cov: 0.15}, p2: *p, p3: *p, p4: *p, p5: *p, p6: *p}
copula:
"""
        + "".join(f"  - {{family: gumbel, inputs: [p1, p{k}], theta: 1.1}}\n" for k in range(2, 7))
        + """
model: {formula: (1.5*p1 + 4*p2 + 5.5*p3 + 5.5*p4 + 4*p5 + 1.5*p6) / 22}
failure: {above: 75}
""",
        _six_loads,
    ),
    "a correlation of 1": Case(
        """
inputs:
  a: &half {distribution: uniform, lower: -0.5, upper: 0.5}
  b: *half
  c: {distribution: uniform, lower: -1, upper: 1}
correlation: [[a, b, 1]]
model: {formula: a + b + c}
failure: {above: 1.8}
""",
        lambda: 0.2**2 / 2 / 4,
    ),
    "a singular matrix of 100": Case(
        f"inputs:\n{_NORMALS}\ncorrelation: [{_PAIRS}]\nfailure: {{above: 280}}\n"
        f"model: {{formula: {' + '.join(f'e{i}' for i in range(100))}}}",
        lambda: float(special.ndtr(-280 / np.sqrt(SMOOTH.sum()))),
    ),
    "a Fréchet load": Case(
        """
inputs:
  load: {distribution: frechet, mean: 10, cov: 0.3}
  capacity: {distribution: lognormal, mean: 100, cov: 0.1}
model: {formula: capacity - load}
failure: {below: 0}
""",
        _frechet,
    ),
    "the largest of 18,250": Case(
        """
inputs:
  load: {distribution: gamma, a: 2, scale: 3, maximum_of: 18250}
  capacity: {distribution: lognormal, mean: 100, cov: 0.1}
model: {formula: capacity - load}
failure: {below: 0}
""",
        lambda: expectation(
            lambda c: -np.expm1(18250 * np.log1p(-stats.gamma(2, scale=3).sf(c))), CAPACITY
        ),
    ),
    "a field on 100 points": Case(
        """
inputs:
  modulus:
    {distribution: lognormal, mean: 11000, cov: 0.15,
     field: {points: points.csv, kernel: gaussian, length: 0.3}}
model: {formula: exp(mean(log(modulus)))}
failure: {below: 7200}
""",
        lambda: float(
            stats.lognorm(
                np.sqrt(np.log1p(0.15**2) * SMOOTH.mean()), 0, 11000 / np.hypot(1, 0.15)
            ).cdf(7200)
        ),
        {"points.csv": "x\n" + "\n".join(map(str, PLACES))},
    ),
    "30 measured strengths": Case(
        """
inputs:
  strength: {distribution: lognormal, data: cubes.csv}
  load: {distribution: gumbel, mean: 12, cov: 0.15}
model: {formula: strength - load}
failure: {below: 0}
""",
        _from_cubes,
        CUBES_TABLE,
    ),
    "a proof load": Case(
        _PROOF + "model: {formula: strength - load}\nfailure: {below: 0}\ngiven: strength > 32",
        lambda: _proof_load(32),
    ),
    "a proof load on an output": Case(
        _PROOF + "model: {formula: {usage: load / strength, proof: 45 / strength}}\n"
        "failure: usage > 1\ngiven: proof < 1",
        lambda: _proof_load(45),
    ),
    "the 30th year, after 29": Case(_SURVIVAL % (30, 30), lambda: _survival(29, 30)),
    "50 years, after 29": Case(_SURVIVAL % (50, 50), lambda: _survival(29, 50)),
    "an inspection that found nothing": Case(
        """
inputs:
  crack: {distribution: lognormal, mean: 1, cov: 0.5}
  growth: {distribution: lognormal, mean: 2, cov: 0.4}
  visible: {distribution: normal, mean: 1.2, sd: 0.3}
model: {formula: {now: crack, later: crack * growth}}
given: now < visible
failure: later > 12
""",
        _inspected,
    ),
    "a measured sag": Case(
        """
inputs:
  stiffness: {distribution: lognorm, s: 0.15}
  load: {distribution: lognorm, s: 0.2}
  error: {distribution: normal, mean: 0, sd: 0.04}
model: {formula: {tested: 1 / stiffness, sag: load / stiffness}}
given: log(tested) + error == 0.1
failure: sag > 2.5
""",
        _measured_sag,
    ),
}
