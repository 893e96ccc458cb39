import dataclasses
import io
import json
import math
import subprocess
import sys
from pathlib import Path

import pytest
from scipy import special, stats
from support import linear

import subsetsim as ss

SAMPLES = Path(__file__).parents[1] / "data"
RUNS = {
    "bss": lambda: ss.bayesian_subset_simulation(linear(3), m=100, rng=0),
    "estimate": lambda: ss.estimate(linear(3), rng=0),
    "estimate, one input": lambda: ss.estimate(linear(3, d=1), rng=0),
    "estimate, cut short": lambda: ss.estimate(linear(9), max_evaluations=6, rng=0),
    "one input": lambda: ss.subset_simulation(linear(3, d=1), rng=0),
    "many inputs": lambda: ss.subset_simulation(linear(3, d=30), rng=0),
    "no failure": lambda: ss.monte_carlo(linear(9), m=10, rng=0),
    "all fail": lambda: ss.subset_simulation(linear(-50), rng=0),
    "declined": lambda: ss.bayesian_subset_simulation(linear(3), max_evaluations=1),
}


@pytest.mark.parametrize("run", RUNS.values(), ids=RUNS)
def test_a_result_survives_strict_json_and_can_be_drawn(run):
    result = run()
    opened = ss.Result.from_dict(json.loads(json.dumps(result.to_dict(), allow_nan=False)))
    assert opened.to_dict() == result.to_dict()
    assert repr(opened) == repr(result)
    picture = io.BytesIO()
    opened.plot().savefig(picture, format="png")
    assert picture.getvalue().startswith(b"\x89PNG")


def test_an_infinite_cov_comes_back_wherever_it_stands():
    unknown = {"trials": None, "enclosure": (0.1, math.inf), "trace": ((10, 0.0, math.inf),)}
    result = dataclasses.replace(RUNS["no failure"](), **unknown)
    opened = ss.Result.from_dict(result.to_dict())
    assert (opened.enclosure, opened.trace) == (result.enclosure, result.trace)
    assert opened.interval() == (0, 1)


def assert_holds(opened, stored):
    """A format may gain keys, at any depth."""
    if isinstance(stored, dict):
        for key, value in stored.items():
            assert_holds(opened[key], value)
    elif isinstance(stored, list):
        for pair in zip(opened, stored, strict=True):
            assert_holds(*pair)
    else:
        assert opened == stored


def test_format_1_opens_whole():
    stored = json.loads((SAMPLES / "result_v1.json").read_text())
    opened = ss.Result.from_dict(stored).to_dict()
    assert opened["interval"] == pytest.approx(stored.pop("interval"))
    assert opened["reliability_index"] == pytest.approx(stored.pop("reliability_index"))
    assert_holds(opened, stored | {"format_version": 3})


def test_a_later_format_is_refused():
    with pytest.raises(ValueError, match="format_version is 99"):
        ss.Result.from_dict({"format_version": 99})


def test_intervals_nest_and_the_index_matches():
    result = ss.subset_simulation(linear(4), rng=0)
    (a, d), (b, c) = result.interval(0.99), result.interval(0.5)
    assert 0 < a < b < result.probability < c < d
    assert special.ndtr(-result.reliability_index) == pytest.approx(result.probability)
    with pytest.raises(ValueError, match="level"):
        result.interval(95)


def test_few_ancestors_are_reported():
    assert "few ancestors" in ss.subset_simulation(linear(6), m=400, rng=0).message


def test_names_stay_text_in_a_plot():
    inputs = {r"$\broken{$": stats.norm(), "_b": stats.norm()}
    figure = ss.monte_carlo(ss.Problem(lambda x: x[:, 0], inputs, 1), m=200, rng=0).plot()
    picture = io.StringIO()
    figure.savefig(picture, format="svg")
    assert r"$\broken{$" in picture.getvalue()


def test_importing_the_library_loads_no_heavy_extras():
    program = "import sys, subsetsim as ss; ss.Problem, ss.subset_simulation; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", program], text=True).split()
    assert not {"pandas", "matplotlib", "sklearn", "snakemake"} & set(loaded)
