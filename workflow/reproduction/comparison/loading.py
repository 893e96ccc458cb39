"""Imports the method or the problem that an entry names."""

import importlib.util
import sys
from numbers import Real
from pathlib import Path
from typing import Any, NamedTuple

import subsetsim as ss
from reproduction.comparison.catalogue import Entry


class Case(NamedTuple):
    """A problem, with its probability if that is known, and the cov of that."""

    problem: ss.Problem
    reference: float | None = None
    reference_cov: float = 0.0


def member_of(entry: Entry) -> Any:
    if entry.module:
        return getattr(importlib.import_module(entry.module), entry.member)
    file = Path(entry.file).resolve()
    sys.path.insert(0, str(file.parent))
    name = f"compared_{file.stem}"
    spec = importlib.util.spec_from_file_location(name, file)
    sys.modules[name] = module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return getattr(module, entry.member)


def case_of(entry: Entry) -> Case:
    if entry.module.startswith("reproduction."):
        published = importlib.import_module(entry.module)
        return Case(*published.PUBLISHED_PROBLEMS[entry.name], published.REFERENCE_COV[entry.name])
    made = member_of(entry) if entry.member else ss.load_problem(entry.file).problem
    made = made() if callable(made) else made
    problem, *known = made if isinstance(made, tuple) and made else [made]
    is_known_well = len(known) < 3 and all(isinstance(it, Real) and 0 <= it < 1 for it in known)
    if not (isinstance(problem, ss.Problem) and is_known_well and all(known[:1])):
        raise ValueError(
            f"{entry.name} must give a subsetsim.Problem, or one and its probability, "
            f"not {made!r:.80}"
        )
    if problem.model is None:
        raise ValueError(f"{entry.name} has no model, so there are no evaluations to count.")
    return Case(problem, *known)
