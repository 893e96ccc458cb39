"""Samples the true model where a surrogate says that it matters, and so needs no trust in it."""
