"""Gaussian process surrogates and the choice of points to evaluate."""
