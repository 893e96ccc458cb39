"""The mean and sd of an input, and how its values move when one of the two is changed."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special, stats

from subsetsim.arguments import Array
from subsetsim.problem.marginals import Marginal

_NODES = (12, 20)  # of two Gauss–Hermite rules, which disagree if a tail is too heavy for an sd
_AGREEMENT = 0.02
_STEP = 1e-3  # of a finite difference, relative
_RULES = [special.roots_hermitenorm(it) for it in _NODES]


def moments(marginal: Any) -> tuple[float, float] | None:
    """None unless it is continuous, has a law of its own, and has an sd."""
    if not isinstance(marginal, Marginal):
        return None
    if marginal.normal_sd:
        return marginal.median, marginal.normal_sd
    found = []
    for nodes, weights in _RULES:
        values, shares = marginal.from_standard(nodes), weights / weights.sum()
        with np.errstate(all="ignore"):
            mean = shares @ values
            found.append((float(mean), float(np.sqrt(shares @ np.square(values - mean)))))
    return found[-1] if abs(found[0][1] / found[1][1] - 1) < _AGREEMENT else None


@dataclass(frozen=True)
class Variation:
    """A positive law with one shape, such as a lognormal, stays in its family. Others are shifted
    and stretched.

    `reshaped` is the law with its shape a step larger, and `shape_steps` says how many such steps
    a unit of the mean, and of the sd, takes.
    """

    marginal: Marginal
    mean: float
    sd: float
    reshaped: Any = None
    shape_steps: tuple[float, float] = (0.0, 0.0)

    @classmethod
    def of(cls, marginal: Any) -> "Variation | None":
        if not (found := moments(marginal)):
            return None
        law, (mean, sd) = marginal.distribution, found
        family = getattr(law, "dist", None)
        if not (isinstance(family, stats.rv_continuous) and family.numargs == 1):
            return cls(marginal, mean, sd)
        shape = law.args[0] if law.args else law.kwds[family.shapes]
        if law.support() != (0, np.inf) or shape <= 0:
            return cls(marginal, mean, sd)
        means, variances = family.stats(shape * np.array([1, 1 + _STEP]))
        change = float(np.diff(np.log(np.sqrt(variances) / means))[0])  # of the log cov
        if not (np.isfinite(change) and change):
            return cls(marginal, mean, sd)
        reshaped = family(shape * (1 + _STEP), scale=law.mean() / means[1])
        return cls(marginal, mean, sd, reshaped, (-1 / (mean * change), 1 / (sd * change)))

    def rates(self, scores: Array) -> Array:
        """By the mean and by the sd: how fast each value moves, in scores of the present law."""
        values = self.marginal.from_standard(scores)
        ends = [self.marginal.from_standard(scores + it) for it in (-_STEP, _STEP)]
        slopes = (ends[1] - ends[0]) / (2 * _STEP)
        if self.reshaped is None:
            moves = np.array([np.ones_like(values), (values - self.mean) / self.sd])
        else:
            tails = special.ndtr(-np.abs(scores))
            others = np.where(scores < 0, self.reshaped.ppf(tails), self.reshaped.isf(tails))
            moves = np.multiply.outer(self.shape_steps, others - values)
            moves[0] += values / self.mean
        return np.divide(moves, slopes, out=np.zeros_like(moves), where=slopes > 0)
