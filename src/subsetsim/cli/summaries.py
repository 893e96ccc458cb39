"""The text that the command line shows."""

import math
import textwrap
import warnings
from pathlib import Path

import numpy as np

from subsetsim.arguments import Array
from subsetsim.files.distributions import IN_PLAIN_WORDS
from subsetsim.files.problem_file import ProblemFile
from subsetsim.problem import Problem
from subsetsim.result import Result
from subsetsim.wording import IN_OPTIONS, Message

_MOST_LISTED = 6
_ON_ERROR = {"stop": "stops the run", "fail": "counts as a failure", "safe": "counts as safe"}


def understood(loaded: ProblemFile) -> str:
    problem = loaded.problem
    rows = [["input", "distribution", "mean", "sd", "0.1%", "99.9%"]]
    for name, law in problem.inputs.items():
        with warnings.catch_warnings(action="ignore"):
            numbers = (law.mean(), law.std(), law.ppf(0.001), law.isf(0.001))
        family = IN_PLAIN_WORDS.get(law.dist.name, law.dist.name)
        rows.append([name, family, *(f"{x:.6g}" for x in numbers)])
    rows += [[name, "constant", f"{x:.6g}", "", "", ""] for name, x in loaded.constants.items()]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = [*("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows), ""]
    lines += [_line("Correlation", f"{a} and {b}: {r:g}") for a, b, r in loaded.correlations]
    lines.append(_line("Model", loaded.model_description))
    lines.append(_line("Failure", f"an output {problem.failure} {problem.threshold:g}"))
    lines.append(_line("A model error", _ON_ERROR[problem.on_error]))
    if loaded.known_runs is not None:
        failed = (problem.excess(loaded.known_runs[1]) > 0).sum()
        lines.append(_line("Known runs", f"{len(loaded.known_runs[1])}, of which {failed} failed"))
    return "\n".join(lines)


def trial_run(problem: Problem, outputs: Array, seconds: float) -> str:
    verdict = {
        -1: "safe",
        0: "the threshold itself. The model must return a quantity, not true or false",
        1: "a failure. Check the threshold and its side",
    }[np.sign(problem.excess(outputs)[0])]
    text = f"at the median inputs the output is {outputs[0]:.7g}, which is {verdict}."
    return _line("Trial run", f"{text} It took {_duration(seconds)}.")


def outcome(result: Result, n_new: int, seconds: float, out: Path) -> str:
    low, high = result.interval()
    if result.probability > 0:
        estimate = f"{result.probability:.3g}, with a cov of {result.cov:.1%}"
        lines = [_line("Probability", estimate), _line("95% interval", f"{low:.3g} to {high:.3g}")]
        if math.isfinite(result.reliability_index):
            lines.append(_line("Reliability", f"index {result.reliability_index:.3f}"))
    else:
        lines = [_line("Probability", f"below {high:.3g}" if high < 1 else "unknown")]
    more = "Raise --max-evaluations" if result.evaluated_points is None else "Use --method auto"
    said = result.explanation or Message("")
    lines.append(_line("Status", f"{result.status}. {said.worded(IN_OPTIONS | {'raise_m': more})}"))

    order = sorted((result.importance or {}).items(), key=lambda item: -item[1])[:_MOST_LISTED]
    for number, mode in enumerate(result.modes[:_MOST_LISTED], start=1):
        point = ", ".join(f"{k}={x:.5g}" for k, x in mode.point.items() if k in dict(order))
        text = f"{mode.share:.0%} of failures, most likely at {point}"
        lines.append(_line(f"Mode {number}", text))
    if order:
        lines.append(_line("Importance", ", ".join(f"{name} {share:.0%}" for name, share in order)))
    reused = result.n_evaluations - n_new
    origin = f", of which {reused:,} from the journal" * (reused > 0)
    waited, own = _duration(result.model_seconds), _duration(seconds - result.model_seconds)
    lines.append(_line("Evaluations", f"{result.n_evaluations:,}{origin}"))
    lines.append(_line("Time", f"{waited} in the model, {own} in subsetsim"))
    lines.append(_line("Written to", f"{out}: result.json, evaluations.csv, diagnostics.png"))
    return "\n".join(lines)


def _line(label: str, text: str) -> str:
    lines = textwrap.wrap(text, 85, break_long_words=False, break_on_hyphens=False)
    return f"{label:15}" + f"\n{'':15}".join(lines)


def _duration(seconds: float) -> str:
    for unit, size in (("h", 3600), ("min", 60), ("s", 0.5)):
        if seconds >= 2 * size:
            return f"{seconds / max(size, 1):.1f} {unit}"
    return f"{1000 * seconds:.3g} ms"
