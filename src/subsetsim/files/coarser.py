"""The `coarser` entries of a problem file: the model again, with keys or constants replaced."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from subsetsim.arguments import suggestion
from subsetsim.files.models import KEYS, OPTIONS, Constants, Given, ModelSection, read_model
from subsetsim.files.nodes import Fields, Node
from subsetsim.simulators.command import Command
from subsetsim.simulators.formulas import Formulas

_EXAMPLE = "{cost: 0.1, constants: {elements: 16}}"
_FOR_ALL = ("on_error", "retries", "coarser")


@dataclass(frozen=True)
class Coarser:
    """`constants` are all of them, as this model has them, and `changes` is its entry in words."""

    node: Node
    section: ModelSection
    cost: float
    constants: Constants
    changes: str


def read_coarser(
    node: Node,
    model: ModelSection,
    inputs: Given,
    fixed: Mapping[str, str],
) -> list[Coarser]:
    """Cheapest first. `node` is the model's, and `fixed` says what else uses a constant."""
    fields, names, constants = node.mapping(""), inputs.names, inputs.constants
    entries = fields.pop("coarser").items(f"[{_EXAMPLE}]") if "coarser" in fields else []
    found: list[Coarser] = []
    twins = {model.model.fingerprint: "the model itself"} if entries else {}
    for entry in entries:
        for key in entry.mapping(_EXAMPLE).keys() & _FOR_ALL:
            entry.value[key].fail("is not for a coarser model. Give it under 'model' alone.")
        given = entry.fields(["cost", "constants", *KEYS], _EXAMPLE, required=["cost"])
        cost = _cost(given.pop("cost"))
        nodes = given.pop("constants").mapping("{elements: 16}") if "constants" in given else {}
        values = {**constants, **_constants(nodes, names, constants, fixed)}
        replaced = model.model.files if isinstance(model.model, Command) else ()
        merged = replace(entry, value=_inherited(fields, given) | given)
        section = read_model(
            merged, replace(inputs, constants=values), [file.name for file in replaced]
        )
        for name in nodes.keys() - section.used:
            nodes[name].fail("the model does not use this constant, so it would change nothing")
        _check_alike(entry, section, model)
        # The journal knows a model by its fingerprint, so no two may share one.
        if twin := twins.get(section.model.fingerprint):
            entry.fail(f"this entry changes nothing: it computes the same as {twin}")
        twins[section.model.fingerprint] = f"the entry on line {entry.line}"
        changes = [f"{name} = {values[name]:g}" for name in nodes]
        changes += [f"{key}: {_in_words(it):.200}" for key, it in given.items()]
        found.append(Coarser(entry, section, cost, values, "; ".join(changes)))
    return sorted(found, key=lambda it: it.cost)


def _cost(node: Node) -> float:
    if not 0 < node.number() < 1:
        node.fail(f"is in runs of the model itself, and lies between 0 and 1, not {node.text()}")
    return node.number()


def _constants(
    nodes: Fields, names: Sequence[str], constants: Constants, fixed: Mapping[str, str]
) -> Constants:
    for name, node in nodes.items():
        if name not in constants:
            hint = "It is a random input." if name in names else suggestion(name, [*constants])
            hint = hint if constants or name in names else "Give it under 'constants' first."
            node.fail(f"{name[:60]!r} is not a constant. {hint}")
        if name in fixed:
            node.fail(f"{fixed[name]} uses it too, and is the same for all models. Use two names.")
    return {name: node.number() for name, node in nodes.items()}


def _inherited(fields: Fields, given: Fields) -> Fields:
    """A model of another kind has no use for the options of this one."""
    if given.keys() & OPTIONS.keys() - fields.keys():
        return {}
    dropped = {"output", "outputs"} if given.keys() & {"output", "outputs"} else set()
    return {key: node for key, node in fields.items() if key not in dropped}


def _check_alike(entry: Node, coarse: ModelSection, model: ModelSection) -> None:
    if coarse.outputs and model.outputs and coarse.outputs != model.outputs:
        ours, theirs = (
            ", ".join(name + " (a row)" * row for name, row in it.items())
            for it in (coarse.outputs, model.outputs)
        )
        entry.fail(f"it must have the model's outputs, {theirs}, but has {ours}")
    # Formulas take one point as well as many.
    if coarse.vectorized != model.vectorized and not isinstance(coarse.model, Formulas):
        pace = "many points at once" if model.vectorized else "one point at a time"
        hint = f"Give it 'vectorized: {str(model.vectorized).lower()}', if it can."
        hint = "A command cannot." if isinstance(coarse.model, Command) else hint
        entry.fail(f"the model takes {pace}, and a coarser one must do so too. {hint}")
    read = set(model.model.received_inputs)
    for name in (it for it in coarse.model.received_inputs if it not in read):
        entry.fail(f"it reads the input {name!r}, which the model itself does not")


def _in_words(node: Node) -> str:
    if isinstance(node.value, dict):
        return "{" + ", ".join(f"{key}: {_in_words(it)}" for key, it in node.value.items()) + "}"
    if isinstance(node.value, list):
        return f"[{', '.join(map(_in_words, node.value))}]"
    return " ".join(node.value.split())
