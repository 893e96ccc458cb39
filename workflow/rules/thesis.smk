# Li, "Sequential design of experiments to estimate a probability of failure" (2012).
# reproduction/papers/thesis/contents.py lists its experiments, figures and tables.

THESIS_FOLDER = "thesis/{experiment}/{setting}"


localrules:
    thesis_summary,


rule thesis:
    input:
        publications("thesis"),
        provenance("thesis"),
    message:
        "{rule}"


rule thesis_simulate:
    """The experiment is `criteria`, `paths` or `runs`, and its script says how to read the setting."""
    input:
        code=branch(
            thesis_simulation,
            cases={
                "criteria": code(
                    "thesis/simulate_criteria.py",
                    "subsetsim.methods.sequential",
                    "subsetsim.benchmarks.structural",
                ),
                "paths": code("thesis/simulate_paths.py"),
                **{
                    method: code(
                        "thesis/simulate_runs.py",
                        f"subsetsim.methods.{method}",
                        "subsetsim.benchmarks.thesis",
                    )
                    for method in ("bss", "subset")
                },
            },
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
        "../scripts/thesis/simulate_{wildcards.experiment}.py"


rule thesis_illustration:
    input:
        code=code(
            "thesis/simulate_illustration.py",
            "subsetsim.methods.bss",
            "subsetsim.methods.sequential",
            "subsetsim.benchmarks.thesis",
        ),
    output:
        f"{RESULTS}/thesis/illustration.json",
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
        "../scripts/thesis/simulate_illustration.py"


rule thesis_summary:
    input:
        criteria=batches("thesis", "Table 3.4"),
        paths=batches("thesis", "sample paths"),
        runs=batches("thesis", "chapter 4"),
        smart=batches("thesis", "²SMART"),
        code=code("thesis/summarise.py"),
    output:
        criteria=f"{RESULTS}/thesis/criteria.csv",
        paths=f"{RESULTS}/thesis/paths.csv",
        path_errors=f"{RESULTS}/thesis/path_errors.csv",
        runs=f"{RESULTS}/thesis/runs.csv",
    log:
        f"{LOGS}/thesis/summary.log",
    conda:
        ENVIRONMENT
    params:
        runs={key: SETTINGS[key] for key in ("criteria_runs", "sample_paths", "smart_runs")},
        chapter_4=experiments("thesis", "chapter 4"),
    message:
        WITHOUT_INPUTS
    script:
        "../scripts/thesis/summarise.py"
