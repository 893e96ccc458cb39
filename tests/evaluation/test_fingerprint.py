"""A journal never serves another model, and always serves its own."""

import importlib
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import subsetsim as ss
from subsetsim.evaluation import fingerprint

HEAD = """\
import dataclasses, functools, math, pathlib, threading, types
import numpy as np
"""
# Each defines `model`, whose outputs depend on the number that replaces the @.
MODELS = {
    "comprehension": "K = @\ndef f(r): return K * r[0]\ndef model(x): return [f(r) for r in x]",
    "generator": "K = @\ndef model(x): return np.fromiter((K * r[0] for r in x), float)",
    "nested function": "K = @\ndef model(x):\n def inner(r): return K * r\n return inner(x[:, 0])",
    "lambda in a lambda": "model = lambda x: list(map(lambda r: @ * r[0], x))",
    "closure": "def make(k): return lambda x: [k * r[0] for r in x]\nmodel = make(@)",
    "default": "def f(r, k=[@]): return k[0] * r\ndef model(x): return f(x[:, 0])",
    "keyword default": "def model(x, *, k={'a': @}): return k['a'] * x[:, 0]",
    "partial": "def f(x, k): return k[0] * x[:, 0]\nmodel = functools.partial(f, k=[@])",
    "partial of a ufunc": "model = functools.partial(np.multiply, @)",
    "method of a method": (
        "class A:\n def __call__(s, x): return s.f(x)\n def f(s, x): return @ * x\nmodel = A()"
    ),
    "class attribute": "class A:\n k = @\n def __call__(s, x): return s.k * x\nmodel = A()",
    "overridden method": (
        "class A:\n def f(s, x): return @ * x\n"
        "class B(A):\n def f(s, x): return super().f(x)\nmodel = B().f"
    ),
    "slots": (
        "class A:\n __slots__ = 'k'\n def __call__(s, x): return s.k * x\nmodel = A(); model.k = @"
    ),
    "property": (
        "class A:\n k = property(lambda s: @)\n def __call__(s, x): return s.k * x\nmodel = A()"
    ),
    "dataclass": "@@dataclasses.dataclass\nclass P: k: float\np = P(@)\nmodel = lambda x: p.k * x",
    "class made in the model": (
        "class A:\n def __init__(s): s.k = @\ndef model(x): return A().k * x"
    ),
    "namespace": "p = types.SimpleNamespace(k=@)\nmodel = lambda x: p.k * x",
    "by name": "class P: k = @\nn = 'k'\nmodel = lambda x: getattr(P, n) * x",
    "attribute that was absent": (
        "class A:\n def __call__(s, x): return getattr(s, 'k', 1) * x\n"
        "model = A()\nif @ >= 2: model.k = 2"
    ),
    "deep chain": "K = @\na = lambda x: K * x\n"
    + "".join(
        f"{g} = lambda x: {f}(x)\n" for f, g in zip("abcde", [*"bcde", "model"], strict=True)
    ),
    "cache": "@@functools.cache\ndef k(): return @\nmodel = lambda x: k() * x",
    "vectorize": "K = @\nmodel = np.vectorize(lambda v: K * v)",
    "long list": "K = [1.0] * 999 + [@]\nmodel = lambda x: K[-1] * x",
    "large array": "K = np.full(999, 1.0); K[5] = @\nmodel = lambda x: K[5] * x",
    "set": "K = {@}\nmodel = lambda x: max(K) * x",
    "polynomial": "model = np.polynomial.Polynomial([0, @])",
    "spline": "import scipy.interpolate as i\nmodel = i.CubicSpline([0, 1], [0, @])",
    "frozen law": "from scipy import stats\nlaw = stats.norm(@)\nmodel = lambda x: law.cdf(x)",
    "table": "import pandas\nt = pandas.DataFrame({'k': [@]})\nmodel = lambda x: t.k[0] * x",
    "path": "p = pathlib.Path('mesh/@')\nmodel = lambda x: float(p.name) * x",
    "order of parameters": (
        "exec('def f(%s): return a - 2 * b' % ('a, b' if @ < 2 else 'b, a'))\n"
        "model = lambda x: f(x, 1)"
    ),
    "named tuple": (
        "import typing\nclass P(typing.NamedTuple):\n a: int\n def f(s, x): return @ * x\n"
        "p = P(1)\nmodel = lambda x: p.f(x)"
    ),
    "default of a field": (
        "@@dataclasses.dataclass(slots=True)\nclass P: k: float = @\nmodel = lambda x: P().k * x"
    ),
    "seed": "rng = np.random.default_rng(int(@))\nmodel = lambda x: x + 0 * rng.random()",
    "array with scratch": "K = np.full(999, @)\ndef model(x):\n K[0] = x[0, 0]\n return K[1] * x",
    "list with a log": "K = [@]\ndef model(x):\n K.append(x)\n return K[0] * x",
    "module": "import beside\nmodel = lambda x: beside.K * x",
    "late import": "def model(x):\n from beside import K\n return K * x",
    "keyword of a call": (
        "from scipy.stats import norm\n"
        "exec('def k(): return norm.ppf(0.9, %s=2.0)' % ('loc' if @ < 2 else 'scale'))\n"
        "model = lambda x: k() * x"
    ),
    "line moved into a try": (
        "exec('def k(a):\\n try:\\n  a.pop()\\n except IndexError: return 1' if @ < 2 else"
        " 'def k(a):\\n try:\\n  pass\\n except IndexError: return 1\\n a.pop()')\n"
        "model = lambda x: (k([1]) or 1) * x"
    ),
    "long mask": (
        "K = np.ma.array(np.arange(999.0), mask=np.arange(999) < @)\nmodel = lambda x: K.min() * x"
    ),
    "global in a class body": "K = @\ndef model(x):\n class A: k = K\n return A.k * x",
    "beside working state": (
        "P = {'k': @}\ncalls = []\nn = 0\nlock = threading.Lock()\nrng = np.random.default_rng()\n"
        "def model(x):\n global n\n n += 1\n log = calls\n log.append(x)\n P['x'] = x\n"
        " with lock: return P['k'] * x + 0 * rng.random()"
    ),
}


