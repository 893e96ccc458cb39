# Each published number beside ours, for all papers.

from helpers.scorecard import PAPERS, merge_scorecards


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
