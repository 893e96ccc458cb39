# Elfverson, Scheichl, Weissmann and Diaz De La O, "Adaptive multilevel subset simulation with
# selective refinement" (2024).

from helpers.multilevel_plan import experiments, reference_experiment

MULTILEVEL_CODE = ("subsetsim.methods.multilevel", "subsetsim.benchmarks.hierarchies")
MULTILEVEL_FOLDER = "multilevel/{purpose}/{example}/{estimator}/L{level}_tol{tol}"

PLAN["multilevel"] = {
    part: {f"multilevel/{purpose}/{it.folder}": it.runs for it in plan}
    for part, purpose, plan in (
        ("examples", "replicates", experiments(SETTINGS)),
        ("Darcy reference", "reference", [reference_experiment(SETTINGS)]),
    )
}
MULTILEVEL_EXPERIMENTS = PLAN["multilevel"]["examples"] | PLAN["multilevel"]["Darcy reference"]
FIGURE_SCRIPTS["multilevel"] = {
    name: name
    for name in (
        "fig6_1_toy_cost",
        "fig6_2_brownian_paths",
        "fig6_3_brownian_cost",
        "fig6_4_darcy_fields",
        "fig6_5_darcy_meshes",
        "fig6_6_darcy_cost",
    )
}
TABLES["multilevel"] = ["table6_1_darcy_subsets", "table6_2_darcy_solves", "table_errors"]
DATA["multilevel"] = {
    "runs": f"{RESULTS}/multilevel/runs.csv",
    "summary": f"{RESULTS}/multilevel/summary.csv",
    "illustration": f"{RESULTS}/multilevel/illustration.json",
}


localrules:
    multilevel_summary,


rule multilevel:
    input:
        publications("multilevel"),
        provenance("multilevel"),


rule multilevel_simulate:
    input:
        code=sources(*MULTILEVEL_CODE, script="multilevel_simulate.py"),
    output:
        batch(MULTILEVEL_FOLDER),
    log:
        f"{LOGS}/multilevel/{{purpose}}_{{example}}_{{estimator}}_L{{level}}_tol{{tol}}_{{first}}-{{last}}.log",
    group:
        group_if_short(MULTILEVEL_FOLDER)
    conda:
        ENVIRONMENT
    resources:
        **batch_requests(MULTILEVEL_FOLDER),
    params:
        seed=SETTINGS["seed"],
    script:
        "../scripts/multilevel_simulate.py"


rule multilevel_illustration:
    input:
        code=sources(*MULTILEVEL_CODE, script="multilevel_illustration.py"),
    output:
        DATA["multilevel"]["illustration"],
    log:
        f"{LOGS}/multilevel/illustration.log",
    group:
        "short"
    conda:
        ENVIRONMENT
    resources:
        **illustration_requests(),
    params:
        seed=SETTINGS["seed"],
    script:
        "../scripts/multilevel_illustration.py"


rule multilevel_summary:
    input:
        batches=batches(MULTILEVEL_EXPERIMENTS),
        code=sources(script="multilevel_summary.py"),
    output:
        runs=DATA["multilevel"]["runs"],
        summary=DATA["multilevel"]["summary"],
    log:
        f"{LOGS}/multilevel/summary.log",
    conda:
        ENVIRONMENT
    params:
        runs=MULTILEVEL_EXPERIMENTS,
    script:
        "../scripts/multilevel_summary.py"
