from pathlib import Path

import yaml

from reproduction.papers.bss.data import BssData
from reproduction.papers.bss.formulas import CASES, ILLUSTRATION_SIZE, METHODS, P0
from reproduction.publishing.tables import Rows, write_table

data = BssData(snakemake.input)
published = yaml.safe_load(Path(snakemake.input.published).read_text(encoding="utf-8"))["bss"]


def table3_test_cases() -> tuple[str, Rows]:
    references = data.references.loc[list(CASES)]
    return (
        f"Table 3. The test cases. Each reference is a mean over runs of subset simulation with "
        f"m = {references.m.min():,}, ± its standard error.",
        [
            {
                "Case": CASES[row.Index],
                "d": row.dimension,
                "Published": published["reference"][row.Index],
                "Reproduced": (row.reference, row.reference_se),
                "Runs": row.runs,
                "Quadrature": f"{row.quadrature:.6e}",
            }
            for row in references.itertuples()
        ],
    )


def table5_evaluations() -> tuple[str, Rows]:
    theirs = published["table5"]
    theirs = [theirs["initial"], *theirs["intermediate"], theirs["final"]]
    ours = [
        data.illustration["n_initial"],
        *(s["evaluations"] for s in data.illustration["stages"]),
    ]
    m, n_stages = ILLUSTRATION_SIZE, len(ours) - 1
    by_stage = {
        "BSS, published": [int(count) for count in theirs],
        "BSS, reproduced": ours,
        "Subset simulation, as charged": [
            m,
            *[round((1 - P0) * m)] * (n_stages - 1),
            0,
        ],
    }
    width = max(map(len, by_stage.values()))
    return (
        f"Table 5. Evaluations in each stage on the four-branch system, in one run with m = {m}. "
        "Ours is the run of Figure 2. Stage 0 is the initial design.",
        [
            {
                "Stage": label,
                **{str(t): counts[t] if t < len(counts) else "" for t in range(width)},
                "Total": sum(counts),
            }
            for label, counts in by_stage.items()
        ],
    )


def tableSM1_run_times() -> tuple[str, Rows]:
    times, rows = published["table_sm1"], []
    for case, title in CASES.items():
        for method, label in METHODS.items():
            sources = {
                "published": dict(zip(times["sizes"], times[case][method], strict=True)),
                "ours": data.curve(method, case).median_cpu_seconds.to_dict(),
            }
            for source, seconds in sources.items():
                columns = {f"{m / 1000:g}k": seconds.get(m, "") for m in data.sizes}
                rows.append({"Case": title, "Method": label, "Source": source, **columns})
    return (
        f"Table SM1. Median run time in seconds, by m: ours over {data.n_runs} runs, "
        f"the paper's over {published['runs']}, on different machines.",
        rows,
    )


def eqSM7_regression() -> tuple[str, Rows]:
    fit, theirs = data.overhead_regression(), published["regression"]
    return (
        f"(SM7). Least squares fit of the run time of BSS to C0 + C1·m·N_SUR, over "
        f"{fit['runs']} runs, ± standard errors.",
        [
            {"Term": term, "Published": theirs[key], "Reproduced": value}
            for term, key, value in (
                ("C0 (s)", "c0", (fit["intercept"], fit["intercept_se"])),
                ("C1 (s)", "c1", (fit["slope"], fit["slope_se"])),
                ("R²", "r_squared", float(fit["r_squared"])),
            )
        ],
    )


write_table(snakemake.output, *globals()[snakemake.wildcards.name]())
