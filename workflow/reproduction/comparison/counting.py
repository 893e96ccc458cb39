"""A problem whose evaluations are counted, whatever the method says of them."""

import multiprocessing
from typing import Any

import numpy as np

import subsetsim as ss

FORK = multiprocessing.get_context("fork")
_ROUNDING = 1e-6  # of a sum of the costs of coarser models


class Overspent(BaseException):
    """No `except Exception` of a method, or `on_error` of a problem, swallows it."""


class Meter:
    """In shared memory, so that it outlives a crash and counts the calls of forked processes."""

    def __init__(self, budget: int) -> None:
        self._budget, self._spent = budget, FORK.Value("d", 0.0)

    @property
    def spent(self) -> float:
        return self._spent.get_obj().value  # without the lock, which a killed process may hold

    @property
    def is_overspent(self) -> bool:
        return self.spent > self._budget + _ROUNDING

    def charge(self, cost: float) -> None:
        with self._spent.get_lock():
            self._spent.value += cost
        if self.is_overspent:
            raise Overspent

    def reset(self) -> None:
        self._spent.value = 0.0


class _Counted:
    def __init__(self, model: Any, cost: float, meter: Meter) -> None:
        self._model, self._cost, self._meter = model, cost, meter

    def __call__(self, x: Any) -> Any:
        self._meter.charge(self._cost * (len(x) if np.ndim(x) > 1 else 1))
        return self._model(x)

    def __getattr__(self, name: str) -> Any:
        return getattr(object.__getattribute__(self, "_model"), name)


def counted(problem: ss.Problem, meter: Meter) -> ss.Problem:
    """A plain copy, from which a benchmark's probability cannot be read."""
    plain = object.__new__(ss.Problem)
    vars(plain).update(vars(problem))
    for secret in ("_quadrature", "exact_probability"):
        vars(plain).pop(secret, None)
    plain.model = _Counted(problem.model, 1.0, meter)
    plain.coarser = tuple((_Counted(it, cost, meter), cost) for it, cost in problem.coarser)
    return plain
