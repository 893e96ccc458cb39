"""The entry point of multilevel subset simulation, and our own pilot for it."""

from subsetsim.methods.multilevel.estimator import multilevel_subset_simulation

__all__ = ["multilevel_subset_simulation"]
