"""Active learning of a system: each point is chosen by the doubt about the system's failure."""

from dataclasses import replace

import numpy as np
from scipy import special

from subsetsim.arguments import Array
from subsetsim.auto.learning.learner import CANDIDATES, Learner
from subsetsim.auto.mixture import Mixture, draw
from subsetsim.auto.surrogate import integration
from subsetsim.auto.surrogate.integration import Pool
from subsetsim.auto.system.fitting import SystemFitter
from subsetsim.auto.system.model import SystemSurrogate
from subsetsim.auto.system.uncertain import Uncertain
from subsetsim.kriging.criteria import Criterion

_MOST_BRANCHES = 8  # that get a pass of their own, in turn
_MOST_COMPONENTS = 32  # a row of members has a failure mode for each
_WIDENINGS = (1.5, 2.5, 4.0)  # of the inputs' law, to land on failures that no slope leads to
_FEW_DIMENSIONS = 20  # in more, such points lie too far from any likely failure
_LEAST_BLAME = 0.05  # as a share of the doubt, for an output to count as in doubt


class SystemLearner(Learner):
    cov_for_search = 2.0  # its points along the axes also show which output needs which input
    fitter: SystemFitter
    surrogate: SystemSurrogate

    def _new_fitter(self) -> SystemFitter:
        return SystemFitter(self.limit_state, self.rng)

    def _more_seeds(self, floor: float) -> list[Array]:
        """One pass can lose a mode, so each way to fail gets its own."""
        seeds, branches = [], list(self.fitter.condition.branches())
        for row in self.rng.permutation(len(branches))[:_MOST_BRANCHES]:
            part = replace(self.surrogate, tree=branches[row])
            least = max(floor, 1e-4 * self.pool.probability) if self.pool else floor
            run = integration.surrogate_pass(part, self.limit_state, least, self.rng, 400)
            if run.ending == "reached":
                seeds.append(run.particles.points[draw(run.weights, integration.SEEDS, self.rng)])
        if self.limit_state.dimension > _FEW_DIMENSIONS:
            return seeds
        normals = self.rng.standard_normal((3000, self.limit_state.dimension))
        wide = normals * np.resize(_WIDENINGS, (len(normals), 1))
        mean, sd = self.surrogate.predict(wide).T
        if len(
            failing := wide[(mean > 2 * sd) & (np.abs(wide).max(axis=1) < -special.ndtri(floor))]
        ):
            seeds.append(
                integration.as_seeds(failing[np.argsort(np.square(failing).sum(axis=1))[:200]])
            )
        return seeds

    def _importance_density(self, seeds: list[Array]) -> Mixture:
        return integration.failure_mixture(self.surrogate, seeds, self.rng, _MOST_COMPONENTS)

    def _correlation(self, pool: Pool) -> float:
        return 1.0

    def _most_informative(self, pool: Pool) -> Array:
        """The SUR criterion, with the kriging of the output that is most in doubt."""
        rows, copies = np.unique(draw(pool.misclassified, CANDIDATES, self.rng), return_counts=True)
        surrogate, importance = (
            self.surrogate,
            copies * pool.weights[rows] / pool.misclassified[rows],
        )
        x = surrogate.simulator.space.from_standard(candidates := pool.points[rows])
        predicted = surrogate.predict_outputs(x)
        distances, blame = {}, {}
        for name in predicted:
            alone = {k: Uncertain(it.mean, it.sd * (k == name)) for k, it in predicted.items()}
            distances[name] = np.divide(*surrogate.margin(surrogate.compare(x, alone)).T)
            blame[name] = importance @ special.ndtr(-np.abs(distances[name]))
        if not blame or max(blame.values()) < _LEAST_BLAME * copies.sum():  # it lies in the errors
            return candidates[self.rng.permutation(len(candidates))[: self._batch_size]]
        doubted = [name for name in blame if blame[name] >= _LEAST_BLAME * sum(blame.values())]
        self.fitter.attend({name: float(np.median(predicted[name].mean)) for name in doubted})

        name = max(blame, key=blame.__getitem__)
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
