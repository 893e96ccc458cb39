"""From the members of a result to plain values, and back."""

import dataclasses
import math
from typing import Any

import numpy as np

from subsetsim.result.parts import DataFit, FailureMode, ModelUse, Origin, Slope, Snapshot, Stage

_KINDS = {
    "stages": Stage,
    "modes": FailureMode,
    "history": Snapshot,
    "models": ModelUse,
    "fits": DataFit,
}


def plain(value: Any) -> Any:
    """As strict JSON takes it."""
    if hasattr(value, "to_dict"):
        return value.to_dict()
    if dataclasses.is_dataclass(value):
        return {item.name: plain(getattr(value, item.name)) for item in dataclasses.fields(value)}
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist() if np.isfinite(value).all() else plain(value.tolist())
    if isinstance(value, dict):
        items = {key: plain(item) for key, item in value.items()}
        return Origin(items) if isinstance(value, Origin) else items
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return value


def opened(name: str, value: Any, dimension: int) -> Any:
    """The inverse of `plain`, for the member of this name."""
    if name in _KINDS:
        records = ({k: opened(k, item, dimension) for k, item in it.items()} for it in value)
        return tuple(_KINDS[name](**record) for record in records)
    if name == "origin":
        return Origin(value)
    if name == "sensitivities":
        return {
            key: {by: Slope(*np.array([*it.values()], float).tolist()) for by, it in both.items()}
            for key, both in value.items()
        }
    if name == "evaluated_outputs" and isinstance(value, dict):
        return {key: np.array(item, dtype=float) for key, item in value.items()}
    if not isinstance(value, list):
        return value
    if name in ("failure_points", "evaluated_points", "boundary", "particles"):
        return np.array(value, dtype=float).reshape(-1, dimension)
    if name in ("evaluated_outputs", "failure_scores", "leave_one_out", "predictions"):
        return np.array(value, dtype=float)
    if name == "trace":
        return tuple(map(_with_infinite_cov, value))
    return _with_infinite_cov(value) if name == "enclosure" else tuple(value)


def _with_infinite_cov(numbers: list[Any]) -> tuple[Any, ...]:
    """They end with a cov, which is stored as None if it is infinite."""
    return *numbers[:-1], math.inf if numbers[-1] is None else numbers[-1]
