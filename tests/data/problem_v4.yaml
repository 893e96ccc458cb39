version: 4
inputs:
  depth: {value: 0.45, range: [0.3, 0.6], unit: m}
  years: 50
  half: depth / 2
  width: {distribution: normal, mean: 0.2, cov: 0.03}
  area: width * depth
  wind: {distribution: frechet, mean: 10, cov: 0.3, unit: m/s, characteristic: 0.98}
  truck: {distribution: gamma, mean: 6, sd: 4, maximum_of: 365 * years}
  snow: {distribution: gumbel, mean: 1, cov: 0.2, size: years}
  strength: {distribution: lognormal, data: [41, 44.5, 38.2, 47, 43.1, 40.4, 45.9, 42.2], unit: MPa}
  modulus:
    {distribution: lognormal, mean: 11000, cov: 0.15,
     field: {points: [0, 0.1, 0.2, 0.3, 0.4, 0.5], kernel: gaussian, length: 0.6}}
rank_correlation: [[width, "snow[0]", 0.1]]
copula:
  - {family: gumbel, inputs: [wind, truck], tau: 0.5}
model:
  formula: {stress: (wind / 100 + truck / 30 + mean(snow) * half) / area * 11000 / mean(modulus)}
failure: stress > strength
given: strength > 32
