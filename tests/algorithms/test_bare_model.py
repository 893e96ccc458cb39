"""The algorithms on a model that has nothing but the protocol."""

import math

import numpy as np
from scipy import special
from support import assert_mean

from subsetsim.algorithms.bss import KrigingSubsets, StageRules
from subsetsim.algorithms.design import Design
from subsetsim.algorithms.subset import ExactSubsets
from subsetsim.kriging.covariance import Matern
from subsetsim.kriging.criteria import Criterion
from subsetsim.kriging.designs import initial_design
from subsetsim.protocol import BudgetExhausted
from subsetsim.smc import moves
from subsetsim.smc.sampler import sample

BETA = 3.5
EXACT = special.ndtr(-BETA)
RULES = StageRules(
    p0=0.1,
    covariance=Matern(),
    refit_every=1,
    criterion=Criterion("sur3"),
    absolute=False,
    eta=0.5,
    eta_final=0.1,
    least=2,
    hold_threshold=False,
)


class HalfPlane:
    dimension = 2

    def __init__(self, budget=math.inf):
        self.n_evaluations = 0
        self.remaining = budget

    def __call__(self, points):
        if len(points) > self.remaining:
            raise BudgetExhausted
        self.n_evaluations += len(points)
        self.remaining -= len(points)
        return points @ [0.6, 0.8] - BETA


def subset_run(model, rng):
    return sample(ExactSubsets(model, 100), moves.pcn(2), model, 1000, 10, rng)


def bss_run(model, rng):
    design = Design(model)
    design.add(initial_design("hypercube", 10, 2, 4.0, 1000, rng))
    subsets = KrigingSubsets(design, RULES)
    return sample(subsets, moves.random_walk(2), model, 1000, 10, rng), subsets


def test_subset_simulation_finds_the_closed_form():
    rng = np.random.default_rng(0)
    runs = [subset_run(HalfPlane(), rng) for _ in range(50)]
    assert {run.ending for run in runs} == {"reached"}
    assert_mean(np.array([run.probability for run in runs]), EXACT)


def test_bss_finds_the_closed_form_in_few_evaluations():
    rng, found = np.random.default_rng(0), []
    for _ in range(12):
        run, subsets = bss_run(HalfPlane(budget=100), rng)
        assert run.ending == "reached"
        assert not subsets.halted
        found.append(run.probability)
    assert_mean(np.array(found), EXACT)


def test_both_keep_to_the_budget():
    rng = np.random.default_rng(0)
    assert subset_run(HalfPlane(budget=2500), rng).ending == "max_evaluations"
    _, subsets = bss_run(model := HalfPlane(budget=12), rng)
    assert subsets.halted
    assert model.n_evaluations == 12
