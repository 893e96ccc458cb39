# Bect, Li and Vazquez, "Bayesian subset simulation" (2016).
# reproduction/papers/bss/contents.py lists its experiments, figures and tables.

BSS_FOLDER = "bss/{purpose}/{method}/{case}/m{m}"
ESTIMATE_FOLDER = "bss/estimate/{case}/cov{target}"
SMART_FOLDER = "smart/{case}/m{m}"


localrules:
    bss_references,
    bss_summary,
    estimate_summary,
    smart_summary,


rule bss:
    input:
        publications("bss"),
        provenance("bss"),
    message:
        "{rule}"


rule bss_simulate:
    """Reference runs are subset simulation too, with seeds of their own."""
    input:
        code=branch(
            lambda wildcards: wildcards.method,
            cases={
                method: code(
                    "bss/simulate.py",
                    f"subsetsim.methods.{method}",
                    "subsetsim.benchmarks.structural",
                )
                for method in ("bss", "subset")
            },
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
        "../scripts/bss/simulate.py"


rule bss_illustration:
    input:
        code=code(
            "bss/simulate_illustration.py",
            "subsetsim.methods.bss",
            "subsetsim.benchmarks.structural",
        ),
    output:
        f"{RESULTS}/bss/illustration.json",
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
        "../scripts/bss/simulate_illustration.py"


rule bss_references:
    input:
        batches=batches("bss", "references"),
        code=code("bss/summarise_references.py"),
    output:
        f"{RESULTS}/bss/references.csv",
    log:
        f"{LOGS}/bss/references.log",
    conda:
        ENVIRONMENT
    params:
        runs=SETTINGS["reference_runs"],
    message:
        WITHOUT_INPUTS
    script:
        "../scripts/bss/summarise_references.py"


rule bss_summary:
    input:
        references=f"{RESULTS}/bss/references.csv",
        batches=batches("bss", "BSS and subset simulation"),
        code=code("bss/summarise.py"),
    output:
        runs=f"{RESULTS}/bss/runs.csv",
        summary=f"{RESULTS}/bss/summary.csv",
    log:
        f"{LOGS}/bss/summary.log",
    conda:
        ENVIRONMENT
    params:
        runs=SETTINGS["bss_runs"],
    message:
        WITHOUT_INPUTS
    script:
        "../scripts/bss/summarise.py"


rule estimate_simulate:
    """Our own method, on the paper's cases."""
    input:
        code=code(
            "bss/simulate_estimate.py",
            "subsetsim.auto.estimator",
            "subsetsim.benchmarks.structural",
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
        "../scripts/bss/simulate_estimate.py"


rule estimate_summary:
    input:
        batches=batches("bss", "estimate"),
        code=code("bss/summarise_comparison.py"),
    output:
        f"{RESULTS}/bss/estimate.csv",
    log:
        f"{LOGS}/bss/estimate_summary.log",
    conda:
        ENVIRONMENT
    params:
        runs=SETTINGS["estimate_runs"],
        labels=["case", "target"],
    message:
        WITHOUT_INPUTS
    script:
        "../scripts/bss/summarise_comparison.py"


rule smart_simulate:
    """²SMART. The thesis uses these runs too."""
    input:
        code=code("bss/simulate_smart.py", "subsetsim.methods.svm", "subsetsim.benchmarks.thesis"),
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
        "../scripts/bss/simulate_smart.py"


rule smart_summary:
    input:
        batches=batches("bss", "²SMART"),
        code=code("bss/summarise_comparison.py"),
    output:
        f"{RESULTS}/bss/smart.csv",
    log:
        f"{LOGS}/bss/smart_summary.log",
    conda:
        ENVIRONMENT
    params:
        runs=SETTINGS["smart_runs"],
        labels=["case"],
    message:
        WITHOUT_INPUTS
    script:
        "../scripts/bss/summarise_comparison.py"
