"""What a sample says of the parameters of a family: the best fit, and nodes for the doubt about it.

A family is one of location and scale in y, which is the value or its logarithm, perhaps with its
sign changed. Its prior is flat in the location and in the logarithm of the scale, so a predicted
bound holds as often as it says (Lawless 1972). The gamma's shape has the reference prior.
"""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from scipy import optimize, special

from subsetsim.arguments import Array

_FADED = 80.0  # the fall in the log weight beyond which a node adds nothing to a tail of 1e-23
_STEP = 0.4  # sds between nodes: the trapezoid rule is then exact to many digits
_FINEST_FEATURE = 0.1  # scales: the largest of many values is this sharp in the location
_MOST_NODES = 1500  # on each side
_SEARCHED = 25.0  # on each side of a first guess, in the logarithm of a scale or shape


class Nodes(NamedTuple):
    """Parameters with their log weights. `spread` is the scale or, of a gamma law, the shape."""

    log_weights: Array
    location: Array
    spread: Array


class Posterior:
    """`log_likelihood` is that of y, at its maximum."""

    log_likelihood: float
    best: tuple[float, float]

    def __init__(self, y: Array) -> None:
        self.y, self.n = y, len(y)

    @staticmethod
    def tails(y: Array, nodes: Nodes) -> tuple[Array, Array]:
        """Below and above y, under each node."""
        raise NotImplementedError

    def point(self) -> Nodes:
        return Nodes(np.zeros(1), *np.array(self.best)[:, None])

    def nodes(self) -> Nodes:
        parts = [np.broadcast_arrays(*it) for it in self._slices()]
        log_weights, location, spread = np.hstack(parts)
        kept = log_weights > log_weights.max() - _FADED
        return Nodes(special.log_softmax(log_weights[kept]), location[kept], spread[kept])

    def _slices(self) -> Iterator[tuple[Array, Array, float]]:
        """For each spread, the locations with their weights."""
        raise NotImplementedError


class Normal(Posterior):
    def __init__(self, y: Array) -> None:
        super().__init__(y)
        self.best = float(y.mean()), float(y.std(ddof=1))
        self.log_likelihood = -self.n / 2 * (math.log(2 * math.pi * y.var()) + 1)

    @staticmethod
    def tails(y: Array, nodes: Nodes) -> tuple[Array, Array]:
        z = (y - nodes.location) / nodes.spread
        return special.ndtr(z), special.ndtr(-z)

    def _slices(self) -> Iterator[tuple[Array, Array, float]]:
        n, (mean, sd) = self.n, self.best
        step = min(_STEP / math.sqrt(n), _FINEST_FEATURE)
        offsets, inner = _grid(lambda v: -n * v * v / 2, 0.0, step)
        outer = _grid(lambda t: -(n - 1) * (t + math.exp(-2 * t) / 2), 0.0, _scale_step(n))
        for t, weight in zip(*outer, strict=True):
            yield weight + inner, mean + sd * math.exp(t) * offsets, sd * math.exp(t)


class LeastExtreme(Posterior):
    """Gumbel's law of minima, which the logarithm of a Weibull variable has."""

    def __init__(self, y: Array) -> None:
        super().__init__(y)
        self._log_scale = _largest_at(self._profile, math.log(y.std()))
        scale = math.exp(self._log_scale)
        self.best = scale * (self._log_sum(scale) - math.log(self.n)), scale
        self.log_likelihood = self._profile(self._log_scale)

    @staticmethod
    def tails(y: Array, nodes: Nodes) -> tuple[Array, Array]:
        hazard = np.exp(np.minimum((y - nodes.location) / nodes.spread, 700))
        return -np.expm1(-hazard), np.exp(-hazard)

    def _log_sum(self, scale: float) -> float:
        return float(np.logaddexp.reduce(self.y / scale))

    def _profile(self, log_scale: float) -> float:
        scale = math.exp(log_scale)
        log_mean = self._log_sum(scale) - math.log(self.n)
        return float(self.n * (self.y.mean() / scale - log_scale - log_mean - 1))

    def _slices(self) -> Iterator[tuple[Array, Array, float]]:
        logs, inner = _log_gamma_grid(self.n, _FINEST_FEATURE)
        outer = _grid(lambda t: self._profile(t) + t, self._log_scale, _scale_step(self.n))
        for t, weight in zip(*outer, strict=True):
            yield weight + inner, math.exp(t) * (self._log_sum(math.exp(t)) - logs), math.exp(t)


