import subsetsim as ss
from helpers.cost_plots import draw_example
from helpers.multilevel_data import MultilevelData

draw_example(
    MultilevelData(snakemake.input), "brownian", ss.benchmarks.brownian(), snakemake.output
)
