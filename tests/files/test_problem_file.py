import re
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import subsetsim as ss
from subsetsim.files.run_table import write_runs

DATA = Path(__file__).parents[1] / "data"
PROBLEM, RUNS = ((DATA / name).read_text() for name in ("problem_v1.yaml", "runs_v1.csv"))
POINTS, OUTPUTS = (
    [[1e-3, 0.3], [1.2e-3, 0.25], [1.5e-3, 0.2]],
    [0.00277037037037037, 0.00574464, 0.014025],
)


@pytest.fixture
def load(tmp_path):
    def write_and_load(problem=PROBLEM, runs=RUNS, encoding="utf-8"):
        (tmp_path / "runs_v1.csv").write_bytes(runs.encode(encoding))
        (tmp_path / "p.yaml").write_bytes(problem.encode(encoding))
        return ss.load_problem(tmp_path / "p.yaml")

    return write_and_load


def with_input(text):
    return f"inputs:\n  x: {text}\nfailure: {{above: 1}}\nmodel: {{formula: x}}\n"


def assert_is_the_sample(loaded):
    problem = loaded.problem
    moments = [(law.mean(), law.std()) for law in problem.inputs.values()]
    np.testing.assert_allclose(moments, [(1e-3, 2e-4), (0.3, 0.03)])
    assert (problem.failure, problem.threshold) == ("above", 0.01846)
    assert loaded.correlations == [("load", "depth", 0.2)]
    np.testing.assert_array_equal(loaded.known_runs[0], POINTS)
    np.testing.assert_array_equal(loaded.known_runs[1], OUTPUTS)
    np.testing.assert_allclose(problem.model(np.array(POINTS)), OUTPUTS)


def test_format_1_opens_whole():
    assert_is_the_sample(ss.load_problem(DATA / "problem_v1.yaml"))


@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
@pytest.mark.parametrize("newline", ["\r\n", "\r"])
def test_encodings_and_line_ends(load, encoding, newline):
    problem, runs = ("# Béton\n" + text for text in (PROBLEM.replace("normal", "Normal"), RUNS))
    assert_is_the_sample(
        load(problem.replace("\n", newline), runs.replace("\n", newline), encoding)
    )


@pytest.mark.parametrize(
    "runs",
    [
        RUNS.replace(",", ";").replace(".", ","),
        "sep=;\n" + RUNS.replace(",", ";"),
        RUNS.replace(",", "\t"),
        RUNS.replace(",", "  "),
        RUNS.replace(",", " , "),
        "Runs by load, in May\n\n" + RUNS.upper().replace("\n", "\n,,\n"),
        "# " + RUNS,
        re.sub(r"0\.(\d+)", r'"0,\1"', RUNS),
        RUNS.replace("0.001,", "1.0D-03,").replace("\n", ",\n"),
        RUNS + "0.0015,0.2,0.014025\n0.002,0.2,\n",
        RUNS.replace("output\n", "output\n0.001,0.3,nan\n") + "0.0015,0.2,nan\n",
        RUNS.replace("\n", ",7,7\n").replace("7,7", "output (old),output[1]", 1),
        "id,output,depth,factor,load\n"
        + "".join(f"r{y},{y},{d},0.0748,{q}\n" for (q, d), y in zip(POINTS, OUTPUTS, strict=True)),
    ],
)
def test_tables_as_people_save_them(load, runs):
    assert_is_the_sample(load(runs=runs))


@pytest.mark.parametrize(
    ("runs", "words"),
    [
        (
            RUNS.replace("depth", "dpeth"),
            "line 1: there is no column 'depth'.*Did you mean 'dpeth'",
        ),
        (RUNS.replace("output", "output,Load"), "'Load' appears twice"),
        (RUNS.replace("0.25", "deep"), "line 3, column 'depth': 'deep' is not a number"),
        (RUNS.replace("0.0012", "#DIV/0!"), "line 3, column 'load': '#DIV/0!' is not a number"),
        (RUNS.replace("0.25", "-0.25"), "line 3.*outside this input's range"),
        (RUNS.replace(".", ","), "line 2: there are more values than columns"),
        (RUNS + "0.0015,0.2,0.5\n", "line 5: the inputs are those of line 4"),
        (RUNS + "0.0015,0.2,inf\n", "line 5: the inputs are those of line 4"),
        ("# depth, load, output\n" + RUNS, "line 2, column 'depth': 'load' is not a number"),
        (RUNS.replace("output", "output[0],output[1]"), "there is no column 'output'"),
        ("load,depth,output\n0.001,0.3,\n", "every row lacks an output.*line 2"),
        ("load;depth;output\n0,001;0.3;1\n", "mixes commas and points"),
        ('load,depth,output\n1,"1,250",1\n', "line 2: '1,250' may be a decimal or"),
        ("load,depth,factor,output\n1,1,2,1\n", "not this constant's value"),
        ("1,2,3\n", "has no header"),
        ("load,depth,output\n", "has no runs"),
        ("PK\x03\x04", "workbook"),
    ],
)
def test_ambiguous_tables_are_refused(load, runs, words):
    with pytest.raises(ss.InputError, match=rf"runs_v1\.csv.*{words}"):
        load(runs=runs)


