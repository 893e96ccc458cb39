"""The `inputs` and `constants` of a problem file."""

import warnings
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

from subsetsim.errors import InputError
from subsetsim.files import columns, distributions
from subsetsim.files.nodes import Fields, Node
from subsetsim.files.parameters import EXAMPLE, Parameters, Reader, may_be_formula
from subsetsim.problem import fitted
from subsetsim.problem.dependence.fields import KERNELS, Field
from subsetsim.problem.formula import Formula
from subsetsim.problem.marginals import BadInput, Marginal
from subsetsim.problem.outputs import OUTPUT
from subsetsim.problem.quantities import Derived, Parameter, Row

MAX_INPUTS = 10_000
MAX_NAME_LENGTH = 100
_FIELD = "{points: centroids.csv, kernel: gaussian, length: 0.3}"
_PARAMETER = "{value: 0.45, range: [0.3, 0.6]}"


@dataclass
class Inputs:
    """`values` has a float for each constant, in the file's order. `used` is what laws use."""

    values: dict[str, Any] = field(default_factory=dict)
    used: set[str] = field(default_factory=set)
    units: dict[str, str] = field(default_factory=dict)
    characteristic: dict[str, float] = field(default_factory=dict)
    files: list[Path] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    @property
    def constants(self) -> dict[str, float]:
        return {name: it for name, it in self.values.items() if isinstance(it, float)}

    @property
    def random(self) -> dict[str, Any]:
        return {name: it for name, it in self.values.items() if not isinstance(it, float)}


@dataclass(frozen=True)
class OfParents:
    """A formula, as a function of the random inputs that it names."""

    formula: Formula
    parents: list[str]
    text: str

    def __call__(self, /, **parents: Any) -> Any:
        return self.formula.of(parents)


def read_inputs(sections: Fields) -> Inputs:
    nodes = sections["inputs"].mapping(f"load: {EXAMPLE}")
    constants = sections["constants"].mapping("length: 6") if "constants" in sections else {}
    if len(nodes) + len(constants) > MAX_INPUTS:
        sections["inputs"].fail(f"there are more than {MAX_INPUTS:,} inputs")
    for name in constants.keys() & nodes.keys():
        constants[name].fail("is also under 'inputs'. Remove one.")
    known = {name: _constant(it) for name, it in nodes.items() if _is_constant(it)}
    known |= {name: _constant(it) for name, it in constants.items()}
    reader, inputs = Reader([name for name in nodes if name not in known], known), Inputs()
    prepared: dict[object, Any] = {}  # one law may serve thousands of inputs
    for name, node in (nodes | constants).items():
        _check_name(name, node)
        _read_labels(name, node, inputs)
        key = (node.plain(), name if isinstance(node.value, dict) and "data" in node.value else "")
        if key not in prepared:
            prepared[key] = known[name] if name in known else _input(name, node, reader, inputs)
        inputs.values[name] = value = prepared[key]
        if isinstance(value, float):
            reader.fix(name, value)
            if name in reader.used and name not in known:
                node.fail(
                    "an earlier input uses this constant. Move it up, or give a plain number."
                )
        elif isinstance(value, Derived):
            reader.lengthen(name, value.function.formula.length)  # type: ignore[attr-defined]
        elif isinstance(value, Row | Field):
            reader.lengthen(name, value.size)
    inputs.used = reader.used
    inputs.characteristic = {k: it for k, it in inputs.characteristic.items() if k in inputs.random}
    return inputs


def _check_name(name: str, node: Node) -> None:
    if len(name) > MAX_NAME_LENGTH or not name.isprintable():
        node.fail(f"a name must be printable, and at most {MAX_NAME_LENGTH} characters long")
    if name.casefold() == OUTPUT:
        node.fail("this name is kept for the model's output. Choose another.")


def _read_labels(name: str, node: Node, inputs: Inputs) -> None:
    fields = node.value if isinstance(node.value, dict) else {}
    if unit := fields.get("unit"):
        if len(unit.text()) > MAX_NAME_LENGTH or not unit.text().isprintable():
            unit.fail(f"a unit must be printable, and at most {MAX_NAME_LENGTH} characters long")
        inputs.units[name] = unit.text().strip()
    if quantile := fields.get("characteristic"):
        inputs.characteristic[name] = quantile.share("0.05 for a strength, or 0.98 for a load")


def _is_constant(node: Node) -> bool:
    if isinstance(node.value, str):
        return not may_be_formula(node.value)
    return _has_value(node) and "range" not in node.value


def _has_value(node: Node) -> bool:
    return (
        isinstance(node.value, dict) and "value" in node.value and "distribution" not in node.value
    )


def _constant(node: Node) -> float:
    if not isinstance(node.value, dict):
        return node.number()
    if "range" in node.value:
        node.fail("with a range it is a parameter. Move it to 'inputs'.")
    return node.fields(["value", "unit", "range"], _PARAMETER, required=["value"])["value"].number()


