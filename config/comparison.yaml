# The published problems: snakemake compare --cores all --configfile config/comparison.yaml
# These runs are all stored, so only what you add is run.
compare_from_store: true
compare_runs: 10
compare_budgets: [100, 1000]
compare_methods:
  - estimate
  - bss
  - subset
  - form
  - importance
  - adaptive_importance
  - directional
  - stratified
  - response_surface
  - kriging_importance
  - openturns_importance
  - openturns_subset
  - pystra_importance
compare_problems:
  - black_swan
  - suspension
  - paris_crack
  - daniels_6
  - damped_osc_15
  - roof_truss
  - truss_23
  - frame_21
  - frame_21_rare
  - lognormal_sum_100
  - quadratic_100
  - diffusion_150
  - first_passage_1501
