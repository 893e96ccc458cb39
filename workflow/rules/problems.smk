# The user's own problem files.

PROBLEM_FILES = {Path(file).stem: file for file in SETTINGS["problems"]}
if len(PROBLEM_FILES) < len(SETTINGS["problems"]):
    sys.exit("Bad configuration: problems: two files have the same name. Rename one.")


rule problems:
    input:
        [f"{FIGURES}/problems/{name}/result.json" for name in PROBLEM_FILES],


rule run_problem:
    """The journal is not an output, because Snakemake deletes those of a job that fails."""
    input:
        files=lambda wildcards: problem_parts(PROBLEM_FILES[wildcards.problem]),
        code=code("run_problem.py", "subsetsim.auto.estimator", "subsetsim.cli"),
    output:
        [
            f"{FIGURES}/problems/{{problem}}/{name}"
            for name in ("result.json", "evaluations.csv", "diagnostics.png")
        ],
    log:
        f"{LOGS}/problems/{{problem}}.log",
    conda:
        ENVIRONMENT
    threads: SETTINGS["problem_jobs"]
    resources:
        runtime=lambda wildcards, attempt: SETTINGS["problem_minutes"] * attempt,
        mem_mb=lambda wildcards, attempt, threads: (SETTINGS["problem_megabytes"] * threads + 1000)
        * attempt,
    params:
        options={
            "--seed": SETTINGS["seed"],
            "--jobs": SETTINGS["problem_jobs"],
            "--target-cov": SETTINGS["problem_target_cov"],
            "--max-evaluations": SETTINGS["problem_max_evaluations"],
        },
    script:
        "../scripts/run_problem.py"
