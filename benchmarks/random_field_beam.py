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
from sklearn.gaussian_process.kernels import Matern

import subsetsim as ss

FILE = Path(__file__).parents[1] / "config/problems/calculix/random_field.yaml"
REFERENCE = 1.817e-5  # what `reference` prints, with a standard error of 0.2%
LINES = 20_000  # of the line sampling behind it
CORRECTED_LINES = 40  # of those, which are also solved by CalculiX
POINTS = 180  # of the field, along the beam
SPAN = 6.0  # m
CENTRES = (np.arange(POINTS) + 0.5) * SPAN / POINTS


class BeamTheory:
    """Timoshenko's cantilever. The field's normal scores are `factor` times standard normals."""

    def __init__(self, factor: np.ndarray) -> None:
        depth, width, pressure = 0.4, 0.3, 0.02
        variance = np.log(1 + 0.15**2)
        self.shapes = np.sqrt(variance) * factor.T
        # The unit load theorem, for bending and shear. Without lateral contraction G is E / 2.
        arm, load = SPAN - CENTRES, pressure * width
        work = load * arm**3 / 2 / (width * depth**3 / 12) + load * arm / (5 / 12 * width * depth)
        self.weights = work * SPAN / POINTS / (30_000 * np.exp(-variance / 2))

    def log_deflection(self, z: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """With its gradient."""
        parts = self.weights * np.exp(-z @ self.shapes)
        total = parts.sum(axis=1)
        return np.log(total), -parts @ self.shapes.T / total[:, None]


def lines(beam: BeamTheory, limit: float) -> tuple[np.ndarray, ...]:
    """Line sampling: where each line fails, how far along it that is, and the slope there."""
    point = np.zeros((1, len(beam.shapes)))
    for _ in range(30):  # to the design point
        (value,), (gradient,) = beam.log_deflection(point)
        point = gradient * (point @ gradient + limit - value)[:, None] / (gradient @ gradient)
    direction = point[0] / np.linalg.norm(point)

    feet = np.random.default_rng(0).standard_normal((LINES, len(direction)))
    feet -= np.outer(feet @ direction, direction)
    distances = np.full(LINES, np.linalg.norm(point))
    for _ in range(5):
        values, gradients = beam.log_deflection(feet + np.outer(distances, direction))
        slopes = gradients @ direction
        distances += (limit - values) / slopes
    return feet + np.outer(distances, direction), distances, slopes


def reference() -> None:
    """By beam theory, with some lines moved to where the fine mesh fails."""
    problem = ss.load_problem(FILE).problem
    limit = np.log(problem.threshold)
    points, distances, slopes = lines(BeamTheory(problem.inputs["modulus"].factor), limit)
    shares = stats.norm.sf(distances)
    whole_field = np.linalg.cholesky(Matern(0.3, nu=1.5)(CENTRES[:, None]))
    whole = stats.norm.sf(lines(BeamTheory(whole_field), limit)[1]).mean()

    few = slice(CORRECTED_LINES)
    solved = np.log([problem.model(it) for it in problem.space.from_standard(points[few])])
    moved = stats.norm.sf(distances[few] + (limit - solved) / slopes[few])
    ratio = moved.sum() / shares[few].sum()
    errors = (
        stats.sem(shares) / shares.mean(),
        stats.sem(moved - ratio * shares[few]) / moved.mean(),
    )
    header(
        "Theory, whole field",
        "With its terms",
        "Fine mesh / theory",
        "Probability",
        "Standard error",
    )
    probability = f"{ratio * shares.mean():.4g}"
    row(
        f"{whole:.4g}",
        f"{shares.mean():.4g}",
        f"{ratio:.4f}",
        probability,
        f"{np.hypot(*errors):.2%}",
    )


def cpu_seconds() -> float:
    solver = resource.getrusage(resource.RUSAGE_CHILDREN)
    return time.process_time() + solver.ru_utime + solver.ru_stime


def costs() -> None:
    problem = ss.load_problem(FILE).problem
    models = [*problem.coarser, (problem.model, 1.0)]
    u = np.random.default_rng(0).standard_normal((20, problem.dimension))
    points = problem.space.from_standard(u)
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
