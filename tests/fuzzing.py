"""Feeds our parsers mutations of sound input. Each must give a value or our own error, quickly.

python tests/fuzzing.py PARSER CPU_SECONDS [SEED]    prints each new kind of failure, and its input
"""

import json
import math
import random
import re
import resource
import sys
import tempfile
import time
import traceback
import warnings
from contextlib import contextmanager, suppress
from pathlib import Path

import numpy as np
import regex

import subsetsim as ss
from subsetsim.cli.status import describe
from subsetsim.errors import RunFailed, RunInterrupted
from subsetsim.evaluation import lines
from subsetsim.files.request_table import read_told
from subsetsim.files.run_table import read_runs
from subsetsim.problem.condition import Condition
from subsetsim.problem.formula import Formula
from subsetsim.problem.outputs import UNKNOWN, Layout
from subsetsim.simulators import run_files, template
from subsetsim.simulators.numbers import number_in
from subsetsim.simulators.reading import Reading

DATA = Path(__file__).parent / "data"
MOST_SECONDS = 3.0  # of CPU time, for one input
MOST_MEMORY = 2**31
LONGEST = 200_000
WORDS = [
    *"()[]{}<>=!,;:.+-*/^'\"#|\\_ \t\n\r\0eEdD019ab",
    *["**", "<=", "{{", "}}", "1e999", "1e-999", "nan", "NaN", "inf", "NA", "⁻¹"],
    *"²−×·٣９½éßİ\ufeff\xa0\u2028",
    *("max(", "abs(", "at_least(", " and ", " or ", "not ", "[0]", "[99]", "9" * 400, "*" * 9),
]
VALUES = [
    None,
    True,
    -1,
    0,
    2,
    10**30,
    1.5,
    math.nan,
    "",
    "nan",
    "x",
    [],
    [[]],
    [[1.0]],
    [None],
    {},
]


def mutated(text, others, rng):
    for _ in range(rng.choice([1, 1, 2, 3, 8])):
        start = rng.randint(0, len(text))
        end = min(start + rng.choice([0, 0, 1, 1, 3, 20]), len(text))
        other = rng.choice(others)
        piece = rng.choice(
            ["", rng.choice(WORDS), rng.choice(WORDS), other[rng.randint(0, len(other)) :]]
        )
        if rng.random() < 0.03:
            piece = (text[start:end] or piece)[:50] * rng.choice([3, 120, 3000, 40_000])
        text = (text[:start] + piece + text[end:])[:LONGEST]
    return text


def saved(text, rng):
    return text.encode(rng.choice(["utf-8"] * 6 + ["utf-16", "utf-16-be", "cp1252"]), "replace")


@contextmanager
def refusal():
    """A ValueError of ours, and not one that Python or NumPy raised on our behalf."""
    try:
        yield
    except ValueError as error:
        last = traceback.extract_tb(error.__traceback__)[-1]
        if "subsetsim" not in last.filename or not last.line.startswith("raise"):
            raise
        assert len(str(error)) < 3000, "a message that nobody can read"


def formulas(text, rng, folder):
    with refusal():
        values = Formula(text, ["a", "b"], {"k": 2.0})(np.array([[0.5, 2.0], [1.5, -3.0]]))
        assert values.shape == (2,) and values.dtype == float


def conditions(text, rng, folder):
    with refusal():
        condition = Condition(text, ["a", "b"], {"k": 2.0}, rng.choice([None, ["s", "y"]]))
        condition.check(layout := Layout({"s": 3, "y": None}))
        values = condition.values(np.ones((2, 2)), layout.blocks(np.ones((2, 4))))
        margins = [it.margin(condition.difference(it, values)) for it in condition.comparisons]
        assert condition.combine(margins).shape == (2,)
        _ = condition.limit, [condition.extremes(it) for it in condition.outputs]


