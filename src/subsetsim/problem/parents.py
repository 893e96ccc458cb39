"""The earlier inputs that a law or a derived quantity depends on."""

import inspect
from collections.abc import Callable, Collection, Iterator, Mapping
from typing import Any, TypeAlias

import numpy as np

from subsetsim.arguments import Array, Mask, suggestion
from subsetsim.problem.marginals import BadInput

Place: TypeAlias = int | range  # the column of an input, or those of a row


def columns_at(place: Place) -> range:
    return place if isinstance(place, range) else range(place, place + 1)


def values_at(x: Array | Mask, place: Place) -> Any:
    """Of one point, or of a row for each."""
    return x[..., place.start : place.stop] if isinstance(place, range) else x[..., place][()]


class Parents:
    """Their names, and their `columns` among all inputs. A table of them has only those."""

    def __init__(self, places: Mapping[str, Place]) -> None:
        self.columns = np.array([it for place in places.values() for it in columns_at(place)], int)
        self.lengths = [len(it) for it in places.values() if isinstance(it, range)]
        self._places, start = dict[str, Place](), 0
        for name, place in places.items():
            stop = start + len(columns_at(place))
            self._places[name] = range(start, stop) if isinstance(place, range) else start
            start = stop

    def __iter__(self) -> Iterator[str]:
        return iter(self._places)

    def __len__(self) -> int:
        return len(self._places)

    def by_name(self, table: Array) -> dict[str, Any]:
        return {name: values_at(table, place) for name, place in self._places.items()}


def parents_of(function: Callable[..., Any], inputs: Collection[str]) -> list[str]:
    """Its parameters, but for those with a default that name no input."""
    parameters = inspect.signature(function).parameters.values()
    named = (it for it in parameters if it.kind not in (it.VAR_POSITIONAL, it.VAR_KEYWORD))
    wanted = [it.name for it in named if it.default is it.empty or it.name in inputs]
    return list(getattr(function, "parents", wanted))


def check_order(parents: Mapping[str, list[str]]) -> None:
    """`parents` has every input, in order."""
    earlier: set[str] = set()
    for name, own in parents.items():
        for parent in (it for it in own if it not in earlier):
            if parent not in parents:
                fault = f"which is not an input. {suggestion(parent, parents)}"
            elif cycle := _path(parent, name, parents):
                fault = f"in a cycle: {' → '.join([name, *cycle])}"
            else:
                fault = f"which comes after it. Put {parent!r} first."
            raise BadInput(name, f"{name!r} depends on {parent!r}, {fault}")
        earlier.add(name)


def _path(start: str, goal: str, parents: Mapping[str, list[str]]) -> list[str]:
    paths, pending = {start: [start]}, [start]
    while pending and goal not in paths:
        for parent in parents.get(name := pending.pop(), ()):
            if parent not in paths:
                paths[parent] = [*paths[name], parent]
                pending.append(parent)
    return paths.get(goal, [])
