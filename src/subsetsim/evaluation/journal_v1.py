"""The methods by which a program of version 0.1 fills and reads an open journal itself."""

from abc import ABC, abstractmethod
from collections.abc import Iterator

from subsetsim.arguments import Array
from subsetsim.evaluation.records import Records, run_name
from subsetsim.problem.outputs import LONE, Layout


class LoneOutputs(ABC):
    """For a model with one output. Points must match to the last bit, unlike in a `Replay`."""

    records: Records
    n_written: int
    _awaited: dict[bytes, None]

    @abstractmethod
    def enter_run(self, name: str) -> None: ...

    @abstractmethod
    def add(
        self, x: Array, table: Array, layout: Layout, seconds: float, attempts: list[int]
    ) -> None: ...

    def begin_run(self, description: str) -> tuple[Array, Array]:
        """Returns what the journal held when a run of this description first began."""
        self.enter_run(name := run_name(description))
        self._awaited = dict.fromkeys(self.records.made_by.get(name, ()))
        return self._arrays(list(self.records.outputs)[: self.records.starts[name]])

    def recall(self, x: Array) -> Iterator[tuple[int, float]]:
        """The rows of x that are recorded, each with its output."""
        for row, point in enumerate(x):
            if (key := point.tobytes()) in self.records.outputs:
                self._awaited.pop(key, None)
                yield row, float(self.records.outputs[key])

    def passed_over(self) -> tuple[Array, Array]:
        """What this run made before, but did not ask for again before it made something new."""
        if not self.n_written:
            return self._arrays([])
        keys, self._awaited = list(self._awaited), {}
        return self._arrays([key for key in keys if key in self.records.outputs])

    def write(self, x: Array, outputs: Array, seconds: float) -> None:
        if len(x):
            self.add(x, outputs[:, None], LONE, seconds, [1] * len(x))

    def _arrays(self, keys: list[bytes]) -> tuple[Array, Array]:
        return self.records.points(keys), self.records.table(keys).ravel()
