"""The papers' problems."""

from subsetsim.benchmarks.structural import Benchmark, cantilever, four_branch, oscillator

__all__ = ["Benchmark", "cantilever", "four_branch", "oscillator"]
