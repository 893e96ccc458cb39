"""The text that the command line shows."""

import math
import textwrap
from collections import defaultdict
from pathlib import Path
from typing import Any

import numpy as np

from subsetsim.cli import inputs
from subsetsim.cli.terms import IN_OPTIONS
from subsetsim.evaluation.evaluator import Evaluator
from subsetsim.evaluation.known_runs import checked_runs
from subsetsim.files.headers import MEMBER
from subsetsim.files.problem_file import ProblemFile
from subsetsim.problem import Problem
from subsetsim.problem.formula import execute
from subsetsim.problem.margin import Margin
from subsetsim.problem.outputs import errors_in
from subsetsim.problem.parents import columns_at
from subsetsim.result import Result
from subsetsim.wording import Message, duration

_MOST_LISTED = 6
_LABEL_WIDTH, _TEXT_WIDTH = 15, 85
_ON_ERROR = {
    "stop": "stops the run",
    "fail": "counts as a failure",
    "safe": "counts as safe",
    "skip": "is skipped",
}


def understood(loaded: ProblemFile) -> str:
    problem = loaded.problem
    lines = [*inputs.table(loaded), "", *(line(*it) for it in inputs.remarks(loaded))]
    lines.append(line("Model", loaded.model_description))
    seen, places = set(problem.simulator.columns), problem.space.places
    unseen = [name for name, it in places.items() if seen.isdisjoint(columns_at(it))]
    if unseen and problem.model is not None:
        listed = ", ".join(unseen[:_MOST_LISTED]) + ", ..." * (len(unseen) > _MOST_LISTED)
        lines.append(line("", f"Inputs that it never receives, and that cost no runs: {listed}"))
    described = zip(problem.coarser, loaded.coarser_descriptions, strict=True)
    for number, ((_, cost), changes) in enumerate(described, start=1):
        lines.append(line(f"Coarser {number}", f"at a cost of {cost:g}, with {changes}"))
    failure = problem.failure
    if problem.threshold is not None:
        failure = f"an output {problem.failure} {problem.threshold:g}"
    lines.append(line("Failure", failure))
    if problem.given:
        lines.append(line("Given", problem.given))
    retried = f", after {problem.retries + 1} attempts" * (problem.retries > 0)
    if problem.model is not None:
        lines.append(line("A model error", _ON_ERROR[problem.on_error] + retried))
    if loaded.known_runs is not None:
        x, table, layout = checked_runs(loaded.known_runs, problem)
        known = ~errors_in(table)
        failed = (Margin(problem)(x[known], table[known], layout) > 0).sum()
        lines.append(line("Known runs", f"{len(x)}, of which {failed} failed"))
    return "\n".join(lines)


def trial_run(problem: Problem, evaluator: Evaluator) -> str:
    x, table, layout = evaluator.inputs, evaluator.table, evaluator.layout
    excess, took = Margin(problem)(x, table, layout)[0], f"It took {duration(evaluator.seconds)}."
    took *= problem.model is not None
    verdict = {
        -1: "safe",
        0: "the threshold itself. The model must return a quantity, not true or false",
        1: f"a failure. Check the {'condition' if problem.condition else 'threshold and its side'}",
    }[np.sign(excess)]
    if (condition := problem.condition) is None:
        text = f"at the median inputs the output is {table[0, 0]:.7g}, which is {verdict}."
        return line("Trial run", f"{text} {took}")
    lines = [line("Trial run", f"at the median inputs, which is {verdict}. {took}")]
    lines += [
        line("  Output", f"{name} = {_values(it)}") for name, it in layout.blocks(table).items()
    ]
    values = condition.values(x, layout.blocks(table))
    for it in condition.comparisons:
        left, right = (_values(execute(side, values)) for side in (it.left, it.right))
        holds = (it.margin(condition.difference(it, values)) > 0).ravel()
        truth = f"{holds.sum()} of {len(holds)} hold" if len(holds) > 1 else str(holds[0]).lower()
        lines.append(line("  Comparison", f"{it.text} is {left} {it.relation} {right}: {truth}"))
    return "\n".join(lines)


