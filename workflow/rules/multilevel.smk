# Elfverson, Scheichl, Weissmann and Diaz De La O, "Adaptive multilevel subset simulation with
# selective refinement" (2024).

from helpers.multilevel_plan import experiments, reference_experiment

MULTILEVEL_CODE = ("subsetsim.methods.multilevel", "subsetsim.benchmarks.hierarchies")
MULTILEVEL_FIGURES = [
    "fig6_1_toy_cost",
    "fig6_2_brownian_paths",
    "fig6_3_brownian_cost",
    "fig6_4_darcy_fields",
    "fig6_5_darcy_meshes",
    "fig6_6_darcy_cost",
]
MULTILEVEL_TABLES = ["table6_1_darcy_subsets", "table6_2_darcy_solves", "table_errors"]
DATA["multilevel"] = {
    "runs": f"{RESULTS}/multilevel/runs.csv",
    "summary": f"{RESULTS}/multilevel/summary.csv",
    "illustration": f"{RESULTS}/multilevel/illustration.json",
}
MULTILEVEL_PLAN = {
    "replicates": experiments(SETTINGS),
    "reference": [reference_experiment(SETTINGS)],
}


rule multilevel:
    input:
        [figure(f"multilevel/{name}") for name in MULTILEVEL_FIGURES],
        [table(f"multilevel/{name}") for name in MULTILEVEL_TABLES],
        f"{FIGURES}/multilevel/scorecard.csv",


rule multilevel_simulate:
    input:
        code=sources(*MULTILEVEL_CODE, script="multilevel_simulate.py"),
    output:
        f"{RESULTS}/multilevel/{{purpose}}/{{example}}/{{estimator}}/L{{level}}_tol{{tol}}/{{first}}-{{last}}.csv",
    log:
        f"{LOGS}/multilevel/{{purpose}}_{{example}}_{{estimator}}_L{{level}}_tol{{tol}}_{{first}}-{{last}}.log",
    conda:
        ENVIRONMENT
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
    conda:
        ENVIRONMENT
    params:
        seed=SETTINGS["seed"],
    script:
        "../scripts/multilevel_illustration.py"


rule multilevel_summary:
    input:
        batches=[
            replicates(f"multilevel/{purpose}/{it.folder}", it.runs, it.seconds)
            for purpose, plan in MULTILEVEL_PLAN.items()
            for it in plan
        ],
        code=sources(script="multilevel_summary.py"),
    output:
        runs=DATA["multilevel"]["runs"],
        summary=DATA["multilevel"]["summary"],
    log:
        f"{LOGS}/multilevel/summary.log",
    conda:
        ENVIRONMENT
    params:
        runs={
            f"{purpose}/{it.folder}": it.runs
            for purpose, plan in MULTILEVEL_PLAN.items()
            for it in plan
        },
    script:
        "../scripts/multilevel_summary.py"
