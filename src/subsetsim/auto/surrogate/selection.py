"""Fits a process, and chooses its form by the evidence: scale, warp and active subspace."""

from dataclasses import replace
from itertools import chain, compress
from operator import attrgetter
from typing import TypeAlias

import numpy as np

from subsetsim.auto.surrogate import warp as warps
from subsetsim.auto.surrogate.features import Scale
from subsetsim.auto.surrogate.kernel import Kernel, cholesky
from subsetsim.auto.surrogate.likelihood import NOISE
from subsetsim.auto.surrogate.process import Constant, Data, Form, Process
from subsetsim.auto.surrogate.warp import Warp

Smooth: TypeAlias = Process | Constant

STEPS = 40  # of the optimiser, from a new start
WARM_STEPS = 12  # from the last fit
_MOST_WORK = 6e9  # operations for one tuning, which limits its steps if the data are large
_MOST_TUNED_RUNS = 250  # each step takes their cube
_MOST_RESELECTED = 700  # runs: a few do not shape the form of more, and a choice would take minutes
_MOST_TUNED_MEMBERS = 12  # of a row, for the time
_MOST_RANK = 4  # with more directions a ridge is no simpler than the smooth part
_SPARE_RUNS = 6  # beyond the slopes, before a warp is fitted: with fewer, it could fit anything
_RUNS_PER_SLOPE = 1.5  # before a first direction is fitted, and one more for each further one
_MANY_INPUTS = 100  # from which a tuning takes seconds
_PLANE = 5e-4  # of the typical slope: with residuals this small, a plane needs no tuning
_EXACT = 0.01  # of the typical slope: with errors this small, no better form is looked for
_ROUGH = -4.0  # the logarithm of a noise that is mostly a lack of fit
_RUNS_PER_RANK = 3  # before order statistics are tried
_TUNED_RUNS_PER_INPUT = 3  # beside the most tuned runs
_FEWEST_STEPS = 4  # of a tuning, however large the data

_deviance = attrgetter("deviance")


def first_form(data: Data) -> Form:
    scales = data.points.scales
    return Form(scales.choices[0], Warp(), Kernel.first(scales.count))


def fit(data: Data, form: Form, steps: int = WARM_STEPS) -> Smooth:
    """Tunes the kernel, and keeps the rest of the form."""
    may_vary = len(data) == 1 and data.points.scales.count
    if not may_vary and (data.values == data.values[0]).all():
        return Constant(data, form)
    if not _suits(form.warp, data):
        form = replace(form, warp=Warp())
    if form.kernel.is_linear and _is_plane(plane := Process(data, form)):
        return plane
    sample = _sample_of(data)
    features = sample.points.features(form.scale)
    n, d = features.shape
    steps = min(steps, _FEWEST_STEPS + int(_MOST_WORK / (n**2 * (n + 6 * d))))
    kernel = form.kernel.tuned(features, sample.standardised(form.warp)[0], sample.remote, steps)
    return Process(data, replace(form, kernel=kernel))


def select(current: Smooth, with_ridge: bool = True) -> Smooth:
    if isinstance(current, Constant) or len(current.data) < 3:
        return current
    data, form = current.data, current.form
    first = Kernel.first(len(form.kernel.weights))
    if _can_test_plane(data, is_warped=False):
        plane = Process(data, _best_view(data, form, first.linear()))
        if _is_plane(plane):
            return plane
    kernels = [form.kernel.nearly_linear()]
    if not is_exact(current):
        kernels += [form.kernel, first] if with_ridge else [form.kernel]
        kernels.append(form.kernel.nearly_quadratic())
    rivals = [_best_view(data, form, kernel) for kernel in kernels]
    is_new = [
        it.kernel is not form.kernel or (it.scale, it.warp) != (form.scale, form.warp)
        for it in rivals
    ]
    fits = [fit(data, it, STEPS) for it in compress(rivals, is_new)]
    best = min([current, *fits], key=_deviance)
    if with_ridge and data.values.shape[1] == 1:
        while (wider := _with_another_direction(best)) and wider.deviance < best.deviance:
            best = wider
    return best


def refitted_to(data: Data, form: Form) -> Smooth:
    """With the form chosen again, since the runs that are gone may have shaped it."""
    refitted = fit(data, form)
    return refitted if len(data) > _MOST_RESELECTED else select(refitted, with_ridge=False)


