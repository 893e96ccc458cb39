"""The `model` section of a problem file."""

import math
import os
import re
import shutil
from collections.abc import Container, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import regex

from subsetsim.files.nodes import Fields, Node
from subsetsim.files.placement import lifted, stand_ins
from subsetsim.files.queue import read_queue, waits_for_a_job
from subsetsim.problem.definition import ON_ERROR
from subsetsim.problem.formula import Formula
from subsetsim.problem.inputs import InputSpace
from subsetsim.problem.outputs import OUTPUT
from subsetsim.simulators.command import Command
from subsetsim.simulators.formulas import Formulas
from subsetsim.simulators.launchers import Queued
from subsetsim.simulators.offline import Offline
from subsetsim.simulators.python_function import PythonFunction
from subsetsim.simulators.reading import STDOUT, Reading
from subsetsim.simulators.run_files import RunFile
from subsetsim.simulators.sources import SCRIPT_SUFFIXES, named_files
from subsetsim.simulators.template import placeholders

Constants = Mapping[str, float]

OPTIONS = {
    "formula": [],
    "python": ["vectorized", "files"],
    "command": ["files", "output", "outputs", "timeout", "queue"],
    "offline": [],
}
_ALL_OPTIONS = sorted({option for group in OPTIONS.values() for option in group})
KEYS = [*OPTIONS, *_ALL_OPTIONS]
MAX_FILE_BYTES = 10**9  # each is copied for every run
_DECIMAL_MARKS = {"point": ".", "comma": ","}
_BOOLEANS = {"true": True, "yes": True, "false": False, "no": False}


@dataclass
class ModelSection:
    """`used` are the inputs that the model can see, and `files` are those that it is made of."""

    model: Any
    description: str
    used: set[str]
    vectorized: bool
    files: list[Path] = field(default_factory=list)
    outputs: dict[str, bool] | None = None  # if they are declared: whether each is a row
    on_error: str = "stop"
    retries: int = 0
    warnings: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Given:
    """What a model may be given. `names` has the random inputs and the constants, in order."""

    names: Sequence[str]
    constants: Constants
    space: InputSpace


def read_model(node: Node, given: Given, replaced: Sequence[str] = ()) -> ModelSection:
    """`replaced` are the files of a finer model."""
    fields = node.fields([*KEYS, "on_error", "retries", "coarser"], "{formula: load / depth^3}")
    kinds = [kind for kind in OPTIONS if kind in fields]
    if len(kinds) != 1:
        node.fail("give exactly one of 'formula', 'python', 'command' and 'offline'")
    (kind,) = kinds
    for option in fields.keys() & set(_ALL_OPTIONS) - set(OPTIONS[kind]):
        fields[option].fail(f"has no effect with {kind!r}. Remove it.")
    if kind == "command":
        section = _command(fields, given, replaced)
    else:
        readers = {"formula": _formula, "python": _python, "offline": _offline}
        section = readers[kind](fields, given)
    if "on_error" in fields:
        section.on_error = fields["on_error"].choice(ON_ERROR)
    if "retries" in fields:
        section.retries = fields["retries"].count()
    if kind == "command" and waits_for_a_job(section.model.arguments):
        fault = "a job that is cancelled would look like a solver that failed"
        remedy = "Give the solver itself as the command, and its resources under 'queue'"
        if section.on_error != "stop":
            fields["command"].fail(f"{fault}, and on_error would take it for one. {remedy}.")
        section.warnings.append(f"With this command, {fault}. {remedy}.")
    return section


def _formula(fields: Fields, given: Given) -> ModelSection:
    node, space = fields["formula"], given.space

    def read(node: Node) -> Formula:
        text = node.text()
        try:
            return Formula(text, space.names, given.constants, space.rows)
        except ValueError as error:
            node.fail(f"{error}{node.hint_if_cut()}")

    nodes = _named(node, given.names) if isinstance(node.value, dict) else {OUTPUT: node}
    outputs = {
        name: [*map(read, it.value)] if isinstance(it.value, list) and it.value else read(it)
        for name, it in nodes.items()
    }
    model = Formulas(outputs, space.names)
    rows = {name: length is not None for name, length in model.lengths.items()}
    what = f"formulas for {', '.join(outputs)}"
    what = f"the formula {' '.join(node.value.split())}" if isinstance(node.value, str) else what
    return ModelSection(model, f"{what:.300}", model.used, True, outputs=rows)


