"""The experiments, figures and tables of the multilevel paper."""

from reproduction.papers.multilevel.experiments import (
    estimate_experiments,
    experiments,
    reference_experiment,
)
from reproduction.papers.multilevel.reading_experiments import reading_experiments
from reproduction.planning.contents import Contents, Plan, Settings, own_scripts


def plan(settings: Settings) -> Plan:
    reference = reference_experiment(settings)
    return {
        "examples": {f"multilevel/replicates/{it.folder}": it.runs for it in experiments(settings)},
        "Darcy reference": {f"multilevel/reference/{reference.folder}": reference.runs},
        "other readings": reading_experiments(settings),
        "estimate": estimate_experiments(settings),
    }


MULTILEVEL = Contents(
    plan,
    summaries=("runs.csv", "summary.csv", "readings.csv", "estimate.csv", "illustration.json"),
    illustrations=own_scripts(
        "fig6_2_brownian_paths", "fig6_4_darcy_fields", "fig6_5_darcy_meshes"
    ),
    comparisons=own_scripts(
        "fig6_1_toy_cost",
        "fig6_3_brownian_cost",
        "fig6_6_darcy_cost",
        "fig6_6_with_estimate",
    ),
    tables=(
        "table6_1_darcy_subsets",
        "table6_2_darcy_solves",
        "table_errors",
        "table_darcy_readings",
    ),
)
