# Which methods, problems and files the rules of compare.smk have.

import math
from functools import cache

from reproduction.comparison import catalogue
from reproduction.planning.settings import refuse_unknown

COMPARE_FOLDER = "compare/{problem}/{method}/n{budget}"
HARNESS = "compare/simulate.py"
COMPARED = f"{FIGURES}/compare"


def codes(names, table):
    """Of those that are ours. A fingerprint must be written before any input function runs."""
    return {name: code(HARNESS, table[name][0]) for name in names if name in table}


METHOD_CODES = codes(SETTINGS["compare_methods"], catalogue.METHODS)
PROBLEM_CODES = codes(SETTINGS["compare_problems"], catalogue.PROBLEMS)
HARNESS_CODE = code(HARNESS)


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
