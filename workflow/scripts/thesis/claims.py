"""The number behind each claim of config/claims.yaml."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from reproduction.analysis.measured import (
    Measured,
    average,
    bias_over_spread,
    mean,
    mean_count,
    of_means,
    paired_ratio,
    ratio,
    spread,
)
from reproduction.judging.claims import Cases, write_claims
from reproduction.papers.thesis.data import ThesisData, exact
from reproduction.papers.thesis.experiments import EXAMPLES, GAMMAS
from reproduction.papers.thesis.labels import strategy_label
from reproduction.papers.thesis.measures import BASELINE, CHAPTER_4_SIZE, settling_steps

data = ThesisData(snakemake.input)
path_errors = pd.read_csv(snakemake.input.path_errors)
ROUGH, CLOSE, REFINED = GAMMAS


def contrast(
    statistic: Callable[[pd.Series, pd.Series], Measured],
    gammas: Sequence[float],
    these: Sequence[str],
    those: Sequence[str],
) -> Measured:
    """Of two groups of strategies, in the same runs.

    An unsettled run counts as one step more than were made. To leave it out would reward failure.
    """
    tables = [settling_steps(data, gamma)[[*these, *those]] for gamma in gammas]
    steps = sum(table.fillna(data.criteria.steps.max() + 1) for table in tables)
    unsettled = int(sum(tables).isna().any(axis=1).sum())
    found = statistic(steps[list(these)].mean(axis=1), steps[list(those)].mean(axis=1))
    return replace(found, unconverged=unsettled)


def look_ahead_criteria_alike() -> Cases:
    names = ("sur2-m500", "sur3-m500", "sur4-m500", "timse-w1e-06")
    return {strategy_label(it): contrast(paired_ratio, GAMMAS, [it], [BASELINE]) for it in names}


def sur_starts_faster() -> Cases:
    marginal = ["egl", "bichon-k0.5", "bichon-k2", "ranjan-k0.5", "ranjan-k2"]
    return {"": contrast(lambda a, b: mean(a - b), [ROUGH], marginal, [BASELINE, "sur2-m500"])}


def wide_window_is_worse() -> Cases:
    return {"": contrast(paired_ratio, [CLOSE], ["timse-w1"], ["timse-w1e-06"])}


def drastic_pruning() -> Cases:
    pruned, whole = ([f"sur{j}-m{m}" for j in (1, 2, 3, 4)] for m in (10, 500))
    return {"": contrast(paired_ratio, [REFINED], pruned, whole)}


def decibels_above(these: Sequence[str], those: Sequence[str], dimension: str = "all") -> Measured:
    """Of two groups of strategies, on the same paths."""
    by_dimension = (
        paths.pivot(index="replicate", columns="strategy", values="late_mse")
        for d, paths in path_errors.groupby("d")
        if dimension in ("all", str(d))
    )
    pairs = ([mse[list(it)].mean(axis=1) for it in (these, those)] for mse in by_dimension)
    return average([of_means(lambda a, b: 10 * np.log10(a / b), *it) for it in pairs])


def sur_best_on_paths() -> Cases:
    return {strategy_label(it): decibels_above([it], ["sur1"]) for it in ("egl", "bichon-k0.5")}


def pruning_on_paths() -> Cases:
    return {strategy_label(it): decibels_above([f"{it}-m50"], [it]) for it in ("sur1", "sur3")}


def first_two_best_on_paths(dimensions: str) -> Cases:
    return {"": decibels_above(["sur3", "sur4"], ["sur1", "sur2"], dimensions)}


def bichon_over_ranjan() -> Cases:
    return {f"κ = {k}": decibels_above([f"ranjan-k{k}"], [f"bichon-k{k}"]) for k in (0.5, 2)}


def evaluations(case: str, method: str, m: int | None = CHAPTER_4_SIZE) -> Measured:
    runs = data.replicates(case, method, m)
    return mean_count(runs.n_charged).among(runs)


def methods_of_2012(reading: str) -> tuple[str, str]:
    """The tables show the first option of each open setting."""
    return "subset", "bss_psam" if reading in ("estimated", "ten") else f"bss_psam+{reading}"


def saving_of_2012(smoothness: str) -> Cases:
    counts = (evaluations("thesis_cantilever", it) for it in methods_of_2012(smoothness))
    return {"": ratio(*counts)}


def spread_of_2012(sweeps: str) -> Cases:
    methods = methods_of_2012(sweeps)
    experiments = (data.replicates("thesis_cantilever", it, CHAPTER_4_SIZE) for it in methods)
    return {"": ratio(*(spread(runs.probability).among(runs) for runs in experiments))}


def fewer_than_smart(threshold: str) -> Cases:
    """The threshold changes the count on the four-branch system alone (docs/papers.md)."""
    methods = {"four_branch": "bss_solved"} if threshold == "solved" else {}
    return {
        title: ratio(evaluations(case, "smart", None), evaluations(case, methods.get(case, "bss")))
        for case, title in EXAMPLES.items()
    }


def small_bias() -> Cases:
    def share(case: str) -> Measured:
        runs = data.replicates(case, "bss", CHAPTER_4_SIZE)
        return bias_over_spread(runs.probability / exact(case) - 1).among(runs)

    return {"": average([share(case) for case in EXAMPLES])}


write_claims(
    snakemake,
    "thesis",
    [
        look_ahead_criteria_alike,
        sur_starts_faster,
        wide_window_is_worse,
        drastic_pruning,
        sur_best_on_paths,
        pruning_on_paths,
        saving_of_2012,
        spread_of_2012,
        fewer_than_smart,
        small_bias,
        first_two_best_on_paths,
        bichon_over_ranjan,
    ],
)
