from math import hypot, nan, sqrt

import numpy as np

import subsetsim as ss
from reproduction.analysis.summaries import mean_and_error
from reproduction.papers.thesis.data import ThesisData, exact, row_key, variants
from reproduction.papers.thesis.experiments import EXAMPLES, GAMMAS, TABLE_STRATEGIES
from reproduction.papers.thesis.labels import METHODS, strategy_label
from reproduction.publishing.verdicts import Scorecard

data = ThesisData(snakemake.input)
published = data.published
card = Scorecard("thesis")
MONTE_CARLO_SAMPLES = dict(zip(EXAMPLES, (1e12, 1e8, 1e8), strict=True))


def reference_error(case: str) -> float:
    """Of the thesis's Monte Carlo reference."""
    return sqrt(exact(case) / MONTE_CARLO_SAMPLES[case])


def probabilities() -> None:
    def compare(item: str, theirs: str, ours: float, their_error: float) -> None:
        card.judge(item, theirs, (ours, 0.0), 0, 1, "Ours is by quadrature.", True, their_error)

    compare("Section 3.5.1: probability", published["one_dimensional"], exact("one_dimensional"), 0)
    compare(
        "Section 3.5.2: probability",
        published["four_branch_at_0"],
        ss.benchmarks.four_branch(0).exact_probability,
        0,
    )
    for case in EXAMPLES:
        item = f"Table {published[case]['tables'][1]}: Monte Carlo reference, {EXAMPLES[case]}"
        compare(item, published[case]["reference"], exact(case), reference_error(case))


def table_3_4() -> None:
    steps = data.criteria.steps.max()
    for name in TABLE_STRATEGIES:
        for gamma, text in zip(GAMMAS, published["table3_4"][name], strict=True):
            times = data.settling_times(name, gamma)
            settled, (mean, *percentiles) = times.dropna(), text.split()
            item = f"Table 3.4: {strategy_label(name)}, γ = {gamma}"
            unsettled = len(times) - len(settled)
            note = f"{unsettled} runs had not settled after {steps} steps." * bool(unsettled)
            if unsettled and steps < 200:  # leaving them out would flatter us
                card.show(
                    f"{item}, mean",
                    mean,
                    mean_and_error(settled),
                    len(settled),
                    f"{note} Not judged.",
                )
            else:
                card.judge(
                    f"{item}, mean",
                    mean,
                    mean_and_error(settled),
                    len(settled),
                    published["chapter3_runs"],
                    note,
                )
            for level, theirs in zip((10, 90), percentiles, strict=True):
                ours = (np.percentile(settled, level) if len(settled) else nan, nan)
                card.show(
                    f"{item}, {level}th percentile",
                    theirs,
                    ours,
                    len(settled),
                    "A percentile: not judged.",
                )
    times = data.settling_times("timse-w1", GAMMAS[-1])
    ours = mean_and_error(100.0 * times.isna()) if steps == 200 else (nan, nan)
    item = "Table 3.4: runs of tIMSE, σ² = 1, unsettled after 200 steps (%)"
    card.judge(item, published["unsettled_percent"], ours, len(times), published["chapter3_runs"])


def printed_errors(case: str, cov_percent: str) -> dict[str, float]:
    """The standard errors that follow from a printed cov. The bias has the reference's too."""
    share = float(cov_percent) / 100 / sqrt(published["chapter4_runs"])
    return {
        "Mean": share * exact(case),
        "Bias (%)": 100 * hypot(share, reference_error(case) / exact(case)),
    }


def chapter_4(case: str) -> None:
    theirs, their_runs = published[case], published["chapter4_runs"]
    counts = theirs["stages"].split()
    for method in variants(case, "bss"):
        runs = data.replicates(case, method, 1000)
        means = [
            *data.stage_means(case, method, 1000, len(counts)),
            mean_and_error(runs.n_evaluations),
        ]
        names = [*(f"stage {t}" for t in range(1, len(counts))), "last stage", "total"]
        for name, count, ours in zip(names, [*counts, theirs["total"]], means, strict=True):
            item = f"Table {theirs['tables'][0]}: evaluations, {name}, {METHODS[method]}"
            card.judge(item, count, ours, len(runs), their_runs)

    for key, text in theirs["rows"].items():
        family, m = row_key(key)
        errors = printed_errors(case, text.split()[-1])
        for method in variants(case, family):
            runs = len(data.replicates(case, method, m))
            for (name, ours), value in zip(
                data.statistics(case, method, m).items(), text.split(), strict=True
            ):
                item = (
                    f"Table {theirs['tables'][1]}: {name}, {METHODS[method]}"
                    + f", m = {m}" * bool(m)
                )
                if name.endswith(" N"):
                    card.show(item, value, ours, runs, "An extreme of the runs: not judged.")
                else:
                    card.judge(item, value, ours, runs, their_runs, their_error=errors.get(name))


def table_4_8() -> None:
    for m, text in published["table4_8"].items():
        runs, ours = (
            data.replicates("thesis_cantilever", "bss_psam", m),
            data.statistics("thesis_cantilever", "bss_psam", m),
        )
        *shares, seconds = text.split()
        errors = printed_errors("thesis_cantilever", shares[-1])
        for name, theirs in zip(("Bias (%)", "cov (%)"), shares, strict=True):
            card.judge(
                f"Table 4.8: {name}, m = {m}",
                theirs,
                ours[name],
                len(runs),
                published["chapter4_runs"],
                their_error=errors.get(name),
            )
        card.show(
            f"Table 4.8: seconds, m = {m}",
            seconds,
            mean_and_error(runs.cpu_seconds),
            len(runs),
            "A run time: not judged.",
        )


probabilities()
table_3_4()
for example in EXAMPLES:
    chapter_4(example)
table_4_8()
card.write(snakemake.output[0])
