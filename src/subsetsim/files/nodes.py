"""YAML as nodes that know their place in the file.

Scalars stay text until their meaning is known. YAML's own guesses would read 1e-3 as text, 010 as
8, and an input called "n" or "on" as a boolean.
"""

import os
import re
from collections.abc import Collection, Hashable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NoReturn

import yaml

from subsetsim.arguments import suggestion
from subsetsim.errors import InputError
from subsetsim.files.text import parse_number, read_text

Names = Collection[str]

MAX_BYTES, MAX_NESTING, MAX_NODES = 2 * 10**6, 20, 200_000
_PLAIN_TAG = re.compile(r"tag:yaml.org,2002:(str|int|float|bool|seq|map)")
_SYNONYMS = {
    **dict.fromkeys(["std", "stdev", "sigma", "standard_deviation"], "sd"),
    **dict.fromkeys(["min", "low", "minimum"], "lower"),
    **dict.fromkeys(["max", "high", "maximum"], "upper"),
    **{"mu": "mean", "cv": "cov", "type": "distribution", "threshold": "failure"},
}


@dataclass(frozen=True)
class Node:
    """`value` is text, a list of nodes, or a dict of them. `size` counts aliases in full."""

    file: Path
    line: int
    key: str
    value: Any
    size: int = 1

    def fail(self, message: str) -> NoReturn:
        key = f"{self.key}: " if self.key else ""
        raise InputError(f"{self.file}, line {self.line}: {key}{message}")

    def text(self) -> str:
        if not isinstance(self.value, str):
            braces = " Put text that starts with {{ in quotes." * isinstance(self.value, dict)
            self.fail(f"expected one value, not a list or a mapping.{braces}")
        if not self.value.strip():
            self.fail("the value is missing")
        return str(self.value)

    def hint_if_cut(self) -> str:
        """Between braces or brackets, YAML ends a value at a comma, even within parentheses."""
        cut = self.text().count("(") > self.text().count(")")
        return " If it has a comma, put the whole of it in quotes." * cut

    def plain(self) -> Hashable:
        """What it says, without where."""
        if isinstance(self.value, dict):
            return frozenset((key, node.plain()) for key, node in self.value.items())
        return self.value if isinstance(self.value, str) else tuple(map(Node.plain, self.value))

    def number(self) -> float:
        text = self.text()
        value = parse_number(text)
        if value is None:
            hint = "Write it like 0.25 or 2.5e-1, without units or arithmetic."
            hint = "Write decimals with a point, and no separators." if "," in text else hint
            self.fail(f"{text[:60]!r} is not a finite number. {hint}")
        return value

    def positive(self) -> float:
        if self.number() <= 0:
            self.fail(f"must be positive, not {self.text()}")
        return self.number()

    def share(self, example: str) -> float:
        """It may be a percentage."""
        text = self.text().strip()
        percent = parse_number(text[:-1]) if text.endswith("%") else None
        if not 0 < (value := self.number() if percent is None else percent / 100) < 1:
            self.fail(f"must lie between 0 and 1, such as {example}")
        return value

    def existing_file(self, text: str | None = None) -> Path:
        """That it names, or that this part of it does, relative to the problem file."""
        path = self.file.resolve().parent / (text or self.text()).strip().replace("\\", "/")
        if not os.path.isfile(path):  # noqa: PTH113 (unlike pathlib's, it bears any text)
            where = "Paths are relative to the problem file."
            self.fail(f"there is no file {str(path)[:300]!r}. {where}")
        if not os.access(path, os.R_OK):
            self.fail(f"{path} may not be read")
        return path

    def count(self) -> int:
        if self.number() < 0 or not self.number().is_integer():
            self.fail(f"must be a whole number of at least 0, not {self.text()}")
        return int(self.number())

    def choice(self, options: Names) -> str:
        word = self.text().strip().lower().replace("é", "e")  # as in Matérn
        if word not in options:
            self.fail(f"{word[:60]!r} is not one of {', '.join(options)}")
        return word

    def items(self, example: str) -> list["Node"]:
        if not isinstance(self.value, list):
            self.fail(f"expected a list, such as {example}")
        return list(self.value)

    def mapping(self, example: str) -> dict[str, "Node"]:
        if not isinstance(self.value, dict):
            self.fail(f"expected keys with values, such as {example}")
        return dict(self.value)

    def fields(self, allowed: Names, example: str, required: Names = ()) -> dict[str, "Node"]:
        fields = self.mapping(example)
        for key, node in fields.items():
            if key not in allowed:
                hint = suggestion(_SYNONYMS.get(key.lower(), key), allowed)
                if parse_number(key) is not None:
                    hint = "Write decimals with a point: a comma separates entries."
                elif ":" in key:
                    hint = "Put a space after the colon."
                replace(node, key=self.key).fail(f"unknown key {key[:60]!r}. {hint}")
        for key in required:
            if key not in fields:
                self.fail(f"{key!r} is missing. Expected: {example}")
        return fields


