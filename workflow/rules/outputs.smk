# Figures, tables, claims and scorecards. They read aggregated results, and simulate nothing.

from reproduction.publishing.claims_page import write_claims_pages
from reproduction.publishing.scorecard_page import merge_scorecards

# workflow/report/workflow.rst includes it.
CLAIMS_FOR_REPORT = f"{RESULTS}/claims_for_report.html"


localrules:
    figure,
    table,
    paper_claims,
    claims,
    paper_scorecard,
    scorecard,
    provenance,
    gallery,


rule figure:
    input:
        unpack(summaries),
        code=figure_code(),
    output:
        reported(f"{FIGURES}/{{paper}}/{{name}}.png", "Figures"),
        f"{FIGURES}/{{paper}}/{{name}}.pdf",
    log:
        f"{LOGS}/{{paper}}/{{name}}.log",
    conda:
        ENVIRONMENT
    params:
        script=figure_script,
        caption=lambda wildcards: caption(wildcards).text,
    script:
        "../scripts/{params.script}"


rule table:
    input:
        unpack(summaries),
        code=paper_code("tables.py"),
        published=PUBLISHED,
    output:
        multiext(f"{FIGURES}/{{paper}}/{{name}}", ".csv", ".md", ".tex"),
        reported(f"{FIGURES}/{{paper}}/{{name}}.html", "Tables"),
    log:
        f"{LOGS}/{{paper}}/{{name}}.log",
    wildcard_constraints:
        name=r"(table|eq)\w+",
    conda:
        ENVIRONMENT
    params:
        caption=lambda wildcards: caption(wildcards).text,
    script:
        "../scripts/{wildcards.paper}/tables.py"


rule paper_claims:
    input:
        unpack(summaries),
        code=paper_code("claims.py"),
        claims=CLAIMS,
        causes=CAUSES,
    output:
        f"{FIGURES}/{{paper}}/claims.csv",
    log:
        f"{LOGS}/{{paper}}/claims.log",
    conda:
        ENVIRONMENT
    script:
        "../scripts/{wildcards.paper}/claims.py"


rule claims:
    """The page links to figures, tables and scorecards, so it asks for them too."""
    input:
        [publications(paper) for paper in PAPERS],
        [provenance(paper) for paper in PAPERS],
        code=code("merge_claims.py"),
    output:
        table=f"{FIGURES}/claims.csv",
        markdown=f"{FIGURES}/README.md",
        html=f"{FIGURES}/claims.html",
        for_report=CLAIMS_FOR_REPORT,
    log:
        f"{LOGS}/claims.log",
    conda:
        ENVIRONMENT
    message:
        WITHOUT_INPUTS
    script:
        "../scripts/merge_claims.py"


rule paper_scorecard:
    input:
        unpack(summaries),
        code=paper_code("scorecard.py"),
        published=PUBLISHED,
        causes=CAUSES,
    output:
        f"{FIGURES}/{{paper}}/scorecard.csv",
        reported(f"{FIGURES}/{{paper}}/scorecard.html", "Scorecard"),
    log:
        f"{LOGS}/{{paper}}/scorecard.log",
    conda:
        ENVIRONMENT
    params:
        caption=lambda wildcards: caption(wildcards).text,
    script:
        "../scripts/{wildcards.paper}/scorecard.py"


rule scorecard:
    input:
        expand(f"{FIGURES}/{{paper}}/scorecard.csv", paper=PAPERS),
        code=code("merge_scorecards.py"),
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


rule provenance:
    """Written after a paper's other files, so that it describes the code that made them."""
    input:
        lambda wildcards: publications(wildcards.paper),
        batches=lambda wildcards: batches(wildcards.paper),
        code=code("provenance.py"),
    output:
        provenance("{paper}"),
    log:
        f"{LOGS}/{{paper}}/provenance.log",
    conda:
        ENVIRONMENT
    params:
        plan=lambda wildcards: PAPERS[wildcards.paper].plan(SETTINGS),
        settings=overrides(),
    message:
        WITHOUT_INPUTS
    script:
        "../scripts/provenance.py"


rule gallery:
    """It has no outputs: the gallery is committed, and Snakemake would take it for finished work."""
    input:
        gallery_files,
    log:
        f"{LOGS}/gallery.log",
    conda:
        ENVIRONMENT
    message:
        "{rule}"
    script:
        "../scripts/gallery.py"


# The target of one paper must not wait for the others, yet should leave the claims and a scorecard.
onsuccess:
    write_claims_pages(Path(FIGURES), Path(CLAIMS_FOR_REPORT))
    merge_scorecards(Path(FIGURES))
