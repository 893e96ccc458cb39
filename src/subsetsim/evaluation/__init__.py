"""The one road to a model: budget, checks, workers, journal and progress."""
