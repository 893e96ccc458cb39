"""A random field on the user's points, by a Karhunen-Loève expansion of its normal scores."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import linalg, special
from scipy.spatial import distance

from subsetsim import arguments
from subsetsim.arguments import Array, Indices
from subsetsim.problem.dependence.correlation import with_fixed_signs

KERNELS = ("gaussian", "exponential", "matern")
MOST_POINTS = 200_000
MOST_TERMS = 1000
_MOST_TERMS_UNASKED = 300  # each costs about a run, so more are taken only for a stated share
_USUAL_SHARES = {"gaussian": 0.999, "exponential": 0.99, "matern": 0.99}
_LANDMARKS = (200, 700, 2000)  # are tried in turn; the work is the points times their square
_MATERN_POLYNOMIALS = {0.5: [1.0], 1.5: [1.0, 1.0], 2.5: [1 / 3, 1.0, 1.0]}  # by ν, times e^-r
_JITTER = 1e-10
_BLOCK = 2_000_000  # correlations at a time
_WORST_LOSS = 10.0  # times the mean, of the variance at any one point
_LEAST_KEPT = 0.3  # of the variance at a point, below which the terms say little of it
_TIED = 1e-6  # eigenvalues this close are kept or dropped together, lest rounding choose


class _Expansion(NamedTuple):
    """The terms are the correlations with the `landmarks`, times `weights`."""

    landmarks: Indices
    weights: Array
    shares: Array  # of the variance, in the first 1, 2, ... terms


class Field:
    """A row of inputs with one law, of which near ones are alike.

    The kernel is the correlation of their normal scores. The shortest waves that are kept make up
    for those that are not, so that the law at each point is exactly `law`.

    Args:
        law: Of each member; it may be a function of earlier inputs.
        points: Of shape (n,), or (n, k) in up to three dimensions.
        kernel: "gaussian", exp(-(r/length)²); "exponential", exp(-r/length); or "matern".
        length: One for all directions, or one for each.
        variance_share: What the terms must hold. By default 0.999 for "gaussian" and otherwise
            0.99, or as much as 300 terms hold.
        smoothness: The ν of "matern", whose argument is √(2ν)·r/length.

    Attributes:
        n_terms, share: How many terms were kept, and their share of the variance.
    """

    def __init__(
        self,
        law: Any,
        points: ArrayLike,
        kernel: str = "gaussian",
        *,
        length: ArrayLike,
        variance_share: float | None = None,
        smoothness: float | None = None,
    ) -> None:
        self.law, self.points = law, _checked_points(points)
        self.size = len(self.points)
        self.kernel = arguments.one_of("kernel", kernel, KERNELS)
        self.length = [arguments.positive("length", it) for it in np.ravel(length).tolist()]
        if len(self.length) not in (1, k := self.points.shape[1]):
            raise ValueError(f"length must be one number, or {k}, as the points have coordinates")
        if smoothness is not None and kernel != "matern":
            raise ValueError("smoothness is for the kernel 'matern'")
        self.smoothness = 1.5 if smoothness is None else arguments.real("smoothness", smoothness)
        if not 0.5 <= self.smoothness <= 20:
            raise ValueError(f"smoothness must lie between 0.5 and 20, not {smoothness!r}")
        self.wanted_share = _USUAL_SHARES[kernel]
        if variance_share is not None:
            self.wanted_share = arguments.fraction("variance_share", variance_share)
        self._expand(_MOST_TERMS_UNASKED if variance_share is None else MOST_TERMS)
        if variance_share is not None and self.share < variance_share - _JITTER * self.size:
            raise ValueError(
                f"the most terms that a field may have, {self.n_terms:,}, hold {self.share:.2%} of "
                "its variance. Lower variance_share."
            )

    def __repr__(self) -> str:
        return f"<Field on {self.size:,} points: {self.n_terms} terms hold {self.share:.2%}>"

    def _expand(self, most_terms: int) -> None:
        scaled, loss = (self.points - self.points.mean(axis=0)) / self.length, 1 - self.wanted_share
        for count in _LANDMARKS:
            expansion = self._nystrom(scaled, _far_apart(scaled, count), most_terms)
            if count >= self.size or expansion.shares[-1] >= 1 - loss / 2:
                break
        landmarks, shares = expansion.landmarks, expansion.shares
        blocks = _blocks(scaled, len(landmarks))
        terms = np.empty((self.size, len(shares)))
        for rows in blocks:
            terms[rows] = self._correlation(scaled[rows], scaled[landmarks]) @ expansion.weights
        self.n_terms = _enough(terms, shares, loss)
        self.share = min(float(shares[self.n_terms - 1]), 1.0)
        terms = np.ascontiguousarray(terms[:, : self.n_terms])
        kept = np.einsum("ij,ij->i", terms, terms)
        if kept.min() < _LEAST_KEPT:
            raise ValueError(
                f"its length is too short for these points: {self.n_terms:,} terms hold only "
                f"{kept.min():.0%} of the variance at point {kept.argmin() + 1:,}. Check the unit, "
                "or state a variance_share, which allows more terms."
            )
        _restore_variance(terms, np.diff(shares, prepend=0.0)[: self.n_terms])
        self.factor, self.landmarks = with_fixed_signs(terms), np.sort(landmarks)

    def _nystrom(self, scaled: Array, landmarks: Indices, most_terms: int) -> _Expansion:
        """Of the field's regression on the landmarks (Williams and Seeger 2001).

        It is the field itself if they are all the points.
        """
        chosen, m = scaled[landmarks], len(landmarks)
        root = linalg.cholesky(self._correlation(chosen, chosen) + _JITTER * np.eye(m), lower=True)
        products = np.zeros((m, m))
        for rows in _blocks(scaled, m):
            correlation = self._correlation(scaled[rows], chosen)
            white = linalg.solve_triangular(root, correlation.T, lower=True, check_finite=False)
            products += white @ white.T
        values, vectors = linalg.eigh(products, subset_by_index=(max(m - most_terms, 0), m - 1))
        weights = linalg.solve_triangular(root, vectors[:, ::-1], lower=True, trans="T")
        return _Expansion(landmarks, weights, np.cumsum(values[::-1]) / self.size)

    def _correlation(self, a: Array, b: Array) -> Array:
        if self.kernel == "gaussian":
            return np.exp(-distance.cdist(a, b, "sqeuclidean").clip(max=300))
        nu = 0.5 if self.kernel == "exponential" else self.smoothness
        r = (math.sqrt(2 * nu) * distance.cdist(a, b)).clip(1e-14, 300)
        if polynomial := _MATERN_POLYNOMIALS.get(nu):
            return np.polyval(polynomial, r) * np.exp(-r)
        return 2 / special.gamma(nu) * (r / 2) ** nu * special.kv(nu, r)


def _checked_points(points: ArrayLike) -> Array:
    try:
        array = np.array(points, dtype=float)
    except (TypeError, ValueError):
        raise TypeError("the points of a field must be an array of numbers") from None
    array = array[:, None] if array.ndim == 1 else array
    if array.ndim != 2 or not 1 <= array.shape[1] <= 3:
        raise ValueError(f"points must have shape (n,), (n, 2) or (n, 3), not {array.shape}")
    if not 1 <= len(array) <= MOST_POINTS:
        raise ValueError(f"a field has 1 to {MOST_POINTS:,} points, not {len(array):,}")
    if not np.isfinite(array).all():
        raise ValueError("the points of a field must be finite")
    return array


def _far_apart(points: Array, count: int) -> Indices:
    """Each is the farthest from those before it. None is taken twice."""
    chosen, gaps = [0], np.full(len(points), np.inf)
    while len(chosen) < count:
        gaps = np.minimum(gaps, distance.cdist(points[chosen[-1:]], points, "sqeuclidean")[0])
        if not gaps.any():
            break
        chosen.append(int(gaps.argmax()))
    return np.array(chosen)


def _blocks(points: Array, width: int) -> list[slice]:
    size = _BLOCK // width
    return [slice(start, start + size) for start in range(0, len(points), size)]


def _enough(terms: Array, shares: Array, loss: float) -> int:
    """So many lose no more than that on average, and not much more at a lone point."""
    count = min(int(np.searchsorted(shares, 1 - loss)) + 1, len(shares))
    kept = np.einsum("ij,ij->i", terms[:, :count], terms[:, :count])
    sizes, least = np.diff(shares, prepend=0.0), max(1 - _WORST_LOSS * loss, 2 * _LEAST_KEPT)
    while count < len(shares):
        if kept.min() >= least and sizes[count] < (1 - _TIED) * sizes[count - 1]:
            break
        kept += np.square(terms[:, count])
        count += 1
    return count


def _restore_variance(terms: Array, sizes: Array) -> None:
    """Mostly by the smallest terms. To scale all alike would make averages too variable."""
    weights = np.square(sizes[-1] / sizes)
    for rows in _blocks(terms, len(sizes)):
        squares = np.square(terms[rows])
        gains = (1 - squares.sum(axis=1)).clip(0) / (squares @ weights)
        terms[rows] *= np.sqrt(1 + np.outer(gains, weights))
