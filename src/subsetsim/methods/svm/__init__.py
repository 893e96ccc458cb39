"""²SMART (Bourinet, Deheeger and Lemaire, 2011): subset simulation on support vector machines."""

from subsetsim.methods.svm.estimator import svm_subset_simulation

__all__ = ["svm_subset_simulation"]
