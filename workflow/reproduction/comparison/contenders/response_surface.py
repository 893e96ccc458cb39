"""A complete quadratic response surface, with SORM on it (section 2.4.1 of Li's thesis).

The thesis leaves the design open. After Bucher and Bourgund (1990), each is centred on the design
point of the last surface. There is no resampling, and so no error bar.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import optimize, special
from scipy.stats import qmc

from reproduction.comparison.contenders import common
from subsetsim.algorithms.form import Search, breitung, curvatures
from subsetsim.arguments import Array
from subsetsim.problem import Problem

_MOST_ROUNDS = 4
_POINTS_A_TERM = 1.5
_MOST_TERMS = 2000  # of about 60 inputs; a fit costs their cube
_REACH = 1.5  # sds of a design, each way
_LONGEST_MOVE = 5.0  # sds of its centre


@dataclass
class _Surface:
    """(2.27), as a model that costs nothing."""

    centre: Array
    coefficients: Array
    n_evaluations = 0
    remaining = math.inf

    @property
    def dimension(self) -> int:
        return len(self.centre)

    def __call__(self, points: Array) -> Array:
        return _terms(points - self.centre) @ self.coefficients

    def design_point(self) -> Search:
        """From the centre: far from its design, a quadratic has roots that the model lacks."""

        def excess(point: Array) -> float:
            return self(point[None])[0]

        slope = np.linalg.norm(optimize.approx_fprime(self.centre, excess)) or 1.0
        on_the_limit = {"type": "eq", "fun": lambda point: excess(point) / slope}
        found = optimize.minimize(lambda u: u @ u / 2, self.centre, constraints=on_the_limit)
        gradient = optimize.approx_fprime(found.x, excess)
        return Search(found.x, gradient, excess(found.x), "reached" if found.success else "stalled")


def method(problem: Problem, budget: int, rng: np.random.Generator) -> float:
    model, d = common.standard_model(problem, budget), problem.dimension
    n_terms = (d + 1) * (d + 2) // 2
    size = math.ceil(_POINTS_A_TERM * n_terms)
    if size > budget or n_terms > _MOST_TERMS:
        return math.nan
    centre = np.zeros(d)
    for _ in range(min(budget // size, _MOST_ROUNDS)):
        steps = _REACH * (2 * qmc.LatinHypercube(d, rng=rng).random(size) - 1)
        values = model(centre + steps)
        known = np.isfinite(values)
        surface = _Surface(centre, np.linalg.lstsq(_terms(steps[known]), values[known])[0])
        search = surface.design_point()
        move = search.point - centre
        centre = centre + move / max(np.linalg.norm(move) / _LONGEST_MOVE, 1)
    if search.ending != "reached":
        return math.nan
    corrected = breitung(search.index, curvatures(surface, search))
    return corrected if math.isfinite(corrected) else float(special.ndtr(-search.index))


def _terms(points: Array) -> Array:
    with_one = np.column_stack([np.ones(len(points)), points])
    first, second = np.triu_indices(with_one.shape[1])
    return with_one[:, first] * with_one[:, second]
