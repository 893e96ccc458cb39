"""Rows, derived quantities, data, copulas, fields and evidence, from a problem file."""

import csv
import io
import json
import sys
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from input_cases import CASES, CUBES, gumbel
from scipy import special, stats
from support import covers

import subsetsim as ss
from subsetsim.cli import main
from subsetsim.simulators.template import filled, placeholders

DATA = Path(__file__).parents[1] / "data"
NORMAL = "{distribution: normal, mean: 0, sd: 1"
# It adds up the second column of its deck.
SOLVER = (
    "import sys\nprint(sum(float(it.split(',')[1]) for it in open(sys.argv[1]) if ',' in it))\n"
)


def load(folder, text, **files):
    for name, content in {"p.yaml": text, **files}.items():
        path = folder / name.replace("_", ".")
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return ss.load_problem(folder / "p.yaml")


@pytest.mark.parametrize("name", [it for it in CASES if it != "50 years, after 29"])
def test_each_case_is_right_within_200_runs(name, tmp_path, rng):
    result = ss.estimate(CASES[name].problem(tmp_path), 0.05, 200, rng=rng)
    assert result.status == "converged"
    assert covers(result, CASES[name].truth(), 0.9999)


@pytest.mark.parametrize("name", ["a derived area", "a Clayton pair", "a field on 100 points"])
@pytest.mark.parametrize("method", [ss.subset_simulation, ss.bayesian_subset_simulation])
def test_the_published_methods_take_them_too(name, method, tmp_path, rng):
    result = method(CASES[name].problem(tmp_path), m=2000, rng=rng)
    assert covers(result, CASES[name].truth())
    assert result.failure_points.shape[1] == len(result.input_names)
    assert result.plot().axes


def test_a_file_of_version_4_says_what_it_should(tmp_path, capsys):
    loaded = ss.load_problem(DATA / "problem_v4.yaml")
    problem = loaded.problem
    assert loaded.constants == {"years": 50} and problem.inputs["depth"] == ss.Parameter(
        0.45, 0.3, 0.6
    )
    assert (problem.units["wind"], problem.characteristic) == ("m/s", {"wind": 0.98})
    assert (problem.inputs["wind"].mean(), problem.inputs["wind"].std()) == pytest.approx((10, 3))
    assert problem.given == "strength > 32"
    assert main(["check", str(DATA / "problem_v4.yaml"), "--out", str(tmp_path)]) == 0
    said = " ".join(capsys.readouterr().out.split())
    for words in (
        "area = width * depth",
        "largest of 18250 gamma",
        "snow 50 × gumbel",
        "lognormal from 8 values",
        "gumbel for wind, truck: τ = 0.5, θ = 2",
        "terms hold 99.9",
        "wind = 18.",
        "within the data",
    ):
        assert words in said
    assert (tmp_path / "fits.png").stat().st_size > 10_000


@pytest.mark.parametrize("cov", [1e-3, 0.3, 5, 90])
def test_a_frechet_law_has_its_mean_and_cov(cov, tmp_path):
    text = f"inputs: {{a: {{distribution: Fréchet, mean: 7, cov: {cov}}}}}\nfailure: a > 9"
    law = load(tmp_path, text).problem.inputs["a"]
    assert (law.mean(), law.std()) == pytest.approx((7, 7 * cov), rel=1e-6)


def workbook(rows):
    book, content = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    book.save(content)
    return content.getvalue()


@pytest.mark.parametrize(
    ("rows", "said"),
    [
        ("Mittelwert;94,5\nStd.-Abw.;6,63\n", "line 9: 6.63 is the sd"),
        ("Mean;94,5\nCoV [%];7,0\n", "line 9: 7 is the cov"),
        (";567\n", "line 8: 567 is the sum"),
        ("g;6,2\n", None),
    ],
)
def test_a_statistic_below_the_data_is_noticed_in_any_language(rows, said, tmp_path):
    table = "no;f\na;92,5\nb;99,5\nc;85\nd;103,5\ne;90,5\nf;96\n" + rows
    text = "inputs: {f: {distribution: normal, data: t.csv}}\nfailure: f < 9"
    found = [it for it in load(tmp_path, text, t_csv=table).warnings if "values above" in it]
    assert [said in it for it in found] == [True] * bool(said)


