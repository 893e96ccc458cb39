"""How the published methods check that skipped runs may be left out. No paper has this."""

import numpy as np

from subsetsim.arguments import Array
from subsetsim.evaluation.limit_state import LimitState
from subsetsim.kriging.model import Kriging
from subsetsim.methods import verdicts
from subsetsim.result.parts import Verdict
from subsetsim.smc.particles import thinned

PROBES, PROBE_ROUNDS = 6, 5  # a round misses crashes in half of the failure region once in 64


def skip_objection(
    limit_state: LimitState, model: Kriging | None = None, staged: bool = False
) -> Verdict | None:
    """Why the skipped runs cannot be left out, if they show a reason."""
    skips = limit_state.skips
    if 0 < skips.n_skipped == skips.n_points:
        return verdicts.TOO_FEW_LEFT
    found = skips.gathering((lambda points: model.predict(points)[:, 0]) if model else None, staged)
    return verdicts.SKIPS_GATHER(skipped=found[0], nearest=found[1]) if found else None


def probe(limit_state: LimitState, model: Kriging, sample: Array, mean: Array) -> None:
    """Give `skip_objection` more to go on: among a few dozen runs, one skip may be chance.

    If a skip lies nearer to failure than most of the sample, run points that are predicted to
    fail and, for as long as some of those are skipped, safe ones to compare them with.
    """
    skipped = limit_state.points[np.isnan(limit_state.excesses)]
    if not len(skipped) or model.predict(skipped)[:, 0].max() < np.median(mean):
        return

    def skips_among(points: Array) -> bool:
        points = np.unique(limit_state.problem.space.centred(thinned(points)), axis=0)
        size = int(min(PROBES, limit_state.remaining))
        return bool(np.isnan(limit_state(thinned(points[limit_state.is_new(points)], size))).any())

    for _ in range(PROBE_ROUNDS):
        if skip_objection(limit_state, model) or not skips_among(sample[mean > 0]):
            return
        if not skip_objection(limit_state, model):
            skips_among(sample[mean <= 0])
