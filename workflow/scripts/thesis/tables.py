from reproduction.analysis.summaries import mean_and_error
from reproduction.papers.thesis.data import ThesisData, exact, row_key, variants
from reproduction.papers.thesis.experiments import EXAMPLES, GAMMAS, TABLE_STRATEGIES
from reproduction.papers.thesis.labels import METHODS, strategy_label
from reproduction.publishing.tables import Rows, with_error, write_table

data = ThesisData(snakemake.input)


def criteria() -> tuple[str, Rows]:
    rows = []
    for name in TABLE_STRATEGIES:
        row = {"Criterion": strategy_label(name)}
        for gamma, theirs in zip(GAMMAS, data.published["table3_4"][name], strict=True):
            times = data.settling_times(name, gamma)
            low, high = times.quantile([0.1, 0.9])
            row[f"γ = {gamma}, published"] = "{} [{}–{}]".format(*theirs.split())
            row[f"γ = {gamma}, ours"] = mean_and_error(times.dropna())
            row[f"γ = {gamma}, range"] = f"[{low:.0f}–{high:.0f}]" if times.notna().any() else "–"
        rows.append(row | {"Unsettled runs": int(times.isna().sum())})
    return (
        "Table 3.4. Steps until the relative error stays below γ: the mean ± its standard error, "
        f"and the 10th to 90th percentile, over those of {len(times)} runs that settled within "
        f"{data.criteria.steps.max()} steps.",
        rows,
    )


def stages(case: str) -> tuple[str, Rows]:
    theirs, m = data.published[case], data.first_size
    counts = theirs["stages"].split()
    by_row = {"BSS, published (m = 1000)": [*counts, theirs["total"]]}
    for method in variants(case, "bss"):
        runs = data.replicates(case, method, m)
        by_row[f"{METHODS[method]}, ours"] = [
            *data.stage_means(case, method, m, len(counts)),
            mean_and_error(runs.n_evaluations),
        ]
    # The thesis charges the chains that fill a subset to the stage after it.
    chains = data.stage_means(case, "subset", m, len(counts))[:-1]
    total = mean_and_error(data.replicates(case, "subset", m).n_charged)
    by_row["subset simulation, ours"] = [m, *chains, total]
    columns = [*map(str, range(1, len(counts))), "last", "Total"]
    return (
        f"Table {theirs['tables'][0]}. {EXAMPLES[case]}: mean evaluations in each stage over "
        f"{len(runs)} runs with m = {m}, ± standard errors. Totals include the initial design.",
        [{"Stage": label, **dict(zip(columns, row, strict=True))} for label, row in by_row.items()],
    )


def methods(case: str) -> tuple[str, Rows]:
    theirs, rows = data.published[case], []
    for key, text in theirs["rows"].items():
        method, m = row_key(key)
        names = data.statistics(case, method, m)
        head = {"Method": method.replace("smart", "²SMART").replace("bss", "BSS"), "m": m or "–"}
        rows.append(
            {
                **head,
                "Source": "published",
                "Runs": data.published["chapter4_runs"],
                **dict(zip(names, text.split(), strict=True)),
            }
        )
        for variant in variants(case, method):
            m = data.first_size if m == 1000 else m
            if runs := len(data.replicates(case, variant, m)):
                rows.append(
                    {
                        "Method": METHODS[variant],
                        "m": m or "–",
                        "Source": "ours",
                        "Runs": runs,
                        **data.statistics(case, variant, m),
                    }
                )
    return (
        f"Table {theirs['tables'][1]}. {EXAMPLES[case]}, ± standard errors. Our bias and cov are "
        f"relative to the exact {with_error(exact(case))}, the thesis's to its Monte Carlo "
        f"{theirs['reference']}.",
        rows,
    )


def sizes() -> tuple[str, Rows]:
    rows = []
    for m, text in data.published["table4_8"].items():
        runs, ours = (
            data.replicates("thesis_cantilever", "bss_psam", m),
            data.statistics("thesis_cantilever", "bss_psam", m),
        )
        values = {
            "Bias (%)": ours["Bias (%)"],
            "cov (%)": ours["cov (%)"],
            "Seconds": mean_and_error(runs.cpu_seconds),
        }
        row = {"m": m, "Runs": len(runs)}
        for (name, value), theirs in zip(values.items(), text.split(), strict=True):
            row |= {f"{name}, published": theirs, f"{name}, ours": value}
        rows.append(row)
    return "Table 4.8. Cantilever: BSS with the η of the 2012 paper, by m, ± standard errors.", rows


*_, example, kind = snakemake.wildcards.name.split("_")
if kind in ("stages", "methods"):
    case = next(case for case in EXAMPLES if case.endswith(example))
    write_table(snakemake.output, *{"stages": stages, "methods": methods}[kind](case))
else:
    write_table(snakemake.output, *{"criteria": criteria, "sizes": sizes}[kind]())
