"""Figures 4.1 and 4.6."""

from reproduction.papers.thesis.data import illustration
from reproduction.papers.thesis.experiments import EXAMPLES
from reproduction.papers.thesis.views import View
from reproduction.publishing import style

view = View(snakemake.wildcards.name)
figure, axes = style.panels(height=4.4, width=4.6)
sample = illustration(snakemake.input)["standard_sample"][:1000]
view.overview(axes, view.levels, sample)
view.frame(
    axes, f"{EXAMPLES[view.case]}: failure {view.problem.failure} {view.problem.threshold:g}"
)
style.finish(figure, snakemake.output, f"One sample of {len(sample):,} points.")
