# What is known of why our numbers differ from the papers'. docs/papers.md has the evidence.
# No verdict is stored here: a cause is shown only where the runs differ, on the side that it names.
#
# of     rows of the scorecard, or claims as `name` or `name: case`; * stands for any text
# ours   above or below the paper's
# kind   slip in the paper, traced, or untraced, in which case the text says what was ruled out
# The first cause that fits is taken.

bss:
  - of: ["Section 4.3.2: exponent of m in the RMSE*"]
    ours: above
    kind: slip in the paper
    text: >-
      The rate 1/m is that of the squared error, so the RMSE has -0.5. The paper's own 19 hours
      follow from that.
  - of: ["Table 5: evaluations, final stage", "Table 5: evaluations, total"]
    ours: below
    kind: untraced
    text: >-
      Ruled out: the reading of (21), on which the authors' code agrees with ours, and that code's
      balancing of the last two stages. The printed counts are close to ours at m = 8000.
  - of: ["Section 4.3.2: hours of subset simulation*"]
    ours: above
    kind: traced
    text: >-
      The printed figure is that formula, which takes the particles to be independent. Moved
      particles are not: the genealogy of the reference runs gives about a third more variance.

multilevel:
  - of: ["Section 6.2: δ*"]
    ours: above
    kind: slip in the paper
    text: >-
      The paper's own mean is 19% below the truth, so its RMSE cannot be 0.0534. That may be the
      square of the RMSE, or a spread.
  - of: [brownian_error]
    ours: above
    kind: traced
    text: >-
      The time grid of level L has a bias of about 2.4·2^(−L/2), and L is chosen as if that constant
      were 1. The paper's own mean at TOL = 0.1 is 19% below the truth, so it misses TOL too.
  - of: ["Theorem 5.4: RMSE over TOL, Toy, TOL = 0.4"]
    ours: above
    kind: traced
    text: By the closed form, level 2 alone has a bias of 51%, twice the γ^L that (3.5) allows for.
  - of:
      - toy_rate
      - "Theorem 5.4: exponent*Toy*"
      - "Theorem 5.4: exponent*Brownian motion*"
    ours: above
    kind: traced
    text: >-
      At q = 2 each of the K subsets costs about as much, so the cost goes as K²/TOL², and K grows
      as log(1/TOL). Divided by K², it has an exponent near 2. Theorem 5.4 omits that logarithm.
  - of: ["(6.?): mean*"]
    ours: below
    kind: untraced
    text: >-
      The paper does not fix the series of its random field. Ours has a probability of 8.9e-5. The
      series in cos(π l·x) gives a mean of 1.8e-4, as printed, but it was one of three families tried,
      so that is no proof. The paper's two means also differ from each other by 4 standard errors.
  - of: [darcy_error]
    ours: above
    kind: traced
    text: >-
      The rule of section 6.3 leaves a state that a coarse mesh puts far from the threshold, whatever
      that mesh's error, and so loses failures. Keeping the finer of two values removes most of that
      bias, which also follows the first mesh. The paper prints neither choice.
  - of: [darcy_gain_over_selective, "Section 6.3: gain over single level, selective*"]
    ours: below
    kind: untraced
    text: >-
      None of 24 readings gives more than 6. The printed gains imply that selective refinement alone
      saves 6-fold. Ours saves more where the gain over the plain method is near 60, so our set-up is
      probably not the authors'.
  - of: [darcy_gain_over_plain, "Section 6.3: gain over single level, plain*"]
    ours: below
    kind: traced
    text: >-
      The gain follows the first mesh, which the paper does not print. From h = 1/4 it is as printed.
  - of: [darcy_rate, "Theorem 5.?: exponent*Darcy flow*selective"]
    ours: above
    kind: traced
    text: >-
      The theorems are limits, and two coarse levels do not reach them. On fixed meshes, one level
      finer takes the multilevel exponent from 2.5 to 2.2, and the selective one from 2.7 to 2.5.

