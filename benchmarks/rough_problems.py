"""Noisy, crashing and misleading problems, each with its exact probability.

Noise and crashes come from a hash of the point, as remeshing gives them: the same point always has
the same output, and its neighbours say nothing about its noise.
"""

import numpy as np
from hard_problems import tail
from scipy import integrate, special, stats

import subsetsim as ss

CRASH_RATE = 0.03


def _scrambled(words):
    """The output function of SplitMix64 (Steele, Lea and Flood 2014; Stafford's constants)."""
    words = (words ^ (words >> 30)) * np.uint64(0xBF58476D1CE4E5B9)
    words = (words ^ (words >> 27)) * np.uint64(0x94D049BB133111EB)
    return words ^ (words >> 31)


def uniform_of(x):
    """For each row, a uniform number strictly between 0 and 1 that is a hash of its bytes."""
    words = np.ascontiguousarray(x, dtype=float).view(np.uint64)
    column_keys = _scrambled(np.arange(1, words.shape[1] + 1, dtype=np.uint64))
    hashes = _scrambled(_scrambled(words + column_keys).sum(axis=1))
    return ((hashes >> 12) + 0.5) / 2**52


def noise_of(x):
    """For each row, a standard normal number that is a hash of its bytes."""
    return special.ndtri(uniform_of(x))


def directions(dimension, count=2):
    """Dense orthonormal rows, the same at every call."""
    rows = np.random.default_rng(dimension).standard_normal((count, dimension))
    basis, triangle = np.linalg.qr(rows.T)
    return (basis * np.sign(triangle.diagonal())).T


def _normal_mean(function):
    """The mean of a smooth function of a standard normal variable, by the trapezoid rule."""
    scores = np.linspace(-9, 9, 361)
    return np.average(function(scores), axis=-1, weights=stats.norm.pdf(scores))


def _either(one, other):
    return one + other - one * other


def _noisy_cantilever(level):
    beam = ss.benchmarks.cantilever()
    load, depth = beam.inputs.values()

    def deflection(x):
        return beam.model(x) * (1 + level * noise_of(x))

    def chance_given_noise(noise):
        def chance_given_depth(scores):
            depths = depth.mean() + depth.std() * scores
            per_unit_load = beam.model(np.column_stack([np.ones_like(depths), depths]))
            return load.sf(beam.threshold / np.outer(1 + level * noise, per_unit_load))

        return _normal_mean(chance_given_depth)

    return ss.Problem(deflection, beam.inputs, beam.threshold), _normal_mean(chance_given_noise)


NOISY_PROBLEMS = {
    "cantilever, 1% noise": _noisy_cantilever(0.01),
    "cantilever, 3% noise": _noisy_cantilever(0.03),
}


def _crashing(on_error):
    def margin(x):
        return np.where(uniform_of(x) < CRASH_RATE, np.nan, x[:, 0] - x[:, 1])

    inputs = {"R": stats.norm(10, 1), "S": stats.norm(5, 1)}
    return ss.Problem(margin, inputs, 0.0, "below", on_error=on_error)


def _diverging(diverged_output, on_error):
    """A displacement that grows as the safety factor falls, until the solver diverges at 1.1."""
    inputs = {
        "strength": stats.lognorm(0.15, scale=1.7),
        "load": stats.lognorm(0.12),
        "stiffness": stats.lognorm(0.2),
    }

    def at_unit_stiffness(factor):
        return 12 * factor / (factor - 0.8)

    def displacement(x):
        factor = x[:, 0] / x[:, 1]
        solved = at_unit_stiffness(np.maximum(factor, 1.1)) / x[:, 2]
        return np.where(factor < 1.1, diverged_output, solved)

    factors, stiffness = stats.lognorm(np.hypot(0.15, 0.12), scale=1.7), inputs["stiffness"]
    too_soft = integrate.fixed_quad(
        lambda factor: factors.pdf(factor) * stiffness.cdf(at_unit_stiffness(factor) / 100),
        1.1,
        3,
        n=60,
    )[0]
    return ss.Problem(displacement, inputs, 100.0, on_error=on_error), factors.cdf(1.1) + too_soft


_WITHOUT_CRASHES = tail(5 / np.sqrt(2))