class Gamma(Posterior):
    """In the logarithm y of the value, whose location is that of the scale."""

    def __init__(self, y: Array) -> None:
        super().__init__(y)
        self._log_mean = float(special.logsumexp(y)) - math.log(self.n)
        self._log_shape = self._best_log_shape()
        self.best = self._log_mean - self._log_shape, math.exp(self._log_shape)
        self.log_likelihood = self._profile(self._log_shape)

    @staticmethod
    def tails(y: Array, nodes: Nodes) -> tuple[Array, Array]:
        x = np.exp(np.minimum(y - nodes.location, 700))
        is_low, smaller = x < nodes.spread, np.empty(len(x))  # each function is slow
        smaller[is_low] = special.gammainc(nodes.spread[is_low], x[is_low])
        smaller[~is_low] = special.gammaincc(nodes.spread[~is_low], x[~is_low])
        return np.where(is_low, smaller, 1 - smaller), np.where(is_low, 1 - smaller, smaller)

    def _best_log_shape(self) -> float:
        return _largest_at(self._profile, -math.log(self.y.var()))

    def _profile(self, log_shape: float) -> float:
        shape, gap = math.exp(log_shape), self.y.mean() - self._log_mean
        return float(self.n * (shape * (log_shape + gap - 1) - special.gammaln(shape)))

    def _log_posterior(self, log_shape: float) -> float:
        shape, n = math.exp(log_shape), self.n
        prior = math.log(max(shape * (shape * special.polygamma(1, shape) - 1), 1e-300)) / 2
        of_scale = special.gammaln(n * shape) - n * shape * (math.log(n * shape) - 1)
        return float(prior + self._profile(log_shape) + of_scale)

    def _shapes(self) -> tuple[Array, Array]:
        return _grid(self._log_posterior, self._log_shape, _STEP / math.sqrt(self.n))

    def _slices(self) -> Iterator[tuple[Array, Array, float]]:
        for log_shape, weight in zip(*self._shapes(), strict=True):
            shape = math.exp(log_shape)
            logs, inner = _log_gamma_grid(self.n * shape, _FINEST_FEATURE / min(shape, shape**0.5))
            yield weight + inner, self._log_mean + math.log(self.n) - logs, shape


class Exponential(Gamma):
    def _best_log_shape(self) -> float:
        return 0.0

    def _shapes(self) -> tuple[Array, Array]:
        return np.zeros(1), np.zeros(1)


def _scale_step(n: int) -> float:
    return _STEP / math.sqrt(2 * n + 30)  # a far tail is sharper in the scale than the sample is


def _largest_at(function: Callable[[float], float], guess: float) -> float:
    bounds, options = (guess - _SEARCHED, guess + _SEARCHED / 5), {"xatol": 1e-10}
    return float(optimize.minimize_scalar(lambda t: -function(t), None, bounds, options=options).x)


def _grid(log_density: Callable[[float], float], centre: float, step: float) -> tuple[Array, Array]:
    """Even nodes, outwards until the density has faded, and their log weights."""
    found = {centre: log_density(centre)}
    for direction in (-step, step):
        for k in range(1, _MOST_NODES):
            found[centre + k * direction] = value = log_density(centre + k * direction)
            if value < found[centre] - _FADED:
                break
    return np.array(list(found)), special.log_softmax(list(found.values()))


def _log_gamma_grid(shape: float, longest_step: float) -> tuple[Array, Array]:
    """For the logarithm of a gamma variable."""
    step = min(_STEP * math.sqrt(special.polygamma(1, shape)), longest_step)
    offsets, log_weights = _grid(lambda v: shape * (v - math.expm1(min(v, 700))), 0.0, step)
    return math.log(shape) + offsets, log_weights
