from dataclasses import replace
from math import hypot, sqrt

import numpy as np
import pandas as pd
from scipy import special

import subsetsim as ss
from reproduction.analysis.measured import NOT_RUN, Measured, mean, mean_count, of_means, spread
from reproduction.judging import comparisons as compare
from reproduction.judging.causes import Causes
from reproduction.judging.scorecard import Scorecard
from reproduction.papers.thesis.data import ThesisData, exact, row_key, variants
from reproduction.papers.thesis.experiments import EXAMPLES, GAMMAS, TABLE_STRATEGIES
from reproduction.papers.thesis.labels import METHODS, strategy_label
from reproduction.papers.thesis.measures import (
    BASELINE,
    CHAPTER_4_SIZE,
    CRITERIA_STEPS,
    settling_steps,
)
from reproduction.publishing.words import NOT_COMPARABLE

MONTE_CARLO_SAMPLES = dict(zip(EXAMPLES, (1e12, 1e8, 1e8), strict=True))
SDS_BETWEEN_PERCENTILES = 2 * special.ndtri(0.9)

data = ThesisData(snakemake.input)
published = data.published
card = Scorecard("thesis", Causes.read(snakemake.input.causes, "thesis"))
steps = {gamma: settling_steps(data, gamma) for gamma in GAMMAS}
steps_made = data.criteria.steps.max()


def probabilities() -> None:
    note = "Ours is by quadrature."
    for section, theirs, ours in (
        ("3.5.1", published["one_dimensional"], exact("one_dimensional")),
        ("3.5.2", published["four_branch_at_0"], ss.benchmarks.four_branch(0).exact_probability),
    ):
        comparison = compare.by_ratio(theirs, Measured(ours), compare.REFERENCE, 0)
        card.judge(f"Section {section}: probability", comparison, note)
    for case, title in EXAMPLES.items():
        theirs = published[case]
        comparison = compare.with_monte_carlo(
            theirs["reference"], exact(case), MONTE_CARLO_SAMPLES[case]
        )
        card.judge(f"Table {theirs['tables'][1]}: Monte Carlo reference, {title}", comparison, note)


def judge_if_settled(item: str, comparison: compare.Comparison) -> None:
    """The thesis leaves out runs that never settle. Doing so after fewer steps would flatter us."""
    if comparison.ours.unconverged and steps_made < CRITERIA_STEPS:
        note = (
            f"Some runs had not settled after {steps_made} steps, of the thesis's {CRITERIA_STEPS}."
        )
        card.set_aside(item, comparison.published, comparison.ours, NOT_COMPARABLE, note)
    else:
        card.judge(item, comparison)


def steps_of(name: str) -> None:
    for gamma, text in zip(GAMMAS, published["table3_4"][name], strict=True):
        theirs, low, high = text.split()
        their_sd = (float(high) - float(low)) / SDS_BETWEEN_PERCENTILES
        their_error = their_sd / sqrt(published["chapter3_runs"]) / float(theirs)
        times = steps[gamma][name]
        ours = replace(mean_count(times.dropna()), unconverged=int(times.isna().sum()))
        judge_if_settled(
            f"Table 3.4: {strategy_label(name)}, γ = {gamma}",
            compare.by_ratio(theirs, ours, compare.STEPS, their_error),
        )


def contrast_with_baseline(name: str) -> None:
    """The same runs serve every strategy, so a ratio is sharper than the means that make it."""

    def their_total(strategy: str) -> float:
        return sum(float(text.split()[0]) for text in published["table3_4"][strategy])

    def ratio_of_totals(*means: np.ndarray) -> np.ndarray:
        settled_steps, settled_share = np.split(np.array(means), 2)
        these, those = np.split(settled_steps / settled_share, 2)
        return these.sum(axis=0) / those.sum(axis=0)

    times = [steps[gamma][strategy] for strategy in (name, BASELINE) for gamma in GAMMAS]
    columns = [*(it.fillna(0) for it in times), *(it.notna() for it in times)]
    ours = of_means(ratio_of_totals, *columns, logarithmic=True)
    ours = replace(ours, unconverged=int(sum(times).isna().sum()))
    theirs = f"{their_total(name) / their_total(BASELINE):.3f}"
    judge_if_settled(
        f"Table 3.4: {strategy_label(name)}, steps at all γ over those of J1 in the same runs",
        compare.of_means(theirs, ours, published["chapter3_runs"], compare.CONTRAST),
    )


