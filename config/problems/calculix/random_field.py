"""A cantilever whose stiffness varies along its length, meshed here and solved by CalculiX.

It is a function and not a command, whose own start would take longer than the coarsest mesh does.
"""

import math
import subprocess
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

SPAN, DEPTH, WIDTH, PRESSURE = 6.0, 0.4, 0.3, 0.02  # m and MPa
COLUMNS_PER_ROW = 30
# The corners of an element, then the middles of its sides, in half elements.
NODES = ((0, 0), (2, 0), (2, 2), (0, 2), (1, 0), (2, 1), (1, 2), (0, 1))


def tip_deflection(modulus: np.ndarray, columns: float) -> float:
    """Downwards. A mesh with fewer columns than the field has points takes their mean in each."""
    moduli = np.exp(np.log(modulus).reshape(int(columns), -1).mean(axis=1)).tolist()
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "field.inp").write_text("\n".join(_deck(moduli)) + "\n")
        subprocess.run(["ccx", "field"], cwd=folder, capture_output=True, check=True, timeout=60)
        return -float(Path(folder, "field.dat").read_text().split()[-2])


def _deck(moduli: list[float]) -> Iterator[str]:
    columns, rows = len(moduli), math.ceil(len(moduli) / COLUMNS_PER_ROW)

    def node(i: int, j: int) -> int:
        return i * (2 * rows + 1) + j + 1

    yield "*NODE"
    for i in range(2 * columns + 1):
        for j in range(0, 2 * rows + 1, 1 + i % 2):
            yield f"{node(i, j)}, {SPAN * i / (2 * columns):.12f}, {DEPTH * j / (2 * rows):.12f}"
    for c, modulus in enumerate(moduli):
        yield f"*ELEMENT, TYPE=CPS8, ELSET=C{c}"
        for r in range(rows):
            nodes = (node(2 * c + i, 2 * r + j) for i, j in NODES)
            yield ", ".join(map(str, (c * rows + r + 1, *nodes)))
        yield f"*MATERIAL, NAME=M{c}\n*ELASTIC\n{modulus:.12e}, 0"
        yield f"*SOLID SECTION, ELSET=C{c}, MATERIAL=M{c}\n{WIDTH}"
    yield f"*NSET, NSET=TIP\n{node(2 * columns, rows)}\n*BOUNDARY"
    yield from (f"{node(0, j)}, 1, 2" for j in range(2 * rows + 1))
    yield "*STEP\n*STATIC\n*DLOAD"
    yield from (f"{(c + 1) * rows}, P3, {PRESSURE}" for c in range(columns))
    yield "*NODE PRINT, NSET=TIP\nU\n*END STEP"
