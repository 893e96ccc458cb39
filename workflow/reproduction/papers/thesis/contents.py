"""The experiments, figures and tables of the thesis."""

from collections.abc import Iterator, Sequence

from reproduction.judging.readings import open_settings
from reproduction.papers.bss.contents import smart_experiments
from reproduction.papers.thesis.experiments import EXAMPLES, PATH_FIGURES, PATH_SETTINGS
from reproduction.planning.contents import Contents, Plan, Settings, own_scripts, shared_script


def plan(settings: Settings) -> Plan:
    criteria = f"thesis/criteria/{settings['criteria_size']}-{settings['criteria_steps']}"
    return {
        "Table 3.4": {criteria: settings["criteria_runs"]},
        "sample paths": {f"thesis/paths/{d}": settings["sample_paths"] for d in PATH_SETTINGS},
        "chapter 4": {
            f"thesis/runs/{case}-{method}-{m}": _runs(settings, method, m)
            for case, method, m in _chapter_4(settings["thesis_sizes"])
        },
        "²SMART": smart_experiments(settings, EXAMPLES),
    }


def _runs(settings: Settings, method: str, m: int) -> int:
    if method == "bss_solved" and m != settings["thesis_sizes"][0]:
        return min(settings["thesis_runs"], settings["thesis_solved_runs"])
    return settings["thesis_runs"]


def _chapter_4(sizes: Sequence[int]) -> Iterator[tuple[str, str, int]]:
    """The case, the method and m."""
    for case in EXAMPLES:
        yield case, "subset", sizes[0]
        yield from ((case, "bss", m) for m in sizes)
    yield from (("four_branch", "bss_solved", m) for m in sizes)
    for m in sorted({50, 100, *sizes}):  # Table 4.8
        yield "thesis_cantilever", "bss_psam", m
    for setting in ("smoothness", "sweeps"):
        _, *others = open_settings()[setting].options
        yield from (("thesis_cantilever", f"bss_psam+{it}", sizes[0]) for it in others)


THESIS = Contents(
    plan,
    summaries=("criteria.csv", "paths.csv", "path_errors.csv", "runs.csv", "illustration.json"),
    illustrations={
        **own_scripts("fig3_1_uncertainty", "fig3_5_four_branch", "fig3_6_first_points"),
        **shared_script(
            "figs_one_dimension.py",
            "fig3_2_initial_design",
            "fig3_3_two_steps",
            "fig3_4_eight_steps",
        ),
        **shared_script("figs_examples.py", "fig4_1_four_branch", "fig4_6_cantilever"),
        **shared_script(
            "figs_designs.py", "fig4_2_four_branch_designs", "fig4_7_cantilever_designs"
        ),
        **shared_script(
            "figs_predictions.py", "fig4_3_predictions", "fig4_4_predictions", "fig4_5_predictions"
        ),
        **shared_script(
            "figs_excursions.py",
            "fig4_9_stage_1",
            "fig4_10_stage_2",
            "fig4_11_stage_3",
            "fig4_12_stage_4",
        ),
    },
    comparisons=shared_script("figs_sample_paths.py", *PATH_FIGURES),
    tables=(
        "table3_4_criteria",
        "table4_3_four_branch_stages",
        "table4_4_four_branch_methods",
        "table4_6_cantilever_stages",
        "table4_7_cantilever_methods",
        "table4_8_cantilever_sizes",
        "table4_10_oscillator_stages",
        "table4_11_oscillator_methods",
    ),
)
