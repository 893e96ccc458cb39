"""What the workflow's rules and scripts share. Imports point down this list.

papers/       what belongs to one paper: its contents, methods, data and shared plots
publishing/   style, tables, captions, scorecards and the gallery
analysis/     statistics over replicates
replicates    the seeds and the stored rows of a batch
planning/     what Snakemake needs before any job runs: settings, batches, requests, reruns
"""
