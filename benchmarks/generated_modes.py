"""Ways to fail, each with the exact law of its margin. `generator.py` joins them into problems.

A margin is negative at failure, and has a slope near 1 in standard space unless it is steep. Modes
that use orthogonal directions, or different inputs, are independent.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from hard_problems import tail
from scipy import optimize, signal, special, stats

SCORES = np.linspace(-10, 10, 801)
WEIGHTS = stats.norm.pdf(SCORES) / stats.norm.pdf(SCORES).sum()
FAR_FROM_FAILURE = 50.0  # the margin of a flat mode, wherever it is safe


@dataclass(frozen=True)
class Mode:
    """`members(u, x, index)` has a column for each member, of which the lowest decides.

    `below(level, index)` is the chance that this margin is below the level. A larger index is
    safer. If `parallel`, the highest member decides.
    """

    members: Callable
    below: Callable
    parallel: bool = False

    def index_for(self, probability):
        return optimize.brentq(lambda index: self.below(0.0, index) - probability, -3, 200)


def plane(axis, steepness=1.0):
    return Mode(
        lambda u, x, index: steepness * (index - u @ axis)[:, None],
        lambda level, index: tail(index - level / steepness),
    )


def flat(axis):
    """It gives no sign until it fails."""
    return Mode(
        lambda u, x, index: np.where(u @ axis > index, -3.0, FAR_FROM_FAILURE)[:, None],
        lambda level, index: tail(index) * (level > -3),
    )


def bent(axis, across, bend):
    """The boundary moves by `bend` of the coordinate along a second direction."""
    return Mode(
        lambda u, x, index: (index - u @ axis + bend(u @ across))[:, None],
        lambda level, index: WEIGHTS @ tail(index + bend(SCORES) - level),
    )


def bowl(axis, others, curvature):
    """It has the same curvature along each of the orthonormal rows of `others`."""
    count = len(others)
    squares = stats.chi2.isf(tail(SCORES), count)

    def members(u, x, index):
        excess = np.square(u @ others.T).sum(axis=1) - count
        return (index - u @ axis + curvature / 2 * excess)[:, None]

    return Mode(
        members,
        lambda level, index: WEIGHTS @ tail(index + curvature / 2 * (squares - count) - level),
    )


def two_sided(axis):
    return Mode(
        lambda u, x, index: index + np.outer(u @ axis, [-1, 1]),
        lambda level, index: min(2 * tail(index - level), 1.0),
    )


def corner(first, second, correlation, steepness):
    """A parallel system of two planes."""
    other = np.sqrt(1 - correlation**2)
    axes = np.array([first, correlation * first + other * second])
    nodes, weights = special.roots_legendre(80)

    def below(level, index):
        along = index - level + 6 * (nodes + 1)
        given = tail((index - level / steepness - correlation * along) / other)
        return 6 * weights @ (stats.norm.pdf(along) * given)

    return Mode(lambda u, x, index: (index - u @ axes.T) * [1, steepness], below, parallel=True)


def jump(axis, across, place, drop):
    """Beyond `place` along a second direction, the margin is lower by `drop`."""
    return Mode(
        lambda u, x, index: (index - u @ axis - drop * (u @ across > place))[:, None],
        lambda level, index: (
            tail(place) * tail(index - drop - level) + tail(-place) * tail(index - level)
        ),
    )


def pole(axis, gap):
    """A response that grows without bound `gap` beyond failure, and then changes its sign."""

    def members(u, x, index):
        return (gap - gap**2 / (index + gap - u @ axis))[:, None]

    def below(level, index):
        before = tail(index + gap - gap**2 / (gap - level)) if level < gap else 1.0
        return before - tail(index + gap)

    return Mode(members, below)


def many_planes(common, own, correlation):
    """One for each row of `own`, as the years of a service life are. They share `common`."""
    axes = np.sqrt(correlation) * common + np.sqrt(1 - correlation) * own

    def below(level, index):
        each = (index - level - np.sqrt(correlation) * SCORES) / np.sqrt(1 - correlation)
        return WEIGHTS @ -np.expm1(len(own) * special.log_ndtr(each))

    return Mode(lambda u, x, index: index - u @ axes.T, below)


def fan(first, second, count, opening):
    """Planes whose directions lie on an arc, as the places along a beam do."""
    angles = np.linspace(0, opening, count)
    axes = np.outer(np.cos(angles), first) + np.outer(np.sin(angles), second)
    around = np.linspace(0, 2 * np.pi, 4000, endpoint=False)
    cosines = np.cos(around[:, None] - angles).max(axis=1).clip(1e-9)

    def below(level, index):
        return np.exp(-((max(index - level, 0) / cosines) ** 2) / 2).mean()

    return Mode(lambda u, x, index: index - u @ axes.T, below)


def physical_sum(columns, laws, weights, squares):
    """A sum of terms in the inputs' own units, each with a square. Its law is their convolution."""
    centres = np.array([law.median() for law in laws])
    spreads = np.array([law.std() for law in laws])

    def term(values, i):
        scaled = (values - centres[i]) / spreads[i]
        return weights[i] * scaled + squares[i] * (weights[i] * scaled) ** 2

    step, edges = 0.004, np.linspace(-8.3, 8.3, 20_001)
    middles = (edges[1:] + edges[:-1]) / 2
    shares = np.where(middles > 0, -np.diff(tail(edges)), np.diff(tail(-edges)))
    masses, first, quantiles = np.ones(1), 0, {}
    for i, law in enumerate(laws):
        if id(law) not in quantiles:
            quantiles[id(law)] = np.where(
                middles > 0, law.isf(tail(middles)), law.ppf(tail(-middles))
            )
        places = term(quantiles[id(law)], i).clip(-60, 60) / step
        cells, parts = np.floor(places).astype(int), places % 1
        lowest, size = cells.min(), np.ptp(cells) + 2
        own = np.bincount(cells - lowest, shares * (1 - parts), size)
        own += np.bincount(cells - lowest + 1, shares * parts, size)
        masses, first = signal.fftconvolve(masses, own), first + lowest
        kept = np.flatnonzero(masses > 1e-17)
        masses, first = masses[kept[0] : kept[-1] + 1], first + kept[0]
    levels, beyond = step * (first - 0.5 + np.arange(len(masses))), np.cumsum(masses[::-1])[::-1]
    middle = np.interp(-0.5, -beyond, levels)

    def members(u, x, index):
        return (middle + index - term(x[:, columns], slice(None)).sum(axis=1))[:, None]

    return Mode(
        members, lambda level, index: np.interp(middle + index - level, levels, beyond, 1, 0)
    )
