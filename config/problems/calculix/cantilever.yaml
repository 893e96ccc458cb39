# The cantilever of the BSS paper, solved by CalculiX (on Debian: apt install calculix-ccx).
# Units: m and MPa. The tip moves down, so failure is a displacement below -length / 325.
inputs:
  load: {distribution: normal, mean: 1e-3, cov: 0.2}
  depth: {distribution: normal, mean: 0.3, cov: 0.1}
failure: {below: -0.0184615}
model:
  command: [ccx, beam]
  files: [beam.inp]
  output: {file: beam.dat, pattern: '^\s*21\s+\S+\s+(\S+)'}  # node 21, second component
  timeout: 60
