"""Section 3.5.3: all criteria on a path of a Gaussian process. The setting is d."""

from itertools import islice

import numpy as np
from scipy import special

import subsetsim as ss
from reproduction.papers.thesis.experiments import PATH_SETTINGS, PATH_STRATEGIES
from reproduction.papers.thesis.methods import strategy
from reproduction.replicates import Row, replicate_rng, run_batch
from subsetsim.kriging import kernels
from subsetsim.kriging.designs import maximin_latin_hypercube
from subsetsim.kriging.matern import matern
from subsetsim.kriging.sequential import posterior_steps

SAMPLE_SIZE, FAILING, NU = 500, 10, 2.0

d = int(snakemake.wildcards.setting)
n_initial, path_range, n_total = PATH_SETTINGS[d]
shared = replicate_rng(snakemake.params.seed, {"paper": "thesis", "sample": d}, 0)
points = np.vstack(
    [shared.random((SAMPLE_SIZE, d)), maximin_latin_hypercube(n_initial, d, 10_000, shared)]
)
scaled = points * matern(NU).scale / path_range
factor = np.linalg.cholesky(
    kernels.correlation(matern(NU).form, scaled, scaled) + 1e-10 * np.eye(len(points))
)


def errors_of(name: str, excess: np.ndarray) -> str:
    evaluated = list(range(SAMPLE_SIZE, len(points)))
    criterion, pruning = strategy(name)
    steps = posterior_steps(
        points[:SAMPLE_SIZE],
        lambda: (points[evaluated], excess[evaluated]),
        evaluated.extend,
        criterion,
        ss.Matern(NU, path_range, variance=1.0),
        pruning,
    )
    counts = (special.ndtr(p.mean / p.sd).sum() for p in islice(steps, n_total - n_initial + 1))
    return " ".join(f"{count / FAILING - 1:.3g}" for count in counts)


def simulate(rng: np.random.Generator) -> list[Row]:
    path = factor @ rng.standard_normal(len(points))
    threshold = np.sort(path[:SAMPLE_SIZE])[-FAILING - 1 : -FAILING + 1].mean()
    return [
        {"strategy": name, "errors": errors_of(name, path - threshold)} for name in PATH_STRATEGIES
    ]


run_batch(snakemake, "thesis", simulate)