@pytest.fixture
def load(tmp_path, monkeypatch):
    """Imports the source afresh, as a new process would."""
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)

    def forget():
        for name in ("mine", "beside"):
            sys.modules.pop(name, None)
        importlib.invalidate_caches()

    def load(source, k):
        source = "@".join(part.replace("@", repr(k)) for part in source.split("@@"))
        (tmp_path / "mine.py").write_text(HEAD + source + "\n")
        (tmp_path / "beside.py").write_text(f"K = {k}\n")
        forget()
        return importlib.import_module("mine").model

    yield load
    forget()


def sample(model, journal):
    problem = ss.Problem(model, [stats.norm()], 0.9)
    ss.monte_carlo(problem, 50, journal=(journal := ss.Journal(*journal)), rng=0)
    return journal.n_written


@pytest.mark.parametrize("source", MODELS.values(), ids=MODELS)
def test_a_change_is_refused_and_no_change_resumes(source, load, tmp_path):
    journal = [tmp_path / "journal.jsonl"]
    assert sample(model := load(source, 1.0), journal) == 50
    assert sample(model, journal) == 0
    assert sample(load("# a comment\n\n" + source, 1.0), journal) == 0
    with pytest.raises(ss.InputError, match="different model"):
        sample(load(source, 2.0), journal)


UNREADABLE = {
    "factorisation": (
        "from scipy import sparse\nfrom scipy.sparse.linalg import splu\n"
        "lu = splu(sparse.csc_array([[@]]))\nmodel = lambda x: lu.solve(x.T).T"
    ),
    "frompyfunc": "f = np.frompyfunc(lambda v: @ * v, 1, 1)\nmodel = lambda x: f(x).astype(float)",
    "view of memory": "K = memoryview(bytes([int(@)]))\nmodel = lambda x: K[0] * x",
    "in a long list": "K = [memoryview(bytes([int(@)]))] * 999\nmodel = lambda x: K[0][0] * x",
    "compiled base": (
        "import array\nclass A(array.array): pass\nK = A('d', [@])\nmodel = lambda x: K[0] * x"
    ),
    "fitted model": (
        "from sklearn.linear_model import LinearRegression\n"
        "model = LinearRegression().fit([[0], [1]], [0, @]).predict"
    ),
}


@pytest.mark.parametrize("source", UNREADABLE.values(), ids=UNREADABLE)
def test_what_cannot_be_read_is_checked_by_one_run(source, load, tmp_path):
    def run(k):
        problem = ss.Problem(load(source, k), [stats.norm()], 0.9)
        return ss.monte_carlo(problem, 50, journal=path, rng=0)

    path = tmp_path / "journal.jsonl"
    first, again = run(1.0), run(1.0)
    assert (again.probability, again.n_evaluations) == (first.probability, 51)
    assert "run again" in again.message
    assert "run again" not in first.message
    content = path.read_bytes()
    with pytest.raises(ss.InputError, match="different model"):
        run(2.0)
    assert path.read_bytes() == content


def test_a_refusal_names_what_differs_and_how_to_overrule_it(load, tmp_path):
    source, path = "VERBOSE = @\ndef model(x): return x + 0 * VERBOSE", tmp_path / "journal.jsonl"
    sample(load(source, 0), [path])
    with pytest.raises(ss.InputError, match=r"What differs: model\.VERBOSE\.") as caught:
        sample(load(source, 1), [path])
    assert sample(load(source, 1), [path, str(caught.value).split("'")[-2]]) == 0


def test_what_the_model_cannot_reach_or_rounding_does_not_count(load):
    source = "class A:\n k = 0.1 + @ * 1e-16\n def __call__(s, x): return s.k * x\n"
    source += " def plot(s): return @\nmodel = A(); model.title = @"
    before, after = (fingerprint.model_parts(load(source, k))[0] for k in (1, 2))
    assert fingerprint.changed(before, after) == []


@pytest.mark.parametrize("name", ["comprehension", "lambda in a lambda", "method of a method"])
def test_another_version_of_python_compares_the_source(name, load, monkeypatch):
    before = fingerprint.model_parts(load(MODELS[name], 1.0))[0]
    monkeypatch.setattr(fingerprint, "_BYTECODE", " (another Python)")
    same, other = (fingerprint.model_parts(load(MODELS[name], k))[0] for k in (1.0, 20.0))
    assert not fingerprint.changed(before, same)
    assert fingerprint.changed(before, other)


def test_a_journal_of_format_1_resumes_and_is_guarded_from_then_on(load, tmp_path):
    data = Path(__file__).parents[1] / "data"
    path = shutil.copy(data / "journal_v1_by_code.jsonl", tmp_path)
    with pytest.warns(UserWarning, match="taken to be unchanged"):
        assert sample(load(MODELS["generator"], 1.0), [path]) == 0
    assert sample(load(MODELS["generator"], 1.0), [path]) == 0
    with pytest.raises(ss.InputError, match=r"model\.K"):
        sample(load(MODELS["generator"], 2.0), [path])
    np.testing.assert_array_equal(
        ss.Journal(path).evaluations()[1], ss.Journal(data / Path(path).name).evaluations()[1]
    )