def test_names_stay_text_in_a_table_and_come_back(load, tmp_path):
    write_runs(tmp_path / "t.csv", ["=cmd()", "B", "b"], np.array([[0.1, 2, 3]]), np.array([1 / 3]))
    text = (tmp_path / "t.csv").read_text()
    assert text.startswith("'=cmd(),")
    law = "{distribution: norm}"
    problem = (
        f"inputs: {{'=cmd()': {law}, B: {law}, b: {law}}}\nfailure: {{above: 1}}\nmodel: "
        f"{{formula: b}}\nknown_runs: runs_v1.csv"
    )
    loaded = load(problem, text)
    assert [part.tolist() for part in loaded.known_runs] == [[[0.1, 2, 3]], [1 / 3]]
    assert "does not use the input 'B'" in loaded.warnings[1]


@given(
    st.sampled_from(
        ["normal", "LogNormal", "uniform", "gumbel", "weibull", "gamma", "exponential", "beta"]
    ),
    st.floats(0.05, 0.6),
    st.floats(0.01, 0.7),
)
def test_every_family_has_the_moments_it_was_given(tmp_path_factory, family, mean, cov):
    path = tmp_path_factory.mktemp("moments") / "p.yaml"
    path.write_text(with_input(f"{{distribution: {family}, mean: {mean}, cov: {cov}}}"))
    law = ss.load_problem(path).problem.inputs["x"]
    assert (law.mean(), law.std()) == pytest.approx((mean, cov * mean), rel=1e-6)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("{distribution: uniform, lower: 2, upper: 5}", stats.uniform(2, 3)),
        ("{distribution: normal, mean: -010, cov: 10%}", stats.norm(-10, 1)),
        ("{distribution: exponential, mean: 3, lower: 1}", stats.expon(1, 2)),
        ("{distribution: beta, mean: 3, sd: 1, lower: 1, upper: 5}", stats.beta(1.5, 1.5, 1, 4)),
        (
            "{distribution: Truncated-Normal, mean: 1, sd: 2, lower: 0}",
            stats.truncnorm(-0.5, np.inf, 1, 2),
        ),
        ("{distribution: gamma, a: 2, scale: 3}", stats.gamma(2, scale=3)),
        ("{distribution: scipy.stats.t, df: 4}", stats.t(4)),
    ],
)
def test_other_ways_to_give_a_distribution(load, text, expected):
    levels = [0.01, 0.5, 0.9]
    np.testing.assert_allclose(
        load(with_input(text)).problem.inputs["x"].ppf(levels), expected.ppf(levels)
    )


LAUGHS = "a0: &a0 [x, x]\n" + "".join(f"a{i + 1}: &a{i + 1} [*a{i}, *a{i}]\n" for i in range(60))


