"""Where a number must lie, and whether an interval shows that it does."""

import math
from dataclasses import dataclass

from reproduction.analysis.measured import Measured

LEVEL = 0.95
FEWEST_RUNS = 3  # two runs give a standard error, but nothing to trust it by


@dataclass(frozen=True)
class Margin:
    at_least: float = -math.inf
    at_most: float = math.inf

    def __post_init__(self) -> None:
        if not self.at_least < self.at_most or self.at_least == -self.at_most == -math.inf:
            raise ValueError(f"a margin must admit some values and exclude others, not {self!r}")

    def __str__(self) -> str:
        if math.isinf(self.at_most):
            return f"at least {self.at_least:.4g}"
        if math.isinf(self.at_least):
            return f"at most {self.at_most:.4g}"
        return f"{self.at_least:.4g} to {self.at_most:.4g}"

    def contains(self, low: float, high: float) -> bool:
        return self.at_least <= low and high <= self.at_most

    def excludes(self, low: float, high: float) -> bool:
        return high < self.at_least or self.at_most < low

    def side(self, value: float) -> str:
        return "above" if value > self.at_most else "below" if value < self.at_least else "within"

    def clearance(self, found: Measured) -> float:
        """How many standard errors inside the nearer edge a value lies. Negative, if outside."""
        gaps = [found.value - self.at_least, self.at_most - found.value]
        if found.logarithmic and found.value > 0:
            gaps = [
                sign * found.value * math.log(found.value / edge) if 0 < edge < math.inf else gap
                for sign, edge, gap in zip(
                    (1, -1), (self.at_least, self.at_most), gaps, strict=True
                )
            ]
        return min(gaps) / found.error if found.error else math.copysign(math.inf, min(gaps))


def can_be_judged(found: Measured) -> bool:
    return found.runs >= FEWEST_RUNS and math.isfinite(found.value + found.error)
