# Numbers printed in the papers. They are for comparison only: no simulation reads this file.
# They are quoted as printed, because the last digit sets the allowance for rounding.
# Exact values, such as a theorem's, are given one decimal.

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
  evaluations_per_intermediate_stage: "2.0"
  subset_rmse_exponent: "-1.0"
  four_branch_8000:
    evaluations: "63.2"
    rmse_percent: "10"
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
  brownian: {probability: "6.3e-5", mean: "5.11e-5", error: "0.0534"}
  darcy:
    mean: {multilevel: "1.8e-4", selective: "1.5e-4"}
    error: {multilevel: "0.172", selective: "0.192"}
    fine_solves: "175"
    gains:
      - {over: selective, q: 1.5, gain: "10"}
      - {over: plain, q: 1.5, gain: "60"}
      - {over: plain, q: 1.1, gain: "20"}
  rmse_over_tol: "1.0"
  # Theorems 5.1 and 5.4: 2 + q, max(2, 1 + q) and max(2, q).
  exponents:
    toy: {plain: "4.0", selective: "3.0", multilevel: "2.0"}
    brownian: {plain: "4.0", selective: "3.0", multilevel: "2.0"}
    darcy: {plain: "3.5", selective: "2.5", multilevel: "2.0"}

# Li, "Sequential design of experiments to estimate a probability of failure", tel-00765457 (2012).
# Its chapter 4 contains the tables of Li, Bect and Vazquez, PSAM 11 / ESREL 2012.
thesis:
  chapter3_runs: 100
  one_dimensional: "0.2"
  four_branch_at_0: "0.004"
  # For γ = 0.1, 0.03 and 0.01: the mean of n_γ, and its 10th and 90th percentiles.
  table3_4:
    sur1-m500: ["16.1 10 22", "25.7 17 35", "36.0 26 48"]
    sur1-m10: ["19.4 11 28", "28.1 19 38", "35.4 26 44"]
    sur2-m500: ["16.4 10 24", "25.7 19 33", "35.5 25 45"]
    sur2-m10: ["20.0 11 30", "28.3 20 39", "35.3 26 44"]
    sur3-m500: ["18.2 10 27", "26.9 18 37", "35.9 27 46"]
    sur3-m10: ["20.1 11 30", "28.0 20 36", "35.2 25 44"]
    sur4-m500: ["17.2 10 28", "26.5 20 36", "35.2 25 45"]
    sur4-m10: ["21.4 13 30", "28.9 20 38", "35.5 27 44"]
    timse-w1e-06: ["16.6 10 23", "26.5 19 36", "37.3 28 49"]
    timse-w0.1: ["15.9 10 22", "29.1 19 43", "50.5 30 79"]
    timse-w1: ["21.7 11 31", "52.4 31 85", "79.5 42 133"]
    egl: ["21.0 11 31", "29.2 21 39", "36.4 28 44"]
    bichon-k0.5: ["18.7 10 27", "27.5 20 35", "36.6 27 44"]
    bichon-k2: ["18.9 11 28", "28.3 21 35", "37.7 30 45"]
    ranjan-k0.5: ["17.6 10 24", "27.6 20 34", "37.1 29 45"]
    ranjan-k2: ["17.0 10 21", "27.1 20 34", "36.8 29 44"]
  unsettled_percent: "17"
  chapter4_runs: 50
  # Each row holds the least and the most evaluations, the mean, the sd, the bias (%) and cov (%).
  four_branch:
    tables: ["4.3", "4.4"]
    reference: "5.49e-9"
    stages: "46 42 44 40 37 33 31 30 39"
    total: "352"
    rows:
      subset/1000: "8200 8200 5.23e-9 2.865e-9 4.8 54.8"
      smart: "2753 4279 5.42e-9 0.872e-9 1.2 15.9"
      bss/1000: "325 386 5.39e-9 1.438e-9 1.9 26.2"
      bss/10000: "706 773 5.65e-9 0.441e-9 2.9 8.0"
  thesis_cantilever:
    tables: ["4.6", "4.7"]
    reference: "3.85e-5"
    stages: "14 17 17 18 28"
    total: "104"
    rows:
      subset/1000: "4600 4600 3.90e-5 2.470e-5 1.5 63.2"
      smart: "1332 1722 3.74e-5 0.097e-5 2.6 2.5"
      bss/1000: "94 109 3.70e-5 0.618e-5 3.8 16.7"
      bss/10000: "325 422 3.77e-5 0.223e-5 2 5.8"
  thesis_oscillator:
    tables: ["4.10", "4.11"]
    reference: "2.28e-4"
    stages: "13 16 17 35"
    total: "101"
    rows:
      subset/1000: "3700 3700 2.341e-4 0.746e-4 2.7 31.9"
      smart: "2028 2535 2.309e-4 0.052e-4 1.2 2.2"
      bss/1000: "84 117 2.286e-4 0.384e-4 0.3 16.8"
      bss/10000: "91 118 2.275e-4 0.103e-4 0.2 4.5"
  # By m: the bias (%), the cov (%) and the seconds.
  table4_8: {50: "37.8 113.4 12", 100: "31.2 107.0 40", 1000: "3.8 16.7 218", 10000: "2.6 4.4 1.1e4"}
