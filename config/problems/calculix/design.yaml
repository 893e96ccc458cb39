# How deep must the timber frame of frame.yaml be? Its depth is made to within 3% of the nominal one.
#   subsetsim solve design.yaml nominal --beta 3.8
inputs:
  span: {value: 6, unit: m}
  nominal: {value: 0.45, range: [0.35, 0.6], unit: m}
  snow:
    {distribution: gumbel, mean: 0.05, cov: 0.35, bounds: [0, inf], unit: MPa, characteristic: 0.98}
  wind: {distribution: weibull, mean: 0.015, cov: 0.5, unit: MN, characteristic: 0.98}
  depth: {distribution: normal, mean: nominal, cov: 0.03, unit: m}
  modulus: {distribution: lognormal, mean: 11000, cov: 0.13, unit: MPa, characteristic: 0.5}
  strength:
    {distribution: lognormal, mean: 4 + modulus / 800, cov: 0.15, unit: MPa, characteristic: 0.05}
model:
  command: [ccx, frame]
  files: [frame.inp]
  outputs:
    stress: {file: frame.dat, pattern: '^ +\d+ +\d+ +(\S+)', all: true}
    sag: {file: frame.dat, pattern: '^ +11 +\S+E\S+ +(\S+)'}
  timeout: 60
failure: max(abs(stress)) > strength or -sag > span / 250
