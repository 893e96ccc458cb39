# Read on every run, and it overrides --profile key by key, so it holds no resources.
scheduler: greedy  # the default needs a solver that some platforms lack
rerun-incomplete: true  # resume after a killed run
show-failed-logs: true
report-stylesheet: ../../workflow/report/style.css
