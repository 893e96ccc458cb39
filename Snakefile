# The workflow lies where Snakemake's catalog expects it. See docs/workflow.md.


include: "workflow/Snakefile"
