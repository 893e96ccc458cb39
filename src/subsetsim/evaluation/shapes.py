"""What each key in a line of a journal may hold."""

from collections.abc import Callable
from typing import Any

Test = Callable[[Any], bool]

_MOST = 10**15  # of any count
_LONGEST_ROW = 10**8
_MOST_AMOUNT = 1e300  # of seconds or of budget


def _is(*kinds: type) -> Test:
    return lambda it: type(it) in kinds


def _list_of(test: Test) -> Test:
    return lambda it: type(it) is list and all(map(test, it))


def _dict_of(test: Test) -> Test:
    return lambda it: type(it) is dict and all(map(test, it.values()))


def _is_count(it: Any) -> bool:
    return type(it) is int and 0 <= it <= _MOST


def _is_amount(it: Any) -> bool:
    return type(it) in (int, float) and 0 <= it <= _MOST_AMOUNT


def _is_request(it: Any) -> bool:
    tests = {"id": _is_count, "model": _is_count, "purpose": _is(str), "x": _list_of(_is(float))}
    return type(it) is dict and all(test(it.get(key)) for key, test in tests.items())


_TESTS: dict[str, Test] = {
    "subsetsim_journal": _is_count,
    "model": _is(str, type(None)),
    "inputs": _list_of(_is(str)),
    "seed": lambda it: type(it) is int and it >= 0,
    "parts": _dict_of(_is(str)),
    "state": _dict_of(_is(str)),
    "outputs": _dict_of(lambda it: it is None or (_is_count(it) and 0 < it <= _LONGEST_ROW)),
    "run": _is(str),
    "x": _is(list),
    "y": _is(list),
    "seconds": _is_amount,
    "attempts": _list_of(lambda it: _is_count(it) and it > 0),
    "coarser": _is(str),
    "record": lambda it: type(it) is dict and "coarser" not in it,
    "study": _is(dict),
    "earlier": _list_of(_is_count),
    "names": _list_of(_is(str)),
    "models": _list_of(_is(str)),
    "asked": _list_of(_is_request),
    "of": _is_count,
    "budget": _is_amount,
    "reserved": _is_amount,
    "told": _is_count,
    "given_up": _is_count,
}
_COMPANIONS = {
    "x": {"y"},
    "told": {"x", "seconds"},
    "coarser": {"record"},
    "study": {"earlier", "names", "models"},
    "asked": {"of", "budget", "reserved"},
    "model": {"subsetsim_journal"},
}


def check(record: dict[str, Any]) -> None:
    """Raises ValueError. Keys that it does not know are passed over."""
    for key, value in record.items():
        if key in _TESTS and not _TESTS[key](value):
            raise ValueError(f"{key} is malformed")
        if key in _COMPANIONS and not record.keys() >= _COMPANIONS[key]:
            raise ValueError(f"{key} is alone")
    for one, other in (("x", "y"), ("earlier", "models")):
        if one in record and len(record[one]) != len(record.get(other, ())):
            raise ValueError(f"{one} and {other} differ in length")
