from reproduction.analysis.summaries import read_batches

read_batches(snakemake.input.batches, snakemake.params.runs).to_csv(
    snakemake.output[0], index=False
)