def coarser_trial(number: int, cost: float, trial: Evaluator, model_seconds: float) -> str:
    blocks = trial.layout.blocks(trial.table).items()
    outputs = ", ".join(f"{name} = {_values(it)}" for name, it in blocks)
    share = trial.seconds / model_seconds if model_seconds else math.inf
    took = f"It took {duration(trial.seconds)}, or {share:.2g} of the model's time"
    return line(f"  Coarser {number}", f"{outputs}. {took}; its stated cost is {cost:g}.")


def _values(block: Any) -> str:
    row = np.ravel(block)
    return (
        f"{row[0]:.7g}"
        if len(row) == 1
        else f"a row of {len(row)}, {row.min():.7g} to {row.max():.7g}"
    )


def outcome(result: Result, out: Path, n_new: int | None = None, seconds: float = 0.0) -> str:
    """`n_new` of its evaluations were made by this process, if it made any itself."""
    low, high = result.interval()
    if result.probability > 0:
        estimate = f"{result.probability:.3g}, with a cov of {result.cov:.1%}"
        lines = [line("Probability", estimate), line("95% interval", f"{low:.3g} to {high:.3g}")]
        if math.isfinite(result.reliability_index):
            lines.append(line("Reliability", f"index {result.reliability_index:.3f}"))
    else:
        lines = [line("Probability", f"below {high:.3g}" if high < 1 else "unknown")]
    more = "Raise --max-evaluations" if result.evaluated_points is None else "Use --method auto"
    said = result.explanation or Message("")
    lines.append(line("Status", f"{result.status}. {said.worded(IN_OPTIONS | {'raise_m': more})}"))

    for text, share in (result.causes or {}).items():
        lines.append(line("Cause", f"{text} holds in {share:.0%} of failures"))
    order, shown = _importance(result)
    for number, mode in enumerate(result.modes[:_MOST_LISTED], start=1):
        point = ", ".join(f"{k}={x:.5g}" for k, x in mode.point.items() if k in shown)
        text = f"{mode.share:.0%} of failures, most likely at {point}"
        lines.append(line(f"Mode {number}", text))
    if order:
        lines.append(line("Importance", ", ".join(f"{name} {share:.0%}" for name, share in order)))
    reused = 0 if n_new is None else result.n_evaluations - n_new
    origin = f", of which {reused:,} from the journal" * (reused > 0)
    waited, own = duration(result.model_seconds), duration(seconds - result.model_seconds)
    lines.append(line("Evaluations", f"{result.n_evaluations:,}{origin}"))
    lines += _costs(result)
    if n_new is not None:
        lines.append(line("Time", f"{waited} in the model, {own} in subsetsim"))
    lines.append(line("Written to", f"{out}: result.json, evaluations.csv, diagnostics.png"))
    return "\n".join(lines)


def _importance(result: Result) -> tuple[list[tuple[str, float]], set[str]]:
    """The inputs that matter most, with a row as one, and the column of each that does."""
    shares, leading = defaultdict[str, float](float), dict[str, str]()
    for column, share in sorted((result.importance or {}).items(), key=lambda item: -item[1]):
        name = MEMBER.sub(r"\1", column)
        shares[name] += share
        leading.setdefault(name, column)
    order = sorted(shares.items(), key=lambda item: -item[1])[:_MOST_LISTED]
    return order, {leading[name] for name, _ in order}


def _costs(result: Result) -> list[str]:
    if not result.models:
        return []
    lines = [line("Cost", f"{result.cost:,.1f} runs of the model itself")]
    for number, it in enumerate(result.models, start=1):
        label = "  Model" if number == len(result.models) else f"  Coarser {number}"
        text = f"{it.runs:,} run{'s' * (it.runs != 1)} at {it.cost:g} = {it.runs * it.cost:,.1f}"
        lines.append(line(label, text + ", not used for the estimate" * (not it.used)))
    return lines


def line(label: str, text: str) -> str:
    lines = textwrap.wrap(text, _TEXT_WIDTH, break_long_words=False, break_on_hyphens=False)
    return label.ljust(_LABEL_WIDTH) + ("\n" + " " * _LABEL_WIDTH).join(lines)
