# Bect, Li and Vazquez, "Bayesian subset simulation" (2016).

from helpers.bss_paper import CASES

BSS_METHOD_CODE = {"bss": "subsetsim.methods.bss", "subset": "subsetsim.methods.subset"}
BSS_FOLDER = "bss/{purpose}/{method}/{case}/m{m}"
ESTIMATE_FOLDER = "bss/estimate/{case}/cov{target}"

PLAN["bss"] = {
    "references": planned(
        BSS_FOLDER,
        SETTINGS["reference_runs"],
        purpose="reference",
        method="subset",
        case=CASES,
        m=SETTINGS["reference_size"],
    ),
    "BSS and subset simulation": planned(
        BSS_FOLDER,
        SETTINGS["bss_runs"],
        purpose="replicates",
        method=BSS_METHOD_CODE,
        case=CASES,
        m=SETTINGS["bss_sizes"],
    ),
    "estimate": planned(
        ESTIMATE_FOLDER,
        SETTINGS["estimate_runs"],
        case=CASES,
        target=[f"{it:g}" for it in SETTINGS["estimate_targets"]],
    ),
    "²SMART": smart_experiments(CASES),
}
FIGURE_SCRIPTS["bss"] = {
    name: name
    for name in (
        "fig1_test_cases",
        "fig2_snapshots",
        "fig3_evaluations",
        "fig4_rmse_vs_evaluations",
        "fig4_with_estimate",
        "fig5_bias_vs_cov",
        "figSM1_efficiency",
    )
}
TABLES["bss"] = [
    "table3_test_cases",
    "table5_evaluations",
    "tableSM1_run_times",
    "eqSM7_regression",
]
BSS_DATA = DATA["bss"] = {
    "references": f"{RESULTS}/bss/references.csv",
    "runs": f"{RESULTS}/bss/runs.csv",
    "summary": f"{RESULTS}/bss/summary.csv",
    "estimate": f"{RESULTS}/bss/estimate.csv",
    "smart": f"{RESULTS}/bss/smart.csv",
    "illustration": f"{RESULTS}/bss/illustration.json",
}


localrules:
    bss_references,
    bss_summary,
    estimate_summary,
    smart_summary,


rule bss:
    input:
        publications("bss"),
        provenance("bss"),


rule bss_simulate:
    """Reference runs are subset simulation too, with seeds of their own."""
    input:
        code=lambda wildcards: sources(
            BSS_METHOD_CODE[wildcards.method],
            "subsetsim.benchmarks.structural",
            script="bss_simulate.py",
        ),
    output:
        batch(BSS_FOLDER),
    log:
        f"{LOGS}/bss/{{purpose}}_{{method}}_{{case}}_m{{m}}_{{first}}-{{last}}.log",
    group:
        group_if_short(BSS_FOLDER)
    conda:
        ENVIRONMENT
    resources:
        **batch_requests(BSS_FOLDER),
    params:
        seed=SETTINGS["seed"],
    script:
        "../scripts/bss_simulate.py"


rule bss_illustration:
    input:
        code=sources(
            "subsetsim.methods.bss",
            "subsetsim.benchmarks.structural",
            script="bss_illustration.py",
        ),
    output:
        BSS_DATA["illustration"],
    log:
        f"{LOGS}/bss/illustration.log",
    group:
        "short"
    conda:
        ENVIRONMENT
    resources:
        **illustration_requests(),
    params:
        seed=SETTINGS["seed"],
    script:
        "../scripts/bss_illustration.py"


rule bss_references:
    input:
        batches=batches(PLAN["bss"]["references"]),
        code=sources(script="bss_references.py"),
    output:
        BSS_DATA["references"],
    log:
        f"{LOGS}/bss/references.log",
    conda:
        ENVIRONMENT
    params:
        runs=SETTINGS["reference_runs"],
    script:
        "../scripts/bss_references.py"


rule bss_summary:
    input:
        references=BSS_DATA["references"],
        batches=batches(PLAN["bss"]["BSS and subset simulation"]),
        code=sources(script="bss_summary.py"),
    output:
        runs=BSS_DATA["runs"],
        summary=BSS_DATA["summary"],
    log:
        f"{LOGS}/bss/summary.log",
    conda:
        ENVIRONMENT
    params:
        runs=SETTINGS["bss_runs"],
    script:
        "../scripts/bss_summary.py"


rule estimate_simulate:
    """Our own method, on the paper's cases."""
    input:
        code=sources(
            "subsetsim.auto.estimator",
            "subsetsim.benchmarks.structural",
            script="estimate_simulate.py",
        ),
    output:
        batch(ESTIMATE_FOLDER),
    log:
        f"{LOGS}/bss/estimate_{{case}}_cov{{target}}_{{first}}-{{last}}.log",
    group:
        group_if_short(ESTIMATE_FOLDER)
    conda:
        ENVIRONMENT
    resources:
        **batch_requests(ESTIMATE_FOLDER),
    params:
        seed=SETTINGS["seed"],
    script:
        "../scripts/estimate_simulate.py"


rule estimate_summary:
    input:
        batches=batches(PLAN["bss"]["estimate"]),
        code=sources(script="bss_comparison_summary.py"),
    output:
        BSS_DATA["estimate"],
    log:
        f"{LOGS}/bss/estimate_summary.log",
    conda:
        ENVIRONMENT
    params:
        runs=SETTINGS["estimate_runs"],
        labels=["case", "target"],
    script:
        "../scripts/bss_comparison_summary.py"


rule smart_simulate:
    """²SMART. The thesis uses these runs too."""
    input:
        code=sources(
            "subsetsim.methods.svm", "subsetsim.benchmarks.thesis", script="smart_simulate.py"
        ),
    output:
        batch(SMART_FOLDER),
    log:
        f"{LOGS}/smart/{{case}}_m{{m}}_{{first}}-{{last}}.log",
    group:
        group_if_short(SMART_FOLDER)
    conda:
        ENVIRONMENT
    resources:
        **batch_requests(SMART_FOLDER),
    params:
        seed=SETTINGS["seed"],
    script:
        "../scripts/smart_simulate.py"


rule smart_summary:
    input:
        batches=batches(PLAN["bss"]["²SMART"]),
        code=sources(script="bss_comparison_summary.py"),
    output:
        BSS_DATA["smart"],
    log:
        f"{LOGS}/bss/smart_summary.log",
    conda:
        ENVIRONMENT
    params:
        runs=SETTINGS["smart_runs"],
        labels=["case"],
    script:
        "../scripts/bss_comparison_summary.py"
