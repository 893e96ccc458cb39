"""What the published problems share: laws by their moments, and models run in blocks."""

import numpy as np
from scipy import special, stats


def tail(beta):
    return special.ndtr(-beta)


def lognormal(mean, cov):
    return stats.lognorm(np.sqrt(np.log1p(cov**2)), scale=mean / np.hypot(1, cov))


def gumbel(mean, cov):
    scale = mean * cov * np.sqrt(6) / np.pi
    return stats.gumbel_r(mean - np.euler_gamma * scale, scale)


def in_blocks(model, rows):
    """The same model, with the memory for no more than this many points at a time."""
    return lambda x: np.concatenate([model(it) for it in np.split(x, range(rows, len(x), rows))])
