"""The `correlation`, `rank_correlation` and `copula` of a problem file."""

from collections.abc import Collection
from typing import TypeAlias

from subsetsim.arguments import suggestion
from subsetsim.files.headers import MEMBER
from subsetsim.files.nodes import Node
from subsetsim.problem.dependence.copulas import FAMILIES, Copula

Pair: TypeAlias = tuple[str, str, float]

_COPULA = "{family: gumbel, inputs: [wind, truck], tau: 0.5}"
_PARAMETERS = ("tau", "theta", "rho", "df")


def read_pairs(
    node: Node | None, random: Collection[str], constants: Collection[str]
) -> list[Pair]:
    example = "[[load, depth, 0.2]]"
    pairs: dict[frozenset[str], Pair] = {}
    for entry in node.items(example) if node else ():
        if len(items := entry.items(example)) != 3:
            entry.fail(f"each entry holds two names and a number with a decimal point: {example}")
        first, second = (_name(it, entry, random, constants) for it in items[:2])
        if first == second or frozenset((first, second)) in pairs:
            entry.fail(f"{first!r} and {second!r} must be two inputs, and be listed once")
        if not -1 <= (value := items[2].number()) <= 1:
            entry.fail(f"a correlation lies between -1 and 1, but this is {value:g}")
        pairs[frozenset((first, second))] = (first, second, value)
    return list(pairs.values())


def read_copulas(
    node: Node | None, random: Collection[str], constants: Collection[str]
) -> list[Copula]:
    entries = [] if node is None else node.value if isinstance(node.value, list) else [node]
    found = []
    for entry in entries:
        fields = entry.fields(["family", "inputs", *_PARAMETERS], _COPULA, ["family", "inputs"])
        listed = (
            fields["inputs"].value
            if isinstance(fields["inputs"].value, list)
            else [fields["inputs"]]
        )
        names = [_name(it, entry, random, constants) for it in listed]
        family = fields["family"].choice(FAMILIES)
        parameters = {key: fields[key].number() for key in _PARAMETERS if key in fields}
        try:
            found.append(Copula(family, names, **parameters))
        except ValueError as error:
            entry.fail(str(error))
    return found


def _name(node: Node, entry: Node, random: Collection[str], constants: Collection[str]) -> str:
    name = node.text()
    if name not in random and MEMBER.sub(r"\1", name[:200]) not in random:
        hint = "Remove this entry." if name in constants else suggestion(name, random)
        entry.fail(f"{name!r:.200} is not a random input. {hint}")
    return name
