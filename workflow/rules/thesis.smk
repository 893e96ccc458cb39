# Li, "Sequential design of experiments to estimate a probability of failure" (2012).

from helpers.thesis_plan import EXAMPLES, PATH_SETTINGS, chapter_4_plan

THESIS_CODE = (
    "subsetsim.methods.bss",
    "subsetsim.methods.sequential",
    "subsetsim.benchmarks.thesis",
)
THESIS_FOLDER = "thesis/{experiment}/{setting}"

PLAN["thesis"] = {
    "Table 3.4": {
        f"thesis/criteria/{SETTINGS['criteria_size']}-{SETTINGS['criteria_steps']}": SETTINGS[
            "criteria_runs"
        ]
    },
    "sample paths": {f"thesis/paths/{d}": SETTINGS["sample_paths"] for d in PATH_SETTINGS},
    "chapter 4": {
        f"thesis/runs/{case}-{method}-{m}": SETTINGS["thesis_runs"]
        for case, method, m in chapter_4_plan(SETTINGS["thesis_sizes"])
    },
    "²SMART": smart_experiments(EXAMPLES),
}
# One script draws each family of figures.
THESIS_FIGURES = {
    "fig3_1_uncertainty": ["fig3_1_uncertainty"],
    "one_dimension": ["fig3_2_initial_design", "fig3_3_two_steps", "fig3_4_eight_steps"],
    "fig3_5_four_branch": ["fig3_5_four_branch"],
    "fig3_6_first_points": ["fig3_6_first_points"],
    "sample_paths": [
        "fig3_7_sur",
        "fig3_8_timse",
        "fig3_9_bichon_ranjan",
        "fig3_10_pruning",
        "fig3_11_best",
    ],
    "examples": ["fig4_1_four_branch", "fig4_6_cantilever"],
    "designs": ["fig4_2_four_branch_designs", "fig4_7_cantilever_designs"],
    "predictions": ["fig4_3_predictions", "fig4_4_predictions", "fig4_5_predictions"],
    "excursions": ["fig4_9_stage_1", "fig4_10_stage_2", "fig4_11_stage_3", "fig4_12_stage_4"],
}
FIGURE_SCRIPTS["thesis"] = {
    name: script for script, names in THESIS_FIGURES.items() for name in names
}
TABLES["thesis"] = [
    "table3_4_criteria",
    "table4_3_four_branch_stages",
    "table4_4_four_branch_methods",
    "table4_6_cantilever_stages",
    "table4_7_cantilever_methods",
    "table4_8_cantilever_sizes",
    "table4_10_oscillator_stages",
    "table4_11_oscillator_methods",
]
DATA["thesis"] = {
    name: f"{RESULTS}/thesis/{name}.{'json' if name == 'illustration' else 'csv'}"
    for name in ("criteria", "paths", "runs", "illustration")
}


localrules:
    thesis_summary,


rule thesis:
    input:
        publications("thesis"),
        provenance("thesis"),


rule thesis_simulate:
    """The experiment is `criteria`, `paths` or `runs`, and its script says how to read the setting."""
    input:
        code=lambda wildcards: sources(
            *THESIS_CODE, script=f"thesis_simulate_{wildcards.experiment}.py"
        ),
    output:
        batch(THESIS_FOLDER),
    log:
        f"{LOGS}/thesis/{{experiment}}_{{setting}}_{{first}}-{{last}}.log",
    wildcard_constraints:
        experiment="criteria|paths|runs",
    group:
        group_if_short(THESIS_FOLDER)
    conda:
        ENVIRONMENT
    resources:
        **batch_requests(THESIS_FOLDER),
    params:
        seed=SETTINGS["seed"],
    script:
        "../scripts/thesis_simulate_{wildcards.experiment}.py"


rule thesis_illustration:
    input:
        code=sources(*THESIS_CODE, script="thesis_illustration.py"),
    output:
        DATA["thesis"]["illustration"],
    log:
        f"{LOGS}/thesis/illustration.log",
    group:
        "short"
    conda:
        ENVIRONMENT
    resources:
        **illustration_requests(),
    params:
        seed=SETTINGS["seed"],
        m=SETTINGS["thesis_sizes"][0],
        criteria_size=SETTINGS["criteria_size"],
    script:
        "../scripts/thesis_illustration.py"


rule thesis_summary:
    input:
        criteria=batches(PLAN["thesis"]["Table 3.4"]),
        paths=batches(PLAN["thesis"]["sample paths"]),
        runs=batches(PLAN["thesis"]["chapter 4"]),
        smart=batches(PLAN["thesis"]["²SMART"]),
        code=sources(script="thesis_summary.py"),
    output:
        **{name: DATA["thesis"][name] for name in ("criteria", "paths", "runs")},
    log:
        f"{LOGS}/thesis/summary.log",
    conda:
        ENVIRONMENT
    params:
        runs={
            key: SETTINGS[key]
            for key in ("criteria_runs", "sample_paths", "thesis_runs", "smart_runs")
        },
    script:
        "../scripts/thesis_summary.py"
