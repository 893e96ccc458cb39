"""What Snakemake needs before any job runs. It imports nothing slow."""
