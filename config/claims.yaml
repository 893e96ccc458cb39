# What the papers conclude, and how each conclusion is tested. docs/claims.md has the rules.
# A margin is set before the number is computed, and is never moved to change a verdict.
#
# quantity, test   the number that is measured, in brief and in full
# published        that number in the paper, or the paper's word for it
# margin, why      where it must lie, and the reason for that
# runs, needs      the settings that add runs, and those without which it cannot be measured
# open             the settings below that its source leaves open, and that could change the verdict
# hindsight        how its test was chosen, if that was after the results were seen

# what       the setting, in a sentence
# options    each natural reading of it
# left_out   those of them that break the source's own assumptions, each with the reason. They are
#            run and shown, and never count against the source
open_settings:
  axis:
    what: whether the cost is set against TOL, as in the theorem, or against the RMSE, as in the figure
    options: {tol: against TOL, rmse: against the RMSE}
  tolerances:
    what: the tolerances of the paper's figure
    options: {smallest: the three smallest tolerances, all: all tolerances}
  threshold:
    what: whether a stage's threshold is held, as in Table 4.2, or solved anew, as in section 4.3.4
    options: {held: threshold held, solved: threshold solved at each step}
  dimensions:
    what: whether the ranking is meant of all dimensions, or of d = 3, where it is said to show most
    options: {all: averaged over d, "3": d = 3}
  first_mesh:
    what: the first mesh
    options: {"8": h = 1/8, "16": h = 1/16, "4": h = 1/4}
    left_out:
      "4": >-
        Its cells are nearly three times as high as the patch B, so its errors do not yet fall as
        (6.7) assumes.
  kept_value:
    what: which is kept of the two values that an error estimate compares
    options: {coarser: coarser value, finer: finer value}
  rule:
    what: whether a state is refined as section 6.3 says, or as Algorithm 2.1 does
    options: {section: section 6.3, algorithm: Algorithm 2.1}
  series:
    what: the series of the random field
    options: {products: cos·cos, waves: cos(π l·x)}
  error:
    what: whether δ is the RMSE, as it is defined, or the spread, which needs no reference
    options: {rmse: RMSE, spread: spread}
  paths:
    what: where the Karhunen–Loève series of the paths is cut
    options: {whole: whole series, cut: a term for each step}
  smoothness:
    what: whether the regularity ν of the covariance is estimated, or set as elsewhere by its authors
    options: {estimated: ν estimated, nu2.5: ν = 5/2, nu2: ν = 2}
  sweeps:
    what: how many sweeps each move makes
    options: {ten: 10 sweeps, sweeps3: 3 sweeps, sweeps40: 40 sweeps}

