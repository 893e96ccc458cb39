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
