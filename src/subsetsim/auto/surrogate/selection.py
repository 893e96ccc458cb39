"""A kriging model whose form the data choose: regularity, nugget, input space and output warp."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from operator import attrgetter

import numpy as np

from subsetsim.arguments import Array
from subsetsim.auto.surrogate.model import Features, Form, Surrogate
from subsetsim.auto.surrogate.transforms import Warp, candidate_warps, logarithm
from subsetsim.kriging import reml
from subsetsim.kriging.model import Kriging

# What each form must gain in deviance to be preferred. Smoothness is a bold claim.
_REGULARITIES = {1.5: 0.0, 2.5: 0.0, math.inf: 3.0}
_NUGGETS = {1e-13: 0.0, 1e-10: 3.0, 1e-7: 6.0, 1e-4: 12.0}
_WARP_PENALTY = 4.0
_score = attrgetter("score")
SHRINKAGE = 0.5  # draws the log ranges together while few evaluations tell them apart


def fit(form: Form, u: Array, excess: Array, ranges: Array | None, steps: int = 30) -> Surrogate:
    """With no `ranges`, start afresh. With no `steps`, keep them as they are."""
    build = partial(Kriging, form.features(u), form.warp(excess), nu=form.nu, nugget=form.nugget)
    if ranges is None:
        ranges = reml.fresh_ranges(build, u.shape[1])
    kriging = reml.descend(build, ranges, SHRINKAGE, steps) if steps else build(ranges)
    score = reml.penalised_deviance(kriging, SHRINKAGE) + form.warp.deviance(excess)
    score += _REGULARITIES[form.nu] + _NUGGETS[form.nugget] + _WARP_PENALTY * (form.warp != Warp())
    return Surrogate(form, (kriging,), score, np.zeros(len(excess), dtype=int))


def select(
    current: Surrogate, points: Array, excess: Array, physical: Sequence[Features], zero: float
) -> Surrogate:
    """Try each other choice in turn, one aspect of the form at a time, and keep what is better."""
    best, centre = current, excess[np.linalg.norm(points, axis=1).argmin()]
    choices: dict[str, list[object]] = {
        "physical": [None, *physical],
        "warp": list(candidate_warps(excess, centre, zero)),
        "nu": list(_REGULARITIES),
        "nugget": list(_NUGGETS),
    }
    for aspect, options in choices.items():
        forms = [replace(best.form, **{aspect: option}) for option in options]  # type: ignore[arg-type]
        rivals = [_screen(form, points, excess, best) for form in forms if form != best.form]
        for rival in sorted(rivals, key=_score)[:2]:
            best = min(best, fit(rival.form, points, excess, rival.pieces[0].ranges), key=_score)
    # One aspect at a time can miss a plain form that differs in several.
    plain = [Form(), Form(math.inf, physical=physical[0] if physical else None)]
    if log := logarithm(excess, zero):
        plain.append(Form(math.inf, physical=physical[1] if physical[1:] else None, warp=log))
    for form in plain:
        best = min(best, fit(form, points, excess, None), key=_score)
    return best


def _screen(form: Form, points: Array, excess: Array, like: Surrogate) -> Surrogate:
    """A quick fit, over the common scale of the ranges alone."""
    scaled = (np.clip(like.pieces[0].ranges * k, *reml.RANGE_BOUNDS) for k in (0.25, 0.5, 1, 2.5))
    return min((fit(form, points, excess, ranges, steps=0) for ranges in scaled), key=_score)
