"""Active learning of a system: each point is chosen by the doubt about the system's failure."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import special

from subsetsim.arguments import Array
from subsetsim.auto.learning.learner import CANDIDATES, CORRELATED_POINTS, Learner, mean_correlation
from subsetsim.auto.learning.mode_search import near, unit
from subsetsim.auto.mixture import Mixture, cluster, draw
from subsetsim.auto.surrogate import integration
from subsetsim.auto.surrogate.integration import Pool
from subsetsim.auto.system.fitting import SystemFitter
from subsetsim.auto.system.model import SystemSurrogate
from subsetsim.auto.system.uncertain import Uncertain
from subsetsim.auto.trials import Trials
from subsetsim.kriging.criteria import Criterion

_MOST_BRANCHES = 8  # that get a pass of their own, in turn
_MOST_COMPONENTS = 32  # a row of members has a failure mode for each
_WIDENINGS = (1.5, 2.5, 4.0)  # of the inputs' law, to land on failures that no slope leads to
_FEW_DIMENSIONS = 20  # in more, such points lie too far from any likely failure
_MOST_CATEGORIES, _TRIES = 10, 3  # values of an input, and runs with each
_SAME_MODE = 0.7  # a cosine
_SETTLED = 0.1  # of the target cov, below which no output is worth more effort
_LEAST_BLAME = 0.05  # beside the worst, for an output to count as in doubt


@dataclass(frozen=True)
class _Doubt:
    """Points drawn by misclassification, and the `outputs` that it is due to, the worst first.

    `distances` has the margin in sds, if each output were the only one to be uncertain.
    """

    points: Array
    x: Array
    importance: Array
    predicted: dict[str, Uncertain]
    distances: dict[str, Array]
    outputs: list[str]

    @classmethod
    def of(cls, surrogate: SystemSurrogate, pool: Pool, rng: np.random.Generator) -> "_Doubt":
        rows, copies = np.unique(draw(pool.misclassified, CANDIDATES, rng), return_counts=True)
        importance = copies * pool.weights[rows] / np.maximum(pool.misclassified[rows], 1e-300)
        x = surrogate.simulator.space.from_standard(pool.points[rows])
        predicted, distances, blame = surrogate.predict_outputs(x), {}, {}
        for name in predicted:
            alone = {k: it if k == name else it.mean for k, it in predicted.items()}
            distances[name] = np.divide(*surrogate.margin(surrogate.compare(x, alone)).T)
            blame[name] = importance @ special.ndtr(-np.abs(distances[name]))
        least = _LEAST_BLAME * max([_LEAST_BLAME * CANDIDATES, *blame.values()])
        outputs = sorted((it for it in blame if blame[it] >= least), key=lambda it: -blame[it])
        return cls(pool.points[rows], x, importance, predicted, distances, outputs)


class SystemLearner(Learner):
    cov_for_sphere = 2.0  # its points along the axes also show which output needs which input
    unseen_share, validation_points = 0.5, 5  # each check tries only one of many ways to fail
    fitter: SystemFitter
    surrogate: SystemSurrogate

    def __init__(
        self,
        trials: Trials,
        target: float,
        rng: np.random.Generator,
        trend: Mapping[str, Any] | None = None,
    ) -> None:
        """`trend` has a coarser model's surrogate of each output."""
        self._trend = trend or {}
        self._is_plain = bool(trend) and not trials.limit_state.problem.condition
        if self._is_plain:  # there is one output, and one way to fail
            self.validation_points = Learner.validation_points
        super().__init__(trials, target, rng)

    @property
    def _initial_size(self) -> int:
        """With a trend, the points that look for other modes show the slopes of the difference."""
        return 0 if self._trend else super()._initial_size

    def _new_fitter(self) -> SystemFitter:
        return SystemFitter(self.limit_state, self.rng, self._trend)

    def without_each(self) -> tuple[Callable[[Array], Array], Array, Array]:
        bare, state = replace(self.surrogate, sd_factors={}, invalid=None), self.limit_state
        left_out, outputs = bare.predict(state.points), state.layout.blocks(state.table)
        left_out[bare.fitted] = bare.leave_one_out(state)[0].T
        with np.errstate(all="ignore"):
            values = bare.margin(bare.compare(state.inputs, outputs))[:, 0]
        values = np.where(np.isinf(state.excesses), state.excesses, values)
        return bare.predict, left_out[self.trials.rows], values[self.trials.rows]

    def _from_each_mode(self, pool: Pool) -> Array:
        """A trend may promise a mode that the model itself does not have, so each gets a run."""
        if not self._trend:
            return pool.points[:0]
        failing = pool.sample(CANDIDATES, self.rng)
        labels = cluster(failing, _MOST_BRANCHES, self.rng)
        centres, chosen = failing[:0], list[Array]()
        for group in (failing[labels == label] for label in np.unique(labels)):
            centre = group.mean(axis=0, keepdims=True)
            if not near(unit(centre), centres, _SAME_MODE)[0]:
                centres, chosen = np.vstack([centres, centre]), [*chosen, group[0]]
        return np.array(chosen) if len(chosen) > 1 else failing[:0]

    def _with_every_value(self, design: Array) -> Array:
        """Each value of a switch or a category is tried, however rare, with the rest varied."""
        simulator, seen = self.limit_state.simulator, self.limit_state.inputs
        for column in sorted(set(simulator.columns) & set(simulator.space.discrete)):
            marginal = simulator.space.marginals[column]
            if 0 < len(values := getattr(marginal, "values", ())) <= _MOST_CATEGORIES:
                owed = _TRIES - (seen[:, column, None] == values).sum(axis=0)
                scores = np.repeat(marginal.to_standard(values), owed.clip(0))
                extra = max(len(scores) + 1 - len(design), 0)
                design = np.vstack([design, 2 * self.rng.standard_normal((extra, seen.shape[1]))])
                rows = 1 + self.rng.permutation(len(design) - 1)[: len(scores)]
                design[rows, column] = scores
        return design

    def _more_seeds(self, floor: float) -> list[Array]:
        """One pass can lose a mode, so each way to fail gets its own."""
        seeds, branches = [], list(self.fitter.condition.branches())
        for row in self.rng.permutation(len(branches))[:_MOST_BRANCHES]:
            part = replace(self.surrogate, tree=branches[row])
            least = max(floor, 1e-4 * self.pool.probability) if self.pool else floor
            run = integration.surrogate_pass(part, self.trials, least, self.rng, 400)
            if run.ending == "reached":
                seeds.append(run.particles.points[draw(run.weights, integration.SEEDS, self.rng)])
        d, counts = self.limit_state.dimension, self.limit_state.problem.space.discrete
        if not (widened := list(range(d)) if d <= _FEW_DIMENSIONS else counts):
            return seeds
        wide = self.rng.standard_normal((3000, d))
        wide[:, widened] *= np.resize(_WIDENINGS, (len(wide), 1))
        mean, sd = self.surrogate.predict(wide).T
        within_reach = np.abs(wide).max(axis=1) < -special.ndtri(floor)
        if len(failing := wide[(mean > 2 * sd) & within_reach]):
            likeliest = np.argsort(np.square(failing).sum(axis=1))[:200]
            seeds.append(integration.as_seeds(failing[likeliest]))
        return seeds

    def _importance_density(self, seeds: list[Array]) -> Mixture:
        return integration.failure_mixture(self.surrogate, seeds, self.rng, _MOST_COMPONENTS)

    def _correlation(self, pool: Pool) -> float:
        if not self._is_plain:
            return 1.0
        points = pool.points[draw(pool.misclassified, CORRELATED_POINTS, self.rng)]
        simulator, (output,) = self.surrogate.simulator, self.surrogate.outputs.values()
        features = simulator.standardised(simulator.space.from_standard(points))
        return mean_correlation(*output.kriging_at(features))

    def _reassess(self) -> None:
        super()._reassess()
        critical = {}
        if self.pool and self.cov > _SETTLED * self.target:
            doubt = _Doubt.of(self.surrogate, self.pool, self.rng)
            critical = {it: float(np.median(doubt.predicted[it].mean)) for it in doubt.outputs}
        self.fitter.attend(critical)

    def _most_informative(self, pool: Pool) -> Array:
        """The SUR criterion, with the kriging of the output that is most in doubt."""
        surrogate, doubt = self.surrogate, _Doubt.of(self.surrogate, pool, self.rng)
        candidates, x, importance = doubt.points, doubt.x, doubt.importance
        if not doubt.outputs:  # it lies where the model gave no number
            return self.rng.permutation(candidates)[: self._batch_size]
        name, distances = doubt.outputs[0], doubt.distances
        chosen: list[int] = []
        features = surrogate.simulator.standardised(x)
        kriging, inputs = surrogate.outputs[name].kriging_at(features)
        first_sd, allowed = kriging.predict(inputs)[:, 1] / kriging.sd, np.ones(len(x), dtype=bool)
        while len(chosen) < self._batch_size and allowed.any():
            sd = kriging.predict(inputs)[:, 1] / kriging.sd
            sharpened = distances[name] * first_sd / sd
            merits = Criterion("sur3").merits(kriging, inputs, sharpened, sd, importance)
            chosen.append(int(np.where(allowed, merits, -np.inf).argmax()))
            allowed &= (features != features[chosen[-1]]).any(axis=1)
            kriging = kriging.believing(inputs[chosen[-1]])
        return candidates[chosen]
