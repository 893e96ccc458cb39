# The words of the gallery's first page, in Markdown. It must stay within 1,000 words.
# `findings` has a plain sentence for each main claim of config/claims.yaml.

opening: >-
  Three publications say how to estimate a very small probability of failure from few runs of a
  simulator. We wrote their methods anew, repeated their experiments, and tested what they conclude.

bss:
  method: >-
    *Subset simulation* reaches a rare failure in steps, and runs the simulator thousands of times.
    *Bayesian subset simulation* (BSS) takes those steps on a statistical stand-in for the simulator,
    and runs the real one only where the stand-in is unsure. *²SMART* is an earlier method whose stand-in
    is a classifier. The picture shows error against runs: lower left is better.
  figure: fig4_rmse_vs_evaluations
  findings:
    saving_over_subset: BSS needs hundreds of times fewer runs than subset simulation, for the same error
    saving_over_smart: It also needs fewer runs than ²SMART
    negligible_bias: Its answers are not too high or too low on average

multilevel:
  method: >-
    Many simulators can be run on a coarse mesh cheaply, or on a fine one dearly. *Selective refinement*
    moves to a finer mesh only for samples that lie close to a threshold. The *multilevel* method also
    takes its early steps on coarse meshes. *TOL* is the relative error that one asks for. The examples
    are a toy problem, a random path (Brownian motion), and flow through porous ground (Darcy flow).
  figure: fig6_1_toy_cost
  findings:
    selective_rate: Selective refinement makes the cost grow more slowly as TOL shrinks
    brownian_gain: The multilevel method is cheaper than subset simulation on Brownian motion
    brownian_error: Its error there stays within TOL
    darcy_gain_over_plain: On Darcy flow it is 60 times cheaper than subset simulation
    darcy_gain_over_selective: It is 10 times cheaper there than selective refinement alone
  caveat: >-
    The paper does not print its meshes for Darcy flow, so we ran
    [24 readings](multilevel/table_darcy_readings.md) of it. Our set-up is probably still not the authors'.

thesis:
  method: >-
    The thesis compares rules for choosing the next run. *J1* looks one step ahead, and picks the run
    that should teach most about the probability. Simpler rules pick the point that is most in doubt.
    The thesis also has the first version of BSS.
  figure: fig3_11_best
  findings:
    sur_starts_faster: Looking ahead reaches a rough answer sooner than the simpler rules do
    sur_best_on_paths: J1 is more accurate than they are on random test functions
    saving_of_2012: The first BSS needs a 44th of the runs of subset simulation, or fewer
    fewer_than_smart: It needs about a tenth of the runs of ²SMART

comparison: >-
  [A wider comparison](compare/README.md) puts BSS, our own `estimate`, the classical methods and two other
  libraries on thirteen published problems.

closing: |-
  A claim *holds* if our 95% interval lies within a margin that we set for it, and *fails* if it lies
  wholly outside. Otherwise it is *undecided*. We had only the papers' text, so we drew each figure from
  its caption, and have never seen the originals.

  - [Every claim](claims.md), with its numbers, its test and what is known of each failure
  - [Every printed number](scorecard.md), beside ours
  - [The rules of judgement](../../docs/claims.md), and [the evidence for each cause](../../docs/papers.md)
