"""One point of a journal is run again: that sees a new data file, and allows for noise."""

import json
from pathlib import Path

import numpy as np
import pytest
from scipy import stats
from support import Counting, standard_problem

import subsetsim as ss
from subsetsim.cli import main
from subsetsim.evaluation.recheck import _compared


def checking(tmp_path):
    return ss.Journal(tmp_path / "journal.jsonl", "mine", recheck=True)


def plane(beta):
    return Counting(lambda x: beta - x[:, 0] + 0.1 * x[:, 1] ** 2)


@pytest.mark.parametrize("asynchronous", [False, True])
def test_estimate_counts_the_check_and_ends_the_same(asynchronous, tmp_path):
    def run(model, budget=300):
        how = {"journal": checking(tmp_path), "asynchronous": asynchronous, "rng": 0}
        return ss.estimate(standard_problem(model), 0.05, budget, **how)

    first, again = run(plane(3)), run(model := plane(3))
    assert len(model.points) == 1
    assert (again.probability, again.n_evaluations) == (first.probability, first.n_evaluations + 1)
    assert again.message.count("as you asked") == 1
    with pytest.raises(ss.InputError, match=r"gives \S+ where it gave"):
        run(model := plane(3.001))
    assert len(model.points) == 2


def test_a_changed_coarser_model_gets_a_new_part_of_the_journal(tmp_path):
    def run(coarse):
        problem = standard_problem(plane(3), coarser=[(coarse, 0.01)])
        return ss.estimate(problem, 0.05, journal=checking(tmp_path), rng=0)

    run(plane(3.1)), run(plane(2.9))
    assert len(checking(tmp_path).read().sections) == 2


def test_the_point_is_not_one_of_a_plateau(tmp_path):
    def run(k):
        problem = standard_problem(lambda x: k * np.maximum(x[:, 0] - 1, 0))
        return ss.monte_carlo(problem, 50, journal=checking(tmp_path), rng=0)

    run(1)
    with pytest.raises(ss.InputError, match="different model"):
        run(2)


def test_a_model_that_now_fails_there_is_another(tmp_path):
    ss.monte_carlo(standard_problem(plane(3)), 9, journal=checking(tmp_path))
    with pytest.raises(ss.InputError, match="no number in 3 attempts"):
        ss.monte_carlo(standard_problem(lambda x: 1 / 0), 9, journal=checking(tmp_path))


@pytest.mark.parametrize("digits", [12, 1])
@pytest.mark.parametrize("n_outputs", [1, 5])
def test_noise_passes_and_a_change_of_ten_sds_does_not(n_outputs, digits, rng):
    def refusals(shift, n=1000):
        def run(mean):
            return (mean + rng.standard_normal(n_outputs)).round(digits)

        table = 30 * rng.standard_normal((40, n_outputs))
        return sum(
            isinstance(_compared(run(5), table, lambda: run(5 + shift)), str) for _ in range(n)
        )

    assert refusals(0) <= stats.binom.isf(1e-3, 1000, 1e-3)
    assert refusals(10) >= 900


def test_a_steady_output_that_changed_is_seen_beside_a_noisy_one(rng):
    table, old = rng.standard_normal((40, 2)), np.array([0.5, 1.2345678])
    assert "1.2445678" in _compared(old, table, lambda: np.array([rng.normal(), 1.2445678]))


def test_a_study_says_that_it_cannot_check(tmp_path):
    ss.monte_carlo(standard_problem(plane(3)), 9, journal=checking(tmp_path))
    with pytest.warns(UserWarning, match="calls no model"):
        ss.Study(standard_problem(plane(3)), journal=checking(tmp_path))


def test_the_command_line_sees_a_data_file_that_is_not_listed(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    model = {"command": ["sh", "-c", f'echo "$0$(cat {tmp_path}/k)"', "{{a:.3f}}"]}
    problem = {"inputs": {"a": {"distribution": "norm"}}, "failure": {"above": 1}, "model": model}
    Path("p.yaml").write_text(json.dumps(problem))
    words = ["run", "p.yaml", "--method", "mc", "--max-evaluations", "5", "--recheck"]
    for content, expected in (("1", "5\n"), ("1", "6, of which 5"), ("1e1", "different model")):
        Path("k").write_text(content)
        main(words)
        assert expected in "".join(capsys.readouterr())