def _offline(fields: Fields, given: Given) -> ModelSection:
    node, outputs = fields["offline"], list[str]()
    for item in node.items("[stress, sag]") if isinstance(node.value, list) else [node]:
        if not item.text().isidentifier() or item.text() in (*given.names, *outputs):
            item.fail("an output needs a name of letters, digits and _ that nothing else has")
        outputs.append(item.text())
    if not outputs:
        node.fail("name at least one output, as in [stress, sag]")
    model = Offline(outputs, list(given.space.names), given.constants)
    description = f"offline, and gives {', '.join(outputs):.300}"
    return ModelSection(model, description, set(given.names), False)


def _named(node: Node, inputs: Sequence[str]) -> Fields:
    if not (outputs := node.mapping("{stress: ..., sag: ...}")):
        node.fail("name at least one output")
    for name, it in outputs.items():
        if not name.isidentifier() or name in inputs:
            it.fail("an output needs a name of letters, digits and _ that no input has")
    return outputs


def _python(fields: Fields, given: Given) -> ModelSection:
    node, names = fields["python"], given.names
    file, _, name = node.text().rpartition(":")
    if not file:
        node.fail("name the file and the function, as in beam.py:deflection")
    path = node.existing_file(file)
    listed = fields["files"].items("[mesh.csv]") if "files" in fields else []
    data_files = [item.existing_file() for item in listed]
    try:
        function = PythonFunction(
            path, name.strip(), names, given.constants, data_files, given.space.places
        )
    except ValueError as error:
        node.fail(str(error))
    vectorized = not function.by_name
    if "vectorized" in fields:
        vectorized = _BOOLEANS[fields["vectorized"].choice(_BOOLEANS)]
    how = "the inputs by name" if function.by_name else f"an array of {', '.join(names)}"
    pace = "for many points at once" if vectorized else "one point at a time"
    description = f"{node.text()}, given {how}, {pace}"
    section = ModelSection(function, description, function.used, vectorized, function.files)
    watched = {file.resolve() for file in (*function.files, node.file)}
    section.warnings = [
        f"{path.name} names {file.name}. If it reads that file, list it under the model's "
        "'files', or a change to it will go unnoticed."
        for file in named_files(path)
        if file.resolve() not in watched
    ]
    if not function.by_name and len(names) > 1 and function.required[0] in names:
        section.warnings.append(
            f"{node.text()} has one parameter, so {function.required[0]!r} gets an array of all "
            "the inputs, and not that input. Inputs come by name to two parameters or more."
        )
    return section


