"""Problems and assertions that several test files share."""

import re

import numpy as np
from scipy import stats

import subsetsim as ss


def standard_problem(g, d=2, threshold=0.0, **options):
    """Failure is g < threshold, with standard normal inputs."""
    return ss.Problem(g, [stats.norm()] * d, threshold, "below", **options)


def linear(beta, d=2):
    return standard_problem(lambda x: beta - x.sum(axis=1) / np.sqrt(d), d)


class Counting:
    """A model that keeps the points it was given."""

    def __init__(self, model):
        self.model = model
        self.points = []

    def __call__(self, x):
        self.points.extend(np.atleast_2d(x).copy())
        return self.model(x)


class Interrupting(Counting):
    """It stops as Ctrl-C would, after this many points."""

    def __init__(self, model, after=None):
        super().__init__(model)
        self.after = after

    def __call__(self, x):
        if len(self.points) == self.after:
            raise KeyboardInterrupt
        return super().__call__(x)


def assert_mean(values, expected, standard_errors=4):
    values = np.asarray(values, dtype=float)
    error = values.std(ddof=1) / np.sqrt(len(values))
    assert abs(values.mean() - expected) <= standard_errors * error, (values.mean(), error)


def covers(result, truth, level=0.999):
    low, high = result.interval(level)
    return low <= truth <= high


def assert_coverage(results, truth):
    """Fail if 95% intervals would miss this often less than once in a thousand tries.

    There must be so many results that 80% fails. `truth` may have a value for each.
    """
    n, truths = len(results), np.broadcast_to(truth, len(results))
    assert stats.binom.cdf(0.8 * n, n, 0.95) <= 1e-3, f"{n} results are too few"
    hits = sum(covers(result, it, 0.95) for result, it in zip(results, truths, strict=True))
    assert stats.binom.cdf(hits, n, 0.95) > 1e-3, f"{hits} of {n}"


def advised_budget(result):
    """The first budget in a message that is more than was spent."""
    found = re.findall(r"max_evaluations(?:=|: )([\d,]*\d)(?! is too few)\b", result.message)
    budgets = (int(it.replace(",", "")) for it in found)
    return next(it for it in budgets if it > result.n_evaluations)
