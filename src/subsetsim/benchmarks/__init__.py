"""The papers' problems."""

from subsetsim.benchmarks.hierarchies import brownian, darcy, toy
from subsetsim.benchmarks.structural import Benchmark, cantilever, four_branch, oscillator

__all__ = ["Benchmark", "brownian", "cantilever", "darcy", "four_branch", "oscillator", "toy"]