@pytest.mark.parametrize(
    ("problem", "words"),
    [
        (
            PROBLEM.replace("  factor", "  load"),
            "line 5: inputs: 'load' is given twice, first on line 3",
        ),
        (
            PROBLEM.replace("failure", "failur"),
            "line 7: unknown key 'failur'. Did you mean 'failure'",
        ),
        (
            PROBLEM.replace("sd:", "std:"),
            "line 3: inputs.load: unknown key 'std'. Did you mean 'sd'",
        ),
        (PROBLEM.replace("0.3,", "0,3,"), "line 4: .*decimals with a point"),
        (PROBLEM.replace("0.0748", "0,0748"), "line 5: .*decimals with a point"),
        (PROBLEM.replace("cov: 0.1", "cov: 0.1, sd: 1"), "line 4: .*not both"),
        (PROBLEM.replace("2e-4", "-2e-4"), "inputs.load.sd: must be positive"),
        (PROBLEM.replace("mean: 0.3", "mean: -1"), "inputs.depth.mean: must lie between 0 and inf"),
        (PROBLEM.replace("lognormal", "lognormel"), "Did you mean 'lognormal'"),
        (PROBLEM.replace("[load,", "[laod,"), "line 6: .*Did you mean 'load'"),
        (PROBLEM.replace("0.2]", "-0.999]"), "line 6: correlation: .*impossible"),
        (PROBLEM.replace("0.01846", "1, below: 0"), "line 7: .*exactly one"),
        (PROBLEM.replace("0.01846", ".nan"), "line 7: .*not a finite number"),
        (
            PROBLEM.replace("depth^3", "dept^3"),
            "line 9: model.formula: 'dept'.*Did you mean 'depth'",
        ),
        (PROBLEM.replace("on_error: stop", "timeout: 5"), "line 10: model.timeout: has no effect"),
        (PROBLEM.replace("on_error: stop", "retries: 1.5"), "line 10: model.retries: .*whole"),
        (PROBLEM.replace("on_error: stop", "retries: -1"), "line 10: model.retries: .*at least 0"),
        (PROBLEM.replace("  on_error", "\ton_error"), "line 10: .*not tabs"),
        (PROBLEM.replace("on_error: stop", r'on_error: "\s"'), "in single quotes"),
        (PROBLEM.replace("runs_v1", "runs"), "line 11: known_runs: there is no file"),
        (PROBLEM.replace("version: 1", "version: 5"), "reads formats up to 4"),
        (PROBLEM + "---\n" + PROBLEM, "second document"),
        (with_input("{distribution: poisson, mu: -1}"), "outside what this distribution allows"),
        (with_input("{distribution: t, df: -1}"), "outside what this distribution allows"),
        (with_input("{distribution: beta, mean: 0.5, sd: 0.6}"), "sd must be below 0.5"),
        (with_input("3"), "no input is random"),
        (with_input("!!python/object/apply:os.getcwd []"), "tag .* is not allowed"),
        ("", "'inputs' is missing"),
        ("[" * 50 + "]" * 50, "nested more than 20"),
        pytest.param("[" * 10**6, "nested more than 20", id="brackets"),
        pytest.param(LAUGHS, "more than 200,000 values", id="aliases"),
        pytest.param("#" * (3 * 10**6), "larger than the limit", id="size"),
    ],
    ids=lambda value: "" if "\n" in value else value[:30],
)
def test_faults_are_placed_and_explained(load, problem, words):
    with pytest.raises(ss.InputError, match=rf"p\.yaml.*{words}"):
        load(problem)


@given(
    st.integers(0, len(PROBLEM) - 1),
    st.integers(0, 6),
    st.text("{}[]:,-&*!'\"#\n x0e%?|", max_size=3),
)
def test_no_slip_of_the_keyboard_gives_a_traceback(tmp_path_factory, start, length, inserted):
    path = tmp_path_factory.mktemp("slips") / "p.yaml"
    path.with_name("runs_v1.csv").write_text(RUNS)
    path.write_text(PROBLEM[:start] + inserted + PROBLEM[start + length :])
    try:
        assert ss.load_problem(path).problem.dimension >= 1
    except ss.InputError as error:
        assert str(path.parent) in str(error)


@pytest.mark.parametrize(
    "source",
    [
        "def f(x):\n    return x[:, 1] * x[:, 0] / x[:, 2]",
        "import math\ndef f(b, k, a, unused=1):\n    return math.prod([k, a]) / b",
        "def f(**inputs):\n    return inputs['k'] * inputs['a'] / inputs['b']",
    ],
)
def test_python_functions_take_an_array_or_names(load, tmp_path, source):
    (tmp_path / "m.py").write_text(source)
    law = "{distribution: uniform, lower: 1, upper: 2}"
    text = (
        f"inputs: {{a: {law}, k: 3, b: {law}}}\nfailure: {{above: 3}}\nmodel: {{python: 'm.py:f'}}"
    )
    result = ss.monte_carlo(load(text).problem, m=2000, rng=0)
    assert np.all(result.failure_points[:, 0] > result.failure_points[:, 1])
    assert result.interval(0.999)[0] < 0.5 < result.interval(0.999)[1]


