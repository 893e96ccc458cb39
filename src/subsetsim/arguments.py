"""Types and checks of the arguments that all methods share. Messages name the argument."""

import difflib
import math
import numbers
from collections.abc import Collection
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[np.float64]
Mask: TypeAlias = NDArray[np.bool_]
Indices: TypeAlias = NDArray[np.integer[Any]]
Seed: TypeAlias = int | np.random.SeedSequence | np.random.Generator | None


def real(name: str, value: Any) -> float:
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be a number, not {value!r}")
    if not math.isfinite(value):
        raise ValueError(f"{name} must be finite, not {value!r}")
    return float(value)


def count(name: str, value: Any, minimum: int = 1) -> int:
    """A whole number, which may be written as a float such as 1e4."""
    number = real(name, value)
    if not number.is_integer() or number < minimum:
        raise ValueError(f"{name} must be a whole number of at least {minimum}, not {value!r}")
    return int(number)


def count_or_none(name: str, value: Any) -> int | None:
    return None if value is None else count(name, value)


def positive(name: str, value: Any) -> float:
    if real(name, value) <= 0:
        raise ValueError(f"{name} must be positive, not {value!r}")
    return float(value)


def fraction(name: str, value: Any) -> float:
    if not 0 < real(name, value) < 1:
        raise ValueError(f"{name} must lie strictly between 0 and 1, not {value!r}")
    return float(value)


def flag(name: str, value: Any) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"{name} must be True or False, not {value!r}")
    return bool(value)


def one_of(name: str, value: Any, options: Collection[str]) -> str:
    if not isinstance(value, str) or value not in options:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, options))}, not {value!r}")
    return value


def generator(rng: Seed) -> np.random.Generator:
    try:
        return np.random.default_rng(rng)
    except (TypeError, ValueError):
        wanted = "a non-negative integer, a numpy Generator or None"
        raise ValueError(f"rng must be {wanted}, not {rng!r}") from None


def suggestion(word: str, options: Collection[str]) -> str:
    """A sentence that names the option that was probably meant, or else the options."""
    by_lower_case = {option.lower(): option for option in options}
    if close := difflib.get_close_matches(word.lower()[:100], by_lower_case, n=1):
        return f"Did you mean {by_lower_case[close[0]]!r:.200}?"
    return f"There are: {', '.join(it[:60] for it in list(options)[:30]) or 'none'}."