Fields = dict[str, Node]


def read_nodes(path: Path) -> Node:
    text = read_text(path, MAX_BYTES)
    # Nesting costs the scanner quadratic time, so a flood of brackets is refused before it.
    if flood := re.search(r"(?:[\[{]\s*){1000}", text):
        line = text.count("\n", 0, flood.start()) + 1
        Node(path, line, "", "").fail(f"nested more than {MAX_NESTING} deep")
    try:
        events = yaml.parse(text, getattr(yaml, "CSafeLoader", yaml.SafeLoader))
        wanted = (e for e in events if isinstance(e, yaml.NodeEvent | yaml.CollectionEndEvent))
        builder = _Builder(path, wanted)
        documents = [node for event in wanted if (node := builder.build(event, "", 0)).value]
    except yaml.MarkedYAMLError as error:
        mark = error.problem_mark or error.context_mark
        line = min(mark.line, text.count("\n")) if mark else 0
        hint = "Check the indentation, the brackets and the quotes up to there."
        hint = "Put text with a \\ in single quotes." if "escape" in str(error.problem) else hint
        hint = "Indent with spaces, not tabs." if "\t" in text.split("\n")[line] else hint
        Node(path, line + 1, "", "").fail(f"this is not valid YAML: {error.problem}. {hint}")
    except yaml.YAMLError:
        raise InputError(f"{path} holds a control character. Save it as plain text.") from None
    if len(documents) > 1:
        documents[1].fail("a second document starts here. Keep one problem to a file.")
    return documents[0] if documents else Node(path, 1, "", {})


class _Builder:
    def __init__(self, path: Path, events: Iterator[Any]) -> None:
        self.path, self.events = path, events
        self.anchors: dict[str, Node] = {}
        self.n_events = 0

    def build(self, event: Any, key: str, depth: int) -> Node:
        node = Node(self.path, event.start_mark.line + 1, key, getattr(event, "value", None))
        self.n_events += 1
        if depth > MAX_NESTING:
            replace(node, key="").fail(f"nested more than {MAX_NESTING} deep")
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self.anchors:
                hint = "Put text that starts with * in quotes."
                node.fail(f"*{event.anchor} refers to nothing. {hint}")
            return replace(self.anchors[event.anchor], key=key, line=node.line)
        if event.tag and not _PLAIN_TAG.fullmatch(event.tag):
            node.fail(f"the tag {event.tag!r} is not allowed. Remove it.")
        if isinstance(event, yaml.SequenceStartEvent):
            items = [self.build(child, key, depth + 1) for child in self._children()]
            node = replace(node, value=items, size=1 + sum(item.size for item in items))
        elif isinstance(event, yaml.MappingStartEvent):
            fields = self._mapping(key, depth + 1)
            node = replace(node, value=fields, size=1 + sum(item.size for item in fields.values()))
        if max(node.size, self.n_events) > MAX_NODES:
            node.fail(f"the file holds more than {MAX_NODES:,} values")
        if event.anchor:
            self.anchors[event.anchor] = node
        return node

    def _children(self) -> Iterator[Any]:
        while not isinstance(event := next(self.events), yaml.CollectionEndEvent):
            yield event

    def _mapping(self, prefix: str, depth: int) -> dict[str, Node]:
        fields: dict[str, Node] = {}
        for event in self._children():
            label = self.build(event, prefix, depth)
            name = label.text().strip()
            if name in fields:
                first = fields[name].line
                label.fail(f"{name!r} is given twice, first on line {first}. Remove one.")
            value = self.build(next(self.events), f"{prefix}.{name[:60]}".lstrip("."), depth)
            fields[name] = value if type(value.value) is str else replace(value, line=label.line)
        return _merged(fields.pop("<<")) | fields if "<<" in fields else fields


def _merged(node: Node) -> Fields:
    """Of a list of mappings, the first that has a key gives its value."""
    merged: Fields = {}
    for it in node.value if isinstance(node.value, list) else [node]:
        merged |= {key: own for key, own in it.mapping("<<: *anchor").items() if key not in merged}
    return merged
