"""What a model returns: named numbers and rows, which are kept side by side in one table."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate
from typing import Any, TypeAlias

import numpy as np

from subsetsim.arguments import Array, Mask
from subsetsim.errors import ModelError

OUTPUT = "output"  # the name of an output that has none
Outputs: TypeAlias = Array | dict[str, Array]  # as users see them


@dataclass(frozen=True)
class Layout:
    """The length of each output that is a row, and None for each that is a number."""

    lengths: dict[str, int | None]

    @cached_property
    def columns(self) -> list[str]:
        return [
            name if length is None else f"{name}[{i}]"
            for name, length in self.lengths.items()
            for i in range(length or 1)
        ]

    @property
    def rows(self) -> dict[str, range]:
        """The columns of each that is a row."""
        ends = accumulate(length or 1 for length in self.lengths.values())
        pairs = zip(self.lengths.items(), ends, strict=True)
        return {name: range(end - length, end) for (name, length), end in pairs if length}

    @property
    def width(self) -> int:
        """The number of columns, without naming each."""
        return sum(length or 1 for length in self.lengths.values())

    def blocks(self, table: Array) -> dict[str, Array]:
        """The columns of each output."""
        ends = np.cumsum([length or 1 for length in self.lengths.values()], dtype=int)
        return dict(zip(self.lengths, np.split(table, ends[:-1], axis=1), strict=False))

    def shown(self, table: Array) -> Outputs:
        """As a vectorized model would return them."""
        blocks = self.blocks(table).items()
        named = {name: it if self.lengths[name] else it[:, 0] for name, it in blocks}
        return named[OUTPUT] if list(named) == [OUTPUT] else named

    def aligned(self, table: Array, old: "Layout") -> Array:
        """A table of another layout in this one. What it lacks is NaN."""
        if old is self or list(old.lengths.items()) == list(self.lengths.items()):
            return table
        new, blocks = np.full((len(table), len(self.columns)), np.nan), old.blocks(table)
        for name, block in self.blocks(new).items():
            if name in blocks:
                _check_length(name, old.lengths[name], self.lengths[name])
                block[:] = blocks[name]
        return new


LONE, UNKNOWN = Layout({OUTPUT: None}), Layout({})


def read_outputs(returned: Any, n: int | None, known: Layout) -> tuple[Array, Layout]:
    """What a model returned for n points, or for a lone point if n is None, as a table."""
    if known is LONE and (type(returned) is np.ndarray or not isinstance(returned, Mapping)):
        return checked_outputs(returned, n)[:, None], LONE
    blocks, lengths = {}, {}
    for name, value in (returned if isinstance(returned, Mapping) else {OUTPUT: returned}).items():
        block = _numbers(value, f" as {name!r}")[None if n is None else ...]
        if not isinstance(returned, Mapping) and block.shape[1:] == (1,):
            block = block[:, 0]
        if block.ndim not in (1, 2) or len(block) != (n or 1) or not block.size:
            wanted = f"shape ({n},) or ({n}, k)" if n else "a number or a row of numbers"
            shape = block.shape[n is None :]
            raise ModelError(f"The model's output {name!r} must be {wanted}, not shape {shape}.")
        blocks[str(name)] = block
        lengths[str(name)] = block.shape[1] if block.ndim == 2 else None
    if known is LONE and list(blocks) != [OUTPUT]:
        raise ModelError(
            f"The model returned named outputs ({', '.join(blocks):.200}). Say when they fail with "
            "a condition, such as 'stress > 300', in place of a threshold."
        )
    if known is UNKNOWN:
        known = LONE if lengths == LONE.lengths else Layout(lengths)
    for name in blocks.keys() ^ known.lengths.keys():
        fault = "a new output" if name in blocks else "no output"
        raise ModelError(f"The model returned {fault} {name!r}, unlike before.")
    for name, length in known.lengths.items():
        _check_length(name, length, lengths[name])
    return np.column_stack([np.empty((n or 1, 0)), *(blocks[it] for it in known.lengths)]), known


def checked_outputs(returned: Any, n: int | None) -> Array:
    """The same for a model with one output, as a vector."""
    outputs = _numbers(returned)
    if n is None and outputs.size != 1:
        wanted = "With vectorized=False the model must return one number"
        raise ModelError(f"{wanted}, not shape {outputs.shape}.")
    if n is not None and outputs.shape not in ((n,), (n, 1)):
        wanted = f"The model was given {n} points and must return shape ({n},)"
        raise ModelError(f"{wanted}, not {outputs.shape}.")
    return outputs.reshape(-1)


def errors_in(table: Array) -> Mask:
    """Which rows stand for a run without outputs, given that the model has any."""
    return np.asarray(np.isnan(table).all(axis=1))


def _numbers(returned: Any, role: str = "") -> Array:
    try:
        if returned is None or isinstance(returned, str) or np.iscomplexobj(returned):
            raise TypeError
        if isinstance(returned, np.ma.MaskedArray):
            returned = np.ma.filled(returned.astype(float), np.nan)
        return np.array(returned, dtype=float)
    except (TypeError, ValueError):
        wanted = f"The model must return real numbers{role}"
        raise ModelError(f"{wanted}, not {returned!r:.80}.") from None


def _check_length(name: str, before: int | None, now: int | None) -> None:
    if before != now:
        was, has = (f"a row of {it}" if it else "one number" for it in (before, now))
        raise ModelError(f"The output {name!r} changed its length: it was {was}, and is {has}.")
