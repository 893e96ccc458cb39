"""Bect, Li and Vazquez, "Bayesian subset simulation" (2016)."""
