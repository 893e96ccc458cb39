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
from subsetsim.result.answers import Answer, Curve
from subsetsim.result.parts import FailureMode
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
        if result.is_approximation:
            lines = [line("Probability", f"about {result.probability:.3g}, with no error bar")]
        if math.isfinite(result.reliability_index):
            lines.append(line("Reliability", f"index {result.reliability_index:.3f}"))
        if result.method != "form" and result.form_probability and result.probability < 0.5:
            lines.append(line("FORM would say", f"{result.form_probability:.3g}"))
    else:
        lines = [line("Probability", f"below {high:.3g}" if high < 1 else "unknown")]
    more = "Raise --max-evaluations" if result.evaluated_points is None else "Use --method auto"
    said = result.explanation or Message("")
    lines.append(line("Status", f"{result.status}. {said.worded(IN_OPTIONS | {'raise_m': more})}"))
    lines += _how_it_fails(result) + _effort(result, n_new, seconds)
    files = "report.html, result.json, evaluations.csv, diagnostics.png"
    return "\n".join([*lines, line("Written to", f"{out}: {files}")])


def answered(
    answer: Answer, out: Path, files: list[str], n_new: int | None = None, seconds: float = 0
) -> str:
    """As `outcome`, for a question."""
    lines = [line("Answer", answer.headline)]
    if isinstance(answer, Curve):
        lines.append(f"{answer.parameter:>14} {'probability':>12} {'cov':>7} {'index':>7}")
        for row in answer.table():
            found = "{probability:12.3g} {cov:7.1%} {reliability_index:7.2f}".format(**row)
            found = found if row["probability"] > 0 else f"{'< ' + format(row['high'], '.2g'):>12}"
            doubt = f"  {row['status']}" * (row["status"] != "converged")
            lines.append(f"{row['value']:14.6g} {found}{doubt}")
    lines.append(line("Status", f"{answer.status}. {answer.explanation.worded(IN_OPTIONS)}"))
    lines += _how_it_fails(answer.result) + _effort(answer.result, n_new, seconds)
    listed = ", ".join(["report.html", *files, "evaluations.csv"])
    return "\n".join([*lines, line("Written to", f"{out}: {listed}")])


def _how_it_fails(result: Result) -> list[str]:
    causes = (result.causes or {}).items()
    lines = [line("Cause", f"{text} holds in {share:.0%} of failures") for text, share in causes]
    for number, mode in enumerate(result.modes[:_MOST_LISTED], start=1):
        lines += _mode(number, mode)
    if order := _importance(result):
        shares = ", ".join(f"{name} {share:.0%}" for name, share in order)
        measure = ", by γ²" * (result.importance_measure == "gamma")
        lines.append(line("Importance", shares + measure))
    return lines


def _mode(number: int, mode: FailureMode) -> list[str]:
    """Of many inputs, those that matter most to this mode."""
    leading = sorted(mode.point, key=lambda it: -abs(mode.alpha.get(it, 0)))[:_MOST_LISTED]
    shown = [name for name in mode.point if name in leading]
    point = ", ".join(f"{name}={mode.point[name]:.5g}" for name in shown)
    if n_more := len(mode.point) - len(shown):
        point += f". The point has {n_more:,} more values, which the report lists"
    check = "a run confirmed" if mode.confirmed else "no run has confirmed"
    lines = [
        line(f"Mode {number}", f"{mode.share:.0%} of failures, most likely at {point}"),
        line("", f"index {mode.reliability_index:.3f}; {check} that it lies on the limit"),
    ]
    if alpha := [f"{name} {mode.alpha[name]:+.2f}" for name in shown if name in mode.alpha]:
        lines.append(line("  α", ", ".join(alpha)))
    factors = sorted(mode.partial_factors.items(), key=lambda it: -abs(mode.alpha[it[0]]))
    if factors:
        listed = ", ".join(f"{name} {it:.2f}" for name, it in factors[:_MOST_LISTED])
        lines.append(line("  Factors", f"{listed}, on the characteristic values"))
    return lines


def _effort(result: Result, n_new: int | None, seconds: float) -> list[str]:
    reused = 0 if n_new is None else result.n_evaluations - n_new
    origin = f", of which {reused:,} from the journal" * (reused > 0)
    waited, own = duration(result.model_seconds), duration(seconds - result.model_seconds)
    lines = [line("Evaluations", f"{result.n_evaluations:,}{origin}"), *_costs(result)]
    if n_new is not None:
        lines.append(line("Time", f"{waited} in the model, {own} in subsetsim"))
    return lines


def _importance(result: Result) -> list[tuple[str, float]]:
    """The inputs that matter most, with a row as one."""
    shares = defaultdict[str, float](float)
    for column, share in (result.importance or {}).items():
        if any(column in it.alpha for it in result.modes) or share or not result.modes:
            shares[MEMBER.sub(r"\1", column)] += share
    return sorted(shares.items(), key=lambda item: -item[1])[:_MOST_LISTED]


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
