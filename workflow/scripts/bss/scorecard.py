from math import nan, sqrt
from pathlib import Path

import yaml

from reproduction.analysis.summaries import mean_and_error, power_law_exponent
from reproduction.papers.bss.data import BssData
from reproduction.papers.bss.formulas import (
    CASES,
    ILLUSTRATION_SIZE,
    METHODS,
    subset_evaluations_for,
)
from reproduction.publishing.verdicts import Scorecard

RUN_TIME = "A run time: not judged."

data = BssData(snakemake.input)
published = yaml.safe_load(Path(snakemake.input.published).read_text(encoding="utf-8"))["bss"]
their_runs = published["runs"]
card = Scorecard("bss")


def reference_values() -> None:
    for case, title in CASES.items():
        row = data.references.loc[case]
        m, runs = int(row.m), int(row.runs)
        card.judge(
            f"Table 3: probability, {title}",
            published["reference"][case],
            (row.reference, row.reference_se),
            runs,
            their_runs * 1e7 / m,  # as many runs of our size as make the paper's precision
            f"m = {m:,}. Quadrature gives {row.quadrature:.6e}.",
            error_is_known=True,
        )
        scale = 100 * sqrt(m / 1e7 / their_runs)
        card.judge(
            f"Section 4.1: cov of the reference (%), {title}",
            published["reference_cov_percent"][case],
            # A variance from a genealogy is itself uncertain by about the cov, as a share.
            (scale * row.run_cov, scale * row.run_cov * row.run_cov / sqrt(runs)),
            runs,
            their_runs,
            "From the genealogy, scaled to 100 runs with m = 1e7.",
            their_error=scale * row.run_cov / sqrt(2 * (their_runs - 1)),  # of a sample sd
            error_is_known=True,
        )


def evaluations_by_stage() -> None:
    theirs = published["table5"]
    runs = data.replicates("bss", "four_branch", ILLUSTRATION_SIZE)
    counts = {
        "stages": (theirs["stages"], runs.n_stages),
        "evaluations, initial design": (theirs["initial"], runs.n_initial),
        **{
            f"evaluations, stage {t}": (
                count,
                data.evaluations_in_stage("four_branch", ILLUSTRATION_SIZE, t),
            )
            for t, count in enumerate(theirs["intermediate"], start=1)
        },
        "evaluations, final stage": (theirs["final"], runs.n_final),
        "evaluations, total": (theirs["total"], runs.n_evaluations),
    }
    for name, (count, ours) in counts.items():
        note = "The paper's is one run; ours is a mean."
        card.judge(f"Table 5: {name}", count, mean_and_error(ours), len(ours), 1, note)

    for case in ("cantilever", "oscillator"):
        runs = data.replicates("bss", case)
        card.judge(
            f"Footnote 9: evaluations in an intermediate stage, {CASES[case]}",
            published["evaluations_per_intermediate_stage"],
            mean_and_error(runs.n_intermediate / (runs.n_stages - 1)),
            len(runs),
            their_runs,
        )


def average_results() -> None:
    theirs = published["four_branch_8000"]
    row = data.curve("bss", "four_branch").reindex([8000]).iloc[0]
    runs, where = len(data.replicates("bss", "four_branch", 8000)), "Four-branch, m = 8000"
    evaluations = (row.n_evaluations, row.n_evaluations_se)
    card.judge(
        f"Footnote 10: evaluations, {where}", theirs["evaluations"], evaluations, runs, their_runs
    )
    rmse = (100 * row.rmse, 100 * row.rmse_se)
    card.judge(f"Section 4.3.2: RMSE (%), {where}", theirs["rmse_percent"], rmse, runs, their_runs)

    # The measured error of subset simulation, carried to an RMSE of 10% by the 1 / √m law.
    subset = data.curve("subset", "four_branch").iloc[-1]
    formula = subset_evaluations_for(0.1, data.references.reference["four_branch"]) / 3600
    hours = subset.n_charged * (subset.rmse / 0.1) ** 2 / 3600
    card.judge(
        "Section 4.3.2: hours of subset simulation for an RMSE of 10%, at 1 s an evaluation",
        theirs["subset_hours"],
        (hours, 2 * hours * subset.rmse_se / subset.rmse),
        data.n_runs,
        their_runs,
        f"From our RMSE at the largest m. The paper's formula, (SM10), gives {formula:.1f}.",
    )
    for case, title in CASES.items():
        curve = data.curve("subset", case)
        card.judge(
            f"Section 4.3.2: exponent of m in the RMSE of subset simulation, {title}",
            published["subset_rmse_exponent"],
            power_law_exponent(curve.index.to_numpy(), curve.rmse, curve.rmse_se),
            data.n_runs,
            their_runs,
            "The paper says 1/m, which holds for the squared error; the RMSE goes as -0.5.",
        )
    overhead = (row.cpu_seconds / 60, row.cpu_seconds_se / 60)
    total = (overhead[0] + row.n_evaluations / 60, row.n_evaluations_se / 60)
    item = f"Section 4.3.2: minutes of BSS at 1 s an evaluation, {where}"
    card.show(item, theirs["minutes"], total, runs, RUN_TIME)
    item = f"Footnote 10: minutes of overhead, {where}"
    card.show(item, theirs["overhead_minutes"], overhead, runs, RUN_TIME)


def run_times() -> None:
    break_even = 0.0
    for case in CASES:
        curve = data.curve("bss", case)
        subset = subset_evaluations_for(curve.rmse, data.references.reference[case])
        break_even = max(break_even, (curve.cpu_seconds / (subset - curve.n_evaluations)).max())
    item = "Section SM4.2: milliseconds an evaluation above which BSS is always faster"
    card.show(item, published["break_even_ms"], (1e3 * break_even, nan), data.n_runs, RUN_TIME)

    fit = data.overhead_regression()
    for name, key, ours in (
        ("C0 (s)", "c0", (fit["intercept"], fit["intercept_se"])),
        ("C1 (s)", "c1", (fit["slope"], fit["slope_se"])),
        ("R²", "r_squared", (fit["r_squared"], nan)),
    ):
        card.show(f"(SM7): {name}", published["regression"][key], ours, int(fit["runs"]), RUN_TIME)

    times = published["table_sm1"]
    for case, title in CASES.items():
        for method, label in METHODS.items():
            for m, theirs in zip(times["sizes"], times[case][method], strict=True):
                seconds = data.replicates(method, case, m).cpu_seconds
                # For normal values, the median's standard error is √(π/2) times the mean's.
                ours = (seconds.median(), 1.2533 * mean_and_error(seconds)[1])
                item = f"Table SM1: seconds of {label}, {title}, m = {m:,}"
                card.show(item, theirs, ours, len(seconds), RUN_TIME)


reference_values()
evaluations_by_stage()
average_results()
run_times()
card.write(snakemake.output[0])
