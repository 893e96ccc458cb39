from reproduction.papers.multilevel.darcy_plot import draw_figure_6_6
from reproduction.papers.multilevel.data import MultilevelData

draw_figure_6_6(MultilevelData(snakemake.input), snakemake.output)
