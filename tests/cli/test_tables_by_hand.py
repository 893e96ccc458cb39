"""ask, tell and status."""

import csv
import io
import json
import shutil
from pathlib import Path

import pytest
from hard_problems import tail
from support import covers

import subsetsim as ss
from subsetsim.cli import main

DATA = Path(__file__).parents[1] / "data"
RESULT = Path("p_results/result.json")


@pytest.fixture
def say(capsys):
    def run(*words, status=0):
        assert main([words[0], "p.yaml", *map(str, words[1:])]) == status
        captured = capsys.readouterr()
        return captured.err if status else captured.out

    return run


def rows_of(text):
    return list(csv.DictReader(io.StringIO(text)))


def plain(rows):
    lines = (f"{it['id']},{float(it['a']) + float(it['b'])!r}\n" for it in rows)
    return "id,sag\n" + "".join(lines)


def as_a_german_spreadsheet(rows):
    """With a title, units, rounded inputs, a note and the rows in another order."""
    lines = ["Läufe vom Montag;;;;", "ID;a [mm];b;sag [mm];Notiz"]
    for it in reversed(rows):
        a, b = (round(float(it[name]), 3) for name in "ab")
        lines.append(f"{it['id']};{a};{b};{a + b:.4f};ok".replace(".", ","))
    return "\r\n".join([*lines, ";;;;", ""])


@pytest.mark.parametrize(
    ("saved", "encoding"), [(plain, "utf-8"), (as_a_german_spreadsheet, "cp1252")]
)
def test_tables_of_sixteen_take_few_trips(saved, encoding, project, say):
    project({"offline": ["sag"]})
    trips, rows = 0, rows_of(say("ask", "-n", 16, "--target-cov", 0.05))
    while rows:
        assert (len(rows), list(rows[0])) == (16, ["id", "a", "b"])
        Path("done.csv").write_bytes(saved(rows).encode(encoding))
        assert "16 new" in say("tell", "done.csv")
        trips, rows = trips + 1, rows_of(table := say("ask", "-n", 16))
    result = ss.Result.from_dict(json.loads(RESULT.read_text()))
    assert (table, result.status) == ("id,a,b\n", "converged")
    assert covers(result, tail(3 / 2**0.5))
    assert result.cov > 0.01  # the target was remembered
    assert trips <= 4
    assert "0 new, 16 known already" in say("tell", "done.csv")
    assert "converged" in say("status")


def test_a_table_in_part_leaves_the_rest_pending(project, say):
    project({"offline": ["sag"]})
    assert "nothing has been run" in say("status")
    rows = rows_of(say("ask", "-n", 6))
    Path("done.csv").write_text(plain(rows[:3]) + "4,\n")
    assert "3 done, 3 pending" in say("tell", "done.csv")
    assert json.loads(RESULT.read_text())["status"] == "unfinished"
    assert "3 done, 2 pending" in say("tell", "--give-up", 5)
    assert rows_of(say("ask", "--pending")) == [rows[3], rows[5]]
    assert "3 done, 2 pending" in say("status")


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("77,,1", "line 3: there is no request with the id 77"),
        ("1,,2.5", "line 3: request 1 was told as 2.0, and now as 2.5"),
        ("2,,7", "line 3: request 2 has other outputs in an earlier line"),
        ("3,9.5,1", "line 3: request 3 has a = "),
        ("3,,nan", "line 3: Request 3 gave no number"),
        ("3,,#N/A", "line 3, column 'sag': '#N/A' is not a number"),
        ("three,,1", "line 3: 'three' is not the id"),
    ],
)
def test_a_bad_row_is_named_and_nothing_is_taken(line, cause, project, say):
    project({"offline": ["sag"]})
    say("ask", "-n", 3)
    Path("done.csv").write_text("id,sag\n1,2\n")
    say("tell", "done.csv")
    before = Path("p_results/journal.jsonl").read_bytes()
    Path("done.csv").write_text(f"id,a,sag\n2,,1\n{line}\n")
    assert cause in say("tell", "done.csv", status=2)
    assert Path("p_results/journal.jsonl").read_bytes() == before


def test_the_sample_of_format_3_has_rows_and_a_coarser_model(project, say):
    shutil.copy(DATA / "problem_v3.yaml", "p.yaml")
    assert "offline" in say("check")
    assert "Use ask and tell" in say("run", status=2)
    while rows := rows_of(say("ask", "-n", 24, "--target-cov", 0.1)):
        lines = ["id,stress[0],stress[1],sag"]
        for it in rows:
            a, b, bias = float(it["a"]), float(it["b"]), {"fine": 0, "coarser 1": 0.1}[it["model"]]
            lines.append(f"{it['id']},{a + bias},{a / 2},{b}")
        Path("done.csv").write_text("\n".join(lines))
        say("tell", "done.csv")
    result = ss.Result.from_dict(json.loads(RESULT.read_text()))
    assert result.status == "converged"
    assert covers(result, 2 * tail(3.5))


def test_the_sample_of_a_status_is_read(project, say):
    project({"offline": ["sag"]})
    say("ask", "-n", 2)
    shutil.copy(DATA / "status_v1.json", "p_results/status.json")
    assert "P ≈ 0.0014" in say("status")


def test_run_takes_up_the_requests_of_ask(project, say):
    project({"formula": "a + b"})
    rows = rows_of(say("ask", "-n", 3, "--target-cov", 0.05))
    assert "converged" in say("run", "--async", "--jobs", 2, "--target-cov", 0.05)
    made = {(it["a"], it["b"]) for it in rows_of(Path("p_results/evaluations.csv").read_text())}
    assert made > {(it["a"], it["b"]) for it in rows}
    assert "no effect" in say("run", "--async", "--method", "bss", status=2)
