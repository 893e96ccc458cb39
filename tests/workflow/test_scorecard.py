"""The judge of printed numbers, tried on results whose truth is known."""

import math
from collections import Counter

import numpy as np
import pandas as pd
import pytest
import synthetic
from workspace import ROOT

from reproduction.analysis.measured import Measured, mean, spread
from reproduction.judging import comparisons as compare
from reproduction.judging.causes import Cause, Causes
from reproduction.judging.scorecard import Scorecard
from reproduction.publishing.scorecard_page import merge_scorecards

REPEATS = 200


@pytest.mark.parametrize(
    ("published", "ours", "expected"),
    [
        ("63.2", Measured(62, 0.5, 100, 99), "agrees"),
        ("63.2", Measured(60, 0.1, 100, 99), "agrees"),  # a sure gap, but a small one
        ("63.2", Measured(45, 0.5, 100, 99), "differs"),
        ("63.2", Measured(63.2, 15, 100, 99), "inconclusive"),  # no difference shown
        ("63.2", Measured(45, 15, 100, 99), "inconclusive"),
        ("63.2", Measured(63.2, 0.01, 2, 1), "inconclusive"),
        ("63.2", Measured(math.nan, math.nan, 100, 99), "inconclusive"),
        ("2", Measured(3.0), "agrees"),  # it may have been 2.49
        ("2.0", Measured(3.0), "differs"),
    ],
)
def test_to_agree_is_to_be_shown_close(published, ours, expected):
    assert compare.by_ratio(published, ours, 1.25, 0).verdict == expected


def verdicts_on_spreads(rng, factor, runs):
    def verdict():
        theirs = f"{rng.normal(0, 1, runs).std(ddof=1):.3f}"
        return compare.of_spreads(theirs, spread(rng.normal(0, factor, runs)), runs).verdict

    return Counter(verdict() for _ in range(REPEATS))


@pytest.mark.parametrize("factor", [0.5, 2])
def test_a_doubled_or_halved_spread_does_not_agree(factor, rng):
    assert verdicts_on_spreads(rng, factor, 12)["agrees"] == 0
    assert verdicts_on_spreads(rng, factor, 50)["differs"] > 0.8 * REPEATS  # the power is 0.93


def test_equal_spreads_agree_given_enough_runs(rng):
    assert verdicts_on_spreads(rng, 1, 400) == {"agrees": REPEATS}
    assert verdicts_on_spreads(rng, 1, 16)["differs"] <= 4  # 0.5 are expected, give or take 0.7


def test_our_larger_spread_lends_the_paper_no_larger_error():
    assert compare.of_spreads("4.5", Measured(8.5, 0.96, 50, 49), 50).verdict == "differs"


def test_one_printed_run_is_held_against_our_runs_and_not_their_mean(rng):
    counts = rng.normal(50, 5, 400).round()
    verdicts = [compare.with_one_run(it, mean(counts), counts).verdict for it in ("57", "75", "30")]
    assert verdicts == ["agrees", "differs", "differs"]
    wild = rng.lognormal(4, 1, 400)
    assert compare.with_one_run("57", mean(wild), wild).verdict == "inconclusive"


def test_a_monte_carlo_reference_is_allowed_its_own_noise():
    verdicts = [compare.with_monte_carlo("1.05e-4", 1e-4, n).verdict for n in (1e7, 1e9)]
    assert verdicts == ["agrees", "differs"]


def test_a_bound_can_only_be_exceeded():
    verdicts = [compare.with_bound("2.0", Measured(it), 0.25).verdict for it in (1, 2.2, 2.3)]
    assert verdicts == ["agrees", "agrees", "differs"]


@pytest.fixture(scope="module")
def thesis():
    return synthetic.thesis(np.random.default_rng(0), right=True)


def test_the_printed_results_do_not_differ_from_themselves(thesis, tmp_path):
    card = synthetic.judge(tmp_path, "thesis", "scorecard", thesis)
    card = card[~card.index.str.contains("unsettled after") & (card.reason != "not run")]
    assert set(card.index[card.verdict == "differs"]) == set()
    assert (card.verdict == "agrees").mean() > 0.8


def test_the_results_of_another_criterion_do_not_agree(thesis, tmp_path):
    swaps = {"sur1-m10": "timse-w1", "timse-w0.1": "egl", "sur2-m500": "sur4-m10"}
    swaps |= {value: key for key, value in swaps.items()}
    criteria = thesis["criteria"].replace({"strategy": swaps})
    card = synthetic.judge(tmp_path, "thesis", "scorecard", thesis | {"criteria": criteria})
    labels = (
        "J1, m0 = 10",
        "tIMSE, σ² = 1",
        "tIMSE, σ² = 0.1",
        "EGL",
        "J2, m0 = 500",
        "J4, m0 = 10",
    )
    for label in labels:
        assert "differs" in set(card.verdict[card.index.str.contains(f"{label},", regex=False)])


def test_unsettled_and_unconverged_runs_are_counted(thesis, tmp_path):
    criteria, runs = thesis["criteria"].assign(steps=70), thesis["runs"].copy()
    criteria["n_0.01"] = criteria["n_0.01"].mask(criteria["n_0.01"] > 70)
    runs.loc[runs.replicate < 7, "status"] = "budget_exhausted"
    tables = thesis | {"criteria": criteria, "runs": runs}
    card = synthetic.judge(tmp_path, "thesis", "scorecard", tables)
    assert card.unconverged["Table 4.4: evaluations, BSS, m = 10000"] == 7
    row = card.loc["Table 3.4: tIMSE, σ² = 1, γ = 0.01"]
    assert (row.verdict, row.reason) == ("inconclusive", "not comparable")
    assert row.runs + row.unconverged == synthetic.RUNS
    page = (tmp_path / "thesis/scorecard.html").read_text(encoding="utf-8")
    assert f"{synthetic.RUNS} (7 unconverged over all experiments)" in page


def test_a_cause_is_given_only_to_the_difference_that_it_explains():
    card = Scorecard("bss", Causes([Cause(["Table 1*"], "above", "slip in the paper", "A root.")]))
    for item, ours in (("Table 1", 4), ("Table 1", 1), ("Table 2", 4), ("Table 1", 2)):
        card.judge(item, compare.by_ratio("2.0", Measured(ours), 1.25, 0))
    assert [row["reason"] for row in card.rows] == ["slip in the paper", "no cause", "no cause", ""]
    assert ["A root." in row["note"] for row in card.rows] == [True, False, False, False]


def test_a_scorecard_without_margins_merges_beside_a_new_one(tmp_path):
    old = (ROOT / "tests/data/scorecard_v1.csv").read_bytes()
    (tmp_path / "thesis").mkdir()
    (tmp_path / "thesis/scorecard.csv").write_bytes(old)
    (tmp_path / "bss").mkdir()
    card = Scorecard("bss", Causes())
    card.judge("<b>|", compare.by_ratio("2.0", Measured(4), 1.25, 0))
    card.write(tmp_path / "bss/scorecard.csv")
    merge_scorecards(tmp_path)

    before, after = (pd.read_csv(tmp_path / it / "scorecard.csv") for it in ("thesis", ""))
    assert list(after.columns[:8]) == list(before.columns)
    assert after[1:][before.columns].to_csv(index=False) == before.to_csv(index=False)
    page = (tmp_path / "scorecard.md").read_text(encoding="utf-8")
    assert "Of 4 rows, 1 agree, 2 differ and 1 are inconclusive. " in page
    assert "Rows that differ with no cause: 2." in page
    assert page.count("These rows were judged without margins") == 1
    assert r"| \<b>\| |" in page
