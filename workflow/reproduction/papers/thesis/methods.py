"""The experiments of Li's thesis, as arguments of the library."""

from collections.abc import Callable
from functools import partial
from typing import Any

import subsetsim as ss
from reproduction.papers.thesis.experiments import strategy_parts

# Section 4.4: the thresholds η of the stopping rule, and the initial design.
_EXAMPLES: dict[str, dict[str, Any]] = {
    "four_branch": {
        "eta": 5e-8,
        "eta_final": 1e-9,
        "initial_design": "hypercube",
        "design_reach": 15,
    },
    "thesis_cantilever": {"eta": 5e-3, "eta_final": 1e-3},
    "thesis_oscillator": {"eta": 1e-5, "eta_final": 1e-6, "n_initial": 20},
}
_BSS_2012 = {
    "stopping": "absolute",
    "hold_threshold": True,
    "min_stage_evaluations": 0,
    "resampling": "multinomial",
    "move": "gibbs",
    "initial_design": "greedy",
    "criterion": "sur1",
    "covariance": ss.Matern(nu=None),
    "refit_every": 1,
    "max_evaluations": 2000,
}
# Of what the 2012 paper leaves open. config/claims.yaml has their words.
_READINGS: dict[str, dict[str, Any]] = {
    "": {},
    "nu2.5": {"covariance": ss.Matern(nu=2.5)},
    "nu2": {"covariance": ss.Matern(nu=2.0)},
    "sweeps3": {"move_steps": 3},
    "sweeps40": {"move_steps": 40},
}


def chapter_4_method(method: str, case: str) -> Callable[..., ss.Result]:
    if method == "subset":
        return partial(ss.subset_simulation, move="au_beck")
    method, _, reading = method.partition("+")
    settings = _BSS_2012 | _EXAMPLES[case] | _READINGS[reading]
    if method == "bss_psam":  # the 2012 paper prints other thresholds for the same results
        settings |= {"eta": 1e-6, "eta_final": 1e-7}
    if method == "bss_solved":  # section 4.3.4 stops by the current threshold; Table 4.2 holds it
        settings |= {"hold_threshold": False}
    return partial(ss.bayesian_subset_simulation, **settings)


def strategy(name: str) -> tuple[ss.Criterion, int | None]:
    """The criterion and the pruning in a name such as sur1, sur1-m10, timse-w0.1 or bichon-k2."""
    family, given = strategy_parts(name)
    criterion = ss.Criterion(family, kappa=given.get("k"), window=given.get("w"))
    return criterion, int(given["m"]) if "m" in given else None