def templates(text, rng, folder):
    value = rng.choice([0.0, -1.0, 1 / 3, -1e-300, 12345678.9, 1e300, rng.gauss(0, 1e3)])
    (folder / "deck").write_bytes(saved(text, rng))
    file = run_files.RunFile.read(folder / "deck", "copy")
    with refusal():
        for part in file.texts():
            for _, form in template.placeholders(part, ["a", "b"], 1):
                assert template.as_read(value, [form]) == float(template.written(value, form))
        file.write(folder, lambda part: template.filled(part, {"a": value, "b": 2.0}, ["b"]))
        assert "{{" in text or (folder / "copy").read_bytes() == (folder / "deck").read_bytes()


PATTERNS = [
    *(r"U = +([-+0-9.E]+)", r"U.{0,30}?([\d.]+)", r"^ *\d+ +\S+ +(\S+)", r"^([^,\n]+),", None),
    *(
        r"U =\s*(\S*)",
        r"U(?: = (\d+))?",
        r"(?<!\d)(\d[\d.]{0,30}) mm",
        r"^.{4}(.{12})",
        r"U(?= = (\S+))",
    ),
]


def output(text, rng, folder):
    pattern, decimal = rng.choice(PATTERNS), rng.choice("...,")
    reading = Reading(
        "out", pattern and regex.compile(pattern, regex.M), rng.random() < 0.3, decimal
    )
    (folder / "out").write_bytes(text.encode(errors="replace"))
    with suppress(RunFailed, RunInterrupted):
        value = np.atleast_1d(reading.value(folder, "output"))
        assert not np.isnan(value).any()
        if pattern and "\0" not in text and "\r" not in text and "\ufeff" not in text:
            assert value[-1] == number_in(re.findall(pattern, text, re.M)[-1].strip(), decimal)


INPUTS = "inputs: {a: {distribution: norm}, b: {distribution: lognormal, mean: 2, sd: 1}}\n"
OFFLINE = INPUTS + "failure: y > 3 or z > 3\nmodel: {offline: [y, z]}\n"
_problems = {}


def _offline(folder):
    (folder / "p.yaml").write_text(OFFLINE)
    if not _problems:
        _problems["it"] = ss.load_problem(folder / "p.yaml").problem
    return _problems["it"]


def tables(text, rng, folder):
    problem = _offline(folder)
    (path := folder / "t.csv").write_bytes(saved(text, rng))
    for read, more in ((read_runs, (None, {}, [])), (read_told, (None, UNKNOWN))):
        try:
            read(path, problem, *more)
        except ss.InputError as error:
            assert len(str(error)) < 3000, "a message that nobody can read"


def journals(text, rng, folder):
    """Half of them get right checksums, as though another program had written them."""
    content = text.encode(errors="replace")
    if is_forged := rng.random() < 0.5:
        content = b"".join(_forged(it, rng) for it in content.splitlines(keepends=True))
    for old in folder.glob("journal*"):
        old.unlink()
    (journal := ss.Journal(folder / "journal.jsonl")).path.write_bytes(content)
    with suppress(ss.InputError):
        journal.evaluations()
    try:
        found = journal.salvage()
    except ss.InputError:
        assert journal.path.read_bytes() == content
        return
    assert (found.original or journal.path).read_bytes() == content
    journal.evaluations()
    describe(folder)
    if not is_forged:
        kept = journal.path.read_bytes()
        sound = filter(None, map(lines.decoded, content.split(b"\n")))
        is_mixed = text.count('"inputs"') > 1
        assert is_mixed or all(lines.encoded(it) in kept for it in sound if "x" in it)
    if '"study"' in text:
        with suppress(ss.InputError, ss.ModelError), warnings.catch_warnings(action="ignore"):
            _ = ss.Study(_offline(folder), journal=journal, rng=0).pending