thesis:
  - of:
      - "Table 3.4: J3, m0 = 500, γ = 0.1"
      - "Table 3.4: tIMSE, σ² = 1, γ = 0.1"
      - "Table 3.4: tIMSE, σ² = 1, γ = 0.03"
    ours: below
    kind: untraced
    text: >-
      The early steps follow the fits of the covariance: half as many fits as the thesis states give
      the printed means of J3 and tIMSE. Ruled out: ν fixed at 5/2 or 3/2, which fits only some.
  - of: ["Table 3.4: tIMSE, σ² = 1, γ = 0.01", "Table 3.4: tIMSE, σ² = 1, steps at all γ*"]
    ours: above
    kind: untraced
    text: >-
      The error lingers near 1%, which is one or two failing points of the sample. Ruled out: a fixed
      ν, and fewer steps or harder pruning, which give the printed mean at γ = 0.01, but not the
      printed share of unsettled runs.
  - of: ["Table 4.3: evaluations, stage 1, *"]
    ours: below
    kind: untraced
    text: &first_stage >-
      The printed count lies between ours with the threshold held and with it solved at each step.
      Ruled out: ν = 5/2, and a design within ±6.
  - of: ["Table 4.3: evaluations, stage 1, *"]
    ours: above
    kind: untraced
    text: *first_stage
  - of: ["Table 4.3: evaluations, *, BSS"]
    ours: below
    kind: traced
    text: >-
      Held at the initial design's guess, the threshold lets the first stage end on a wrong model,
      and the particles can miss a branch. Solved at each step, it gives the printed total.
  - of: ["Table 4.4: evaluations, BSS*, m = 10000"]
    ours: below
    kind: untraced
    text: &between_readings >-
      The printed range lies between our means with the threshold held and with it solved at each
      step. Nothing else was tried at this m.
  - of: ["Table 4.4: evaluations, BSS*, m = 10000"]
    ours: above
    kind: untraced
    text: *between_readings
  - of: ["Table 4.6: evaluations, *, BSS", "Table 4.7: evaluations, BSS, m = *"]
    ours: below
    kind: slip in the paper
    text: >-
      The thesis and the 2012 paper print the same counts at m = 1000 for values of η thousands of
      times apart, so one is wrong. The 2012 paper's come nearer, and leave a gap that is untraced.
  - of:
      - "Table 4.3: evaluations, *"
      - "Table 4.6: evaluations, *"
      - "Table 4.7: evaluations, BSS*"
      - "Table 4.10: evaluations, *"
    ours: below
    kind: untraced
    text: >-
      The counts follow the regularity of the prior and the jitter, which are not printed, but none
      that we tried fits all the printed ones. Ruled out, on the two smooth examples: the move, the rate of
      refits, holding the threshold, J3 for J1, and the units of the initial design.
  - of: ["Table 4.8: cov (%), m = 10000"]
    ours: above
    kind: slip in the paper
    text: >-
      Table 4.7 prints 5.8% for the same setting, and even independent particles would give 6.1%.
  - of: ["Table 4.7: cov (%), BSS, m = 1000"]
    ours: above
    kind: traced
    text: >-
      The correlation that 10 sweeps of the move leave gives about 26%, even on the true model; the
      sources do not give their number of sweeps. Any more is chance: at seed 0, the first 16 of 200
      runs hold three of the four largest estimates, and the others spread by 23%.
  - of: ["Table 4.*: cov (%), BSS*"]
    ours: above
    kind: traced
    text: >-
      The printed spreads are about those of independent particles. Ours stay correlated after 10
      sweeps of the move, even on the true model. The sources do not give their number of sweeps.
  - of: ["Table 4.4: cov (%), subset simulation*"]
    ours: above
    kind: untraced
    text: >-
      Au and Beck's chains give a heavy tail here, which 50 runs often miss. Ruled out: jumps of
      half the size, and uniform jumps.
  - of: ["Table 4.4: cov (%), ²SMART*"]
    ours: below
    kind: untraced
    text: >-
      Ours is a re-implementation, whose spread is the noise of its chains. Ruled out: the choice
      of the training set.
  - of: ["Table 4.7: cov (%), ²SMART*"]
    ours: above
    kind: untraced
    text: >-
      The classifier is ruled out: the chains' own noise is as large as our spread. We do not know
      FERUM's proposal.
  - of: ["Table 4.*: evaluations, ²SMART*"]
    ours: below
    kind: traced
    text: >-
      We never evaluate a point twice, so a stage takes less than it plans. The printed range also
      holds runs with more stages than usual.
