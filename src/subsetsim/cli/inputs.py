"""The inputs of a problem file, as `subsetsim check` shows them."""

import math
import warnings
from collections.abc import Iterator

import numpy as np
from scipy import special

from subsetsim.files.problem_file import ProblemFile
from subsetsim.problem.dependence.fields import Field
from subsetsim.problem.description import in_words
from subsetsim.problem.inputs import InputSpace
from subsetsim.problem.parents import Place, columns_at
from subsetsim.problem.quantities import Computed, Fixed

_PER_MILLE = 3.090232306  # a standard normal variable exceeds it once in a thousand
_MOST_PAIRS = 12  # that are listed


def table(loaded: ProblemFile) -> list[str]:
    space, units = loaded.problem.space, loaded.problem.units
    rows = [["input", "distribution", "mean", "sd", "0.1%", "99.9%", "unit" if units else ""]]
    for name, place in space.places.items():
        rows.append([name, *_cells(space, name, place), units.get(name, "")])
    for name, value in loaded.constants.items():
        rows.append([name, "constant", f"{value:.6g}", "", "", "", units.get(name, "")])
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]


def _cells(space: InputSpace, name: str, place: Place) -> list[str]:
    marginal = space.marginals[columns_at(place)[0]]
    row = f"{len(place):,} × " if isinstance(place, range) else ""
    if isinstance(marginal, Fixed):
        span = f"from {marginal.parameter.low:g} to {marginal.parameter.high:g}"
        return [f"parameter, {span}", f"{marginal.median:.6g}", "", "", ""]
    if isinstance(marginal, Computed):  # its law is known only by a small sample
        numbers = (f"≈ {it:.3g}" for it in (marginal.sample.mean(), marginal.sample.std()))
        return [f"{row}= {space.laws[name].function.text:.40}", *numbers, "", ""]
    typical = getattr(marginal, "typical", marginal)
    law, ends = typical.distribution, typical.from_standard(np.array([-_PER_MILLE, _PER_MILLE]))
    with warnings.catch_warnings(action="ignore"):
        values = (law.mean(), law.std(), *ends)
    given = f", given {', '.join(marginal.parents)}" if hasattr(marginal, "parents") else ""
    return [
        row + in_words(law) + given,
        *(f"{x:.6g}" if math.isfinite(x) else "–" for x in values),
    ]


def remarks(loaded: ProblemFile) -> Iterator[tuple[str, str]]:
    """Each with its label."""
    problem, space = loaded.problem, loaded.problem.space
    for label, pairs in zip(("Correlation", "Of ranks"), space.ties, strict=False):
        yield from ((label, f"{a} and {b}: {r:g}") for a, b, r in pairs[:_MOST_PAIRS])
        if len(pairs) > _MOST_PAIRS:
            yield "", f"and {len(pairs) - _MOST_PAIRS:,} more pairs"
    for it in space.ties.copula:
        own = f"{'ρ' if it.is_elliptical else 'θ'} = {it.parameter:.4g}"
        df = f", {it.df:g} degrees of freedom" if it.family == "t" else ""
        yield "Copula", f"{it.family} for {', '.join(it.inputs)}: τ = {it.tau:.4g}, {own}{df}"
    fields = {name: it for name, it in space.laws.items() if isinstance(it, Field)}
    for name, it in fields.items():
        where = f"{it.size:,} points in {it.points.shape[1]}D"
        yield "Field", f"{name}, on {where}: {it.n_terms} terms hold {it.share:.2%} of its variance"
    if space.joint.reduced:
        yield "Dimension", f"{space.dimension:,}, for {len(space.names):,} values"
    for name, quantile in problem.characteristic.items():
        marginal = space.marginals[columns_at(space.places[name])[0]]
        value = getattr(marginal, "typical", marginal).from_standard(special.ndtri([quantile]))[0]
        yield "Characteristic", f"{name} = {value:.6g}, its {100 * quantile:g}% quantile"
    if space.dependent:
        yield "Given others", "such a row holds for the others at their medians"
