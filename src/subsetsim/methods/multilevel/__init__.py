"""Multilevel subset simulation (Elfverson, Scheichl, Weissmann and Diaz De La O, 2024)."""

from subsetsim.methods.multilevel.estimator import multilevel_subset_simulation

__all__ = ["multilevel_subset_simulation"]
