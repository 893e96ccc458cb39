import subsetsim as ss
from reproduction.papers.multilevel.cost_plots import draw_example
from reproduction.papers.multilevel.data import MultilevelData

draw_example(MultilevelData(snakemake.input), "toy", ss.benchmarks.toy(), snakemake.output)
