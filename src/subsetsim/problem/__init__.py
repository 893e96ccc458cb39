"""What is asked: a model, the law of its inputs, and when it fails."""

from subsetsim.problem.definition import Problem

__all__ = ["Problem"]
