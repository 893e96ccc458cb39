from math import sqrt
from pathlib import Path

import yaml

from reproduction.analysis.measured import Measured, mean, mean_count, rmse
from reproduction.judging import comparisons as compare
from reproduction.judging.causes import Causes
from reproduction.judging.scorecard import Scorecard
from reproduction.papers.bss.data import BssData
from reproduction.papers.bss.formulas import CASES, ILLUSTRATION_SIZE, subset_evaluations_for
from reproduction.papers.bss.measures import EXAMPLE_SIZE, errors, evaluations_for, exponent_of_m
from reproduction.publishing.words import NOT_COMPARABLE

THEIR_REFERENCE_SIZE = 1e7

data = BssData(snakemake.input)
published = yaml.safe_load(Path(snakemake.input.published).read_text(encoding="utf-8"))["bss"]
their_runs = published["runs"]
card = Scorecard("bss", Causes.read(snakemake.input.causes, "bss"))


def reference_values() -> None:
    """Each run has its own error from its genealogy, so even a single one can be judged."""
    for case, title in CASES.items():
        row = data.references.loc[case]
        m, runs = int(row.m), int(row.runs)
        basis = f"{runs} run{'s' * (runs > 1)} with m = {m:,}."
        their_cov = published["reference_cov_percent"][case]
        ours = Measured(row.reference, row.reference_se)
        card.judge(
            f"Table 3: probability, {title}",
            compare.by_ratio(
                published["reference"][case], ours, compare.REFERENCE, float(their_cov) / 100
            ),
            f"{basis} Quadrature gives {row.quadrature:.6e}.",
        )
        cov = 100 * row.run_cov * sqrt(m / THEIR_REFERENCE_SIZE / their_runs)
        # A variance from a genealogy is itself uncertain by about the cov, as a share.
        ours = Measured(cov, cov * row.run_cov / sqrt(runs))
        card.judge(
            f"Section 4.1: cov of the reference (%), {title}",
            compare.by_ratio(their_cov, ours, compare.SPREAD, 1 / sqrt(2 * (their_runs - 1))),
            "From the genealogy, scaled to the paper's runs and m.",
        )


def evaluations_by_stage() -> None:
    theirs = published["table5"]
    runs = data.replicates("bss", "four_branch", ILLUSTRATION_SIZE)
    intermediate = str(sum(map(int, theirs["intermediate"])))
    for name, count, column in (
        ("stages", theirs["stages"], "n_stages"),
        ("evaluations, intermediate stages", intermediate, "n_intermediate"),
        ("evaluations, final stage", theirs["final"], "n_final"),
        ("evaluations, total", theirs["total"], "n_evaluations"),
    ):
        ours = mean(runs[column]).among(runs)
        card.judge(f"Table 5: {name}", compare.with_one_run(count, ours, runs[column]))

    for case in ("cantilever", "oscillator"):
        runs = data.replicates("bss", case)
        ours = mean_count(runs.n_intermediate / (runs.n_stages - 1)).among(runs)
        card.judge(
            f"Footnote 9: evaluations in an intermediate stage, {CASES[case]}",
            compare.by_ratio(
                published["evaluations_per_intermediate_stage"], ours, compare.REFERENCE, 0
            ),
            "Over all m. It is the least that a stage may take, so it can only be exceeded.",
        )


def average_results() -> None:
    theirs, where = published["four_branch_8000"], f"Four-branch, m = {EXAMPLE_SIZE}"
    runs = data.replicates("bss", "four_branch", EXAMPLE_SIZE)
    ours = mean_count(runs.n_evaluations).among(runs)
    card.judge(
        f"Footnote 10: evaluations, {where}",
        compare.of_means(theirs["evaluations"], ours, their_runs),
    )
    ours = rmse(100 * errors(data, runs)).among(runs)
    card.judge(
        f"Section 4.3.2: RMSE (%), {where}",
        compare.of_spreads(theirs["rmse_percent"], ours, their_runs),
    )

    target = float(theirs["rmse_percent"]) / 100
    hours = evaluations_for(data, "subset", "four_branch", Measured(target)).times(1 / 3600)
    formula = subset_evaluations_for(target, data.references.quadrature["four_branch"]) / 3600
    card.judge(
        "Section 4.3.2: hours of subset simulation for that RMSE, at 1 s an evaluation",
        compare.by_ratio(theirs["subset_hours"], hours, compare.MEAN, 0),
        f"From our runs at all m. The paper's formula, (SM10), gives {formula:.1f}.",
    )
    for case, title in CASES.items():
        ours = exponent_of_m(data, "subset", case, lambda runs: rmse(errors(data, runs)))
        card.judge(
            f"Section 4.3.2: exponent of m in the RMSE of subset simulation, {title}",
            compare.by_difference(published["subset_rmse_exponent"], ours, compare.EXPONENT),
        )


def run_times() -> None:
    """Table SM1 and (SM7) stand beside ours in tables of their own."""
    note = "A run time, of another program on another machine."
    runs = data.replicates("bss", "four_branch", EXAMPLE_SIZE)
    card.set_aside(
        f"Footnote 10: minutes of overhead, Four-branch, m = {EXAMPLE_SIZE}",
        published["four_branch_8000"]["overhead_minutes"],
        mean(runs.cpu_seconds / 60),
        NOT_COMPARABLE,
        note,
    )
    break_even = 0.0
    for case in CASES:
        curve = data.curve("bss", case)
        subset = subset_evaluations_for(curve.rmse, data.references.reference[case])
        break_even = max(break_even, (curve.cpu_seconds / (subset - curve.n_evaluations)).max())
    card.set_aside(
        "Section SM4.2: milliseconds an evaluation above which BSS is always faster",
        published["break_even_ms"],
        Measured(1e3 * break_even, runs=data.n_runs),
        NOT_COMPARABLE,
        note,
    )


reference_values()
evaluations_by_stage()
average_results()
run_times()
card.write(snakemake.output[0])
