"""Importance sampling from a mixture of Gaussians fitted to points of standard space."""

import math
import warnings
from dataclasses import dataclass

import numpy as np
from scipy.cluster.vq import kmeans2

from subsetsim.arguments import Array, Indices
from subsetsim.kriging.designs import far_apart
from subsetsim.protocol import block_size
from subsetsim.smc.variates import standard_normals

_DEFENSIVE_SHARE = 0.1  # goes to one broad component, which bounds the weights


@dataclass(frozen=True)
class _Component:
    """Its sd is `sd`, but `stretch` times that along each of a few `axes`."""

    share: float
    centre: Array
    sd: float
    axes: Array
    stretch: Array

    def reshape(self, vectors: Array) -> Array:
        if len(self.stretch):
            vectors = vectors + (vectors @ self.axes.T * (self.stretch - 1)) @ self.axes
        return vectors * self.sd


class Mixture:
    """No component is much narrower than the inputs' own law, so weights have a finite variance."""

    def __init__(self, points: Array, rng: np.random.Generator) -> None:
        """It has few components, and points enough to give each its own shape."""
        n, d = points.shape
        k = min(max(100 // (d + 3), 4), 1 + n // (20 + 10 * d))
        labels = cluster(points, k, rng)
        groups = [points[labels == label] for label in np.unique(labels)]
        # Small clusters get more than their due: they may be a mode that the points underrate.
        shares = np.sqrt([len(group) for group in groups])
        shares *= (1 - _DEFENSIVE_SHARE) / shares.sum()
        broad = max(1.0, math.sqrt(np.square(points).mean()))
        defensive = _Component(_DEFENSIVE_SHARE, np.zeros(d), broad, np.empty((0, d)), np.empty(0))
        self.components = [*map(_fitted, shares, groups), defensive]

    def sample(self, n: int, rng: np.random.Generator) -> tuple[Array, Array]:
        """Independent points, in no particular order, and their weights: π over the mixture."""
        d = len(self.components[0].centre)
        counts = rng.multinomial(n, [component.share for component in self.components])
        parts = []
        for c, k in zip(self.components, counts.tolist(), strict=True):
            normals = standard_normals(int(rng.integers(2**63)), k * d).reshape(k, d)
            parts.append(c.centre + c.reshape(normals))
        points = np.vstack(parts).take(rng.permutation(n), axis=0)
        return points, self.weights(points)

    def weights(self, points: Array) -> Array:
        size = block_size(points.shape[1]) // 4
        starts = range(0, len(points), size)
        return np.concatenate([self._weights(points[i : i + size]) for i in starts])

    def _weights(self, points: Array) -> Array:
        columns, d = points.T, points.shape[1]
        squares = np.einsum("ij,ij->i", points, points)
        products = np.array([c.centre for c in self.components]) @ columns
        total = np.zeros(len(points))
        for c, product in zip(self.components, products, strict=True):
            distances = squares - 2 * product + c.centre @ c.centre
            if len(c.stretch):
                along = c.axes @ columns - (c.axes @ c.centre)[:, None]
                distances -= (1 - c.stretch**-2) @ along**2
            log_height = math.log(c.share) - d * math.log(c.sd) - np.log(c.stretch).sum()
            total += np.exp(np.clip(log_height + (squares - distances / c.sd**2) / 2, -600, 600))
        return 1 / total


def cluster(points: Array, k: int, rng: np.random.Generator) -> Indices:
    """k-means, started from points far apart so that a small, remote group gets its own label."""
    starts = far_apart(points, k, rng)
    with warnings.catch_warnings(action="ignore", category=UserWarning):  # of empty clusters
        return kmeans2(points, starts, iter=5, minit="matrix", check_finite=False)[1]


def _fitted(share: float, group: Array) -> _Component:
    n, d = group.shape
    centre = group.mean(axis=0)
    centred = group - centre
    variances, axes = np.linalg.eigh(centred.T @ centred / n)
    # With many inputs a slight narrowing of all of them can matter more than the shift.
    bulk = max(float(np.median(variances) if n > 20 * d else variances.mean()), 0.65, 1 - d / 50)
    # Particles repeat one another, so the edge of pure noise is set for a quarter of them.
    wide = variances > bulk * (1 + math.sqrt(4 * d / n)) ** 2
    return _Component(share, centre, math.sqrt(bulk), axes.T[wide], np.sqrt(variances[wide] / bulk))