def is_exact(process: Smooth) -> bool:
    """Whether it predicts nearly all of its runs from the others, the remote ones included."""
    errors = np.abs(process.warp(process.data.values) - process.left_out.mean)
    return bool(errors.max(axis=0).mean() <= _EXACT * process.typical_slope.mean())


def _can_test_plane(data: Data, is_warped: bool) -> bool:
    """Among many inputs one run to spare will do, since any other fit takes far longer."""
    d = data.points.scales.count
    return len(data) > d + (1 if d > _MANY_INPUTS and not is_warped else _SPARE_RUNS)


def _is_plane(process: Process) -> bool:
    """Whether a linear kernel passes through all the runs, and did not have to."""
    data = process.data
    residuals = np.abs(process.warp(data.values) - process.mean(data.points)).max(axis=0)
    is_tested = _can_test_plane(data, process.warp.is_fitted)
    return is_tested and bool(residuals.mean() <= _PLANE * process.typical_slope.mean())


def _with_another_direction(process: Smooth) -> Smooth | None:
    if isinstance(process, Constant) or is_exact(process):
        return None
    data, form, kernel = process.data, process.form, process.form.kernel
    d = len(kernel.weights)
    unknowns = max((kernel.rank + _RUNS_PER_SLOPE) * kernel.n_relevant, (kernel.rank + 1) * d)
    if len(data) <= _SPARE_RUNS + unknowns or kernel.rank == min(_MOST_RANK, d):
        return None
    starts = map(kernel.with_direction, process.curvature_directions()[: 1 if kernel.rank else 2])
    fits = [fit(data, replace(form, kernel=it), 2 * STEPS) for it in starts]
    return min(fits, key=_deviance, default=None)


def _best_view(data: Data, form: Form, kernel: Kernel) -> Form:
    """The scale and the warp that suit this kernel best. A warp needs no new factorisation."""
    data, forms = _sample_of(data), []
    fixed = [Warp(), *(it for it in [warps.logarithm(data.near_values)] if it and _suits(it, data))]
    may_fit = len(data) >= _SPARE_RUNS + kernel.n_relevant
    starts = warps.starting_warps(data.near_values, data.unit) if may_fit else []
    if form.warp.is_fitted:
        starts = [[form.warp], [*chain(*starts)]][: 1 + bool(starts)]
    bounds = np.quantile(data.near_values, [0, 1])
    for scale in _scales(data, form):
        x = data.points.features(scale) * kernel.weights
        factor = cholesky(kernel.between(x, x)[0], kernel.noise(data.remote))

        def misfit(warp: Warp, factor: np.ndarray = factor) -> float:
            squares = np.square(warps.whitened(warp, data.values, factor, data.unit)).sum(axis=0)
            return float(np.log(squares + 1e-300).mean())

        found = [min(fixed, key=misfit)]
        tuned = [
            warps.tuned(min(it, key=misfit), data.values, factor, data.unit, bounds)
            for it in starts
        ]
        found += sorted((it for it in tuned if _suits(it, data)), key=misfit)[:1]
        forms += [Form(scale, warp, kernel) for warp in found]
    return min(forms, key=lambda it: Process(data, it).deviance)


def _scales(data: Data, form: Form) -> list[Scale]:
    """Order statistics have creases of their own, so they are tried only if nothing else fits."""
    scales = data.points.scales
    is_rough = form.kernel.logs[NOISE] > _ROUGH or form.scale == "ordered"
    is_tested = len(data) > _SPARE_RUNS + _RUNS_PER_RANK * scales.count
    return (
        [*scales.choices, "ordered"] if scales.alike and is_rough and is_tested else scales.choices
    )


def _suits(warp: Warp, data: Data) -> bool:
    """A logarithm stops suiting once a value is 0, or one near the centre has the other sign."""
    if warp.power == 0 and not warp.is_fitted:
        return bool(data.values.all() and warps.logarithm(data.near_values))
    return warp.keeps_apart(data.near_values, data.unit)


def _sample_of(data: Data) -> Data:
    """Enough of the runs, and of the members, to tune on."""
    n, k = data.values.shape
    most = _MOST_TUNED_RUNS + _TUNED_RUNS_PER_INPUT * data.points.scales.count
    if k > _MOST_TUNED_MEMBERS:
        varying = np.flatnonzero(np.ptp(data.values, axis=0))
        data = data.members(np.unique(varying[_evenly(len(varying), _MOST_TUNED_MEMBERS)]))
    return data[_evenly(n, most)] if n > most else data


def _evenly(n: int, count: int) -> np.ndarray:
    return np.linspace(0, n - 1, count).round().astype(int)
