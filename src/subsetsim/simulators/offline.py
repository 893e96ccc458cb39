"""A solver that we cannot call. Its runs are asked for and told in tables."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NoReturn

from subsetsim.arguments import Array
from subsetsim.errors import RunInterrupted
from subsetsim.problem.digest import digest

CANNOT_RUN = "The model is offline, so subsetsim cannot run it. Use ask and tell."


@dataclass(frozen=True)
class Offline:
    outputs: Sequence[str]
    received_inputs: Sequence[str]
    constants: Mapping[str, float]

    @property
    def fingerprint(self) -> str:
        return digest(
            "offline", sorted(self.outputs), list(self.received_inputs), {**self.constants}
        )

    def __call__(self, x: Array) -> NoReturn:
        raise RunInterrupted(cause=CANNOT_RUN)
