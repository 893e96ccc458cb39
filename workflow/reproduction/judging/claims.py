"""Judges the conclusions of a paper, as config/claims.yaml states them."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd
import yaml

from reproduction.analysis.measured import Measured
from reproduction.judging.causes import Causes
from reproduction.judging.margins import FEWEST_RUNS, LEVEL, Margin, can_be_judged
from reproduction.publishing.words import KINDS_OF_CAUSE

# By the name of the case. A claim of a single number leaves that name empty.
Cases: TypeAlias = Mapping[str, Measured]

# An estimate this many standard errors from the edge is decided four times in five.
DECISIVE_CLEARANCE = 2.8
MOST_GROWTH_IN_RUNS = 200


@dataclass(frozen=True)
class Claim:
    name: str
    claim: str
    source: str
    quantity: str
    test: str
    published: str
    margin: Margin
    why: str
    figure: str
    runs: Sequence[str]
    needs: str = ""


def read_claims(file: str | Path, paper: str) -> list[Claim]:
    entries = yaml.safe_load(Path(file).read_text(encoding="utf-8"))[paper]
    return [
        Claim(name, **entry | {"margin": Margin(**entry["margin"])})
        for name, entry in entries.items()
    ]


def write_claims(job: Any, paper: str, measures: Sequence[Callable[[], Cases]]) -> None:
    """`job` is Snakemake's object. Each measure bears the name of its claim."""
    by_name = {measure.__name__: measure for measure in measures}
    claims, causes = read_claims(job.input.claims, paper), Causes.read(job.input.causes, paper)
    if unmatched := by_name.keys() ^ {claim.name for claim in claims}:
        raise ValueError(f"{sorted(unmatched)}: each needs both a statement and a measure")
    rows = [{"paper": paper, **judged(claim, by_name[claim.name](), causes)} for claim in claims]
    pd.DataFrame(rows).to_csv(job.output[0], index=False, float_format="%.6g")


def judged(claim: Claim, cases: Cases, causes: Causes) -> dict[str, Any]:
    """A claim holds only if it holds in every case, so the worst case stands for it."""
    verdicts = {case: verdict(found, claim.margin) for case, found in cases.items()}

    def rank(case: str) -> tuple[int, float]:
        found = cases[case]
        clearance = claim.margin.clearance(found) if can_be_judged(found) else -math.inf
        return ("fails", "undecided", "holds").index(verdicts[case]), clearance

    worst = min(cases, key=rank)
    found, cause = cases[worst], ""
    if verdicts[worst] == "fails":
        failing = {case: cases[case] for case in cases if verdicts[case] == "fails"}
        cause = _why_it_fails(claim, failing, causes)
    elif verdicts[worst] == "undecided":
        cause = _what_would_decide(claim, found)
    low, high = found.interval(LEVEL) if can_be_judged(found) else (math.nan, math.nan)
    return {
        "claim": claim.claim,
        "published": claim.published,
        "reproduced": found.value,
        "low": low,
        "high": high,
        "margin": str(claim.margin),
        "verdict": verdicts[worst],
        "cause": cause,
        "name": claim.name,
        "source": claim.source,
        "quantity": claim.quantity,
        "test": claim.test,
        "why": claim.why,
        "figure": claim.figure,
        "case": worst if found.runs else "",
        "cases": len(cases),
        "cases_holding": sum(it == "holds" for it in verdicts.values()),
        "runs": found.runs,
        "unconverged": found.unconverged,
    }


def verdict(found: Measured, margin: Margin) -> str:
    if not can_be_judged(found):
        return "undecided"
    interval = found.interval(LEVEL)
    if margin.contains(*interval):
        return "holds"
    return "fails" if margin.excludes(*interval) else "undecided"


def _why_it_fails(claim: Claim, failing: Cases, causes: Causes) -> str:
    cases_by_cause: dict[str, list[str]] = {}
    for case, found in failing.items():
        name = f"{claim.name}: {case}" if case else claim.name
        kind, text = causes.explain(name, claim.margin.side(found.value))
        text = f"{kind.capitalize()}. {text}" if kind in KINDS_OF_CAUSE else text
        cases_by_cause.setdefault(text, []).append(case)
    return " ".join(
        f"{'; '.join(cases)}: {text}" if any(cases) else text
        for text, cases in cases_by_cause.items()
    )


def _what_would_decide(claim: Claim, found: Measured) -> str:
    def settings(runs: int) -> str:
        return " ".join(f"{setting}={runs}" for setting in claim.runs)

    if found.runs == 0:
        return f"Not run at this scale. It needs {claim.needs}."
    if found.runs < FEWEST_RUNS:
        return f"Too few runs for an interval: it takes at least {settings(FEWEST_RUNS)}."
    if not can_be_judged(found):
        return f"These {found.runs} runs give no finite interval. Raise {' and '.join(claim.runs)}."
    clearance = abs(claim.margin.clearance(found))
    if clearance < DECISIVE_CLEARANCE / math.sqrt(MOST_GROWTH_IN_RUNS):
        return (
            f"With {found.runs} runs the estimate lies on the edge of the margin. If it stayed "
            f"there, even {settings(MOST_GROWTH_IN_RUNS * found.runs)} might not decide it."
        )
    # With few runs it is Student's t that is too wide, and doubling them cures most of that.
    needed = found.runs * max(2, (DECISIVE_CLEARANCE / clearance) ** 2)
    unit = 10 ** max(0, math.floor(math.log10(needed)) - 1)
    return (
        f"Too few runs: with {found.runs}, the interval crosses the margin's edge. If the estimate "
        f"stays {claim.margin.side(found.value)} the margin as it is, about "
        f"{settings(unit * math.ceil(needed / unit))} would decide it."
    )
