"""Puts the `Result` of a study together."""

import copy
import math
from typing import Any

from subsetsim.auto.plan import Plan
from subsetsim.auto.report import insight, messages
from subsetsim.auto.report.findings import findings_of
from subsetsim.auto.runs import FINE, Runs
from subsetsim.methods.reporting import make_result
from subsetsim.result.parts import ModelUse, Stage, Verdict
from subsetsim.result.record import Result


def result_of(
    plan: Plan, runs: list[Runs], budget: int, is_finished: bool, is_over: bool
) -> Result:
    """`runs` also has those that the plan has not yet learned from. The study is left as it was."""
    knowledge, fine = plan.knowledge, runs[FINE]
    rng = copy.deepcopy(knowledge.rng)
    with plan.investigation.explanation.undisturbed():
        found = findings_of(plan, is_finished, rng)
    n, members = fine.n_evaluations, dict[str, Any]()
    if found.probability:
        members["stages"] = (Stage(knowledge.problem.output(0.0), found.probability, n),)
        members["trace"] = (
            *(it for it in plan.trace if it[0] < n),
            (n, found.probability, found.cov),
        )
    if knowledge.has_surrogate and found.ending != "crashes":
        members |= insight.of(plan, found, len(fine))
    noise = plan.noise.found
    return make_result(
        fine,
        found.failing,
        messages.verdict(found, plan, runs, budget if is_over else None),
        *messages.notes(found, plan, runs),
        method="estimate",
        probability=found.probability,
        cov=found.cov,
        error_law=found.error_law,
        strategy=found.strategy,
        unexplored=found.unexplored,
        noise=noise and noise[1],
        failure_seen=bool((knowledge.fine.margins > 0).any()),
        **members,
        **_uses(runs, plan),
    )


def of_runs(runs: list[Runs], plan: Plan) -> Result:
    """With no estimate."""
    verdict = Verdict("It holds the runs alone.", status="unfinished")
    nothing: dict[str, Any] = {"method": "estimate", "probability": 0.0, "cov": math.inf}
    return make_result(runs[FINE], runs[FINE].points[:0], verdict, **nothing, **_uses(runs, plan))


def _uses(runs: list[Runs], plan: Plan) -> dict[str, Any]:
    members: dict[str, Any] = {"purposes": tuple(runs[FINE].purposes.tolist()) or None}
    if runs[:FINE]:
        uses = (
            ModelUse(it.price, it.n_evaluations, k in (plan.knowledge.level, len(runs) - 1))
            for k, it in enumerate(runs)
        )
        members |= {"models": tuple(uses), "cost": sum(it.price * it.n_evaluations for it in runs)}
    return members