CRASHING_PROBLEMS = {
    "crashes, skip": (_crashing("skip"), _WITHOUT_CRASHES),
    "crashes, safe": (_crashing("safe"), (1 - CRASH_RATE) * _WITHOUT_CRASHES),
    "crashes, fail": (_crashing("fail"), _either(CRASH_RATE, _WITHOUT_CRASHES)),
    "divergence, NaN": _diverging(np.nan, "fail"),
    "divergence, 200": _diverging(200.0, "stop"),
}


def _normal(margin, dimension):
    return ss.Problem(margin, [stats.norm()] * dimension, 0.0, "below")


def _rotated(margin, dimension, noise=0.0):
    """`margin` takes the coordinates along the two `directions`."""
    axes = directions(dimension)

    def model(x):
        smooth = margin(*(axes @ x.T))
        return smooth + noise * noise_of(x) if noise else smooth

    return _normal(model, dimension)


def _sphere(squared_radius, dimension):
    problem = _normal(lambda x: squared_radius - (x**2).sum(axis=1), dimension)
    return problem, stats.chi2.sf(squared_radius, dimension)


ACTIVE_OF_1000 = np.sort(np.random.default_rng(1000).choice(1000, 8, replace=False))


def _eight_of_1000():
    """Linear along one direction among the eight, and slightly concave in the other seven."""
    axis = directions(8)[0]

    def margin(x):
        active = x[:, ACTIVE_OF_1000]
        along = active @ axis
        return 4.3 - along - 0.05 * ((active**2).sum(axis=1) - along**2)

    truth = integrate.fixed_quad(
        lambda radius: stats.chi.pdf(radius, 7) * tail(4.3 - 0.05 * radius**2), 0, 12, n=80
    )[0]
    return _normal(margin, 1000), truth


def _small_jump(x):
    return 4 - x[:, 0] - 0.6 * ((x[:, 1] + x[:, 2]) / np.sqrt(2) > 1.5)


def _clipped(x):
    return {"u": x[:, 0], "gap": np.maximum(x[:, 1] - 3, 0)}


ADVERSARIAL_PROBLEMS = {
    "second mode in 200": (
        _rotated(lambda a, b: np.minimum(3.8 - a, 3.9 - b), 200),
        _either(tail(3.8), tail(3.9)),
    ),
    # The same event, but near the centre the second mode is seldom the minimum.
    "steep second mode in 200": (
        _rotated(lambda a, b: np.minimum(3.8 - a, 4 * (3.9 - b)), 200),
        _either(tail(3.8), tail(3.9)),
    ),
    "two sides in 100": (_rotated(lambda a, _: 4 - np.abs(a), 100), 2 * tail(4)),
    "sphere in 100": _sphere(161, 100),
    "sphere in 10": _sphere(35.5, 10),
    "noise on a crease": (
        _rotated(lambda a, b: np.minimum(3.8 - a, 3.9 - b), 3, noise=0.1),
        _normal_mean(lambda e: _either(tail(3.8 + 0.1 * e), tail(3.9 + 0.1 * e))),
    ),
    "noisy plane in 100": (
        _rotated(lambda a, _: 4 - a, 100, noise=0.1),
        tail(4 / np.hypot(1, 0.1)),
    ),
    "8 of 1000 matter": _eight_of_1000(),
    "rotated parabola in 60": (
        _rotated(lambda a, b: 3.5 + 0.5 * b**2 - a, 60),
        _normal_mean(lambda b: tail(3.5 + 0.5 * b**2)),
    ),
    # The gradient at the centre points between its two design points.
    "concave in 100": (
        _rotated(lambda a, b: 4.5 - 0.15 * b**2 - a, 100),
        _normal_mean(lambda b: tail(4.5 - 0.15 * b**2)),
    ),
    "corner in 80": (
        _rotated(lambda a, b: np.maximum(2.5 - a, 2.8 - b), 80),
        tail(2.5) * tail(2.8),
    ),
    "small jump": (_normal(_small_jump, 3), tail(1.5) * tail(3.4) + tail(-1.5) * tail(4)),
    # The main mode gives no warning: the gap is exactly 0 wherever it is safe.
    "clipped output": (
        ss.Problem(_clipped, [stats.norm()] * 2, failure="u > 4 or gap > 0"),
        _either(tail(4), tail(3)),
    ),
}
