"""The entry point of ²SMART."""

from subsetsim.methods.svm.estimator import svm_subset_simulation

__all__ = ["svm_subset_simulation"]
