# Figures, tables and scorecards. They read a paper's aggregated results, and simulate nothing.


rule figure:
    input:
        data_and_code(figure_script),
    output:
        figure("{paper}/{name}"),
    log:
        f"{LOGS}/{{paper}}/{{name}}.log",
    conda:
        ENVIRONMENT
    params:
        script=figure_script,
    script:
        "../scripts/{params.script}"


rule table:
    input:
        data_and_code("{paper}_tables.py"),
        published=PUBLISHED,
    output:
        table("{paper}/{name,(table|eq)\\w+}"),
    log:
        f"{LOGS}/{{paper}}/{{name}}.log",
    conda:
        ENVIRONMENT
    script:
        "../scripts/{wildcards.paper}_tables.py"


rule paper_scorecard:
    input:
        data_and_code("{paper}_scorecard.py"),
        published=PUBLISHED,
    output:
        f"{FIGURES}/{{paper}}/scorecard.csv",
    log:
        f"{LOGS}/{{paper}}/scorecard.log",
    conda:
        ENVIRONMENT
    script:
        "../scripts/{wildcards.paper}_scorecard.py"


rule scorecard:
    input:
        expand(f"{FIGURES}/{{paper}}/scorecard.csv", paper=PAPERS),
        code=sources(script="merge_scorecards.py"),
    output:
        multiext(f"{FIGURES}/scorecard", ".csv", ".md"),
    log:
        f"{LOGS}/scorecard.log",
    conda:
        ENVIRONMENT
    params:
        folder=lambda wildcards, output: str(Path(output[0]).parent),
    script:
        "../scripts/merge_scorecards.py"


# The target of one paper must not wait for the others, yet should leave a scorecard.
onsuccess:
    merge_scorecards(Path(FIGURES))