def _command(fields: Fields, given: Given, replaced: Sequence[str]) -> ModelSection:
    names, constants, space = given.names, given.constants, given.space
    known, lengths = (
        dict.fromkeys([*names, *space.names]),
        {name: len(it) for name, it in space.rows.items()},
    )
    words = fields["command"].items("[ccx, beam]. There is no shell to split a line into words.")
    if not words:
        fields["command"].fail("the list is empty")
    formats: dict[str, set[str]] = {}

    def scan(node: Node, text: str, source: str = "", first_line: int = 0) -> None:
        try:
            for name, form in placeholders(text, known, first_line, lengths):
                formats.setdefault(name, set()).add(form)
        except ValueError as error:
            node.fail(f"{source}{error}")

    files: dict[str, RunFile] = {}
    for node in fields["files"].items("[beam.inp]") if "files" in fields else ():
        path = node.existing_file()
        relative = Path(node.text().strip().replace("\\", "/"))
        name = relative.name if relative.is_absolute() or ".." in relative.parts else str(relative)
        if name in files:
            node.fail(f"two files would both be copied to {name!r}")
        if path.stat().st_size > MAX_FILE_BYTES:
            node.fail(f"{name} is over the limit of 1 GB. Have the solver read it where it is.")
        files[name], line = RunFile.read(path, name), 1
        for text in files[name].texts():
            scan(node, text, f"{name}, ", line)
            line += text.count("\n")
    files |= stand_ins(files, replaced)

    arguments: list[str] = []
    scripts = []
    for node in words:
        word = node.value if node.value == "" else node.text()
        if word in ("|", ">", ">>", "<", "&&", "2>&1"):
            node.fail(f"{word!r} needs a shell, and there is none. Put the steps in a script.")
        scan(node, word)
        beside = node.file.resolve().parent / word
        copied, absolute = os.path.normpath(word) in files, Path(word).is_absolute()
        if copied and not arguments:
            word = f"./{word}"
        elif not copied and _is_script(beside, first=not arguments) and not absolute:
            scripts.append(beside)
            word = str(beside)
        elif not arguments and not shutil.which(word):
            if os.path.isfile(beside):  # noqa: PTH113
                node.fail(f"{word!r} may not be run. Make it executable, with chmod +x.")
            hint = "Give each word as an item" if " " in word else "Install it, or give its path"
            node.fail(f"the program {word!r} was not found, or may not be run. {hint}.")
        elif not copied and _is_script(beside, first=False):
            scripts.append(beside)
        arguments.append(word)
    if scripts and str(scripts[0]) == arguments[0]:
        with scripts[0].open("rb") as program:
            if re.match(rb"#!\S*(?: \S+)*\r\n", program.readline(300)):
                words[0].fail("the script has Windows line ends, and cannot start. Save it with LF")
    if not formats.keys() - constants.keys():
        where = "in an argument, or in a file that is listed under 'files'"
        fields["command"].fail(f"no input reaches it. Put {{{{{names[0]}}}}} {where}.")

    if "output" in fields and "outputs" in fields:
        fields["outputs"].fail("give either 'output' or 'outputs', not both")
    nodes = {OUTPUT: fields["output"]} if "output" in fields else {}
    nodes = _named(fields["outputs"], names) if "outputs" in fields else nodes
    outputs = {name: _reading(node, files) for name, node in nodes.items()} or {OUTPUT: Reading()}
    timeout = fields["timeout"].positive() if "timeout" in fields else math.inf
    random, copies = list(space.names), list(files.values())
    command = Command(arguments, random, constants, copies, scripts, outputs, timeout, formats)
    read = (column for column, name in enumerate(random) if name in formats)
    command.rows, command.naming = lengths, {random[it] for it in space.naming(read)}
    command.copies = lifted(files, arguments[1:], [it.file for it in outputs.values()])
    places = (
        f"{'its output' if name == OUTPUT else name} is {'every' if it.every else 'the last'} "
        f"{'match' if it.pattern else 'number' if it.every else 'line'} in {it.source}"
        for name, it in outputs.items()
    )
    description = "; ".join([f"the command {' '.join(it.value for it in words):.300}", *places])
    if "queue" in fields:
        command.launcher = Queued(resources := read_queue(fields["queue"]))
        # Other machines must see it, and a later process must find it.
        command.folder = words[0].file.resolve().with_name(f"{words[0].file.stem}_results") / "runs"
        description += f"; each run is a job for {resources.scheduler}"
    parts = [*command.sources, *(file.source for file in copies)]
    rows = {name: it.every for name, it in outputs.items()}
    used = {
        it if it in space.places or it in constants else it.rpartition("[")[0] for it in formats
    }
    return ModelSection(command, description, used, False, parts, rows)


def _is_script(path: Path, first: bool) -> bool:
    """Other files are left alone: a solver may write to them, and runs must not share that."""
    if not os.path.isfile(path):  # noqa: PTH113
        return False
    return os.access(path, os.X_OK) if first else path.suffix.lower() in SCRIPT_SUFFIXES


def _reading(node: Node, copied: Container[str]) -> Reading:
    keys = ["file", "pattern", "all", "decimal", "columns"]
    fields = node.fields(keys, r"{file: beam.dat, pattern: 'tip\s+(\S+)'}")
    file = os.path.normpath(fields["file"].text()) if "file" in fields else STDOUT
    if Path(file).is_absolute() or ".." in Path(file).parts:
        fields["file"].fail("must lie in the run's own folder, or runs would read one another's")
    if file in copied:
        node.fail(f"{file} is also under 'files', so an old result could pass for a new one")
    every = "all" in fields and _BOOLEANS[fields["all"].choice(_BOOLEANS)]
    columns = "columns" in fields and _BOOLEANS[fields["columns"].choice(_BOOLEANS)]
    decimal = (
        _DECIMAL_MARKS[fields["decimal"].choice(_DECIMAL_MARKS)] if "decimal" in fields else "."
    )
    if "pattern" not in fields:
        if columns:
            fields["columns"].fail("has no effect without a 'pattern'")
        return Reading(file, None, every, decimal)
    try:
        pattern = regex.compile(fields["pattern"].text(), regex.MULTILINE)
    except (regex.error, ValueError, RecursionError, OverflowError) as error:
        fields["pattern"].fail(f"this is not a valid regular expression: {error}")
    if pattern.groups != 1:
        fields["pattern"].fail(r"needs exactly one group, around the number, as in 'tip\s+(\S+)'")
    return Reading(file, pattern, every, decimal, columns)
