"""Tables as other programs save them, and as we save them for others."""

import csv
import io
import zipfile

import numpy as np
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

import subsetsim as ss
from subsetsim.files.run_table import write_runs
from subsetsim.files.tables import Table

PROBLEM = """
inputs:
  a: &usual {distribution: normal, mean: 0, sd: 1}
  b: {<<: [{sd: 2}, *usual], mean: 1}
failure: {above: 3}
model: {formula: a + b}
"""
ROWS = [["a", "b", "output"], [0.1, 1.234, 1.334], [2, 1e-3, 2.001]]


@pytest.fixture
def known(tmp_path):
    def known(name):
        (tmp_path / "p.yaml").write_text(f"{PROBLEM}known_runs: {name}")
        return np.column_stack(ss.load_problem(tmp_path / "p.yaml").known_runs).tolist()

    return known


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        sheet.sheet_state = "hidden" if name == "hidden" else "visible"
        for row in rows:
            sheet.append(row)
    book.save(path)
    return book


def test_a_list_of_merges_takes_the_first_of_each_key(tmp_path):
    (tmp_path / "p.yaml").write_text(PROBLEM)
    assert ss.load_problem(tmp_path / "p.yaml").problem.inputs["b"].stats() == (1, 4)


def test_an_unknown_key_is_named_before_its_value_is_read(tmp_path):
    (tmp_path / "p.yaml").write_text(PROBLEM.replace("sd: 1", "sd: 1, source: site survey"))
    with pytest.raises(ss.InputError, match="unknown key 'source'"):
        ss.load_problem(tmp_path / "p.yaml")


def test_a_workbook_is_read_from_the_sheet_that_has_the_columns(known, tmp_path):
    table = [["Runs of a and b"], [], *([None, *it] for it in ROWS)]
    workbook(tmp_path / "runs.xlsx", notes=[["a", "remark"]], hidden=ROWS[:2], runs=table)
    assert known("runs.xlsx") == ROWS[1:]


@pytest.mark.parametrize(
    ("sheets", "words"),
    [
        ({"old": ROWS, "new": ROWS}, "sheet 'old' has the same columns as sheet 'new'"),
        ({"runs": [[], *ROWS, [1, True, 2]]}, "sheet 'runs', line 5, column 'b': 'True' is not"),
    ],
)
def test_a_fault_in_a_workbook_is_named_with_its_sheet(sheets, words, known, tmp_path):
    workbook(tmp_path / "runs.xlsx", **sheets)
    with pytest.raises(ss.InputError, match=words):
        known("runs.xlsx")


def test_a_vast_workbook_and_a_mere_archive_are_refused(known, tmp_path):
    book = workbook(tmp_path / "runs.xlsx", runs=ROWS)
    book["runs"]["XFD1048576"] = 1
    book.save(tmp_path / "runs.xlsx")
    with pytest.raises(ss.InputError, match="too large"):
        known("runs.xlsx")
    with zipfile.ZipFile(tmp_path / "runs.zip", "w") as archive:
        archive.writestr("runs.csv", "a,b,output")
    with pytest.raises(ss.InputError, match="or no workbook"):
        known("runs.zip")


def test_a_table_from_r_under_a_long_preamble(known, tmp_path):
    preamble = "".join(f"note {it} on a run\n" for it in range(80))
    (tmp_path / "r.csv").write_text(preamble + '"","a","b","output"\n"1",0,1,NA\n"2",1,1,2\n')
    np.testing.assert_array_equal(known("r.csv"), [[0, 1, np.nan], [1, 1, 2]])


NAMES = st.text("ab =+-@;,|'\"#[]0", min_size=1, max_size=7).filter(lambda it: it == it.strip())


@given(st.lists(NAMES, min_size=1, max_size=3, unique=True))
def test_any_name_comes_back_from_our_own_table_and_starts_no_formula(tmp_path_factory, names):
    path = tmp_path_factory.getbasetemp() / "runs.csv"
    write_runs(path, names, np.arange(len(names))[None] + 0.5, np.ones(1))
    (table := Table(path, [*names, "output"], [], {})).select([*names, "output"], [])
    assert [table.number(table.rows[0], it) for it in names] == [k + 0.5 for k in range(len(names))]
    for delimiter in ",;|":
        cells = next(csv.reader(io.StringIO(path.read_text()), delimiter=delimiter))
        assert not any(it.lstrip().startswith(tuple("=+-@")) for it in cells)