bss:
  saving_over_subset:
    claim: BSS needs far fewer evaluations than subset simulation for the same error
    source: Sections 4.3.2 and 5
    quantity: factor saved
    test: >-
      Evaluations charged to subset simulation for the RMSE of BSS at m = 8000, over those of BSS,
      on the four-branch system
    hindsight: At first all three cases were held to a saving that is printed for this one alone.
    published: about 1080
    margin: {at_least: 500}
    why: About half of the one printed saving, 19 hours against 63 seconds on the four-branch system
    figure: fig4_rmse_vs_evaluations
    runs: [bss_runs]
    needs: 8000 among the three or more bss_sizes
  saving_over_smart:
    claim: BSS needs fewer evaluations than ²SMART for the same error
    source: Section 4.3.2
    quantity: factor saved
    test: >-
      Evaluations of ²SMART over those of BSS at the RMSE of ²SMART, by the power laws that BSS
      follows in m, in each case
    published: clearly fewer
    margin: {at_least: 2}
    why: A clear gain halves the cost
    figure: fig4_rmse_vs_evaluations
    runs: [smart_runs]
    needs: three or more bss_sizes
  smart_over_subset:
    claim: ²SMART needs fewer evaluations than subset simulation for the same error
    source: Section 4.3.2
    quantity: factor saved
    test: >-
      Evaluations charged to subset simulation for the RMSE of ²SMART, over those of ²SMART, in each
      case
    published: clearly fewer
    margin: {at_least: 2}
    why: A clear gain halves the cost
    figure: fig4_rmse_vs_evaluations
    runs: [smart_runs]
    needs: three or more bss_sizes
  cost_of_accuracy:
    claim: The error of BSS falls much faster with its evaluations than that of subset simulation
    source: Section 4.3.2
    quantity: exponent
    test: Exponent of 1/RMSE in the evaluations of BSS, over all m, in each case
    published: far below 2
    margin: {at_most: 1}
    why: Half the exponent of subset simulation
    figure: fig4_rmse_vs_evaluations
    runs: [bss_runs]
    needs: three or more bss_sizes
  variance_rate:
    claim: The variance of BSS falls as 1/m
    source: Sections 3.4 and 4.3.2
    quantity: exponent
    test: Exponent of m in the variance, over all m, in each case
    published: "-1"
    margin: {at_least: -1.25, at_most: -0.75}
    why: A quarter of a unit, as for every exponent
    figure: fig5_bias_vs_cov
    runs: [bss_runs]
    needs: three or more bss_sizes
  negligible_bias:
    claim: The bias of BSS is negligible beside its spread
    source: Section 4.3.2
    quantity: bias over spread
    test: Bias over spread, averaged over the smaller m and over the larger m, in each case
    published: negligible
    margin: {at_least: -0.5, at_most: 0.5}
    why: Variance then makes at least 80% of the squared error
    figure: fig5_bias_vs_cov
    runs: [bss_runs]
    needs: two or more bss_sizes
  intermediate_evaluations:
    claim: The evaluations of the intermediate stages do not depend on m
    source: Section 4.3.2
    quantity: growth for 10 × m
    test: Factor by which they grow when m grows tenfold, in each case
    published: "1"
    margin: {at_least: 0.9, at_most: 1.1}
    why: A tenth is about the least change that the figure would show
    figure: fig3_evaluations
    runs: [bss_runs]
    needs: three or more bss_sizes
  final_evaluations:
    claim: The evaluations of the final stage grow with m
    source: Section 4.3.2
    quantity: growth for 10 × m
    test: Factor by which they grow when m grows tenfold, in each case
    published: above 1
    margin: {at_least: 1.1}
    why: More than what counts as no growth for the intermediate stages
    figure: fig3_evaluations
    runs: [bss_runs]
    needs: three or more bss_sizes

