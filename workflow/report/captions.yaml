# "Item. Subject. Details." Run counts and error bars are stated in each figure and table itself.

bss:
  fig1_test_cases: >-
    Figure 1. The two-dimensional test cases. Contours of the four-branch system and of the
    cantilever, their failure regions, and a sample of the inputs, which comes nowhere near them.
  fig2_snapshots: >-
    Figure 2. One run of BSS. Its first, middle and last stage on the four-branch system. Left, the
    evaluations gather on each level set. Right, the particles from which they were chosen.
  fig3_evaluations: >-
    Figure 3. Evaluations of BSS. The mean number for each sample size m, split into the initial
    design, the intermediate stages and the final stage.
  fig4_rmse_vs_evaluations: >-
    Figure 4. Error against evaluations. Each point of BSS and of subset simulation is one sample
    size m. The lines without markers are the theory of subset simulation and of Monte Carlo.
  fig4_with_estimate: >-
    Figure 4, extended. With our own method. The same, with a curve for estimate, which is no part of
    the paper. Each of its points is one target accuracy.
  fig5_bias_vs_cov: >-
    Figure 5. Bias against spread of BSS. A point below the dashed line has less bias than spread. In
    the grey band, the runs cannot tell the bias from zero.
  figSM1_efficiency: >-
    Figure SM1. Time saved by BSS. The time of subset simulation over that of BSS at equal error,
    for four durations of one evaluation. Above 1, BSS is the faster.
  table3_test_cases: Table 3. Reference probabilities.
  table5_evaluations: Table 5. Evaluations by stage.
  tableSM1_run_times: Table SM1. Run times.
  eqSM7_regression: (SM7). Regression of the run time.
  scorecard: &scorecard Scorecard. Each published number beside ours.

multilevel:
  fig6_1_toy_cost: >-
    Figure 6.1. Cost on the toy example. The mean cost of each estimator against its RMSE, as in
    the paper, and against the tolerance, as in its theorems. Each point is one tolerance, which
    sets the finest level. The dotted lines have the slopes of Theorems 5.1 and 5.4.
  fig6_2_brownian_paths: >-
    Figure 6.2. Brownian paths. Paths from the nested subsets of one run, which sink towards the
    failure threshold as the level rises.
  fig6_3_brownian_cost: >-
    Figure 6.3. Cost on Brownian motion. As Figure 6.1. The RMSE holds the bias of the finest time
    grid, for Monte Carlo too.
  fig6_4_darcy_fields: >-
    Figure 6.4. Darcy flow. The log permeability and the pressure, for a typical field and for one
    that fails. Failure depends on the mean pressure over the patch B.
  fig6_5_darcy_meshes: >-
    Figure 6.5. Darcy meshes. The first three, through which each sample is refined. The paper does
    not give its meshes, so these are our choice.
  fig6_6_darcy_cost: >-
    Figure 6.6. Cost on Darcy flow. Above, the mean cost of each estimator against its spread, for
    two rates q at which the cost of a solve grows; a gain is a vertical distance. Below, how the cost
    grows with the finest level, and the bias, which the spread does not show.
  fig6_6_with_estimate: >-
    Figure 6.6, extended. With our own method. The same, with a point above for estimate, which is no
    part of the paper. It takes mesh L as the model, and the meshes below L as coarser models.
  table6_1_darcy_subsets: Table 6.1. Subsets of Darcy flow.
  table6_2_darcy_solves: Table 6.2. Solves on each mesh.
  table_darcy_readings: >-
    Table of readings. Darcy flow under each reading of what the paper leaves open. It is no part of
    the paper.
  table_errors: Table of errors. Bias, spread and RMSE apart. It is no part of the paper.
  scorecard: *scorecard

