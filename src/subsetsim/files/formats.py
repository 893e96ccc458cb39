"""Checks that the formats in a command's templates do justice to its inputs."""

from collections.abc import Container, Mapping

import numpy as np

from subsetsim.files.nodes import Node
from subsetsim.simulators.command import Command
from subsetsim.simulators.template import FIELD, as_read, written

_COARSE = 0.02  # of the distance between the quartiles


def check_formats(
    node: Node, command: Command, typical: Mapping[str, list[float]], discrete: Container[str]
) -> list[str]:
    """Warnings of formats that spoil a value. `typical` has quartiles, or a constant alone."""
    warnings = []
    for name, forms in command.formats.items():
        values, shown = typical[name], f"{{{{{name}:{max(forms)}}}}}"
        read = [as_read(value, forms) for value in values]
        if len(values) > 1 and any(values) and not any(read):
            node.fail(f"{shown} writes {values[1]:g} as 0. Leave the format out, or use .12e")
        # The grid of a coarse format shows as the largest error among a few nearby values.
        tried = np.array(values) if name in discrete else np.linspace(values[0], values[-1], 7)
        error = max(abs(as_read(value, forms) - value) for value in tried.tolist())
        if error > (_COARSE * np.ptp(values) or _COARSE**2 * abs(values[0])):
            warnings.append(f"{shown} rounds {name!r} by up to {error:.2g}. Give it more digits.")
        if any(len(written(-abs(value), it).strip()) > FIELD for value in values for it in forms):
            warnings.append(
                f"{shown} can be over {FIELD} characters long, and some solvers, CalculiX among "
                "them, read no more. If yours is one, leave the format out."
            )
    return warnings