@pytest.mark.parametrize(
    ("source", "words"),
    [
        ("def g(x): ...", "no function 'f'"),
        ("\n1 / 0", "m.py, line 2, cannot be loaded"),
        ("def f(x, y): ...", "takes 'y'"),
    ],
)
def test_faults_of_a_python_model(load, tmp_path, source, words):
    (tmp_path / "m.py").write_text(source)
    with pytest.raises(ss.InputError, match=words):
        load(with_input("{distribution: norm}").replace("formula: x", "python: 'm.py:f'"))


@pytest.mark.parametrize(
    ("model", "expected"),
    [
        ("{formula: 2 * x}", "04ec1019d32f52bd71a2ed1ae72043bb"),
        ("{command: [echo, '{{x}}']}", "c65821a1b7206e079059402dd16bf4b3"),
        ("{python: 'm.py:f'}", "d2228c46f7330bc3a146cbbc2828f0a0"),
    ],
)
def test_fingerprints_stay_those_that_stored_journals_hold(load, tmp_path, model, expected):
    (tmp_path / "m.py").write_text("def f(x): ...")
    text = with_input("{distribution: norm}").replace("{formula: x}", model)
    assert load(text).problem.model.fingerprint == expected


WIDE = "inputs: {a: {distribution: normal, mean: 1200, sd: 900}}\nfailure: {above: 9}\n"
WIDE += "model: {formula: a}\nknown_runs: runs_v1.csv"


@pytest.mark.parametrize(
    "runs",
    [
        'a,output\n"1,250.5","2,000"\n',
        "a;output\n1.250,5;2.000\n",
        "a;output\n1 250,5;2\u202f000\n",
        "a\toutput\n1'250.5\t2'000\n",
        "a,output\n[kN],1/s\n1250.5,2e3\n",
        "a,output\nkN,-\n1250.5,2×10³\n",
        "a [kN],Output (mm)\n1250.5,2000\n",
    ],
)
def test_units_and_separators_of_thousands(load, runs):
    assert [part.tolist() for part in load(WIDE, runs).known_runs] == [[[1250.5]], [2000]]


@pytest.mark.parametrize("runs", ["a [kN],output\n1,2\n", "a,output\nkN,\n1,2\n"])
def test_a_unit_gets_a_warning_wherever_it_stands(load, runs):
    (warning,) = load(WIDE, runs).warnings
    assert re.search("units are not converted: .*kN", warning)


@pytest.mark.parametrize("runs", ["a [{}],output\n1,2\n", "a,output\n{},\n1,2\n"])
def test_only_the_inputs_own_unit_gets_no_warning(load, runs):
    problem = WIDE.replace("sd: 900", "sd: 900, unit: MN")
    assert not load(problem, runs.format("MN")).warnings
    (warning,) = load(problem, runs.format("mN")).warnings
    assert re.search("units are not converted: .*mN", warning)


@pytest.mark.parametrize(
    ("runs", "words"),
    [
        ("a;output\n1.250;2\n", "may be a decimal or a number of thousands"),
        ('a,output\n"12,50.5",2\n', "'12,50.5' is not a number"),
        ("a;output\n1.250,5;2\n1,250.5;3\n", "line 3.*mixes commas and points"),
        ("a,output\n1,2\nkN,mm\n", "line 3, column 'a': 'kN' is not a number"),
        ("a,output\n1250500,2\n", "column 'a': 1.2505e.06 lies absurdly far"),
    ],
)
def test_doubtful_numbers_are_refused(load, runs, words):
    with pytest.raises(ss.InputError, match=words):
        load(WIDE, runs)


@pytest.mark.parametrize("spread", ["sd: 0", "cov: 0%", "sd: 0.0, lower: 1"])
def test_no_spread_makes_a_constant(load, spread):
    text = "inputs: {a: {distribution: norm}, k: {distribution: lognormal, mean: 3, %s}}\n"
    loaded = load(text % spread + "failure: {above: –1}\nmodel: {formula: k·a² − 2×a – a÷4}")
    assert (loaded.constants, loaded.problem.threshold) == ({"k": 3}, -1)
    assert loaded.problem.model(np.array([[2.0]])) == 12 - 4 - 0.5


def test_a_raised_point_between_digits_is_ambiguous(load):
    with pytest.raises(ss.InputError, match="'2·5' may be a product or a decimal"):
        load("inputs: {a: {distribution: norm}}\nfailure: {above: 1}\nmodel: {formula: 2·5*a}")
