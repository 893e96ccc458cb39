"""Many inputs: finds the few directions that matter, and treats the rest as noise."""
