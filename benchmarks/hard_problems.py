"""Problems that trip up surrogates, each with its exact probability. The tests use them too."""

import numpy as np
from scipy import integrate, stats

import subsetsim as ss
from reproduction.comparison.published.parts import tail


def _normal(g, d):
    return ss.Problem(g, [stats.norm()] * d, 0.0, "below")


def _along(x, first, last):
    """A standard normal variable made from these columns."""
    return x[:, first:last].sum(axis=1) / np.sqrt(last - first)


def _any(*probabilities):
    return 1 - np.prod(1 - np.array(probabilities))


def steep_second_mode(first, second):
    """Two planes along these orthonormal directions. The second shows only close to failure."""
    problem = _normal(lambda x: np.minimum(3.8 - x @ first, 3 * (3.9 - x @ second)), len(first))
    return problem, _any(tail(3.8), tail(3.9))


def flat_second_mode(first, second):
    """The same event, but the second plane gives no sign at all until it fails."""
    problem = _normal(lambda x: np.where(x @ second > 3.9, -1.0, 3.8 - x @ first), len(first))
    return problem, _any(tail(3.8), tail(3.9))


def failure_on_both_sides():
    """Of a jump, at c = 5."""

    def margin(x):
        a, b, c = x.T
        return np.where(c > 5, c - b, a - c - b)

    below = integrate.quad(lambda c: stats.norm.pdf(c, 4) * tail((10 - c) / 1.25**0.5), -6, 5)[0]
    above = integrate.quad(lambda c: stats.norm.pdf(c, 4) * tail(c), 5, 14)[0]
    inputs = {"a": stats.norm(10, 0.5), "b": stats.norm(), "c": stats.norm(4, 1)}
    return ss.Problem(margin, inputs, 0.0, "below"), below + above


def forty_winters():
    """The worst of forty yearly loads, on a resistance that wears."""
    resistance, load = stats.lognorm(0.08, scale=4), stats.gumbel_r(1, 0.2)
    left = 1 - 0.004 * np.arange(40)
    inputs = {"R": resistance} | {f"S{t}": load for t in range(40)}
    problem = ss.Problem(
        lambda x: {"ratio": x[:, 1:] / (x[:, :1] * left)}, inputs, failure="max(ratio) > 1"
    )
    scores = np.linspace(-9, 9, 721)
    chances = -np.expm1(load.logcdf(np.outer(resistance.isf(tail(scores)), left)).sum(axis=1))
    return problem, np.average(chances, weights=stats.norm.pdf(scores))


HARD_PROBLEMS = {
    # The output slopes towards a minor mode, and is flat where the main one lies.
    "decoy": (
        _normal(lambda x: np.minimum(0.2 * (5.2 - x[:, 0]), 1 - np.exp(2 * (x[:, 1] - 4.1))), 2),
        _any(tail(5.2), tail(4.1)),
    ),
    # Its second mode needs three inputs at once, so no single input reveals it.
    "hidden mode": (
        _normal(lambda x: np.minimum(4 - x[:, 0], 3 * (3.9 - _along(x, 1, 4))), 4),
        _any(tail(4), tail(3.9)),
    ),
    "series of three": (
        _normal(
            lambda x: np.min([4.2 - x[:, 0], 4.3 - _along(x, 1, 3), 4.4 + _along(x, 3, 6)], 0), 6
        ),
        _any(tail(4.2), tail(4.3), tail(4.4)),
    ),
    "corner": (
        _normal(lambda x: np.maximum(2.5 - x[:, 0], 5 * (3 - _along(x, 1, 3))), 3),
        tail(2.5) * tail(3),
    ),
    "sphere": (_normal(lambda x: 30 - (x**2).sum(axis=1), 4), stats.chi2.sf(30, 4)),
    "island": (
        _normal(lambda x: (x[:, 0] - 3) ** 2 + (x[:, 1] + 2) ** 2 - 0.5, 2),
        stats.ncx2.cdf(0.5, 2, 13),
    ),
    "ripples": (
        _normal(lambda x: 3.5 + 0.5 * np.sin(3 * x[:, 0]) - x[:, 1], 2),
        integrate.quad(lambda t: stats.norm.pdf(t) * tail(3.5 + 0.5 * np.sin(3 * t)), -9, 9)[0],
    ),
    "orders of magnitude": (
        ss.Problem(lambda x: x.prod(axis=1), [stats.lognorm(1)] * 3, np.exp(4.5 * np.sqrt(3))),
        tail(4.5),
    ),
    "rounded output": (
        _normal(lambda x: np.round(4 - _along(x, 0, 3), 3) + 0.0005, 3),
        tail(4.0005),
    ),
    "twelve gammas": (
        ss.Problem(lambda x: x.sum(axis=1), [stats.gamma(2)] * 12, 50.0),
        stats.gamma.sf(50, 24),
    ),
    "jump": (
        _normal(lambda x: np.where(_along(x, 1, 3) > 1, 3.2, 5) - x[:, 0], 3),
        tail(1) * tail(3.2) + tail(-1) * tail(5),
    ),
}
