"""The papers' problems."""

from subsetsim.benchmarks.hierarchies import brownian, darcy, darcy_problem, toy
from subsetsim.benchmarks.structural import Benchmark, cantilever, four_branch, oscillator
from subsetsim.benchmarks.thesis import one_dimensional, thesis_cantilever, thesis_oscillator

__all__ = [
    "Benchmark",
    "brownian",
    "cantilever",
    "darcy",
    "darcy_problem",
    "four_branch",
    "one_dimensional",
    "oscillator",
    "thesis_cantilever",
    "thesis_oscillator",
    "toy",
]
