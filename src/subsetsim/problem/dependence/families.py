"""Exchangeable copulas, as Rosenblatt's transform between normal scores.

Each takes an (n, k) array, leaves its first column as it is, and conditions each further one on
those before it. A probability near 1 is never formed, so both tails keep their digits.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Protocol, TypeAlias

import numpy as np
from scipy import special

from subsetsim.arguments import Array
from subsetsim.problem.discrete import scores_of

_REACH = 20.0  # sds, or 3e-89: products of two such tails are still numbers
_MOST_NEWTON_STEPS = 80
_SOLVED = 1e-12  # the last of those steps, relative

# From a step to -log of the conditional probability that it leaves, and its derivative.
_Surprise: TypeAlias = Callable[[Array], tuple[Array, Array]]


class Family(Protocol):
    def to_scores(self, u: Array) -> Array: ...

    def to_independent(self, z: Array) -> Array: ...


@dataclass(frozen=True)
class Elliptical:
    """Student's, or with infinite `df` the Gaussian one."""

    rho: float
    df: float

    def to_scores(self, u: Array) -> Array:
        return self._walk(u, from_independent=True)

    def to_independent(self, z: Array) -> Array:
        return self._walk(z, from_independent=False)

    def _walk(self, given: Array, from_independent: bool) -> Array:
        found, rho, df = given.copy(), self.rho, self.df
        total = _student(given[:, 0], df)
        squares = np.square(total)  # the Mahalanobis distance of the columns so far
        for k in range(1, given.shape[1]):
            slope = rho / (1 + (k - 1) * rho)
            sd = math.sqrt(1 - k * rho * slope)
            widening = np.sqrt((df + squares) / (df + k)) if math.isfinite(df) else 1.0
            if from_independent:
                residual = widening * _student(given[:, k], df + k)
                value = slope * total + sd * residual
                found[:, k] = _score(value, df)
            else:
                value = _student(given[:, k], df)
                residual = (value - slope * total) / sd
                found[:, k] = _score(residual / widening, df + k)
            total, squares = total + value, squares + np.square(residual)
        return found


def _student(z: Array, df: float) -> Array:
    if math.isinf(df):
        return z
    return np.copysign(special.stdtrit(df, special.ndtr(-np.minimum(np.abs(z), _REACH))), z)


def _score(t: Array, df: float) -> Array:
    if math.isinf(df):
        return t
    return np.copysign(special.ndtri(np.maximum(special.stdtr(df, -np.abs(t)), 1e-300)), t)


@dataclass(frozen=True)
class _Archimedean:
    """C = ψ(Σ t), with t = ψ⁻¹(u) for each member.

    Given k members whose t add up to s, the next has the law ψ⁽ᵏ⁾(s + t) / ψ⁽ᵏ⁾(s) (Hofert,
    Mächler and McNeil 2012). Its negative logarithm is called the surprise here.
    """

    theta: float

    def to_scores(self, u: Array) -> Array:
        z, surprises = u.copy(), -special.log_ndtr(u.clip(-_REACH, _REACH))
        log_s = self._log_t(u[:, 0].clip(-_REACH, _REACH))
        for k in range(1, u.shape[1]):
            log_t = self._log_t_for(surprises[:, k], log_s, k)
            z[:, k], log_s = self._score(log_t), np.logaddexp(log_s, log_t)
        return z

    def to_independent(self, z: Array) -> Array:
        u, logs = z.copy(), self._log_t(z.clip(-_REACH, _REACH))
        sums = np.logaddexp.accumulate(logs, axis=1)
        for k in range(1, z.shape[1]):
            with np.errstate(over="ignore"):
                u[:, k] = special.ndtri_exp(-self._surprise(logs[:, k], sums[:, k - 1], k))
        return u

    def _log_t(self, z: Array) -> Array:
        raise NotImplementedError

    def _score(self, log_t: Array) -> Array:
        raise NotImplementedError

    def _surprise(self, log_t: Array, log_s: Array, k: int) -> Array:
        raise NotImplementedError

    def _log_t_for(self, surprise: Array, log_s: Array, k: int) -> Array:
        raise NotImplementedError


class Clayton(_Archimedean):
    """ψ(t) = (1 + t)^(-1/θ)."""

    def _log_t(self, z: Array) -> Array:
        return _log_expm1(-self.theta * special.log_ndtr(z))

    def _score(self, log_t: Array) -> Array:
        return special.ndtri_exp(-np.logaddexp(0, log_t) / self.theta)

    def _surprise(self, log_t: Array, log_s: Array, k: int) -> Array:
        return (1 / self.theta + k) * np.logaddexp(0, log_t - np.logaddexp(0, log_s))

    def _log_t_for(self, surprise: Array, log_s: Array, k: int) -> Array:
        return np.logaddexp(0, log_s) + _log_expm1(surprise / (1 / self.theta + k))


class Gumbel(_Archimedean):
    """ψ(t) = exp(-t^α), with α = 1/θ. Its steps are log(1 + t/s)."""

    def _log_t(self, z: Array) -> Array:
        return self.theta * np.log(-special.log_ndtr(z))

    def _score(self, log_t: Array) -> Array:
        return special.ndtri_exp(-np.exp(log_t / self.theta))

    def _surprise(self, log_t: Array, log_s: Array, k: int) -> Array:
        return self._of_step(log_s, k)(np.logaddexp(0, log_t - log_s))[0]

    def _log_t_for(self, surprise: Array, log_s: Array, k: int) -> Array:
        longest = self.theta * np.logaddexp(0, np.log(surprise) - log_s / self.theta)
        return log_s + _log_expm1(_solved(self._of_step(log_s, k), surprise, longest))

    def _of_step(self, log_s: Array, k: int) -> _Surprise:
        """|ψ⁽ᵏ⁾(t)| is ψ(t)·t^-k times a polynomial in t^α."""
        alpha = 1 / self.theta
        powers, height = alpha * np.arange(1, k + 1), np.exp(alpha * log_s)
        decay = _decay(_gumbel_logs(alpha, k) + np.outer(log_s, powers), k - powers)

        def surprise(step: Array) -> tuple[Array, Array]:
            value, slope = decay(step)
            growth = height * np.expm1(alpha * step)
            return value + growth, slope + alpha * (growth + height)

        return surprise


