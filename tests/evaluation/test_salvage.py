"""Whichever line of a journal is damaged, every other evaluation is kept, and it resumes."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from scipy import stats
from support import Counting

import subsetsim as ss
from subsetsim.cli import main

DATA = Path(__file__).parents[1] / "data"


def two(x, k=1.0):
    return {"a": k * x[:, 0], "row": np.column_stack([x[:, 1], x[:, 0] + x[:, 1]])}


def coarse(x):
    return two(x, 1.1)


def problem_of(model):
    failure = "a > 3 or max(row) > 5"
    return ss.Problem(model, [stats.norm()] * 2, failure=failure, coarser=[(coarse, 0.01)])


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    journal = ss.Journal(tmp_path_factory.mktemp("whole") / "journal.jsonl", "two")
    ss.estimate(problem_of(two), 0.1, journal=journal, rng=0)
    return journal.path.read_bytes().splitlines(keepends=True), journal.read().n_evaluations


def damaged(lines, marks, tmp_path, how=lambda line: line.replace(b'"', b"?", 1)):
    place = next(k for k, it in enumerate(lines) if all(mark in it for mark in marks))
    lines = [*lines[:place], how(lines[place]), *lines[place + 1 :]]
    (tmp_path / "journal.jsonl").write_bytes(b"".join(lines))
    return ss.Journal(tmp_path / "journal.jsonl", "two")


@pytest.mark.parametrize(
    "marks",
    [(b"seed",), (b"coarser", b"seed"), (b'"outputs"',), (b"coarser", b'"outputs"'), (b'"run"',)],
    ids=str,
)
def test_no_evaluation_goes_with_a_line_that_held_none(marks, whole, tmp_path):
    journal = damaged(whole[0], marks, tmp_path)
    content = journal.path.read_bytes()
    with pytest.raises(ss.InputError, match="salvage"):
        ss.estimate(problem_of(two), 0.1, journal=journal, rng=0)
    found = journal.salvage()
    assert (found.n_evaluations, found.original.read_bytes()) == (whole[1], content)
    assert journal.salvage().original is None
    result = ss.estimate(problem_of(model := Counting(two)), 0.1, journal=journal, rng=0)
    assert result.status == "converged"
    assert len(model.points) < result.n_evaluations - 3


def test_a_journal_that_lost_its_first_line_still_refuses_another_model(whole, tmp_path):
    (journal := damaged(whole[0], [b"seed"], tmp_path)).salvage()
    with pytest.raises(ss.InputError, match="different model"):
        ss.estimate(problem_of(lambda x: two(x, 2.0)), journal=journal)


@pytest.mark.parametrize("marks", [(b"coarser", b"seed"), (b'"outputs"',), (b"seed",)], ids=str)
def test_a_deleted_line_is_named_and_mended(marks, whole, tmp_path):
    journal = damaged(whole[0], marks, tmp_path, lambda line: b"")
    with pytest.raises(ss.InputError, match="salvage"):
        journal.evaluations()
    assert journal.salvage().n_evaluations == whole[1]


@pytest.mark.parametrize(
    "spoil",
    [
        lambda content: content.replace(b"\n", b"\0" * 9),
        lambda content: b"\xef\xbb\xbf" + content.replace(b"\n", b"\r\n"),
        lambda content: content.decode().encode("utf-16"),
        lambda content: b"<<<<<<< mine\n" + content,
    ],
)
@pytest.mark.parametrize("sample", ["journal_v1", "journal_v2_coarser", "journal_v3"])
def test_what_an_editor_or_a_disk_did_between_the_records_loses_nothing(sample, spoil, tmp_path):
    path = Path(shutil.copy(DATA / f"{sample}.jsonl", tmp_path))
    before = ss.Journal(path).read()
    path.write_bytes(spoil(path.read_bytes()))
    with pytest.raises(ss.InputError, match="salvage"):
        ss.Journal(path).read()
    assert main(["salvage", str(path)]) == 0
    after = ss.Journal(path).read()
    assert (after.n_evaluations, after.header) == (before.n_evaluations, before.header)


@pytest.mark.filterwarnings("ignore:.*calls no model")
@pytest.mark.parametrize("mark", [b"seed", b'"study"', b'"asked"', b'"outputs"'], ids=str)
def test_a_study_goes_on_and_gives_no_id_twice(mark, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    inputs = {it: {"distribution": "norm"} for it in "ab"}
    problem = {"inputs": inputs, "failure": "y > 3 or z > 3", "model": {"offline": ["y", "z"]}}
    Path("p.yaml").write_text(json.dumps(problem))

    def asked():
        assert main(["ask", "p.yaml", "-n", "4"]) == 0
        return [it for it in capsys.readouterr().out.splitlines() if it[:1].isdigit()]

    first = asked()
    Path("done.csv").write_text("\n".join(["id,y,z", *first[:3]]))
    assert main(["tell", "p.yaml", "done.csv"]) == 0
    path = Path("p_results/journal.jsonl")
    damaged(path.read_bytes().splitlines(keepends=True), [mark], path.parent)
    assert main(["salvage", "p.yaml"]) == 0
    assert "the 3 evaluations" in capsys.readouterr().out
    assert not {it.split(",")[0] for it in first} & {it.split(",")[0] for it in asked()}
    x, outputs = ss.Journal(path).evaluations()
    np.testing.assert_array_equal(x, np.column_stack([outputs["y"], outputs["z"]]))
    assert main(["status", "p.yaml"]) == 0
