# A cantilever in plane stress, solved by CalculiX (on Debian: apt install calculix-ccx).
# Its Young's modulus is a lognormal random field along its length, with a cov of 0.15: a cosine
# series of 50 terms. The probability is 2.32e-5. benchmarks/random_field_beam.py finds that, and
# measures the meshes: they take 0.61, 0.076 and 0.016 CPU seconds.
inputs: {
  z0: &z {distribution: normal, mean: 0, sd: 1},
  z1: *z, z2: *z, z3: *z, z4: *z, z5: *z, z6: *z, z7: *z, z8: *z, z9: *z,
  z10: *z, z11: *z, z12: *z, z13: *z, z14: *z, z15: *z, z16: *z, z17: *z, z18: *z, z19: *z,
  z20: *z, z21: *z, z22: *z, z23: *z, z24: *z, z25: *z, z26: *z, z27: *z, z28: *z, z29: *z,
  z30: *z, z31: *z, z32: *z, z33: *z, z34: *z, z35: *z, z36: *z, z37: *z, z38: *z, z39: *z,
  z40: *z, z41: *z, z42: *z, z43: *z, z44: *z, z45: *z, z46: *z, z47: *z, z48: *z, z49: *z}
constants: {columns: 180}  # of elements, in a row for every 30 of them
failure: {above: 0.028}    # the deflection of the tip, in m
model:
  python: random_field.py:tip_deflection
  coarser:
    - {cost: 0.025, constants: {columns: 6}}   # within 2.5% of the fine mesh
    - {cost: 0.125, constants: {columns: 60}}  # within 0.1%
