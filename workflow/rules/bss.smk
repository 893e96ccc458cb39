# Bect, Li and Vazquez, "Bayesian subset simulation" (2016).

from helpers.bss_paper import CASES, seconds_per_run

BSS_METHOD_CODE = {"bss": "subsetsim.methods.bss", "subset": "subsetsim.methods.subset"}
BSS_FIGURES = [
    "fig1_test_cases",
    "fig2_snapshots",
    "fig3_evaluations",
    "fig4_rmse_vs_evaluations",
    "fig4_with_estimate",
    "fig5_bias_vs_cov",
    "figSM1_efficiency",
]
BSS_TABLES = ["table3_test_cases", "table5_evaluations", "tableSM1_run_times", "eqSM7_regression"]
BSS_DATA = DATA["bss"] = {
    "references": f"{RESULTS}/bss/references.csv",
    "runs": f"{RESULTS}/bss/runs.csv",
    "summary": f"{RESULTS}/bss/summary.csv",
    "estimate": f"{RESULTS}/bss/estimate.csv",
    "smart": f"{RESULTS}/bss/smart.csv",
    "illustration": f"{RESULTS}/bss/illustration.json",
}


rule bss:
    input:
        [figure(f"bss/{name}") for name in BSS_FIGURES],
        [table(f"bss/{name}") for name in BSS_TABLES],
        f"{FIGURES}/bss/scorecard.csv",


rule bss_simulate:
    """Reference runs are subset simulation too, with seeds of their own."""
    input:
        code=lambda wildcards: sources(
            BSS_METHOD_CODE[wildcards.method],
            "subsetsim.benchmarks.structural",
            script="bss_simulate.py",
        ),
    output:
        f"{RESULTS}/bss/{{purpose,reference|replicates}}/{{method}}/{{case}}/m{{m}}/{{first}}-{{last}}.csv",
    log:
        f"{LOGS}/bss/{{purpose}}_{{method}}_{{case}}_m{{m}}_{{first}}-{{last}}.log",
    conda:
        ENVIRONMENT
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
    conda:
        ENVIRONMENT
    params:
        seed=SETTINGS["seed"],
    script:
        "../scripts/bss_illustration.py"


rule bss_references:
    input:
        batches=[
            replicates(
                f"bss/reference/subset/{case}/m{SETTINGS['reference_size']}",
                SETTINGS["reference_runs"],
                seconds_per_run("subset", case, SETTINGS["reference_size"]),
            )
            for case in CASES
        ],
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
        batches=[
            replicates(
                f"bss/replicates/{method}/{case}/m{m}",
                SETTINGS["bss_runs"],
                seconds_per_run(method, case, m),
            )
            for method in BSS_METHOD_CODE
            for case in CASES
            for m in SETTINGS["bss_sizes"]
        ],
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
            "subsetsim.methods.automatic",
            "subsetsim.benchmarks.structural",
            script="estimate_simulate.py",
        ),
    output:
        f"{RESULTS}/bss/estimate/{{case}}/cov{{target}}/{{first}}-{{last}}.csv",
    log:
        f"{LOGS}/bss/estimate_{{case}}_cov{{target}}_{{first}}-{{last}}.log",
    conda:
        ENVIRONMENT
    params:
        seed=SETTINGS["seed"],
    script:
        "../scripts/estimate_simulate.py"


rule estimate_summary:
    input:
        batches=[
            replicates(
                f"bss/estimate/{case}/cov{target:g}",
                SETTINGS["estimate_runs"],
                0.02 / target + 0.3,
            )
            for case in CASES
            for target in SETTINGS["estimate_targets"]
        ],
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
        f"{RESULTS}/smart/{{case}}/m{{m}}/{{first}}-{{last}}.csv",
    log:
        f"{LOGS}/smart/{{case}}_m{{m}}_{{first}}-{{last}}.log",
    conda:
        ENVIRONMENT
    params:
        seed=SETTINGS["seed"],
    script:
        "../scripts/smart_simulate.py"


rule smart_summary:
    input:
        batches=[smart_replicates(case) for case in CASES],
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
