# Any setting of a scale can be overridden by its own name: --config scale=laptop bss_runs=100
# workflow/schemas/config.schema.yaml says what each one means.
scale: laptop
seed: 0

scales:
  smoke:
    job_seconds: 30
    reference_size: 100000
    reference_runs: 2
    bss_sizes: [500, 1000]
    bss_runs: 4

  laptop:
    job_seconds: 30
    reference_size: 10000000
    reference_runs: 1
    bss_sizes: [500, 1000, 2000, 4000, 8000, 16000, 32000]
    bss_runs: 40

  paper:
    job_seconds: 240
    reference_size: 10000000
    reference_runs: 100
    bss_sizes: [500, 1000, 2000, 4000, 8000, 16000, 32000, 64000, 128000]
    bss_runs: 100
