import pandas as pd

from helpers.bss_data import BssData
from helpers.efficiency_plot import draw_figure_4

draw_figure_4(BssData(snakemake.input), snakemake.output, pd.read_csv(snakemake.input.estimate))
