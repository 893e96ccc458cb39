"""Checks that the formats in a command's templates do justice to its inputs."""

from collections.abc import Mapping
from functools import cache

import numpy as np

from subsetsim.files.nodes import Node
from subsetsim.problem.inputs import InputSpace
from subsetsim.simulators.command import Command
from subsetsim.simulators.template import FIELD, as_read, written

_COARSE = 0.02  # of the distance between the quartiles, and its square of a constant
_QUARTILES = np.array([-0.6745, 0, 0.6745])  # of a standard normal variable
_MOST_TRIED = 1000  # values of a discrete input


def fit_formats(
    node: Node, command: Command, space: InputSpace, constants: Mapping[str, float]
) -> list[str]:
    """Tells the command which inputs are counts, and returns the warnings of its formats."""
    laws = (getattr(marginal, "typical", marginal) for marginal in space.marginals)
    typical = {name: [value] for name, value in constants.items()}
    discrete, counts = {space.names[column] for column in space.discrete}, set()
    quartiles_of = cache(lambda law: law.from_standard(_QUARTILES).tolist())
    for name, law in zip(space.names, laws, strict=True):
        typical[name] = quartiles_of(law)
        if name in discrete and not (law.values % 1).any():
            counts.add(name)
        elif name in discrete and len(law.values) <= _MOST_TRIED:
            typical[name] = law.values.tolist()  # a rare one may be what fails
    command.counts = counts

    warnings, seen = [], set()
    for name, forms in command.formats.items():
        if (key := (name.rpartition("[")[0] or name, id(typical[name]), *forms)) in seen:
            continue  # another member of the same row
        seen.add(key)
        values, shown = typical[name], f"{{{{{name}:{max(forms)}}}}}"
        read = [as_read(value, forms) for value in values]
        if len(values) > 1 and any(values) and not any(read):
            erased = values[1] or max(values, key=abs)
            node.fail(f"{shown} writes {erased:g} as 0. Leave the format out, or use .12e")
        # The grid of a coarse format shows as the largest error among a few nearby values.
        tried = np.array(values) if name in discrete else np.linspace(values[0], values[-1], 7)
        error = max(abs(as_read(value, forms) - value) for value in tried.tolist())
        if error > (_COARSE * np.ptp(values) or _COARSE**2 * abs(values[0])):
            remedy = "Give it more digits, or a wider field"
            warnings.append(f"{shown} rounds {name!r} by up to {error:.2g}. {remedy}.")
        if any(len(written(-abs(value), it).strip()) > FIELD for value in values for it in forms):
            warnings.append(
                f"{shown} can be over {FIELD} characters long, and some solvers, CalculiX among "
                "them, read no more. If yours is one, leave the format out."
            )
    return warnings