class Frank(_Archimedean):
    """ψ(t) = -log(1 - y) / θ, with y = (1 - e^-θ)·e^-t, for θ > 0. Its steps are t."""

    def _log_t(self, z: Array) -> Array:
        theta, below = self.theta, special.ndtr(z)
        kept = np.expm1(-theta * below) / math.expm1(-theta)  # e^-t
        lost = np.exp(-theta * below) * np.expm1(-theta * special.ndtr(-z)) / math.expm1(-theta)
        return np.log(np.where(kept < lost, -np.log(kept), -np.log1p(-np.minimum(lost, 0.5))))

    def _score(self, log_t: Array) -> Array:
        theta, t = self.theta, np.exp(log_t)
        y, rest = self._y(t)
        below = -np.where(y < rest, np.log1p(-np.minimum(y, 0.5)), np.log(rest)) / theta
        return scores_of(below, np.log1p(-math.expm1(theta) * np.expm1(-t)) / theta)

    def _surprise(self, log_t: Array, log_s: Array, k: int) -> Array:
        return self._of_step(log_s, k)(np.exp(log_t))[0]

    def _log_t_for(self, surprise: Array, log_s: Array, k: int) -> Array:
        return np.log(_solved(self._of_step(log_s, k), surprise, surprise))

    def _y(self, t: Array) -> tuple[Array, Array]:
        """And 1 - y."""
        return -math.expm1(-self.theta) * np.exp(-t), np.exp(-self.theta - t) - np.expm1(-t)

    def _of_step(self, log_s: Array, k: int) -> _Surprise:
        """θ·|ψ⁽ᵏ⁾| is y / (1 - y)^k times an Eulerian polynomial in y."""
        s, logs = np.exp(log_s), _eulerian_logs(k - 1)
        odds, powers = np.divide(*self._y(s)), np.arange(1.0, len(logs) + 1)
        log_y = math.log(-math.expm1(-self.theta)) - s
        decay = _decay(logs + np.outer(log_y, powers), powers)

        def surprise(step: Array) -> tuple[Array, Array]:
            value, slope = decay(step)
            growth = -odds * np.expm1(-step)
            return value + k * np.log1p(growth), slope + k * odds * np.exp(-step) / (1 + growth)

        return surprise


@dataclass(frozen=True)
class Mirrored:
    """A pair with its second member turned about, which changes the sign of Frank's θ."""

    family: Family

    def to_scores(self, u: Array) -> Array:
        return self.family.to_scores(u * [1, -1]) * [1, -1]

    def to_independent(self, z: Array) -> Array:
        return self.family.to_independent(z * [1, -1]) * [1, -1]


def _log_expm1(x: Array) -> Array:
    return x + np.log(-np.expm1(-x))


def _decay(log_weights: Array, rates: Array) -> _Surprise:
    """-log of a weighted mean of exp(-rate·step), with a row of weights for each point."""
    if len(rates) == 1:
        return lambda step: (rates[0] * step, np.full(len(step), rates[0]))
    log_weights = special.log_softmax(log_weights, axis=1)
    weights = np.exp(log_weights)

    def decay(step: Array) -> tuple[Array, Array]:
        exponents = -np.outer(step, rates)
        largest = (log_weights + exponents).max(axis=1)
        terms = np.exp(log_weights + exponents - largest[:, None])
        total, fall = terms.sum(axis=1), (weights * np.expm1(exponents)).sum(axis=1)
        log_mean = np.where(fall > -0.5, np.log1p(np.maximum(fall, -0.5)), largest + np.log(total))
        return -log_mean, terms @ rates / total

    return decay


def _solved(surprise: _Surprise, wanted: Array, longest: Array) -> Array:
    """The step that gives this surprise, by Newton's method within a shrinking bracket."""
    low, high = np.zeros(len(wanted)), longest
    step = np.minimum(wanted / surprise(low)[1], longest)
    for _ in range(_MOST_NEWTON_STEPS):
        value, slope = surprise(step)
        low, high = np.where(value < wanted, step, low), np.where(value > wanted, step, high)
        change = (wanted - value) / slope
        is_solved = np.abs(change) <= _SOLVED * step
        step = step + change
        if is_solved.all():
            break
        step = np.where(is_solved | ((low < step) & (step <= high)), step, (low + high) / 2)
    return step


@cache
def _gumbel_logs(alpha: float, k: int) -> Array:
    """Of the coefficients of the powers 1 to k, by differentiating k times."""
    coefficients = np.ones(1)
    for order in range(k):
        kept = (order - alpha * np.arange(order + 1)) * coefficients
        coefficients = np.append(kept, 0.0) + np.append(0.0, alpha * coefficients)
    return np.log(coefficients[1:])


@cache
def _eulerian_logs(n: int) -> Array:
    numbers = np.ones(1)
    for order in range(2, n + 1):
        m = np.arange(order)
        numbers = (m + 1) * np.append(numbers, 0.0) + (order - m) * np.append(0.0, numbers)
    return np.log(numbers)
