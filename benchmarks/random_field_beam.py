"""A beam on three meshes: python benchmarks/random_field_beam.py [costs] [reference] [estimates]

It needs CalculiX. SEEDS=5 in the environment sets the number of seeds of `estimates`.
"""

import os
import resource
import time
from pathlib import Path

import numpy as np
from measure import header, main, row
from scipy import stats

import subsetsim as ss

FILE = Path(__file__).parents[1] / "config/problems/calculix/random_field.yaml"
REFERENCE = 2.324e-5  # what `reference` prints, with a standard error of 0.2%
TERMS, LINES, CORRECTED_LINES = 50, 20_000, 40


class BeamTheory:
    """Timoshenko's cantilever with the continuous field. It shares no code with the example."""

    def __init__(self, points: int = 400) -> None:
        span, depth, width, pressure = 6.0, 0.4, 0.3, 0.02
        x, k = (np.arange(points) + 0.5) * span / points, np.arange(TERMS)
        spectrum = 1 / (1 + (0.3 * k * np.pi / span) ** 2)
        variance = np.log(1 + 0.15**2)
        amplitudes = np.sqrt(variance * spectrum / spectrum.sum() * np.where(k, 2, 1))
        self.shapes = amplitudes[:, None] * np.cos(np.outer(k, x) * np.pi / span)
        # The unit load theorem, for bending and shear. Without lateral contraction G is E / 2.
        arm, load = span - x, pressure * width
        work = load * arm**3 / 2 / (width * depth**3 / 12) + load * arm / (5 / 12 * width * depth)
        self.weights = work * span / points / (30_000 * np.exp(-variance / 2))

    def log_deflection(self, z: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """With its gradient."""
        parts = self.weights * np.exp(-z @ self.shapes)
        total = parts.sum(axis=1)
        return np.log(total), -parts @ self.shapes.T / total[:, None]


def reference() -> None:
    """Line sampling on beam theory, with some lines moved to where the fine mesh fails."""
    problem, beam = ss.load_problem(FILE).problem, BeamTheory()
    limit, point = np.log(problem.threshold), np.zeros((1, TERMS))
    for _ in range(30):  # to the design point
        (value,), (gradient,) = beam.log_deflection(point)
        point = gradient * (point @ gradient + limit - value)[:, None] / (gradient @ gradient)
    direction = point[0] / np.linalg.norm(point)

    feet = np.random.default_rng(0).standard_normal((LINES, TERMS))
    feet -= np.outer(feet @ direction, direction)
    distances = np.full(LINES, np.linalg.norm(point))
    for _ in range(5):
        values, gradients = beam.log_deflection(feet + np.outer(distances, direction))
        slopes = gradients @ direction
        distances += (limit - values) / slopes
    shares = stats.norm.sf(distances)

    few = slice(CORRECTED_LINES)
    solved = np.log([problem.model(it) for it in feet[few] + np.outer(distances[few], direction)])
    moved = stats.norm.sf(distances[few] + (limit - solved) / slopes[few])
    ratio = moved.sum() / shares[few].sum()
    errors = (
        stats.sem(shares) / shares.mean(),
        stats.sem(moved - ratio * shares[few]) / moved.mean(),
    )
    header("Beam theory", "Fine mesh / theory", "Probability", "Standard error")
    probability = f"{ratio * shares.mean():.4g}"
    row(f"{shares.mean():.4g}", f"{ratio:.4f}", probability, f"{np.hypot(*errors):.2%}")


def cpu_seconds() -> float:
    solver = resource.getrusage(resource.RUSAGE_CHILDREN)
    return time.process_time() + solver.ru_utime + solver.ru_stime


def costs() -> None:
    problem = ss.load_problem(FILE).problem
    models = [*problem.coarser, (problem.model, 1.0)]
    points = np.random.default_rng(0).standard_normal((20, TERMS))
    outputs, seconds = np.empty((len(models), len(points))), np.zeros(len(models))
    for j, point in enumerate(points):  # in turns, so that a busy spell slows all alike
        for i, (model, _) in enumerate(models):
            start = cpu_seconds()
            outputs[i, j] = model(point)
            seconds[i] += (cpu_seconds() - start) / len(points)
    header("Columns", "CPU s", "Measured cost", "Stated cost", "Largest error")
    for (model, cost), took, values in zip(models, seconds, outputs, strict=True):
        error = np.abs(values / outputs[-1] - 1).max()
        row(int(model.constants["columns"]), took, took / seconds[-1], cost, f"{error:.2%}")


def estimates() -> None:
    problem = ss.load_problem(FILE).problem
    alone = problem.with_model(problem.model, problem.on_error)
    header("Meshes", "Seed", "Cost", "Runs, cheapest first", "Error", "Stated cov", "Status")
    for seed in range(int(os.environ.get("SEEDS", "5"))):
        for name, it in (("three", problem), ("one", alone)):
            result = ss.estimate(it, 0.05, 1000, rng=seed)
            runs = [use.runs for use in result.models] or [result.n_evaluations]
            cost, error = result.cost or result.n_evaluations, result.probability / REFERENCE - 1
            row(
                name, seed, f"{cost:.0f}", runs, f"{error:+.1%}", f"{result.cov:.1%}", result.status
            )


if __name__ == "__main__":
    main(costs, reference, estimates)
