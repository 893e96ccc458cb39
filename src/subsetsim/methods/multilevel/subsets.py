"""The subsets that a user asks for, checked for nesting."""

from collections.abc import Iterable
from itertools import pairwise
from typing import Any

from subsetsim import arguments
from subsetsim.algorithms.multilevel.subsets import Subset, least_gaps, least_thresholds
from subsetsim.problem.hierarchy import MultilevelProblem

_ROUNDING = 1e-3  # thresholds typed to a few digits may fall short of a gap by this share


def nested_subsets(
    problem: MultilevelProblem,
    levels: Iterable[int] | None,
    thresholds: Iterable[float] | None,
    selective: bool,
) -> list[Subset]:
    levels = checked_levels(levels)
    if levels[-1] > (finest := problem.finest_level or levels[-1]):
        raise ValueError(f"levels go up to {levels[-1]}, but this problem's finest is {finest}")
    bounds = [problem.error_bound(level) for level in levels]
    if thresholds is None:
        thresholds = least_thresholds(bounds)
    thresholds = [arguments.real("thresholds", y) for y in _listed("thresholds", thresholds)]
    if len(thresholds) != len(levels) or thresholds[-1] != 0:
        raise ValueError(
            f"thresholds must have one value for each of the {len(levels)} levels and end at 0, "
            f"where failure begins, but they are {thresholds}"
        )
    subsets = [Subset(*pair) for pair in zip(levels, thresholds, strict=True)]
    for (outer, inner), needed in zip(pairwise(subsets), least_gaps(bounds), strict=True):
        gap = outer.threshold - inner.threshold
        if gap <= 0 and not selective and outer.level == inner.level:
            raise ValueError(f"thresholds must decrease, but they are {thresholds}")
        if gap < (1 - _ROUNDING) * needed and (selective or outer.level != inner.level):
            raise ValueError(
                f"thresholds {outer.threshold:g} (level {outer.level}) and {inner.threshold:g} "
                f"(level {inner.level}) break the subset property: the gap is {gap:.6g}, and it "
                f"must be at least {needed:.6g}, the sum of the two error bounds. Widen it, or "
                "leave thresholds=None."
            )
    return subsets


def checked_levels(given: Any) -> list[int]:
    levels = [arguments.count("levels", level) for level in _listed("levels", given)]
    if levels != sorted(levels):
        raise ValueError(f"levels must not decrease, but they are {levels}")
    return levels


def _listed(name: str, values: Any) -> list[Any]:
    if isinstance(values, str) or not isinstance(values, Iterable) or not (items := list(values)):
        raise TypeError(f"{name} must be a list with one entry for each subset, not {values!r}")
    return items
