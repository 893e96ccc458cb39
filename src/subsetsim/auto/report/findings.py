"""What a study has found, and why it ended, before any of that is worded."""

import math
from dataclasses import dataclass, field, replace
from typing import Literal, TypeAlias

import numpy as np
from scipy import special

from subsetsim.arguments import Array
from subsetsim.auto.correction import ROUGH_COV
from subsetsim.auto.knowledge import MANY_INPUTS
from subsetsim.auto.plan import Plan
from subsetsim.result.parts import ErrorLaw
from subsetsim.smc.particles import MAX_KEPT_POINTS

MOST_UNEXPLORED = 0.1  # in a converged result, if the model could not be run any farther out
_UNEXPLAINED_COV = 1.0  # at least, while a failure is unexplained
LEAST_UNTESTED_COV = 0.15  # of a surrogate that no fresh run has tested
_UNTESTED_FREEDOM = 5.0  # degrees of it: such a surrogate knows its own error only roughly
_MOST_POINTS = 20 * MAX_KEPT_POINTS  # to draw failures from, lest a few heavy ones make up all
_MOST_NUMBERS = 4e6  # in those points

Ending: TypeAlias = Literal[
    "converged",
    "unfinished",  # the budget ran out, or the study is not done
    "no_failure",
    "unmeasured",  # a failure was seen, but its region was not found
    "unexplained",  # one was seen beside the regions that were found
    "unexplored",
    "skips_gather",
    "too_few_numbers",
    "crashes",  # so many that failure is no rare event
]


@dataclass(frozen=True)
class Findings:
    """`failing` is a sample of failure in standard space."""

    ending: Ending
    failing: Array
    probability: float = 0.0
    cov: float = math.inf
    error_law: ErrorLaw = field(default_factory=ErrorLaw)
    strategy: str | None = None
    unexplored: float | None = None


def findings_of(plan: Plan, is_finished: bool, rng: np.random.Generator) -> Findings:
    """`is_finished` says that no step had anything left to do."""
    knowledge, crashes = plan.knowledge, plan.crashes
    nowhere = knowledge.fine.points[:0]
    if crashes.typical is not None:
        return _counted(plan, crashes.typical)
    if not knowledge.has_surrogate:
        return Findings("too_few_numbers" if crashes.is_hopeless else "unfinished", nowhere)
    found = replace(_estimate(plan, rng), unexplored=plan.exploration.unexplored)
    if len(plan.investigation.unexplained()):
        cov = max(found.cov, _UNEXPLAINED_COV)
        found = replace(found, ending="unexplained" if found.probability else "unmeasured", cov=cov)
    if crashes.gathering:
        return replace(found, ending="skips_gather")
    if not is_finished:
        return replace(
            found, ending="unexplained" if found.ending == "unexplained" else "unfinished"
        )
    if found.ending != "unfinished":
        return found
    if plan.validation.is_done:
        is_explored = plan.exploration.unexplored <= MOST_UNEXPLORED
        return replace(found, ending="converged" if is_explored else "unexplored")
    if (knowledge.fine.margins > 0).any():
        return replace(found, ending="unmeasured")
    bound = float(special.ndtr(-plan.exploration.depth_ruled_out(MOST_UNEXPLORED)))
    return Findings("no_failure", nowhere, error_law=ErrorLaw(enclosure=(min(2 * bound, 1.0), 0.0)))


def _estimate(plan: Plan, rng: np.random.Generator) -> Findings:
    knowledge = plan.knowledge
    tally = plan.validation.tally
    pool = plan.knowledge.pool
    if pool is None or not pool.probability:
        return Findings("unfinished", knowledge.fine.points[:0])
    size = min(_MOST_POINTS, _MOST_NUMBERS / pool.points.shape[1])
    pool = pool.enlarged(size, rng)
    failing = pool.failing(MAX_KEPT_POINTS, rng)
    if tally and tally.cov < ROUGH_COV:
        found = Findings(
            "unfinished", failing, tally.probability, tally.cov, ErrorLaw(tally.degrees_of_freedom)
        )
    else:
        cov = max(math.sqrt(pool.relative_variance), LEAST_UNTESTED_COV)
        found = Findings(
            "unfinished", failing, min(pool.probability, 1.0), cov, ErrorLaw(_UNTESTED_FREEDOM)
        )
    strategy = "guided" if tally and not plan.validation.is_shifted else "surrogate"
    return replace(
        found, strategy="directions" if knowledge.scales.count > MANY_INPUTS else strategy
    )


def _counted(plan: Plan, typical: Array) -> Findings:
    margins = plan.knowledge.fine.margins_at(typical)
    n, failed = int((~np.isnan(margins)).sum()), typical[margins > 0]
    if not len(failed):
        return Findings("crashes", failed, strategy="crude")
    share = len(failed) / n
    return Findings(
        "crashes", failed, share, math.sqrt((1 - share) / len(failed)), ErrorLaw(trials=n), "crude"
    )
