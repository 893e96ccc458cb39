version: 3
inputs:
  a: {distribution: normal, mean: 0, sd: 1}
  b: {distribution: normal, mean: 0, sd: 1}
constants: {elements: 64}
failure: max(stress) > 3.5 or sag > 3.5
model:
  offline: [stress, sag]
  coarser:
    - {cost: 0.05, constants: {elements: 8}}
