"""The choices that section 4.2.2 of Li's thesis leaves open, as two programs make them."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from subsetsim.algorithms.svm.classifiers import HARD_MARGIN, SOFT_COSTS
from subsetsim.smc import moves


@dataclass(frozen=True)
class Variant:
    costs: tuple[float, ...]  # of a point on the wrong side of the margin, to choose from
    retune: bool  # the classifier's settings after the first stage
    forget: bool  # the evaluations outside the previous subset
    cluster_points: int  # evaluated at the start of each stage; with none, a ball in the first
    inflations: tuple[float, float] | None  # of the chains that explore in the first two phases
    searched_share: float  # of the population in the last phase, nearest the boundary first
    move: Callable[[int], moves.Kernel]


VARIANTS = {
    # The defaults that the R package mistral documents, with short cuts and a move of our own.
    "default": Variant(SOFT_COSTS, True, False, 0, None, 0.1, partial(moves.pcn, n_steps=3)),
    # The authors' code in FERUM 4, which made the published numbers.
    "ferum": Variant((HARD_MARGIN,), False, True, 50, (7.0, 3.5), 1.0, moves.au_beck),
}
