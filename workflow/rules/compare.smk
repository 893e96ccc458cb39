# Any methods on any problems, at several budgets. See docs/comparison.md.


localrules:
    compare_summary,
    compare_problem_figure,
    compare_overall_figure,
    compare_page,
    gallery_compare,


rule compare:
    input:
        compared_files,
    message:
        "{rule}"


rule compare_simulate:
    input:
        method=lambda wildcards: files_of_entry(compared_methods()[wildcards.method]),
        problem=lambda wildcards: files_of_entry(compared_problems()[wildcards.problem]),
        code=HARNESS_CODE,
    output:
        batch(COMPARE_FOLDER),
    log:
        f"{LOGS}/compare/{{problem}}_{{method}}_n{{budget}}_{{first}}-{{last}}.log",
    wildcard_constraints:
        problem=r"[\w-]+",
        method=r"[\w-]+",
    conda:
        ENVIRONMENT
    resources:
        runtime=compare_minutes,
        mem_mb=lambda wildcards, attempt: (SETTINGS["problem_megabytes"] + 1500) * attempt,
    params:
        seed=SETTINGS["seed"],
        minutes=SETTINGS["compare_minutes"],
        method=lambda wildcards: vars(compared_methods()[wildcards.method]),
        problem=lambda wildcards: vars(compared_problems()[wildcards.problem]),
    message:
        WITHOUT_INPUTS
    script:
        "../scripts/compare/simulate.py"


rule compare_reference:
    input:
        problem=lambda wildcards: files_of_entry(compared_problems()[wildcards.problem]),
        code=code("compare/reference.py", "subsetsim.methods.subset", "subsetsim.auto.estimator"),
    output:
        f"{RESULTS}/compare/{{problem}}/reference.csv",
    log:
        f"{LOGS}/compare/{{problem}}_reference.log",
    conda:
        ENVIRONMENT
    resources:
        runtime=lambda wildcards, attempt: SETTINGS["problem_minutes"] * attempt,
        mem_mb=lambda wildcards, attempt: (SETTINGS["problem_megabytes"] + 2500) * attempt,
    params:
        seed=SETTINGS["seed"],
        size=SETTINGS["compare_reference_size"],
        minutes=SETTINGS["compare_reference_minutes"],
        problem=lambda wildcards: vars(compared_problems()[wildcards.problem]),
        given=lambda wildcards: SETTINGS["compare_references"].get(
            compared_problems()[wildcards.problem].name
        ),
    script:
        "../scripts/compare/reference.py"


rule compare_summary:
    input:
        batches=compared_batches,
        baselines=stored_baselines,
        references=lambda wildcards: expand(
            rules.compare_reference.output, problem=compared_problems()
        ),
        code=code("compare/summarise.py"),
    output:
        runs=f"{COMPARED}/runs.csv",
        summary=f"{COMPARED}/summary.csv",
        overall=f"{COMPARED}/overall.csv",
        references=f"{COMPARED}/references.csv",
        baselines=f"{COMPARED}/baselines.csv",
    log:
        f"{LOGS}/compare/summary.log",
    conda:
        ENVIRONMENT
    params:
        runs=SETTINGS["compare_runs"],
        methods=lambda wildcards: names_of(compared_methods()),
        problems=lambda wildcards: names_of(compared_problems()),
    message:
        WITHOUT_INPUTS
    script:
        "../scripts/compare/summarise.py"


rule compare_problem_figure:
    input:
        **rules.compare_summary.output,
        code=code("compare/fig4.py"),
    output:
        multiext(f"{COMPARED}/fig4_{{problem}}", ".png", ".pdf"),
    log:
        f"{LOGS}/compare/fig4_{{problem}}.log",
    conda:
        ENVIRONMENT
    params:
        problem=lambda wildcards: compared_problems()[wildcards.problem].name,
    script:
        "../scripts/compare/fig4.py"


rule compare_overall_figure:
    input:
        **rules.compare_summary.output,
        code=code("compare/across_problems.py"),
    output:
        multiext(f"{COMPARED}/across_problems", ".png", ".pdf"),
    log:
        f"{LOGS}/compare/across_problems.log",
    conda:
        ENVIRONMENT
    script:
        "../scripts/compare/across_problems.py"


rule compare_page:
    input:
        **rules.compare_summary.output,
        code=code("compare/page.py"),
    output:
        markdown=f"{COMPARED}/README.md",
        html=f"{COMPARED}/comparison.html",
    log:
        f"{LOGS}/compare/page.log",
    conda:
        ENVIRONMENT
    params:
        problems=lambda wildcards: names_of(compared_problems()),
    script:
        "../scripts/compare/page.py"


rule gallery_compare:
    """As `gallery`, for the comparison."""
    input:
        compared_files,
    log:
        f"{LOGS}/compare/gallery.log",
    conda:
        ENVIRONMENT
    params:
        may_shrink=SETTINGS["gallery_shrink"],
    message:
        "{rule}"
    script:
        "../scripts/compare/gallery.py"
