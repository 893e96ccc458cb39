version: 1
inputs:
  load: {distribution: normal, mean: 1e-3, sd: 2e-4}
  depth: {distribution: lognormal, mean: 0.3, cov: 0.1}
  factor: 0.0748
correlation: [[load, depth, 0.2]]
failure: {above: 0.01846}
model:
  formula: factor * load / depth^3
  on_error: stop
known_runs: runs_v1.csv
