# Read on every run, and it overrides --profile key by key, so it holds no resources.
scheduler: greedy  # the default needs a solver that some platforms lack
rerun-incomplete: true  # resume after a killed run
# Without `code`, which goes by a script's date. A rule's `code` input goes by its contents.
rerun-triggers: [mtime, params, input, software-env]
quiet: reason  # a summary's would list every batch
show-failed-logs: true
report-stylesheet: ../../workflow/report/style.css
