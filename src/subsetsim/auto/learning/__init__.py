"""The loop that chooses evaluations for a surrogate, and the search for further failure modes."""