@pytest.mark.parametrize(
    "table",
    [
        "f\n31.5\n35\n33.25\n",
        "31.5\r\n35\r\n\r\n33.25",
        "31,5\n35\n33,25\n",
        "cube,f\nA,31.5\nB,35\nC,33.25\nTotal,99.75\nMean:,33.25\nStd. dev.,1.75\n",
        "F [MPa]\n31,5\n35\n33,25\n",
        '"f"\n"31,5"\n"35"\n"33,25"\n',
        "Cube tests\n\nno;f;note\n;MPa;\n1;31,5;ok\n2;;lost\n3;35;\n4;33,25;\n".encode("utf-16"),
        "\ufeffday,f\n2024-01-03,31.5\n2024-01-04,35\n2024-01-05,NA\n2024-01-06,33.25\n",
        workbook([["no", "f"], [1, 31.5], [2, None], [3, 35], [4, 33.25]]),
    ],
)
def test_data_are_read_as_people_save_them(table, tmp_path):
    loaded = load(
        tmp_path, "inputs: {f: {distribution: normal, data: t.csv}}\nfailure: f < 9", t_csv=table
    )
    assert loaded.problem.inputs["f"].data.tolist() == [31.5, 35, 33.25]
    assert tmp_path / "t.csv" in loaded.files


@pytest.mark.parametrize(("unit", "n_warnings"), [("MPa", 0), ("psi", 1)])
def test_data_in_another_unit_than_the_inputs_get_a_warning(unit, n_warnings, tmp_path):
    text = "inputs: {f: {distribution: normal, data: t.csv, column: fc, unit: MPa}}\nfailure: f < 9"
    loaded = load(tmp_path, text, t_csv=f"id,fc ({unit})\n1,31\n2,35\n3,36\n")
    assert len(loaded.warnings) == n_warnings


def test_inputs_that_are_written_alike_each_take_their_own_column(tmp_path):
    text = "inputs: {a: &d {distribution: normal, data: t.csv}, b: *d}\nfailure: a > b"
    inputs = load(tmp_path, text, t_csv="a,b\n1,5\n2,6\n4,9\n").problem.inputs
    assert [it.data.tolist() for it in inputs.values()] == [[1, 2, 4], [5, 6, 9]]


@pytest.mark.parametrize(
    "table",
    [
        "id;Z;X\n1;0,5;0\n2;1;2,5\n",
        "x (m),z (m)\n0,0.5\n2.5,1\n",
        workbook([["x", "z"], [0, 0.5], [2.5, 1]]),
    ],
)
def test_so_are_points(table, tmp_path):
    field = "field: {points: t.csv, kernel: Matérn, length: [2, 1]}"
    loaded = load(tmp_path, f"inputs: {{e: {NORMAL}, {field}}}}}\nfailure: e[0] > 3", t_csv=table)
    assert loaded.problem.inputs["e"].points.tolist() == [[0, 0.5], [2.5, 1]]


def test_another_family_is_answered_from_the_same_runs(tmp_path):
    problem = CASES["30 measured strengths"].problem(tmp_path)
    result = ss.estimate(problem.with_law("load", load := gumbel(15, 0.05)), 0.05, rng=0)
    (fit,) = result.fits
    law = stats.t(29, CUBES.mean(), CUBES.std(ddof=1) * np.sqrt(31 / 30))
    assert fit.rivals["normal"] == pytest.approx(load.expect(law.cdf), rel=0.25)
    assert fit.beyond == pytest.approx((CUBES.min() - fit.at_failure) / CUBES.std(ddof=1))
    assert "below its 30 values" in result.message
    assert ss.Result.from_dict(json.loads(json.dumps(result.to_dict()))).fits == result.fits


def test_check_draws_on_the_runs_of_a_solver_once_there_are_some(tmp_path, capsys):
    case = CASES["30 measured strengths"]
    path = case.written(tmp_path)
    path.write_text(case.text.replace("formula: strength - load", "python: m.py:g"))
    (tmp_path / "m.py").write_text("def g(strength, load):\n    return strength - load\n")
    said = []
    for command in ("check", "run", "check"):
        assert main([command, str(path), "--out", str(tmp_path / "out")]) == 0
        said.append("would give about" in " ".join(capsys.readouterr().out.split()))
    assert said == [False, True, True]


ROWS = {"a": 3, "b": 2}
VALUES = {"a[0]": 1.5, "a[1]": 2.5, "a[2]": 3.5, "b[0]": 7.0, "b[1]": 8.0, "c": 9.0}