def _parameter(node: Node) -> Parameter:
    fields = node.fields(["value", "unit", "range"], _PARAMETER)
    value, ends = fields["value"].number(), [it.number() for it in fields["range"].items("[0, 1]")]
    if len(ends) != 2 or not ends[0] <= value <= ends[1] or ends[0] == ends[1]:
        fields["range"].fail("give a lower and an upper end, with the value between them")
    return Parameter(value, *ends)


def _input(name: str, node: Node, reader: Reader, inputs: Inputs) -> Any:
    if isinstance(node.value, str):
        return _derived(node, reader)
    if _has_value(node):
        return _parameter(node)
    fields = node.mapping(EXAMPLE)
    if "formula" in fields:
        return _derived(node.fields(["formula", "unit"], "{formula: b * h}")["formula"], reader)
    if "data" in fields:
        law = _from_data(name, node, reader, inputs)
    else:
        law = distributions.read_input(node, reader)
    if isinstance(law, float):
        return law
    if not isinstance(law, distributions.Conditional):
        law = _marginal(name, law, node)
    if "size" in fields and "field" in fields:
        node.fail("give either 'size' or 'field', whose points set its size")
    try:
        if "size" in fields:
            return Row(law, _size(fields["size"], reader))
        return _field(law, fields["field"], inputs) if "field" in fields else law
    except InputError:
        raise
    except ValueError as error:
        fields.get("field", node).fail(str(error))


def _derived(node: Node, reader: Reader) -> Derived | float:
    formula = reader.formula(node)
    if parents := reader.random_in(formula.used):
        return Derived(OfParents(formula, parents, " ".join(node.text().split())))
    return float(reader.value_of(formula, {}, node))


def _size(node: Node, reader: Reader) -> Any:
    if may_be_formula(node.text()) and reader.random_in(reader.formula(node).used):
        node.fail("the size of a row cannot be random")
    return float(reader({}, node))


def _marginal(name: str, law: Any, node: Node) -> Any:
    try:
        with warnings.catch_warnings(action="ignore"):
            return Marginal.of(name, law)
    except BadInput as error:
        replace(node, key="").fail(str(error))
    except (ValueError, ArithmeticError):
        node.fail("the parameters are outside what this distribution allows")


def _from_data(name: str, node: Node, reader: Reader, inputs: Inputs) -> Any:
    given = Parameters(node, partial(reader, {}))
    example = "{distribution: lognormal, data: cubes.csv}"
    for key in given.fields.keys() & {"mean", "sd", "cov"}:
        given.fields[key].fail("comes from the data. Remove one of the two.")
    given.allow("data", "column", "fit", "lower", example=example, required=["distribution"])
    if reader.scan(node):
        node.fail("a law from data cannot depend on other inputs")
    if (family := distributions.family_name(node)) not in fitted.FAMILIES:
        given.fields["distribution"].fail(f"data can be fitted by {', '.join(fitted.FAMILIES)}")
    fit = given.fields["fit"].choice(fitted.FITS) if given.has("fit") else "predictive"
    if isinstance((data := given.fields["data"]).value, list):
        values: Any = [it.number() for it in data.value]
    else:
        inputs.files.append(data.existing_file())
        column = given.fields["column"].text().strip() if given.has("column") else name
        unit = inputs.units.get(name, "")
        values = columns.read_values(inputs.files[-1], column, unit, inputs.warnings)
    lower, bounds = given.get("lower", 0.0), given.bounds() if given.has("bounds") else None
    try:
        law = fitted.Fitted(family, values, fit, lower)
    except ValueError as error:
        data.fail(str(error))
    return distributions.finished(law, bounds, given)


def _field(law: Any, node: Node, inputs: Inputs) -> Field:
    keys = ["points", "kernel", "length", "variance_share", "smoothness"]
    fields = node.fields(keys, _FIELD, required=keys[:3])
    if isinstance((points := fields["points"]).value, list):
        places: Any = [_numbers(it) for it in points.value]
        if len({len(it) for it in places}) > 1:
            points.fail("each point needs the same number of coordinates")
    else:
        inputs.files.append(points.existing_file())
        places = columns.read_points(inputs.files[-1], inputs.warnings)
    share, smoothness = fields.get("variance_share"), fields.get("smoothness")
    made = Field(
        law,
        places,
        fields["kernel"].choice(KERNELS),
        length=_numbers(fields["length"]),
        variance_share=share.share("0.99") if share else None,
        smoothness=smoothness.number() if smoothness else None,
    )
    if made.share < made.wanted_share - 1e-6:
        inputs.warnings.append(
            f"{node.file}, line {node.line}: the field's {made.n_terms} terms hold only "
            f"{made.share:.1%} of its variance. State a variance_share to have more."
        )
    return made


def _numbers(node: Node) -> list[float]:
    return [it.number() for it in (node.value if isinstance(node.value, list) else [node])]