multilevel:
  selective_rate:
    claim: Selective refinement lowers the exponent of the cost by one
    source: Theorem 5.1 and section 6.1
    quantity: fall in the exponent
    test: >-
      Exponent of 1/TOL in the cost without it, less that with it, on the toy example, over the
      three smallest tolerances
    published: "1"
    margin: {at_least: 0.75, at_most: 1.25}
    why: A quarter of a unit, as for every exponent
    figure: fig6_1_toy_cost
    runs: [multilevel_runs]
    needs: three or more toy_tols
  toy_rate:
    claim: The multilevel cost grows as 1/TOL² on the toy example
    source: Theorem 5.4 and section 6.1
    quantity: exponent
    test: Exponent of the inverse error in the cost
    open: [axis, tolerances]
    hindsight: The other readings were added once the first had failed.
    published: "2"
    margin: {at_most: 2.25}
    why: A quarter of a unit, on one side, since the theorem is a bound
    figure: fig6_1_toy_cost
    runs: [multilevel_runs]
    needs: three or more toy_tols
  brownian_gain:
    claim: The multilevel estimator is cheaper than subset simulation on Brownian motion
    source: Sections 6 and 6.2
    quantity: factor saved
    test: Cost of the plain estimator over that of the multilevel one, at TOL = 0.1 and equal cov
    open: [paths]
    published: significantly cheaper
    margin: {at_least: 2}
    why: A clear gain halves the cost
    figure: fig6_3_brownian_cost
    runs: [multilevel_runs]
    needs: 0.1 among the brownian_tols
  brownian_error:
    claim: The multilevel estimator meets its tolerance on Brownian motion
    source: Section 6.2
    quantity: RMSE over TOL
    test: Relative RMSE over TOL, at TOL = 0.1
    open: [paths]
    published: "0.534"
    margin: {at_most: 1}
    why: The paper's own inequality
    figure: fig6_3_brownian_cost
    runs: [multilevel_runs]
    needs: 0.1 among the brownian_tols
  darcy_gain_over_plain:
    claim: On Darcy flow the multilevel estimator is over 60 times cheaper than subset simulation
    source: Abstract, sections 6.3 and 7
    quantity: factor saved
    test: Ratio of costs at L = 4, TOL = 0.25, q = 1.5 and equal cov
    open: &darcy [first_mesh, kept_value, rule, series]
    hindsight: &some_seen Four of its readings had been tried before they were listed.
    published: "60"
    margin: {at_least: 48}
    why: Four fifths of a printed gain
    figure: table_darcy_readings
    runs: [darcy_reading_baseline_runs]
    needs: darcy_level=4, and some darcy_reading_runs
  darcy_gain_over_selective:
    claim: On Darcy flow the multilevel estimator is over 10 times cheaper than selective refinement alone
    source: Section 6.3
    quantity: factor saved
    test: Ratio of costs at L = 4, TOL = 0.25, q = 1.5 and equal cov
    open: *darcy
    hindsight: *some_seen
    published: "10"
    margin: {at_least: 8}
    why: Four fifths of a printed gain
    figure: table_darcy_readings
    runs: [darcy_reading_baseline_runs]
    needs: darcy_level=4, and some darcy_reading_runs
  darcy_error:
    claim: The multilevel estimator meets its tolerance of 25% on Darcy flow
    source: Sections 6.3 and 7
    quantity: δ over TOL
    test: δ over TOL, at L = 4 and TOL = 0.25. The RMSE is against a reference on a finer mesh
    open: [first_mesh, kept_value, rule, series, error]
    hindsight: *some_seen
    published: at most 1
    margin: {at_most: 1}
    why: The paper's own inequality
    figure: table_darcy_readings
    runs: [darcy_reading_runs]
    needs: darcy_level=4, and some darcy_reading_runs
  darcy_rate:
    claim: The multilevel cost grows as 1/TOL² on Darcy flow
    source: Theorem 5.4 and section 6.3
    quantity: exponent
    test: >-
      Exponent of 1/TOL in the cost at q = 1.5, in two parts. At one level, over the three smallest
      tolerances. And 2 plus what a further level adds at equal cov, each level dividing TOL by 4
    open: *darcy
    hindsight: *some_seen
    published: "2"
    margin: {at_most: 2.25}
    why: A quarter of a unit, on one side, since the theorem is a bound
    figure: table_darcy_readings
    runs: [darcy_reading_baseline_runs]
    needs: three or more darcy_tols, and some darcy_reading_runs
  darcy_gain_of_selective:
    claim: On Darcy flow selective refinement alone is clearly cheaper than subset simulation
    source: Section 6.3
    quantity: factor saved
    test: Ratio of costs at L = 4, TOL = 0.25, q = 1.5 and equal cov
    open: *darcy
    hindsight: *some_seen
    published: clear gains
    margin: {at_least: 2}
    why: A clear gain halves the cost
    figure: table_darcy_readings
    runs: [darcy_reading_baseline_runs]
    needs: darcy_level=4, and some darcy_reading_runs

