# Elfverson, Scheichl, Weissmann and Diaz De La O, "Adaptive multilevel subset simulation with
# selective refinement" (2024).
# reproduction/papers/multilevel/contents.py lists its experiments, figures and tables.

MULTILEVEL_FOLDER = "multilevel/{purpose}/{example}/{estimator}/L{level}_tol{tol}"
READING_FOLDER = MULTILEVEL_FOLDER.replace("multilevel/", "multilevel/readings/{reading}/")
DARCY_ESTIMATE_FOLDER = "multilevel/estimate/L{level}_tol{tol}"


localrules:
    multilevel_summary,
    multilevel_reading_summary,
    darcy_estimate_summary,


rule multilevel:
    input:
        publications("multilevel"),
        provenance("multilevel"),
    message:
        "{rule}"


rule multilevel_simulate:
    input:
        code=code(
            "multilevel/simulate.py",
            "subsetsim.methods.multilevel",
            "subsetsim.benchmarks.hierarchies",
        ),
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
        "../scripts/multilevel/simulate.py"


rule multilevel_reading_simulate:
    """The same experiments, under another reading of what the paper leaves open."""
    input:
        code=code(
            "multilevel/simulate.py",
            "subsetsim.methods.multilevel",
            "subsetsim.benchmarks.hierarchies",
        ),
    output:
        batch(READING_FOLDER),
    log:
        f"{LOGS}/multilevel/{{reading}}_{{purpose}}_{{example}}_{{estimator}}_L{{level}}_tol{{tol}}_{{first}}-{{last}}.log",
    group:
        group_if_short(READING_FOLDER)
    conda:
        ENVIRONMENT
    resources:
        **batch_requests(READING_FOLDER),
    params:
        seed=SETTINGS["seed"],
    script:
        "../scripts/multilevel/simulate.py"


rule multilevel_illustration:
    input:
        code=code(
            "multilevel/simulate_illustration.py",
            "subsetsim.methods.multilevel",
            "subsetsim.benchmarks.hierarchies",
        ),
    output:
        f"{RESULTS}/multilevel/illustration.json",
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
        "../scripts/multilevel/simulate_illustration.py"


rule multilevel_summary:
    input:
        batches=batches("multilevel", "examples") + batches("multilevel", "Darcy reference"),
        code=code("multilevel/summarise.py"),
    output:
        runs=f"{RESULTS}/multilevel/runs.csv",
        summary=f"{RESULTS}/multilevel/summary.csv",
    log:
        f"{LOGS}/multilevel/summary.log",
    conda:
        ENVIRONMENT
    params:
        runs=experiments("multilevel", "examples") | experiments("multilevel", "Darcy reference"),
    message:
        WITHOUT_INPUTS
    script:
        "../scripts/multilevel/summarise.py"


rule multilevel_reading_summary:
    input:
        batches=batches("multilevel", "other readings"),
        code=code("multilevel/summarise_readings.py"),
    output:
        f"{RESULTS}/multilevel/readings.csv",
    log:
        f"{LOGS}/multilevel/reading_summary.log",
    conda:
        ENVIRONMENT
    params:
        runs=experiments("multilevel", "other readings"),
    message:
        WITHOUT_INPUTS
    script:
        "../scripts/multilevel/summarise_readings.py"


rule darcy_estimate_simulate:
    """Our own method, with the meshes below L as coarser models."""
    input:
        code=code(
            "multilevel/simulate_estimate.py",
            "subsetsim.auto.estimator",
            "subsetsim.benchmarks.hierarchies",
        ),
    output:
        batch(DARCY_ESTIMATE_FOLDER),
    log:
        f"{LOGS}/multilevel/estimate_L{{level}}_tol{{tol}}_{{first}}-{{last}}.log",
    group:
        group_if_short(DARCY_ESTIMATE_FOLDER)
    conda:
        ENVIRONMENT
    resources:
        **batch_requests(DARCY_ESTIMATE_FOLDER),
    params:
        seed=SETTINGS["seed"],
    script:
        "../scripts/multilevel/simulate_estimate.py"


rule darcy_estimate_summary:
    input:
        batches=batches("multilevel", "estimate"),
        code=code("multilevel/summarise_estimate.py"),
    output:
        f"{RESULTS}/multilevel/estimate.csv",
    log:
        f"{LOGS}/multilevel/estimate_summary.log",
    conda:
        ENVIRONMENT
    params:
        runs=SETTINGS["darcy_estimate_runs"],
    message:
        WITHOUT_INPUTS
    script:
        "../scripts/multilevel/summarise_estimate.py"
