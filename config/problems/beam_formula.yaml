# The cantilever of the BSS paper. Units: m and MPa. The exact probability is 3.937e-6.
inputs:
  load: {distribution: normal, mean: 1e-3, cov: 0.2}
  depth: {distribution: normal, mean: 0.3, cov: 0.1}
  length: 6
  E: 2.6e4
failure: {above: 0.0184615}  # length / 325
model:
  formula: 3 * length^4 / (2 * E) * load / depth^3
