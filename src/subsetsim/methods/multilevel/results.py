"""From a ladder of chains to a `Result`."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from subsetsim.algorithms.multilevel.chains import Chains
from subsetsim.algorithms.multilevel.solver import Solver
from subsetsim.algorithms.multilevel.subsets import Subset
from subsetsim.evaluation.evaluator import Evaluator
from subsetsim.methods import verdicts
from subsetsim.methods.causes import causes
from subsetsim.methods.multilevel.models import Level, Models
from subsetsim.methods.multilevel.pilot import Pilot
from subsetsim.methods.reporting import make_result
from subsetsim.result.parts import ModelUse, Stage, Verdict
from subsetsim.result.record import Result
from subsetsim.wording import Message

_TOLERATED_VIOLATIONS = 0.01  # as a share of a level's checks


def result_of_hierarchy(
    evaluator: Evaluator, solver: Solver, last: Subset, ladder: list[Chains], verdict: Verdict
) -> Result:
    warning, serious = error_bound_warning(solver)
    if serious and verdict.status == "converged":
        verdict = replace(verdict, status="unreliable")
    return _result(
        evaluator,
        ladder,
        verdict,
        *warning,
        last=last,
        failure_seen=solver.failure_seen,
        failure_scores=None,  # the inputs are the modes of a field, and have no names
        cost=evaluator.cost,
        bound_checks=solver.checks.total(),
        bound_violations=solver.violations.total(),
        stages=tuple(map(_stage, ladder)),
    )


def result_of_models(
    models: Models,
    levels: list[Level],
    ladder: list[Chains],
    verdict: Verdict,
    solver: Solver | None = None,
) -> Result:
    """In the user's units, with levels numbered as the problem's models are, dropped or not."""
    exact, used = models.exact, [it.model for it in levels]

    def renumbered(chains: Chains) -> Stage:
        solves = dict(zip(used, chains.solves.tolist(), strict=True))
        return replace(
            _stage(chains),
            threshold=exact.problem.output(-chains.target.threshold),
            evaluations=solves[models.last],
            level=used[chains.target.level - 1] + 1,
            solves=tuple(solves.get(k, 0) for k in range(models.last + 1)),
        )

    stages = tuple(map(renumbered, ladder))
    runs = [it.n_evaluations for it in models.evaluators]
    checks, broken = (solver.checks.total(), solver.violations.total()) if solver else (0, 0)
    usage = verdicts.COARSER_USED(used=len(used) - 1, n=models.last)
    result = _result(
        exact,
        ladder,
        verdict(level=models.last + 1),
        (usage if len(used) > 1 else verdicts.SINGLE_LEVEL) if used else None,
        verdicts.PILOT_BOUND_BROKEN(broken=broken, checks=checks) if broken else None,
        last=Subset(len(levels), 0.0),
        failure_seen=bool(len(exact.failed)),
        cost=models.cost,
        bound_checks=checks,
        bound_violations=broken,
        models=tuple(ModelUse(models.prices[k], n, k in used) for k, n in enumerate(runs)),
        stages=stages,
        n_initial=exact.n_evaluations - sum(it.evaluations for it in stages),
    )
    return replace(result, model_seconds=sum(it.seconds for it in models.evaluators))


def with_causes_of(pilot: Pilot, models: Models, result: Result) -> Result:
    """The chains run the model itself only near the threshold, where the causes are others."""
    if not (condition := models.exact.problem.condition) or not result.probability:
        return result
    return replace(result, causes=causes(models.exact, condition, pilot.failing))


def error_bound_warning(solver: Solver) -> tuple[list[Message], bool]:
    """What to say about the error bound, and whether it is broken too often to trust the result."""
    warning, shares = [], [n / solver.checks[k] for k, n in solver.violations.items() if n]
    if broken := solver.violations.total():
        checks, worst = solver.checks.total(), solver.worst_violation
        warning.append(verdicts.BOUND_BROKEN(broken=broken, checks=checks, worst=worst))
    if solver.out_of_meshes:
        shares.append(solver.out_of_meshes / sum(solver.levels.runs))
        warning.append(verdicts.OUT_OF_MESHES(n=solver.out_of_meshes))
    return warning, max(shares, default=0) > _TOLERATED_VIOLATIONS


def _result(
    evaluator: Evaluator,
    ladder: list[Chains],
    verdict: Verdict,
    *notes: Message | None,
    last: Subset,
    failure_seen: bool,
    **fields: Any,
) -> Result:
    passed = [chains for chains in ladder if chains.n_hits]
    found = bool(passed) and passed[-1].target == last
    estimates = [chains.variance() for chains in passed]
    terms = np.array([v / it.counted[1] for (v, _), it in zip(estimates, passed, strict=True)])
    noise = sum(term**2 / freedom for term, (_, freedom) in zip(terms, estimates, strict=True))
    product, cov = math.prod(chains.probability for chains in passed), math.sqrt(terms.sum())

    failing, unseen = passed[-1].found if found else None, not (found or failure_seen)
    return make_result(
        evaluator,
        failing.draw(len(failing)).points if failing else np.empty((0, evaluator.dimension)),
        verdict,
        verdicts.NOTHING_YET if verdict.status == "budget_exhausted" and unseen else None,
        *notes,
        method="multilevel_subset_simulation",
        probability=float(product) if found else 0.0,
        cov=cov if found else math.inf,
        enclosure=(1.0, 0.0) if found else (float(product), cov),
        degrees_of_freedom=float(cov**4 / noise) if noise else math.inf,  # Welch-Satterthwaite
        failure_seen=not unseen,
        **fields,
    )


def _stage(chains: Chains) -> Stage:
    return Stage(
        threshold=chains.target.threshold,
        conditional_probability=chains.probability,
        evaluations=int(chains.solves.sum()),
        acceptance_rate=chains.n_accepted / chains.n_proposed if chains.n_proposed else None,
        level=chains.target.level,
        samples=chains.counted[1],
        solves=tuple(chains.solves.tolist()),
    )
