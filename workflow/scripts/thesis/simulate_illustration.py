"""The single runs that the thesis's figures show."""

import json
from itertools import islice
from pathlib import Path

import numpy as np

import subsetsim as ss
from reproduction.papers.thesis.experiments import EXAMPLES
from reproduction.papers.thesis.methods import chapter_4_method, strategy
from reproduction.replicates import replicate_rng
from subsetsim.kriging.sequential import design_steps


def seeded(name: str) -> np.random.Generator:
    return replicate_rng(snakemake.params.seed, {"paper": "thesis", "illustration": name}, 0)


def one_dimension() -> list[dict[str, list[float]]]:
    """Section 3.5.1. The thesis prints neither its initial design nor its fixed covariance."""
    problem, criterion = ss.benchmarks.one_dimensional(), ss.Criterion("sur1")
    sample = np.sort(
        problem.space.from_standard(seeded("one dimension").standard_normal((1500, 1))), axis=0
    )
    x, grid, frames = [[-1.2], [-0.4], [0.4], [1.2]], np.linspace(-1.5, 1.5, 601)[:, None], []
    steps = design_steps(
        sample,
        lambda: (np.array(x), problem.excess(problem.model(np.array(x)))),
        lambda rows: x.extend(sample[rows].tolist()),
        criterion,
        ss.Matern(2.5, ranges=0.5, variance=0.25),
        pruning=None,
    )
    for model, predictions in islice(steps, 9):
        mean, sd = predictions.T
        merits = criterion.merits(
            model, sample, mean / sd, sd, np.full(len(sample), 1 / len(sample))
        )
        frame = {"evaluated": x, "grid": grid, "sample": sample, "criterion": -merits}
        frame["mean"], frame["sd"] = (model.predict(grid) + np.array([problem.threshold, 0])).T
        frames.append({key: np.ravel(values).tolist() for key, values in frame.items()})
    return frames


def first_points(name: str) -> list[list[float]]:
    problem, m = ss.benchmarks.four_branch(threshold=0), snakemake.params.criteria_size
    result = ss.sequential_design(problem, strategy(name)[0], m, 60, rng=seeded("first points"))
    return result.evaluated_points.tolist()


def chapter_4_run(case: str) -> dict[str, object]:
    name = {"thesis_cantilever": "bss_psam", "four_branch": "bss_solved"}.get(case, "bss")
    method = chapter_4_method(name, case)
    return method(getattr(ss.benchmarks, case)(), snakemake.params.m, rng=seeded(case)).to_dict()


illustration = {
    "one_dimension": one_dimension(),
    "first_points": {name: first_points(name) for name in ("sur1", "timse-w0.1", "timse-w1")},
    "standard_sample": seeded("sample").standard_normal((3000, 2)).tolist(),
    **{case: chapter_4_run(case) for case in EXAMPLES},
}
Path(snakemake.output[0]).write_text(json.dumps(illustration), encoding="utf-8")
