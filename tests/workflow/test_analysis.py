import math

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from workspace import ROOT

from reproduction.analysis import summaries
from reproduction.papers.thesis.settling import settled_at


def test_batches_of_format_1_open_whole():
    file = ROOT / "tests/data/replicates_v1.csv"
    runs = summaries.read_batches([file], 100)
    assert list(runs.columns) == file.read_text().splitlines()[0].split(",")
    assert list(runs.replicate) == [0, 1, 2, 3]


def test_standard_errors_match_the_spread_over_repeats(rng):
    def experiment():
        p = rng.normal(1.05, 0.2, 100)
        runs = pd.DataFrame({"probability": p, "low": p - 0.3, "high": p + 0.3, "status": ""})
        return summaries.accuracy(runs, 1.0)

    repeats = pd.DataFrame([experiment() for _ in range(400)])
    for name, truth in (("bias", 0.05), ("spread", 0.2), ("rmse", math.hypot(0.05, 0.2))):
        assert repeats[name].mean() == pytest.approx(truth, abs=4 * repeats[name].sem())
        assert repeats[f"{name}_se"].mean() == pytest.approx(repeats[name].std(), 4 / np.sqrt(800))


def test_fits_match_scipy(rng):
    x, y = rng.random(50) + 1, rng.random(50) + 1
    fit, expected = summaries.line_fit(x, y), stats.linregress(x, y)
    assert (fit["slope"], fit["intercept"], fit["r_squared"]) == pytest.approx(
        (expected.slope, expected.intercept, expected.rvalue**2)
    )


def test_an_estimate_settles_when_it_last_comes_within_gamma():
    errors = np.array([[0, 0, 0, 0], [0.5, 0, -0.1, 0], [np.nan, 0, 0, 0], [0, 0, 0, 0.2]])
    np.testing.assert_array_equal(settled_at(errors, 0.1), [0, 3, 1, np.nan])
