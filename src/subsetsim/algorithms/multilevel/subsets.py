"""The nested subsets F_j = {G_{l_j} ≤ y_j}, and the gaps that keep them nested."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import pairwise


@dataclass(frozen=True)
class Subset:
    """`within` is a further condition, for a subset that the thresholds alone do not nest."""

    level: int
    threshold: float
    within: "Subset | None" = None


def least_gaps(bounds: Iterable[float]) -> list[float]:
    """Between one threshold and the next, given the error bound of each subset's level."""
    return [a + b for a, b in pairwise(bounds)]


def least_thresholds(bounds: Iterable[float]) -> list[float]:
    """Lemma 3.2."""
    gaps = least_gaps(bounds)
    return [sum(gaps[j:], 0.0) for j in range(len(gaps) + 1)]
