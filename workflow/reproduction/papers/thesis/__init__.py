"""Li, "Sequential design of experiments to estimate a probability of failure" (2012)."""
