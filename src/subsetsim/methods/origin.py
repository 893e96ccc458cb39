"""Lets a result say of which problem it is, and how it was made."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import replace
from datetime import UTC, datetime
from functools import cache, wraps
from importlib import metadata
from numbers import Integral, Real
from typing import Any, ParamSpec, TypeVar

import numpy as np

from subsetsim.evaluation.identity import Identity
from subsetsim.problem import Problem
from subsetsim.problem.description import described
from subsetsim.result.parts import Origin

_Arguments = ParamSpec("_Arguments")
_Answer = TypeVar("_Answer", bound=Any)

_NO_EFFECT = ("progress", "journal", "executor", "watch", "rng")  # on the answer, but for the seed


def with_origin(method: Callable[_Arguments, _Answer]) -> Callable[_Arguments, _Answer]:
    signature = inspect.signature(method)

    @wraps(method)
    def run(*positional: _Arguments.args, **named: _Arguments.kwargs) -> _Answer:
        problem = positional[0] if positional else named.get("problem")
        if not isinstance(problem, Problem):
            return method(*positional, **named)
        model = fingerprint_of(problem)  # before a run can change its state
        answer = method(*positional, **named)
        call = signature.bind(*positional, **named)
        call.apply_defaults()
        settings = call.arguments | call.arguments.get("options", {})
        return replace(answer, origin=origin_of(problem, model, settings))

    return run


def fingerprint_of(problem: Problem) -> str | None:
    """As a journal has it."""
    return None if problem.model is None else Identity(problem, None).name


def origin_of(problem: Problem, model: str | None, settings: Mapping[str, Any]) -> dict[str, Any]:
    """Of the `settings`, the plain values are kept."""
    seed = settings.get("rng")
    options = {
        name: it.item() if isinstance(it, np.generic) else it
        for name, it in settings.items()
        if isinstance(it, str | Real) and name not in _NO_EFFECT
    }
    return Origin(
        described(problem),
        model=model,
        source=problem.source,
        options=options,
        seed=int(seed) if isinstance(seed, Integral) else None,
        version=_version(),
        date=f"{datetime.now(UTC):%Y-%m-%d}",
    )


@cache
def _version() -> str:
    try:
        return metadata.version("subsetsim")
    except metadata.PackageNotFoundError:
        return "unknown"
