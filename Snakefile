# Regenerates the figures and tables of the papers. See docs/workflow.md.

from snakemake.utils import min_version

min_version("9.20")


configfile: f"{workflow.basedir}/config/config.yaml"


report: "workflow/report/workflow.rst"


include: "workflow/settings.smk"
include: "workflow/rules/common.smk"
include: "workflow/rules/bss.smk"
include: "workflow/rules/multilevel.smk"
include: "workflow/rules/thesis.smk"
include: "workflow/rules/outputs.smk"
include: "workflow/rules/problems.smk"


rule all:
    default_target: True
    input:
        rules.bss.input,
        rules.multilevel.input,
        rules.thesis.input,
        rules.scorecard.output,
    message:
        "{rule}"
