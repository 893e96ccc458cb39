"""Judges the conclusions of a paper, as config/claims.yaml states them."""

import json
import math
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd
import yaml

from reproduction.analysis.measured import Measured
from reproduction.judging.causes import Causes
from reproduction.judging.margins import FEWEST_RUNS, LEVEL, Margin, can_be_judged
from reproduction.judging.readings import (
    OpenSetting,
    Reading,
    deciding,
    in_words,
    is_left_out,
    open_settings,
    readings_of,
)
from reproduction.publishing.words import FEW_RUNS, KINDS_OF_CAUSE, OPEN_SETTING

# By the name of the case. A claim of a single number leaves that name empty.
Cases: TypeAlias = Mapping[str, Measured]
Rows: TypeAlias = Mapping[Reading, Mapping[str, Any]]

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
    open: Sequence[OpenSetting] = ()
    hindsight: str = ""


def read_claims(file: str | Path, paper: str) -> list[Claim]:
    content = yaml.safe_load(Path(file).read_text(encoding="utf-8"))
    settings = open_settings(Path(file))

    def claim(name: str, entry: dict[str, Any]) -> Claim:
        own = [settings[it] for it in entry.get("open", ())]
        return Claim(name, **entry | {"margin": Margin(**entry["margin"]), "open": own})

    return [claim(name, entry) for name, entry in content[paper].items()]


def write_claims(job: Any, paper: str, measures: Sequence[Callable[..., Cases]]) -> None:
    """`job` is Snakemake's object.

    Each measure bears the name of its claim, and takes an option of each of its open settings.
    """
    by_name = {measure.__name__: measure for measure in measures}
    claims, causes = read_claims(job.input.claims, paper), Causes.read(job.input.causes, paper)
    if unmatched := by_name.keys() ^ {claim.name for claim in claims}:
        raise ValueError(f"{sorted(unmatched)}: each needs both a statement and a measure")
    rows = []
    for claim in claims:
        found = {it: by_name[claim.name](*it) for it in readings_of(claim.open)}
        rows.append({"paper": paper, **judged_under_all(claim, found, causes)})
    pd.DataFrame(rows).to_csv(job.output[0], index=False, float_format="%.6g")


def judged_under_all(
    claim: Claim, found: Mapping[Reading, Cases], causes: Causes
) -> dict[str, Any]:
    """A claim holds or fails only if it does so under every reading.

    One that is left out cannot count against it. But the authors may have used it unawares, so a
    claim that holds under it does not fail. The row has the numbers of the first reading that was
    run and is undecided, or else of the first.
    """
    rows = {reading: judged(claim, cases, causes) for reading, cases in found.items()}
    counted = {key: it for key, it in rows.items() if not is_left_out(key, claim.open)}
    in_favour = {key: it for key, it in rows.items() if it["verdict"] == "holds"}
    verdicts = {key: it["verdict"] for key, it in (counted | in_favour).items()}
    decisive = deciding(verdicts, claim.open)
    unsure = [] if decisive else [key for key in counted if verdicts[key] == "undecided"]
    shown = next((key for key in unsure if rows[key]["runs"]), next(iter(counted)))
    row = rows[shown] | {"undecided_by": "", "hindsight": claim.hindsight}
    if decisive:
        cause = _what_it_depends_on(decisive, counted, in_favour)
        row |= {"verdict": "undecided", "undecided_by": OPEN_SETTING, "cause": cause}
    elif unsure:
        row |= {"verdict": "undecided", "undecided_by": FEW_RUNS}
        if shown not in unsure:
            row["cause"] = (
                f"Under this reading it {rows[shown]['verdict']}, but this scale runs only "
                f"{len(counted) - len(unsure)} of {len(counted)} readings. It needs {claim.needs}."
            )
    each = [_stored(key, claim.open, it) for key, it in rows.items()]
    left_out = (
        f"{it.options[key]}. {why}" for it in claim.open for key, why in it.left_out.items()
    )
    return row | {
        "reading": in_words(shown, claim.open),
        "readings": json.dumps(each, ensure_ascii=False) if claim.open else "",
        "left_out": " ".join(left_out),
    }


def _what_it_depends_on(decisive: Sequence[OpenSetting], counted: Rows, in_favour: Rows) -> str:
    counts = Counter(it["verdict"] for it in counted.values())
    text = (
        f"It depends on a setting that is not printed: {'; '.join(it.what for it in decisive)}. "
        f"Of {len(counted)} readings, it holds under {counts['holds'] or 'none'} and fails under "
        f"{counts['fails']}."
    )
    if further := len(in_favour.keys() - counted.keys()):
        text += f" It holds under {further} that break the source's own assumptions."
    return text


def _stored(
    reading: Reading, settings: Sequence[OpenSetting], row: Mapping[str, Any]
) -> dict[str, str]:
    """As text, like the row that holds it."""
    numbers = {key: row[key] for key in ("reproduced", "low", "high", "runs")}
    texts = {key: f"{it:.6g}" if math.isfinite(it) else "" for key, it in numbers.items()}
    remark = " (left out)" if is_left_out(reading, settings) else ""
    return {"reading": in_words(reading, settings) + remark, "verdict": row["verdict"], **texts}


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
