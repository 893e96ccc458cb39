# A steel tube that fails when it yields or buckles. Units: mm, N and MPa.
inputs:
  force: {distribution: gumbel, mean: 9e4, cov: 0.15}
  strength: {distribution: lognormal, mean: 300, cov: 0.08}
  modulus: {distribution: lognormal, mean: 2.1e5, cov: 0.04}
  wall: {distribution: truncated normal, mean: 4, sd: 0.15, lower: 3.4}
  diameter: 90
  length: 2600
correlation: [[strength, modulus, 0.3]]
failure: {above: 1}
model:
  python: column.py:utilisation