@pytest.mark.parametrize(
    ("template", "text"),
    [
        ("*E\n{{#}}, {{a}}\n*END", "*E\n1, 1.5\n2, 2.5\n3, 3.5\n*END"),
        ("{{#:3d}}{{a[1:]:6.2f}} {{b}} {{c}}\r\n", "  1  2.50 7.0 9.0\r\n  2  3.50 8.0 9.0\r\n"),
        (r"M{{#}}{{\n}}{{a[:2]}}, {{b[1]}}", "M1\n1.5, 8.0\nM2\n2.5, 8.0"),
        ("{{ a[2] }}", "3.5"),
    ],
)
def test_a_line_with_a_row_is_written_for_each_member(template, text):
    assert filled(template, VALUES, (), ROWS) == text
    used = {name: VALUES[name] for name, _ in placeholders(template, VALUES, 1, ROWS)}
    assert filled(template, used, (), ROWS) == text


@pytest.mark.parametrize(
    ("template", "words"),
    [
        ("\n{{a}} {{b}}", "line 2: the rows of one line must be equally long"),
        ("{{a[1:4]}}", "members that 'a' lacks"),
        ("{{a[3]}}", "is not an input"),
        ("{{#}} {{c}}", "for a line that has a row"),
    ],
)
def test_a_bad_row_in_a_deck_is_named(template, words):
    with pytest.raises(ValueError, match=words):
        placeholders(template, VALUES, 1, ROWS)


DECK_PROBLEM = f"""
inputs:
  e: {NORMAL}, field: {{points: [0, 0.1, 0.2, 0.3, 0.4, 0.5], kernel: gaussian, length: 2}}}}
  twice: 2 * e
model: {{command: ['{sys.executable}', -S, solve.py, deck], files: [deck]}}
failure: {{above: LIMIT}}
"""


def test_a_solver_gets_a_derived_field_and_its_runs_serve_again(tmp_path):
    places, results = np.arange(6) / 10, []
    sd = 2 * np.sqrt(np.exp(-np.square((places[:, None] - places) / 2)).sum())
    for limit in (45, 40):
        files = {"solve_py": SOLVER, "deck": "*TABLE\n{{#}}, {{twice:.8e}}\n"}
        problem = load(tmp_path, DECK_PROBLEM.replace("LIMIT", str(limit)), **files).problem
        journal = ss.Journal(tmp_path / "j.jsonl")
        results.append(ss.estimate(problem, 0.05, rng=0, journal=journal))
        assert covers(results[-1], special.ndtr(-limit / sd))
    assert journal.n_written < results[0].n_evaluations
    assert "too far" not in results[1].message


@pytest.mark.parametrize(
    "function",
    [
        "def g(area, w):\n    return area + w.sum()",
        "def g(x):\n    return x[:, 4] + x[:, 1:4].sum(axis=1)",
    ],
)
def test_a_python_model_gets_rows_as_arrays(function, tmp_path):
    text = f"inputs: {{b: {NORMAL}}}, w: {NORMAL}, size: 3}}, area: b * k, k: 2}}\n"
    problem = load(
        tmp_path, text + "model: {python: m.py:g}\nfailure: {above: 9}", m_py=function
    ).problem
    assert covers(ss.estimate(problem, 0.05, rng=0), special.ndtr(-9 / 7**0.5))


def test_rows_go_out_and_come_back_in_tables(tmp_path, capsys):
    text = (
        f"inputs: {{w: {NORMAL}, size: 3}}, total: sum(w)}}\nmodel: {{offline: y}}\nfailure: y > 6"
    )
    load(tmp_path, text)
    common = [str(tmp_path / "p.yaml"), "--out", str(tmp_path / "out"), "--target-cov", "0.05"]
    while main(["ask", *common, "-n", "16"]) == 0:
        if not (rows := list(csv.DictReader(io.StringIO(capsys.readouterr().out)))):
            break
        lines = [f"{it['id']},{float(it['w[1]']):.4f},{it['total']}" for it in rows]
        (tmp_path / "done.csv").write_text("\n".join(["id,w[1],y", *lines]))
        assert main(["tell", common[0], str(tmp_path / "done.csv"), *common[1:]]) == 0
        capsys.readouterr()
    result = ss.Result.from_dict(json.loads((tmp_path / "out/result.json").read_text()))
    assert result.status == "converged"
    assert covers(result, special.ndtr(-6 / 3**0.5))
    (request,) = ss.Study(ss.load_problem(common[0]).problem, rng=0).ask(1)
    assert request.inputs["w"].shape == (3,)


