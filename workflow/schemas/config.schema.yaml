$schema: https://json-schema.org/draft/2020-12/schema
description: The settings in force, that is, those of the chosen scale with any overrides.
type: object
additionalProperties: false
properties:
  scale:
    description: Which set of settings to use. It also names the output folders.
    enum: [smoke, laptop, paper]
  seed:
    description: Mixed into the seed of every replicate. Change it for an independent repeat.
    type: integer
    minimum: 0
  problems:
    description: The problem files that `snakemake problems` runs. Their names must differ.
    type: array
    items: {type: string}
  problem_target_cov:
    description: Their --target-cov.
    type: number
    exclusiveMinimum: 0
    exclusiveMaximum: 1
  problem_max_evaluations:
    description: Their --max-evaluations.
    type: integer
    minimum: 1
  problem_jobs:
    description: Their --jobs, which is also the number of cores that each asks for.
    type: integer
    minimum: 1
  problem_minutes:
    description: The time that each asks of a cluster. A retry asks for more, and resumes the journal.
    type: integer
    minimum: 1
  problem_megabytes:
    description: The memory that one run of a model needs on a cluster.
    type: integer
    minimum: 1
  compare_methods:
    description: For `snakemake compare`, names of ours, or functions such as mine.py:method.
    type: array
    items: {type: string}
    minItems: 1
    uniqueItems: true
  compare_problems:
    description: Names of ours, problem files, or Python members such as mine.py:problem.
    type: array
    items: {type: string}
    minItems: 1
    uniqueItems: true
  compare_references:
    description: By an entry of compare_problems, its probability, if you know it.
    type: object
    additionalProperties: {type: number, exclusiveMinimum: 0, exclusiveMaximum: 1}
  compare_budgets:
    description: The numbers of evaluations that each method is allowed.
    type: array
    items: {type: integer, minimum: 1}
    minItems: 1
    uniqueItems: true
  compare_runs:
    description: Replicates for each method, problem and budget.
    type: integer
    minimum: 1
  compare_minutes:
    description: By the clock. One run that takes longer is stopped, and recorded as timed out.
    type: number
    exclusiveMinimum: 0
  compare_reference_size:
    description: The most particles of the subset simulation that finds a reference.
    type: integer
    minimum: 1000
  compare_reference_minutes:
    description: About the most that it may take. A slower model gets fewer particles.
    type: number
    exclusiveMinimum: 0
  compare_from_store:
    description: Whether stored replicates stand in for new ones, and the BSS paper's are drawn too.
    type: boolean
  store:
    description: The folder of stored replicates. If there is none here, the clone's is read.
    type: string
    minLength: 1
  from_store:
    description: Whether to draw from the stored replicates, and simulate nothing.
    type: boolean
  store_parts:
    description: What `snakemake store` runs and adds. Empty for every part of the papers.
    type: array
    items:
      enum:
        - references
        - BSS and subset simulation
        - estimate
        - ²SMART
        - examples
        - Darcy reference
        - other readings
        - Table 3.4
        - sample paths
        - chapter 4
        - comparison
  gallery_papers:
    description: The papers that `snakemake gallery` copies. The gallery keeps what it has of others.
    type: array
    items: {enum: [bss, multilevel, thesis]}
    minItems: 1
    uniqueItems: true
  gallery_shrink:
    description: Whether `snakemake gallery` may replace a paper's run with a smaller one.
    type: boolean
  job_seconds:
    description: Replicates are batched into jobs of about this length. Results do not depend on it.
    type: number
    exclusiveMinimum: 0
  reference_size:
    description: Particles in each reference run of subset simulation.
    type: integer
    minimum: 1000
  reference_runs:
    description: Reference runs for each test case.
    type: integer
    minimum: 1
  bss_sizes:
    description: The values of m at which BSS and subset simulation are compared.
    type: array
    items: {type: integer, minimum: 100}
    minItems: 1
    uniqueItems: true
  bss_runs:
    description: Replicates for each method, test case and m.
    type: integer
    minimum: 2
  estimate_targets:
    description: The values of target_cov at which `estimate` is drawn into Figure 4.
    type: array
    items: {type: number, minimum: 0.002, maximum: 0.5}
    minItems: 1
    uniqueItems: true
  estimate_runs:
    description: Replicates of `estimate` for each test case and target.
    type: integer
    minimum: 2
  multilevel_runs:
    description: Replicates for each example, estimator and tolerance of the multilevel paper.
    type: integer
    minimum: 2
  toy_tols:
    description: Tolerances for the toy example. Each sets its own finest level.
    type: array
    items: {type: number, minimum: 0.005, maximum: 0.7}
    minItems: 1
    uniqueItems: true
  brownian_tols:
    description: Tolerances for the Brownian motion. Each sets its own finest level.
    type: array
    items: {type: number, minimum: 0.015, maximum: 0.24}
    minItems: 1
    uniqueItems: true
  darcy_level:
    description: The finest level of the Darcy example. Its reference is two levels finer.
    type: integer
    minimum: 3
    maximum: 5
  darcy_tols:
    description: Tolerances for the Darcy example.
    type: array
    items: {type: number, minimum: 0.01, maximum: 1}
    minItems: 1
    uniqueItems: true
  darcy_plain_runs:
    description: The most replicates of plain subset simulation on Darcy flow, where it is slow.
    type: integer
    minimum: 2
  darcy_fine_tols:
    description: Tolerances for the Darcy example at one level finer.
    type: array
    items: {type: number, minimum: 0.01, maximum: 1}
    uniqueItems: true
  darcy_fine_plain_runs:
    description: Replicates of plain subset simulation at that finer level, where it is very slow.
    type: integer
    minimum: 2
  darcy_estimate_runs:
    description: Replicates of `estimate` at each level of Figure 6.6.
    type: integer
    minimum: 1
  darcy_reference_runs:
    description: Multilevel runs whose mean stands in for the Darcy probability.
    type: integer
    minimum: 1
  darcy_reference_tol:
    description: The tolerance of each of those runs.
    type: number
    minimum: 0.01
    maximum: 1
  darcy_reading_runs:
    description: >-
      Replicates of the multilevel estimator under each other reading of the Darcy example. With
      none, its claims stay undecided.
    type: integer
    minimum: 0
  darcy_reading_slow_runs:
    description: The most of those from a first mesh of h = 1/16, where they are slow.
    type: integer
    minimum: 2
  darcy_reading_baseline_runs:
    description: Replicates under each reading of the baselines and the finer level, for their costs.
    type: integer
    minimum: 2
  smart_size:
    description: The largest population of ²SMART.
    type: integer
    minimum: 2000
  smart_runs:
    description: Replicates of ²SMART for each test case.
    type: integer
    minimum: 2
  criteria_size:
    description: The Monte Carlo sample of the thesis's Table 3.4.
    type: integer
    minimum: 3000
  criteria_steps:
    description: Evaluations after the initial design in each run of that table.
    type: integer
    minimum: 5
  criteria_runs:
    description: Replicates of that table, each of which tries all criteria.
    type: integer
    minimum: 2
  sample_paths:
    description: Paths of the Gaussian process, in each dimension, for Figures 3.7 to 3.11.
    type: integer
    minimum: 2
  thesis_sizes:
    description: The values of m for BSS in chapter 4. Subset simulation and the figures use the first.
    type: array
    items: {type: integer, minimum: 50}
    minItems: 1
    uniqueItems: true
  thesis_runs:
    description: Replicates for each example, method and m of chapter 4.
    type: integer
    minimum: 2
  thesis_solved_runs:
    description: >-
      The most replicates, at each m after the first, of our second reading of the four-branch
      example, which solves the threshold at each step and is slow.
    type: integer
    minimum: 2
