"""Questions behind the probability. Each is a course of plans, on the same runs and surrogate."""
