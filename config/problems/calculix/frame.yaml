# A timber portal frame under snow and wind, solved by CalculiX (on Debian: apt install calculix-ccx).
# Units: m, MN and MPa. The solver never sees the strength or the span.
inputs:
  span: 6
  snow: {distribution: gumbel, mean: 0.05, cov: 0.35, bounds: [0, inf]}
  wind: {distribution: weibull, mean: 0.015, cov: 0.5}
  depth: {distribution: normal, mean: 0.45, cov: 0.03}
  modulus: {distribution: lognormal, mean: 11000, cov: 0.13}
  strength: {distribution: lognormal, mean: 4 + modulus / 800, cov: 0.15}  # stiff timber is strong
model:
  command: [ccx, frame]
  files: [frame.inp]
  outputs:
    # Along the girder, at every integration point, whose lines have two whole numbers first.
    stress: {file: frame.dat, pattern: '^ +\d+ +\d+ +(\S+)', all: true}
    sag: {file: frame.dat, pattern: '^ +11 +\S+E\S+ +(\S+)'}  # node 11, second component
  timeout: 60
failure: max(abs(stress)) > strength or -sag > span / 250