thesis:
  fig3_1_uncertainty: >-
    Figure 3.1. Two measures of uncertainty. The probability of misclassifying a point, and the
    variance of its indicator, against its probability of excursion.
  fig3_2_initial_design: >-
    Figure 3.2. One dimension, at the start. The kriging model of the initial design, the
    probability of excursion, and the criterion J1, whose minimum is evaluated next.
  fig3_3_two_steps: >-
    Figure 3.3. After two steps. As Figure 3.2, with two more evaluations. The thesis's next point is
    near −0.5. Ours need not be, since it depends on a design and a covariance that are not printed.
  fig3_4_eight_steps: Figure 3.4. After eight steps. As Figure 3.2, with eight more evaluations.
  fig3_5_four_branch: >-
    Figure 3.5. The four-branch system. Its surface and its contours, with the threshold of chapter 3
    and the Monte Carlo sample.
  fig3_6_first_points: >-
    Figure 3.6. First points of three criteria. Above, the first 16, as in the thesis, numbered in
    the order of their choice. They differ little while the model's own variance exceeds the window.
    Below, the later ones, where a wide window strays from the boundary.
  fig3_7_sur: >-
    Figure 3.7. The SUR criteria on sample paths. The error of the estimated probability against the
    evaluations, over paths of a Gaussian process in 1, 2 and 3 dimensions. A maximin design is the
    baseline. Below, each curve less that of J1. At d = 1, J1 ends several dB worse than its rivals in
    our runs at the thesis's size. A few paths carry most of that error, and we have not traced it.
  fig3_8_timse: Figure 3.8. tIMSE on sample paths. As Figure 3.7, for three widths of its window.
  fig3_9_bichon_ranjan: >-
    Figure 3.9. Marginal criteria on sample paths. As Figure 3.7, for those of Bichon (δ = 1) and
    Ranjan (δ = 2).
  fig3_10_pruning: >-
    Figure 3.10. Pruning on sample paths. As Figure 3.7, with and without keeping only the 50 most
    uncertain points. At d = 1, J1 without pruning ends the worst there too.
  fig3_11_best: Figure 3.11. The families compared. As Figure 3.7, with one criterion of each.
  fig4_1_four_branch: >-
    Figure 4.1. The four-branch system. Its contours, the failure region of chapter 4, and a sample
    of the inputs.
  fig4_2_four_branch_designs: >-
    Figure 4.2. Designs on the four-branch system. The particles and evaluations of the first three
    stages of one run of BSS, then the last stage with all evaluations. The threshold is solved
    after each evaluation; held as in Table 4.2, it ends the first stage on a poor surrogate.
  fig4_3_predictions: >-
    Figure 4.3. Predictions in stages 1 to 3. The predicted against the true value at each particle,
    before and after the evaluations of the stage, in the run of Figure 4.2.
  fig4_4_predictions: Figure 4.4. Predictions in stages 4 to 6. As Figure 4.3.
  fig4_5_predictions: Figure 4.5. Predictions in stages 7 to 9. As Figure 4.3.
  fig4_6_cantilever: >-
    Figure 4.6. The cantilever. Its contours, its failure region, and a sample of the inputs.
  fig4_7_cantilever_designs: Figure 4.7. Designs on the cantilever. As Figure 4.2, with held thresholds.
  fig4_9_stage_1: >-
    Figure 4.9. The oscillator after stage 1. The prediction and the probability of excursion at each
    particle, against its true value.
  fig4_10_stage_2: Figure 4.10. The oscillator after stage 2. As Figure 4.9.
  fig4_11_stage_3: Figure 4.11. The oscillator after stage 3. As Figure 4.9.
  fig4_12_stage_4: Figure 4.12. The oscillator after stage 4. As Figure 4.9.
  table3_4_criteria: Table 3.4. Steps that each criterion needs.
  table4_3_four_branch_stages: Table 4.3. Evaluations by stage, four-branch.
  table4_4_four_branch_methods: Table 4.4. Methods compared, four-branch.
  table4_6_cantilever_stages: Table 4.6. Evaluations by stage, cantilever.
  table4_7_cantilever_methods: Table 4.7. Methods compared, cantilever.
  table4_8_cantilever_sizes: Table 4.8. Sample sizes compared, cantilever.
  table4_10_oscillator_stages: Table 4.10. Evaluations by stage, oscillator.
  table4_11_oscillator_methods: Table 4.11. Methods compared, oscillator.
  scorecard: *scorecard
