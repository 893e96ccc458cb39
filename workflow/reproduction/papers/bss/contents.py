"""The experiments, figures and tables of the BSS paper."""

from collections.abc import Iterable

from reproduction.papers.bss.formulas import CASES, METHODS
from reproduction.planning.contents import Contents, Plan, Settings, own_scripts


def plan(settings: Settings) -> Plan:
    return {
        "references": {
            f"bss/reference/subset/{case}/m{settings['reference_size']}": settings["reference_runs"]
            for case in CASES
        },
        "BSS and subset simulation": {
            f"bss/replicates/{method}/{case}/m{m}": settings["bss_runs"]
            for method in METHODS
            for case in CASES
            for m in settings["bss_sizes"]
        },
        "estimate": {
            f"bss/estimate/{case}/cov{target:g}": settings["estimate_runs"]
            for case in CASES
            for target in settings["estimate_targets"]
        },
        "²SMART": smart_experiments(settings, CASES),
    }


def smart_experiments(settings: Settings, cases: Iterable[str]) -> dict[str, int]:
    """They are stored apart from the paper's, because the thesis shares them."""
    return {f"smart/{case}/m{settings['smart_size']}": settings["smart_runs"] for case in cases}


BSS = Contents(
    plan,
    summaries=(
        "references.csv",
        "runs.csv",
        "summary.csv",
        "estimate.csv",
        "smart.csv",
        "illustration.json",
    ),
    illustrations=own_scripts("fig1_test_cases", "fig2_snapshots"),
    comparisons=own_scripts(
        "fig3_evaluations",
        "fig4_rmse_vs_evaluations",
        "fig4_with_estimate",
        "fig5_bias_vs_cov",
        "figSM1_efficiency",
    ),
    tables=("table3_test_cases", "table5_evaluations", "tableSM1_run_times", "eqSM7_regression"),
)
