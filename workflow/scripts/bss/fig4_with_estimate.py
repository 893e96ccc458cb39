import pandas as pd

from reproduction.papers.bss.data import BssData
from reproduction.papers.bss.efficiency_plot import draw_figure_4

draw_figure_4(BssData(snakemake.input), snakemake.output, pd.read_csv(snakemake.input.estimate))
