"""Which step of a study comes next."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from subsetsim.auto.knowledge import Knowledge
from subsetsim.auto.runs import Batch
from subsetsim.auto.steps import edges
from subsetsim.auto.steps.crashes import Crashes
from subsetsim.auto.steps.design import Design
from subsetsim.auto.steps.exploration import Exploration
from subsetsim.auto.steps.investigation import Investigation
from subsetsim.auto.steps.noise import Noise
from subsetsim.auto.steps.refinement import Refinement
from subsetsim.auto.steps.validation import Validation

Step = Callable[[int], Batch | None]

_ROUGH_VARIANCE = 1.0  # of a term: the estimate is then good enough to say how far to search
_FIRST_REFINEMENTS = 8  # at most, before the search
_MOST_WAITING = 3  # unexplained failures, before the search pauses for them
_EXTRA_SPREAD = 2.0  # sds, of runs that fill a batch before failure is in sight
_REFINEMENTS_PER_INPUT = 0.25  # further ones before the search


class Plan:
    """Each step is asked in turn, so a surprise in a late one sends the study back to an early one.

    No step knows the budget. A study with a larger one therefore begins with the same runs.
    """

    def __init__(self, knowledge: Knowledge) -> None:
        self.knowledge = knowledge
        self.design = Design(knowledge)
        self.crashes = Crashes(knowledge)
        self.investigation = Investigation(knowledge)
        self.exploration = Exploration(knowledge, self.investigation)
        self.noise = Noise(knowledge)
        self.validation = Validation(knowledge)
        self.refinement = Refinement(knowledge, self.validation)
        self.trace: list[tuple[int, float, float]] = []
        self.is_exhausted = False

    def propose(self, size: int) -> Batch | None:
        """`size` runs can be made at once. None once nothing is left to do."""
        batch = next(filter(None, (step(size) for step in self._steps())), None)
        self.is_exhausted = batch is None
        return batch

    def extra(self, count: int) -> Batch:
        """Runs that no step waits for, to fill a batch."""
        knowledge = self.knowledge
        batch = (
            self.refinement.best_points(knowledge.pool, count)
            if knowledge.pool and knowledge.axes
            else None
        )
        if batch is None:
            points = _EXTRA_SPREAD * knowledge.rng.standard_normal(
                (count, knowledge.problem.dimension)
            )
            batch = Batch("design", {knowledge.level: points})
        return replace(batch, is_optional=True)

    def conclude(self) -> None:
        """Learns from the last runs, after the budget has ended."""
        if self.design.is_complete():
            self._update()

    def _steps(self) -> Iterator[Step]:
        knowledge, crashes = self.knowledge, self.crashes
        crashes.drop_broken_mesh()
        yield lambda size: self.investigation.resume()
        yield crashes.examine
        if crashes.are_common:
            yield crashes.count
            return
        if crashes.is_hopeless and not knowledge.has_surrogate:
            return
        yield self.design.propose
        self._update()
        if crashes.gathering:
            return
        yield crashes.probe
        refinements = np.sum(knowledge.working.purposes == "refinement")
        is_rough = knowledge.outlook.relative_variance > _ROUGH_VARIANCE
        is_rough &= not self.exploration.is_blind
        most = _FIRST_REFINEMENTS + _REFINEMENTS_PER_INPUT * len(knowledge.axes)
        if is_rough and refinements < most:
            yield self.refinement.propose
        if len(self.investigation.unexplained()) >= _MOST_WAITING:
            yield self._investigate
        yield self.exploration.propose
        yield self._investigate
        yield self._edges
        if not knowledge.event.surrogate.gates:
            yield lambda size: self.investigation.clarify()
        yield self.refinement.propose
        yield lambda size: self.investigation.look_for_jumps(self.exploration.negligible_depth)
        yield self.exploration.test_failures
        yield self.validation.propose
        yield self.noise.propose

    def _update(self) -> None:
        knowledge = self.knowledge
        if knowledge.refit():
            self.validation.review()
            self.crashes.review()
            outlook, tally = knowledge.outlook, self.validation.tally
            if outlook.probability:
                probability = outlook.probability
                cov = math.sqrt(outlook.relative_variance)
                if tally and tally.probability:
                    probability, cov = tally.probability, tally.cov
                self.trace.append((knowledge.fine.n_evaluations, probability, cov))

    def _investigate(self, size: int) -> Batch | None:
        return self.investigation.propose(self.exploration.negligible_depth)

    def _edges(self, size: int) -> Batch | None:
        limit = self.exploration.negligible_depth
        gate = edges.unresolved(self.knowledge, limit)
        return edges.propose(self.knowledge, gate, limit, size) if gate else None
