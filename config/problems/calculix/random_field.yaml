# A cantilever in plane stress, solved by CalculiX (on Debian: apt install calculix-ccx).
# Its Young's modulus is a random field along its length, at the centres of 180 columns of elements.
# The probability is 1.82e-5. benchmarks/random_field_beam.py finds that, and measures the meshes.
inputs:
  modulus:
    distribution: lognormal
    mean: 30000
    cov: 0.15
    unit: MPa
    field: {points: centres.csv, kernel: matern, length: 0.3}
constants: {columns: 180}  # of elements, in a row for every 30 of them
failure: {above: 0.028}    # the deflection of the tip, in m
model:
  python: random_field.py:tip_deflection
  coarser:
    - {cost: 0.025, constants: {columns: 6}}   # within 2.5% of the fine mesh
    - {cost: 0.125, constants: {columns: 60}}  # within 0.1%
