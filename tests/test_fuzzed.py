"""A short, seeded turn of the fuzzer, and what longer ones have found."""

import random

import pytest
from fuzzing import PARSERS, failures
from scipy import stats

import subsetsim as ss
from subsetsim.evaluation.lines import encoded
from subsetsim.simulators.template import written

COUNTS = {"formulas": 1000, "conditions": 1000, "templates": 150, "output": 150, "tables": 100}


@pytest.mark.parametrize("name", PARSERS)
def test_mutated_input_gives_a_value_or_our_own_error(name, tmp_path):
    assert [*failures(name, 0, tmp_path, COUNTS.get(name, 60))] == []


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("formulas", "exp" + "9" * 4000 + "(a)"),
        ("conditions", "at_least(2[99] > 1, y < 3)"),
        ("conditions", "at_least(1e999, y < 3)"),
        ("conditions", "s[" + "1" * 30 + "] > 0"),
        ("conditions", "s[" + "1" * 5000 + "] > 0"),
        ("templates", "{{ c" + " " * 100_000 + "}}"),
        ("output", "U = " + "9" * 100_000 + "x"),
        ("output", "U = 1 2 3\n" + "s(***" * 30_000),
        ("tables", "id,a,b,y," + "{" * 9000 + "\n1,1,1,1,1"),
    ],
    ids=lambda it: it[:30],
)
def test_what_it_has_found(name, text, tmp_path):
    for seed in range(3):
        PARSERS[name](text, random.Random(seed), tmp_path)


@pytest.mark.parametrize(
    "record",
    [
        {"x": [[1.0]], "y": [[]]},
        {"asked": [], "of": 1, "budget": 10**400, "reserved": 0},
        {"study": {}, "earlier": [], "names": ["a"], "models": ["mine"]},
    ],
)
def test_a_line_that_no_release_wrote_is_refused_despite_its_checksum(record, tmp_path):
    header = {"subsetsim_journal": 3, "model": "mine", "inputs": ["a"], "seed": 0}
    lines = map(encoded, (header, {"x": [[0.0]], "y": [1.0]}, record))
    (tmp_path / "it").write_bytes(b"".join(lines))
    with pytest.raises(ss.InputError, match="line 3"):
        ss.Journal(tmp_path / "it").evaluations()


def test_a_study_names_an_output_that_its_journal_lacks(tmp_path):
    def problem(failure):
        return ss.Problem(lambda x: {"y": x[:, 0]}, [stats.norm()], failure=failure)

    ss.monte_carlo(problem("y > 1"), 5, journal=(journal := ss.Journal(tmp_path / "it", "it")))
    with pytest.raises(ss.ModelError, match="'z' is neither"):
        ss.Study(problem("z > 1"), journal=journal)


@pytest.mark.parametrize("form", ["<05d", ">+05d", "<08.2f", ">08.2f"])
def test_zeros_that_fill_a_field_change_no_number(form):
    assert [float(written(it, form)) for it in (1.0, -1.0)] == [1, -1]