def table_3_4() -> None:
    for name in TABLE_STRATEGIES:
        steps_of(name)
        if name != BASELINE:
            contrast_with_baseline(name)
    theirs, unsettled = published["unsettled_percent"], steps[GAMMAS[-1]]["timse-w1"].isna()
    their_error = sqrt(float(theirs) * (100 - float(theirs)) / published["chapter3_runs"])
    ours = mean_count(unsettled).times(100) if steps_made == CRITERIA_STEPS else NOT_RUN
    card.judge(
        f"Table 3.4: runs of tIMSE, σ² = 1, unsettled after {CRITERIA_STEPS} steps (%)",
        compare.by_difference(theirs, ours, compare.PERCENTAGE_POINTS, their_error),
    )


def evaluations_by_stage(case: str, method: str) -> None:
    theirs, runs = published[case], data.replicates(case, method, CHAPTER_4_SIZE)
    *intermediate, last = theirs["stages"].split()
    counts = [list(map(int, text.split())) for text in runs.stage_evaluations]
    rows = {
        f"stage {t + 1}": (count, [run[t] for run in counts if t < len(run) - 1])
        for t, count in enumerate(intermediate)
    }
    rows["last stage"] = (last, [run[-1] for run in counts])
    rows["total"] = (theirs["total"], runs.n_evaluations)
    for name, (count, ours) in rows.items():
        card.judge(
            f"Table {theirs['tables'][0]}: evaluations, {name}, {METHODS[method]}",
            compare.of_means(count, mean_count(ours).among(runs), published["chapter4_runs"]),
        )


def cov_percent(case: str, runs: pd.DataFrame) -> Measured:
    return spread(100 * runs.probability / exact(case)).among(runs)


def method_row(case: str, method: str, m: int | None, printed: str) -> None:
    """The printed sd and bias repeat the cov and the mean, so they have no rows."""
    least, most, their_mean, _, _, their_cov = printed.split()
    runs, their_runs = data.replicates(case, method, m), published["chapter4_runs"]

    def item(quantity: str) -> str:
        table = published[case]["tables"][1]
        return f"Table {table}: {quantity}, {METHODS[method]}" + f", m = {m}" * bool(m)

    if not (method.startswith("bss") and m == CHAPTER_4_SIZE):  # whose mean is printed by stage
        middle, ours = (int(least) + int(most)) / 2, mean_count(runs.n_charged).among(runs)
        # The printed range is taken to hold the thesis's mean within three standard errors.
        their_error = (int(most) - int(least)) / 6 / middle
        card.judge(
            item("evaluations"),
            compare.by_ratio(f"{middle:.0f}", ours, compare.MEAN, their_error),
            f"Printed: {least} to {most}. Ours: {runs.n_charged.min()} to {runs.n_charged.max()}.",
        )
    their_error = float(their_cov) / 100 / sqrt(their_runs)
    ours = mean(runs.probability).among(runs)
    card.judge(item("mean"), compare.by_ratio(their_mean, ours, compare.MEAN, their_error))
    card.judge(item("cov (%)"), compare.of_spreads(their_cov, cov_percent(case, runs), their_runs))


def chapter_4(case: str) -> None:
    for method in variants(case, "bss"):
        evaluations_by_stage(case, method)
    for key, printed in published[case]["rows"].items():
        family, m = row_key(key)
        for method in variants(case, family):
            method_row(case, method, m, printed)


def table_4_8() -> None:
    case, their_runs = "thesis_cantilever", published["chapter4_runs"]
    reference_error = 100 / sqrt(exact(case) * MONTE_CARLO_SAMPLES[case])
    for m, text in published["table4_8"].items():
        if m == CHAPTER_4_SIZE:  # the same numbers are in Table 4.7
            continue
        their_bias, their_cov, _ = text.split()
        runs = data.replicates(case, "bss_psam", m)
        bias = mean(100 * (runs.probability / exact(case) - 1)).among(runs)
        card.judge(
            f"Table 4.8: absolute bias (%), m = {m}",
            compare.by_difference(
                their_bias,
                replace(bias, value=abs(bias.value)),
                compare.PERCENTAGE_POINTS,
                hypot(float(their_cov) / sqrt(their_runs), reference_error),
            ),
        )
        comparison = compare.of_spreads(their_cov, cov_percent(case, runs), their_runs)
        card.judge(f"Table 4.8: cov (%), m = {m}", comparison)


probabilities()
table_3_4()
for example in EXAMPLES:
    chapter_4(example)
table_4_8()
card.write(snakemake.output[0])
