"""The page that opens a comparison."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from reproduction.comparison import scores
from reproduction.comparison.catalogue import PROBLEMS
from reproduction.publishing.pages import Block, Bullets, Heading, Picture, Table
from reproduction.stored import NEW

TITLE = "Methods for rare events, compared"
_OURS = "estimate"
_MOSTLY = 0.9  # of its runs, that a rival must solve to count
_RULES = (
    f"A run solves its problem if it is within {scores.TOLERANCE:.0%} of the reference. It is sure "
    "if it claims to have converged, with a 95% interval within a factor of "
    f"{scores.SURE_WITHIN:g} each way. "
    "It is wrong if it does not solve the problem, and misses by more than "
    f"{scores.WRONG_BEYOND:g} half-widths of that interval. The reference's own error widens every "
    "interval. The workflow counts the evaluations, and stops a run that asks for too many."
)
_LOSS = (
    "At the same budget, a rival wins if it solves more runs and its RMSE is lower by over two "
    f"standard errors. It also wins if it solves {_MOSTLY:.0%} of them, and has either that lower "
    "RMSE or fewer evaluations. The most accurate such rival is shown."
)


def comparison_blocks(
    runs: pd.DataFrame, summary: pd.DataFrame, references: pd.DataFrame, problems: Mapping[str, str]
) -> list[Block]:
    """`problems` has their names by their folders."""
    blocks: list[Block] = [Heading(1, TITLE), _RULES]
    if (known := [it for it in problems if it in PROBLEMS]) and _OURS in set(runs.method):
        blocks.append(_in_view(known, len(problems)))
    blocks += [Picture("Across problems", "across_problems.png"), Table(list(_by_method(runs)))]
    if losses := list(_losses(summary)):
        blocks += [Heading(2, f"Where {_OURS} loses"), _LOSS, Table(losses)]
    if failed := list(failures(runs)):
        blocks += [Heading(2, "Runs that crashed, overspent or timed out"), Table(failed)]
    blocks += [Heading(2, "Each problem"), Table(list(_references(references)))]
    blocks += [Picture(name, f"fig4_{folder}.png") for folder, name in problems.items()]
    made = runs.made.replace(NEW, "made for this comparison").value_counts(sort=False)
    blocks += [Heading(2, "Where the runs come from")]
    return [*blocks, Bullets([f"{count:,} runs were {how}." for how, count in made.items()])]


def _in_view(known: list[str], n_problems: int) -> str:
    which = "all these problems" if len(known) == n_problems else ", ".join(known)
    return (
        f"We developed {_OURS} with {which} in view, so expect somewhat worse of it on new ones. "
        "The other methods that come with the workflow were not tuned."
    )


def _by_method(runs: pd.DataFrame) -> Iterator[dict[str, str | float]]:
    for method, own in runs.groupby("method", sort=False):
        solved = own.groupby("budget").solved.mean()
        seconds = own.groupby(["problem", "budget"]).cpu_seconds
        yield {
            "Method": method,
            **{f"Solved at {budget:,}": _percent(share) for budget, share in solved.items()},
            "Intervals that hold": _percent(own.holds.mean()),
            "Sure and wrong": f"{own.sure_and_wrong.sum()} of {own.sure.sum()}",
            "No answer": f"{(own.outcome != 'answered').sum()} of {len(own)}",
            "CPU seconds a run": seconds.agg(scores.typical_seconds).mean(),
        }


def _losses(summary: pd.DataFrame) -> Iterator[dict[str, str]]:
    for (problem, budget), rows in summary.groupby(["problem", "budget"], sort=False):
        for ours in rows[rows.method == _OURS].itertuples():
            margin = 2 * np.hypot(rows.rmse_se, ours.rmse_se)
            is_closer = ~(ours.rmse - rows.rmse <= margin) & rows.rmse.notna()
            is_cheaper = rows.evaluations < ours.evaluations
            wins = is_closer & (rows.solved > ours.solved)
            wins |= (rows.solved >= _MOSTLY) & (is_closer | is_cheaper)
            for best in rows[wins & (rows.method != _OURS)].nsmallest(1, "rmse").itertuples():
                yield {
                    "Problem": problem,
                    "Budget": f"{budget:,}",
                    _OURS: _standing(ours),
                    "Rival": best.method,
                    "Its result": _standing(best),
                }


def _standing(row: pd.Series) -> str:
    if np.isnan(row.rmse):
        return "no answer"
    decimals = 1 if row.rmse < 0.1 else 0
    return f"{_percent(row.rmse, decimals)} from {row.evaluations:,.0f} evaluations"


def failures(runs: pd.DataFrame) -> Iterator[dict[str, str | int]]:
    failed = runs[~runs.outcome.isin(["answered", "no_answer"])]
    for (method, outcome), own in failed.groupby(["method", "outcome"], sort=False):
        yield {
            "Method": method,
            "Outcome": outcome.replace("_", " "),
            "Runs": len(own),
            "Problems": ", ".join(own.problem.unique()),
            "The first": own.note.iloc[0],
        }


def _references(references: pd.DataFrame) -> Iterator[dict]:
    for row in references.itertuples():
        yield {
            "Problem": row.problem,
            "Inputs": row.inputs,
            "Reference": (row.reference, row.reference * row.reference_cov),
            "From": row.source,
        }


def _percent(share: float, decimals: int = 0) -> str:
    return "–" if np.isnan(share) else f"{share:,.{decimals}%}"
