# The workflow lies where Snakemake's catalog expects it. See docs/workflow.md.


include: "workflow/Snakefile"


rule everything:
    """An included file cannot set the default target."""
    default_target: not IS_MODULE
    input:
        rules.all.input,
    message:
        "{rule}"