thesis:
  look_ahead_criteria_alike:
    claim: The four SUR criteria, and tIMSE with σ² near 0, perform alike
    source: Sections 3.5.2 and 3.6
    quantity: ratio of steps
    test: Steps to settle, summed over the three γ, over those of J1 in the same runs, for each criterion
    published: 1.00 to 1.04
    margin: {at_least: 0.87, at_most: 1.15}
    why: A factor of 1.15, about what parts J1 from the criteria that the thesis calls clearly worse
    figure: table3_4_criteria
    runs: [criteria_runs]
    needs: criteria_size=30000
  sur_starts_faster:
    claim: J1 and J2 reach a rough estimate sooner than the marginal criteria
    source: Section 3.5.2
    quantity: steps saved
    test: Steps to settle within 10%, mean of EGL and the four RB less mean of J1 and J2, in the same runs
    published: "2.4"
    margin: {at_least: 0}
    why: A ranking needs only its sign
    figure: table3_4_criteria
    runs: [criteria_runs]
    needs: criteria_size=30000
  wide_window_is_worse:
    claim: tIMSE is much slower with a wide window than with a narrow one
    source: Section 3.5.2
    quantity: ratio of steps
    test: Steps to settle within 3% with σ² = 1, over those with σ² = 1e-6, in the same runs
    published: "1.98"
    margin: {at_least: 1.15}
    why: More than what counts as alike
    figure: table3_4_criteria
    runs: [criteria_runs]
    needs: criteria_size=30000
  drastic_pruning:
    claim: Pruning to 10 points does not slow the SUR criteria in the refinement phase
    source: Section 3.5.2
    quantity: ratio of steps
    test: Steps of the four to settle within 1% with m0 = 10, over those with m0 = 500, in the same runs
    published: "0.99"
    margin: {at_most: 1.15}
    why: What counts as alike
    figure: table3_4_criteria
    runs: [criteria_runs]
    needs: criteria_size=30000
  sur_best_on_paths:
    claim: On sample paths J1 is more accurate than the marginal criteria
    source: Sections 3.5.3 and 3.6
    quantity: dB gained
    test: >-
      MSE over the last three quarters of the steps, in dB above that of J1 on the same paths,
      averaged over d, for EGL and for the best RB
    published: above 0
    margin: {at_least: 0}
    why: A ranking needs only its sign
    figure: fig3_11_best
    runs: [sample_paths]
  pruning_on_paths:
    claim: On sample paths, pruning to 50 points loses next to nothing
    source: Section 3.5.3
    quantity: dB lost
    test: >-
      MSE over the last three quarters of the steps, in dB above that without pruning on the same
      paths, averaged over d, for J1 and for J3
    published: about 0
    margin: {at_most: 1}
    why: 1 dB is 12% of the RMSE, and about the least gap that the figure would show
    figure: fig3_10_pruning
    runs: [sample_paths]
  saving_of_2012:
    claim: The BSS of 2012 needs at most a 44th of the evaluations of subset simulation
    source: 2012 paper, sections 3 and 4
    quantity: factor saved
    test: Ratio of mean evaluations on the cantilever, at m = 1000, with the η of the 2012 paper
    open: [smoothness]
    hindsight: The other readings were run to trace a printed count, and only then judged here.
    published: "44"
    margin: {at_least: 35}
    why: Four fifths of a printed gain
    figure: table4_7_cantilever_methods
    runs: [thesis_runs]
    needs: 1000 as the first of the thesis_sizes
  spread_of_2012:
    claim: The BSS of 2012 spreads nearly four times less than subset simulation with as many particles
    source: 2012 paper, Table 4 and section 4
    quantity: ratio of spreads
    test: Spread of subset simulation over that of BSS, in the same setting
    open: [sweeps]
    hindsight: At first only the sign was tested, and it held.
    published: "3.8"
    margin: {at_least: 3}
    why: Four fifths of a printed gain
    figure: table4_7_cantilever_methods
    runs: [thesis_runs]
    needs: 1000 as the first of the thesis_sizes
  fewer_than_smart:
    claim: The BSS of the thesis needs a small share of the evaluations of ²SMART
    source: Section 4.5
    quantity: factor saved
    test: Mean evaluations of ²SMART over those of BSS at m = 1000, in each case
    open: [threshold]
    hindsight: The second reading was run to trace a printed count, and only then judged here.
    published: 10 to 23
    margin: {at_least: 8}
    why: Four fifths of the least printed gain, from the middle of the printed ranges
    figure: table4_4_four_branch_methods
    runs: [smart_runs]
    needs: 1000 among the thesis_sizes
  small_bias:
    claim: The bias of the BSS of the thesis is negligible beside its spread
    source: Section 4.5 and the conclusions
    quantity: bias over spread
    test: Bias over spread at m = 1000, averaged over the three cases
    published: 0.02 to 0.23
    margin: {at_least: -0.5, at_most: 0.5}
    why: Variance then makes at least 80% of the squared error
    figure: table4_4_four_branch_methods
    runs: [thesis_runs]
    needs: 1000 among the thesis_sizes
  first_two_best_on_paths:
    claim: On sample paths J1 and J2 are slightly more accurate than J3 and J4
    source: Section 3.5.3
    quantity: dB gained
    test: >-
      MSE over the last three quarters of the steps, of J3 and J4 together, in dB above that of J1 and
      J2 on the same paths
    open: [dimensions]
    hindsight: &figures_seen Our figures of these runs had been drawn before.
    published: above 0
    margin: {at_least: 0}
    why: A ranking needs only its sign
    figure: fig3_7_sur
    runs: [sample_paths]
  bichon_over_ranjan:
    claim: On sample paths Bichon's criterion is more accurate than Ranjan's
    source: Section 3.5.3
    quantity: dB gained
    test: >-
      MSE over the last three quarters of the steps with δ = 2, in dB above that with δ = 1 on the same
      paths, averaged over d, for each κ
    hindsight: *figures_seen
    published: above 0
    margin: {at_least: 0}
    why: A ranking needs only its sign
    figure: fig3_9_bichon_ranjan
    runs: [sample_paths]
