"""Each is `method(problem, budget, rng)`, as a method of your own would be."""
