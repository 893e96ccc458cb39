"""A problem in plain values, so that a result can say what it is of."""

from typing import Any

import numpy as np

from subsetsim.problem.bounded import Bounded
from subsetsim.problem.definition import Problem
from subsetsim.problem.dependence.fields import Field
from subsetsim.problem.extremes import Extreme
from subsetsim.problem.fitted import Fitted
from subsetsim.problem.moments import moments
from subsetsim.problem.parents import columns_at
from subsetsim.problem.quantities import Computed, Fixed

_FAMILIES = {
    "norm": "normal",
    "lognorm": "lognormal",
    "gumbel_r": "gumbel",
    "weibull_min": "weibull",
    "invweibull": "frechet",
    "expon": "exponential",
    "truncnorm": "truncated normal",
    "triang": "triangular",
}
_MOST_PAIRS = 200  # of correlated inputs, that are listed


def described(problem: Problem) -> dict[str, Any]:
    space, inputs, known = problem.space, {}, dict[int, dict[str, Any]]()
    for name, place in space.places.items():
        marginal = space.marginals[columns_at(place)[0]]
        if id(marginal) not in known:
            known[id(marginal)] = _marginal(marginal, space.laws[name])
        own: dict[str, Any] = {"size": len(place)} if isinstance(place, range) else {}
        if isinstance(field := space.laws[name], Field):
            lengths = ", ".join(f"{it:g}" for it in field.length)
            own["field"] = f"{field.kernel} kernel, length {lengths}, {field.n_terms} terms"
        if name in problem.characteristic:
            own["characteristic"] = problem.characteristic[name]
        inputs[name] = known[id(marginal)] | own
    failure = problem.failure
    return {
        "inputs": inputs,
        "constants": dict(problem.constants),
        "units": dict(problem.units),
        "dependence": _dependence(problem),
        "failure": failure
        if problem.threshold is None
        else f"output {failure} {problem.threshold!r}",
        "given": problem.given,
        "on_error": problem.on_error,
    }


def in_words(law: Any) -> str:
    if isinstance(law, Bounded):
        return f"{in_words(law.law)} in [{law.lower:g}, {law.upper:g}]"
    if isinstance(law, Extreme):
        return _extreme(law.n if law.is_largest else -law.n) + in_words(law.law)
    if isinstance(law, Fitted):
        return f"{_extreme(law.copies)}{law.family} from {len(law.data):,} values"
    name = getattr(getattr(law, "dist", None), "name", None) or type(law).__name__
    return str(_FAMILIES.get(name, name))


def _number(value: Any) -> str:
    return ", ".join(f"{it:.9g}" for it in np.ravel(value))


def _extreme(copies: float) -> str:
    return "" if copies == 1 else f"{'largest' if copies > 0 else 'least'} of {abs(copies):g} "


def _marginal(marginal: Any, given: Any) -> dict[str, Any]:
    if isinstance(marginal, Fixed):
        span = [marginal.parameter.low, marginal.parameter.high]
        return {"law": "parameter", "value": marginal.median, "range": span}
    if isinstance(marginal, Computed):
        text = getattr(given.function, "text", f"a function of {', '.join(marginal.parents)}")
        return {"law": f"= {text}"}
    typical = getattr(marginal, "typical", marginal)
    law, found = typical.distribution, dict[str, Any]()
    parents = f", given {', '.join(marginal.parents)}" if typical is not marginal else ""
    if hasattr(law, "dist") and hasattr(law, "kwds"):
        texts = [*map(_number, law.args), *(f"{k}={_number(it)}" for k, it in law.kwds.items())]
        found["scipy"] = f"{law.dist.name}({', '.join(texts)})"
    found |= dict(zip(("mean", "sd"), moments(typical) or (), strict=False))
    return {"law": in_words(law) + parents, "median": float(typical.median), **found}


def _dependence(problem: Problem) -> list[str]:
    space = problem.space
    lines = [
        f"{kind} of {space.names[a]} and {space.names[b]}: {r:g}"
        for kind, pairs in zip(("correlation", "rank correlation"), space.pairs, strict=True)
        for a, b, r in zip(*(it[:_MOST_PAIRS] for it in pairs), strict=True)
    ]
    if (more := sum(len(it[0]) for it in space.pairs) - len(lines)) > 0:
        lines.append(f"and {more:,} more pairs")
    given = space.ties.copula
    copulas = given if isinstance(given, list | tuple) else [given] * (given is not None)
    return lines + [
        f"{it.family} copula of {', '.join(it.inputs)}: τ = {it.tau:.4g}" for it in copulas
    ]
