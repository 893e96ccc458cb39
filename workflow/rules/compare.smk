# Any methods on any problems, at several budgets. See docs/comparison.md.

import math
from functools import cache

from reproduction.comparison import catalogue
from reproduction.planning.settings import refuse_unknown

COMPARE_FOLDER = "compare/{problem}/{method}/n{budget}"
COMPARED = f"{FIGURES}/compare"


def codes(names, table, script):
    """Of those that are ours. A fingerprint must be written before any input function runs."""
    return {name: code(script, table[name][0]) for name in names if name in table}


METHOD_CODES = codes(SETTINGS["compare_methods"], catalogue.METHODS, "compare/simulate.py")
PROBLEM_CODES = codes(SETTINGS["compare_problems"], catalogue.PROBLEMS, "compare/simulate.py")
HARNESS_CODE = code("compare/simulate.py")


@cache
def compared_methods():
    with plain_refusal("Bad configuration: "):
        return catalogue.method_entries(SETTINGS["compare_methods"])


@cache
def compared_problems():
    with plain_refusal("Bad configuration: "):
        refuse_unknown(
            "problem in compare_references:",
            SETTINGS["compare_references"],
            SETTINGS["compare_problems"],
        )
        return catalogue.problem_entries(SETTINGS["compare_problems"], ROOT)


@cache
def files_of_entry(entry):
    """A change to any of them reruns what used the entry."""
    if entry.module:
        return [(METHOD_CODES | PROBLEM_CODES)[entry.name]]
    with plain_refusal():
        return [given_file(it) for it in catalogue.files_of(entry)]


def comparison(only_ours=False):
    """By folder, the method."""
    return {
        COMPARE_FOLDER.format(problem=problem.folder, method=method.folder, budget=budget): method
        for problem in compared_problems().values()
        for method in compared_methods().values()
        for budget in SETTINGS["compare_budgets"]
        if (problem.module and method.module) or not only_ours
    }


def compared_batches(wildcards):
    runs, files = SETTINGS["compare_runs"], []
    from_store = comparison(only_ours=True) if SETTINGS["compare_from_store"] else {}
    with plain_refusal():
        if from_store:
            refuse_another_seed(STORE, SETTINGS["seed"])
        for folder, method in comparison().items():
            start = stored_runs(STORE, folder) if folder in from_store else 0
            if start:
                files += map(given_file, stored_batches(STORE, folder, runs))
            if start < runs:
                catalogue.refuse_a_missing_peer(method)
                files += batches_of(folder, runs, start)
    return files


def stored_baselines(wildcards):
    """The BSS paper's own experiments, on those of its cases that are compared."""
    plan = PAPERS["bss"].plan(CONFIG["scales"]["paper"])
    folders = [folder for part in plan.keys() - {"references"} for folder in plan[part]]
    return [
        given_file(file)
        for folder in sorted(folders)
        if SETTINGS["compare_from_store"] and folder.split("/")[-2] in compared_problems()
        for file in stored_batches(STORE, folder)
    ]


def names_of(entries):
    return {folder: entry.name for folder, entry in entries.items()}


def compared_files(wildcards):
    figures = [*(f"fig4_{folder}" for folder in compared_problems()), "across_problems"]
    return [
        *expand(f"{COMPARED}/{{name}}.{{kind}}", name=figures, kind=["png", "pdf"]),
        *rules.compare_summary.output,
        *rules.compare_page.output,
    ]


def compare_minutes(wildcards, attempt):
    """Nothing is known of a user's method, so there is room for one run that takes its limit."""
    expected = batch_demand(COMPARE_FOLDER, wildcards).minutes_to_request(attempt)
    return expected + math.ceil(SETTINGS["compare_minutes"]) * attempt**2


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
