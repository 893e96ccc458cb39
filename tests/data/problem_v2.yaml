version: 2
inputs:
  span: 6
  height: {distribution: weibull, mean: 2.5, sd: 1.7}
  period: {distribution: lognormal, mean: 4 + 2*sqrt(height), cov: 0.1}
  live: {distribution: gumbel, mean: 2.5, cov: 0.4, bounds: [0, inf]}
  trucks: {distribution: poisson, mean: 2}
  closed: {distribution: discrete, values: [0, 1], probabilities: [0.9, 0.1]}
  strength: {distribution: triangular, lower: 200, mode: 240, upper: 50 * span}
model:
  formula:
    stress: [20 * live, 10 * trucks * closed]
    sag: height / period^2 / 8
failure: max(stress) > strength or sag > span / 250
known_runs: runs_v2.csv