def test_known_runs_need_no_derived_column_but_may_not_contradict_it(tmp_path):
    text = f"inputs: {{b: {NORMAL}}}, c: 2 * b}}\nmodel: {{formula: c}}\nfailure: {{above: 7}}\n"
    text += "known_runs: t.csv"
    assert load(tmp_path, text, t_csv="b,output\n1,2\n").known_runs[0].tolist() == [[1, 2]]
    with pytest.raises(ss.InputError, match="column 'c': it is not what the other inputs give"):
        load(tmp_path, text, t_csv="b,c,output\n1,3,3\n")


@pytest.mark.parametrize(
    ("inputs", "rest", "words"),
    [
        ("c: a * bb", "", "line 4: inputs.c: 'bb', at character 5, is not an input"),
        ("c: 2 * c", "", "line 4: .*in a cycle: c → c"),
        ("c: log(a)", "", "line 4: .*'c' has no finite value at a="),
        ("c: w[3]", "", "'w', at character 2, asks for members that it lacks: it has 3"),
        ("c: w[:2] + w", "", "joins rows of different lengths"),
        ("c: 1 / 0", "", "gives inf"),
        ("c: {distribution: normal, mean: w, sd: 1}", "", "c.mean: it gives a row"),
        (f"c: {NORMAL}, size: 0}}", "", "size must be a whole number"),
        (f"c: {NORMAL}, size: 1e9}}", "", "size must be at most 10,000"),
        (f"c: {NORMAL}, size: a}}", "", "cannot be random"),
        (f"c: {NORMAL}, maximum_of: 2, minimum_of: 2}}", "", "not both"),
        (f"c: {NORMAL}, characteristic: 5}}", "", "between 0 and 1, such as 0.05"),
        (f"c: {NORMAL}, field: {{points: t.csv, kernel: gaussian, length: 1}}}}", "", "x,y,z"),
        (f"c: {NORMAL}, field: {{points: [0], kernel: cubic, length: 1}}}}", "", "'cubic' is not"),
        ("c: {distribution: normal, data: t.csv}", "", "t.csv has no header"),
        ("f: {distribution: beta, data: t.csv}", "", "data can be fitted by normal, "),
        ("f: {distribution: normal, data: t.csv, mean: 2}", "", "f.mean: comes from the data"),
        ("f: {distribution: normal, data: t.csv, size: 2}", "", "would share the doubt"),
        ("f: {distribution: weibull, data: t.csv}", "", "f.data: a weibull law lies above 0"),
        ("c: {value: 2, range: [3, 4]}", "", "with the value between them"),
        ("c: 2 * a", "correlation: [[a, c, 0.2]]", "line 6: correlation: 'c' is derived"),
        ("", "correlation: [[a, w, 0.2]]", "'w' is no input, nor one member of a row"),
        ("", "copula: [{family: gumbel, inputs: [a, v], tau: 0.2}]", "'v' is not a random input"),
        ("", "copula: [{family: t, inputs: [w], tau: 0.2}]", "line 6: copula: a t copula needs"),
        ("", "given: sag > 1", "line 6: given: 'sag'"),
        ("", "given: a == 1", "line 6: given: 'a == 1' never holds exactly"),
    ],
)
def test_faults_are_named_with_their_line(inputs, rest, words, tmp_path):
    text = f"inputs:\n  a: {NORMAL}}}\n  w: {NORMAL}, size: 3}}\n  {inputs}\nfailure: a > 3\n{rest}"
    with pytest.raises(ss.InputError, match=words):
        load(tmp_path, text, t_csv="f\n-1\n2\n3\n")


@pytest.mark.parametrize("command", ["check", "run"])
def test_impossible_evidence_is_bad_input(command, tmp_path, capsys):
    load(
        tmp_path,
        "inputs: {a: {distribution: uniform, lower: 0, upper: 1}}\nfailure: a > 0.9\ngiven: a > 2",
    )
    assert main([command, str(tmp_path / "p.yaml"), "--out", str(tmp_path / "out")]) == 2
    assert "given: 'a > 2' never holds" in capsys.readouterr().err
