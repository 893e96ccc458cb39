import pandas as pd

from reproduction.analysis.summaries import LIST_COLUMNS
from reproduction.papers.multilevel.darcy_plot import draw_figure_6_6
from reproduction.papers.multilevel.data import MultilevelData

ours = pd.read_csv(snakemake.input.estimate, dtype=LIST_COLUMNS)
draw_figure_6_6(MultilevelData(snakemake.input), snakemake.output, ours)