def _forged(line, rng):
    try:
        record = dict(json.loads(line))
    except (ValueError, TypeError, RecursionError):
        return line
    record.pop("crc", None)
    place = record
    while rng.random() < 0.06 and isinstance(place, dict | list) and place:
        key = rng.choice([*place] if isinstance(place, dict) else range(len(place)))
        if rng.random() < 0.5 and isinstance(place[key], dict | list):
            place = place[key]
        elif rng.random() < 0.3:
            del place[key]
        else:
            place[key] = json.loads(json.dumps(rng.choice(VALUES)))
    return lines.encoded(record) if record else b""


def _journals(folder):
    (path := folder / "sample.jsonl").unlink(missing_ok=True)
    study = ss.Study(_offline(folder), journal=path, rng=0)
    for it in study.ask(4)[:2]:
        study.tell(it.id, {"y": it.inputs["a"], "z": 1.0})
    study.give_up(4)
    samples = (DATA / f"journal_{it}.jsonl" for it in ("v1", "v2", "v2_coarser", "v3"))
    return [it.read_text() for it in (path, path, *samples)]


SAMPLES = {
    formulas: ["a * b^2 / (k - 1e-3)", "max(a, b, 3) + atan2(a, -b)", "−2.5×10⁻³ * exp(a)²"],
    conditions: [
        "max(abs(s)) > a or not (y <= k and b != 2)",
        "at_least(2, s > 1, 0 < y < 3)",
        "s[1] + mean(s) >= sum(s * a)",
    ],
    templates: ["*LOAD\n1, {{a}}, {{ b:5d }}\n", "{{a:8.3f}}{{a:>+10.3e}}{ {{b:.0g}} }"],
    output: [
        "step 1\nU = 1.5E-03 mm\nstep 2\nU = -2.773847-110\n",
        "  21  1.0E+00 -2.5E-01\n  22  NaN ********\n1,5,2.5\n",
        "U = 1,75E-03\n12.5 mm\n3\n",
    ],
    tables: [
        "id,a,b,y,z\n1,0.5,2,1.5,nan\n2,-1,1.5,2e-1,3\n",
        'Runs\n"a [m]";b;y;z;id\nm;m;;;\n0,5;1.234,5;1;NA;1\n',
        "# a b y[0] y[1] z id\n0.1 2 3 4 5 6\n",
    ],
    journals: _journals,
}
PARSERS = {it.__name__: it for it in SAMPLES}


def failures(name, seed, folder, most=math.inf, seconds=math.inf):
    """Yields each input that fails, with its error."""
    parser, rng = PARSERS[name], random.Random(seed)
    samples = SAMPLES[parser](folder) if callable(SAMPLES[parser]) else SAMPLES[parser]
    count, end = 0, time.process_time() + seconds
    while count < most and time.process_time() < end:
        count += 1
        text = rng.choice(samples)
        if name != "journals" or rng.random() < 0.7:
            text = mutated(text, [text] if name == "journals" else samples, rng)
        start = time.process_time()
        try:
            with warnings.catch_warnings(action="error"):
                parser(text, rng, folder)
            assert seconds == math.inf or time.process_time() - start < MOST_SECONDS, "too slow"
        except Exception as error:
            yield text, error
    if seconds < math.inf:
        print(f"{name}: {count:,} inputs")


if __name__ == "__main__":
    resource.setrlimit(resource.RLIMIT_DATA, (MOST_MEMORY, MOST_MEMORY))
    seen, seed = set(), int([*sys.argv[3:], 0][0])
    with tempfile.TemporaryDirectory() as place:
        for text, error in failures(sys.argv[1], seed, Path(place), seconds=float(sys.argv[2])):
            frames = traceback.extract_tb(error.__traceback__)
            last = [it for it in frames if "site-packages" not in it.filename][-1]
            if (kind := (type(error), last.filename, last.lineno)) not in seen:
                seen.add(kind)
                shown = re.sub(r"(?s)(.{1,50}?)\1{20,}", r"<\1>*", text[:20_000])
                print(
                    f"{error!r:.200} at {last.filename}:{last.lineno}\n    {shown!r:.300}",
                    flush=True,
                )
    sys.exit(bool(seen))
