# Numbers printed in the papers. They are for comparison only: no simulation reads this file.
# They are quoted as printed, because the last digit sets the allowance for rounding.

# Bect, Li and Vazquez, "Bayesian subset simulation", hal-01253706v2 (2016)
bss:
  runs: 100
  reference: {four_branch: "5.596e-9", cantilever: "3.937e-6", oscillator: "1.514e-8"}
  reference_cov_percent: {four_branch: "0.04", cantilever: "0.03", oscillator: "0.04"}
  table5:
    stages: "9"
    initial: "10"
    intermediate: ["2", "6", "3", "2", "3", "2", "3", "2"]
    final: "28"
    total: "61"
  evaluations_per_intermediate_stage: "2"
  subset_rmse_exponent: "-1.0"
  four_branch_8000:
    evaluations: "63.2"
    rmse_percent: "10"
    minutes: "3"
    overhead_minutes: "2"
    subset_hours: "19"
  break_even_ms: "10"
  regression: {c0: "27.0", c1: "5.2e-5", r_squared: "0.972"}
  table_sm1:
    sizes: [500, 1000, 2000, 4000, 8000, 16000, 32000, 64000, 128000]
    four_branch:
      bss: ["15.9", "28.3", "64.7", "99.2", "117.8", "142.6", "182.1", "266.5", "453.8"]
      subset: ["0.1", "0.1", "0.1", "0.1", "0.2", "0.3", "0.7", "1.3", "3.1"]
    cantilever:
      bss: ["3.3", "3.4", "4.1", "5.9", "10.7", "20.7", "41.5", "70.7", "120.3"]
      subset: ["0.0", "0.1", "0.1", "0.1", "0.2", "0.3", "0.6", "1.2", "2.5"]
    oscillator:
      bss: ["5.9", "7.9", "10.4", "16.4", "30.9", "64.8", "156.5", "378.9", "994.4"]
      subset: ["0.1", "0.1", "0.1", "0.2", "0.3", "0.6", "1.3", "2.8", "6.4"]

# Elfverson, Scheichl, Weissmann and Diaz De La O, "Adaptive multilevel subset simulation with
# selective refinement", doi:10.1137/22M1515240. Our copy lacks the bodies of Tables 6.1 and 6.2.
multilevel:
  runs: 100
  toy: {probability: "7.23e-5"}
  brownian: {probability: "6.3e-5", tol: 0.1, mean: "5.11e-5", error: "0.0534"}
  darcy:
    mean: {multilevel: "1.8e-4", selective: "1.5e-4"}
    error: {multilevel: "0.172", selective: "0.192"}
    fine_solves: "175"
    gains:
      - {over: selective, q: 1.5, gain: "10"}
      - {over: plain, q: 1.5, gain: "60"}
      - {over: plain, q: 1.1, gain: "20"}
  # Theorems 5.1 and 5.4: 2 + q, max(2, 1 + q) and max(2, q).
  exponents:
    toy: {plain: "4", selective: "3", multilevel: "2"}
    brownian: {plain: "4", selective: "3", multilevel: "2"}
    darcy: {plain: "3.5", selective: "2.5", multilevel: "2"}
