"""Hierarchies of models, and Markov chains in their subsets (Elfverson et al., 2024)."""
