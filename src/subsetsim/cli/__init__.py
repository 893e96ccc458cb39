"""The command line."""

from subsetsim.cli.options import CONVERGED, NOT_CONVERGED, main

__all__ = ["CONVERGED", "NOT_CONVERGED", "main"]
