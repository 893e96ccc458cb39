# Any setting of a scale can be overridden by its own name: --config scale=laptop bss_runs=100
# workflow/schemas/config.schema.yaml says what each one means.
scale: laptop
seed: 0

# For `snakemake problems`. Add config/problems/calculix/cantilever.yaml if you have CalculiX.
problems:
  - config/problems/beam_formula.yaml
  - config/problems/column_python.yaml
problem_target_cov: 0.02
problem_max_evaluations: 300
problem_jobs: 1
problem_minutes: 240
problem_megabytes: 1000

# For `snakemake compare`. docs/comparison.md lists our methods and problems, and says how to add yours.
compare_methods: [estimate, bss, subset, form, importance]
compare_problems: [four_branch, cantilever, oscillator]
compare_references: {}
compare_minutes: 30
compare_from_store: false

store: replicates
store_parts: []
from_store: false

gallery_papers: [bss, multilevel, thesis]
gallery_shrink: false

scales:
  smoke:
    job_seconds: 30
    reference_size: 100000
    reference_runs: 2
    bss_sizes: [500, 1000]
    bss_runs: 4
    estimate_targets: [0.1]
    estimate_runs: 2
    multilevel_runs: 3
    toy_tols: [0.4, 0.2]
    brownian_tols: [0.2]
    darcy_level: 3
    darcy_tols: [0.5]
    darcy_plain_runs: 2
    darcy_fine_tols: []
    darcy_fine_plain_runs: 2
    darcy_estimate_runs: 1
    darcy_reference_runs: 1
    darcy_reference_tol: 0.3
    darcy_reading_runs: 0
    darcy_reading_slow_runs: 2
    darcy_reading_baseline_runs: 2
    smart_size: 2000
    smart_runs: 2
    criteria_size: 3000
    criteria_steps: 12
    criteria_runs: 2
    sample_paths: 2
    thesis_sizes: [100]
    thesis_runs: 2
    thesis_solved_runs: 2
    compare_budgets: [100, 1000]
    compare_runs: 2
    compare_reference_size: 200000
    compare_reference_minutes: 0.5

  laptop:
    job_seconds: 30
    reference_size: 10000000
    reference_runs: 1
    bss_sizes: [500, 1000, 2000, 4000, 8000, 16000, 32000]
    bss_runs: 30
    estimate_targets: [0.1, 0.02]
    estimate_runs: 4
    multilevel_runs: 12
    toy_tols: [0.4, 0.2, 0.1, 0.05]
    brownian_tols: [0.2, 0.15, 0.1]
    darcy_level: 4
    darcy_tols: [0.5, 0.25]
    darcy_plain_runs: 4
    darcy_fine_tols: [0.5]
    darcy_fine_plain_runs: 2
    darcy_estimate_runs: 1
    darcy_reference_runs: 2
    darcy_reference_tol: 0.12
    darcy_reading_runs: 0
    darcy_reading_slow_runs: 3
    darcy_reading_baseline_runs: 3
    smart_size: 200000
    smart_runs: 4
    criteria_size: 30000
    criteria_steps: 70
    criteria_runs: 12
    sample_paths: 24
    thesis_sizes: [1000]
    thesis_runs: 16
    thesis_solved_runs: 12
    compare_budgets: [100, 1000, 10000]
    compare_runs: 10
    compare_reference_size: 1000000
    compare_reference_minutes: 5

  paper:
    job_seconds: 240
    reference_size: 10000000
    reference_runs: 100
    bss_sizes: [500, 1000, 2000, 4000, 8000, 16000, 32000, 64000, 128000]
    bss_runs: 100
    estimate_targets: [0.1, 0.05, 0.02, 0.01]
    estimate_runs: 100
    multilevel_runs: 100
    toy_tols: [0.4, 0.2, 0.1, 0.05, 0.025]
    brownian_tols: [0.2, 0.15, 0.1, 0.07]
    darcy_level: 4
    darcy_tols: [0.5, 0.35, 0.25, 0.18]
    darcy_plain_runs: 30
    darcy_fine_tols: [0.35]
    darcy_fine_plain_runs: 12
    darcy_estimate_runs: 12
    darcy_reference_runs: 30
    darcy_reference_tol: 0.1
    darcy_reading_runs: 100
    darcy_reading_slow_runs: 12
    darcy_reading_baseline_runs: 5
    smart_size: 200000
    smart_runs: 100
    criteria_size: 30000
    criteria_steps: 200
    criteria_runs: 100
    sample_paths: 4000
    thesis_sizes: [1000, 10000]
    thesis_runs: 50
    thesis_solved_runs: 12
    compare_budgets: [30, 100, 300, 1000, 3000, 10000]
    compare_runs: 100
    compare_reference_size: 10000000
    compare_reference_minutes: 60
