"""Which step of a study comes next."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Literal, NamedTuple, TypeAlias

from subsetsim.auto.knowledge import Knowledge
from subsetsim.auto.runs import Batch
from subsetsim.auto.steps import edges
from subsetsim.auto.steps.confirmation import Confirmation
from subsetsim.auto.steps.crashes import Crashes
from subsetsim.auto.steps.design import Design
from subsetsim.auto.steps.exploration import Exploration
from subsetsim.auto.steps.investigation import Investigation
from subsetsim.auto.steps.noise import Noise
from subsetsim.auto.steps.refinement import Refinement
from subsetsim.auto.steps.validation import Validation
from subsetsim.problem import Problem


class Turn(NamedTuple):
    """A step, which is given the size of a batch. It `waits` while its runs are out."""

    name: str
    propose: Callable[[int], Batch | None]
    waits: bool = True


# They end with a first fit; a rough estimate; once no further mode is likely; with the answer.
Scope: TypeAlias = Literal["design", "sketch", "search", "whole"]

_ROUGH_VARIANCE = 1.0  # of a term: the estimate is then good enough to say how far to search
_FIRST_REFINEMENTS = 8  # at most, before the search
_MOST_WAITING = 3  # unexplained failures, before the search pauses for them
_REFINEMENTS_PER_INPUT = 0.25  # further ones before the search


class Plan:
    """Each step is asked in turn, so a surprise in a late one sends the study back to an early one.

    No step knows the budget. A study with a larger one therefore begins with the same runs.
    """

    def __init__(self, knowledge: Knowledge, scope: Scope = "whole") -> None:
        self.knowledge, self._scope = knowledge, scope
        self.design = Design(knowledge)
        self.crashes = Crashes(knowledge)
        self.investigation = Investigation(knowledge)
        self.exploration = Exploration(knowledge, self.investigation)
        self.noise = Noise(knowledge)
        self.validation = Validation(knowledge)
        self.refinement = Refinement(knowledge, self.validation)
        self.confirmation = Confirmation(knowledge)
        self.confirms = False
        self.errand: Batch | None = None  # runs that a question wants made first
        self.is_answered = False  # and only design points are left to confirm
        self.trace: list[tuple[int, float, float]] = []
        self.is_exhausted = self._looks_for_jumps = False
        self._waiting: set[str] = set()  # the steps whose runs are out
        self._workers = 1
        self._n_on_edges = 0

    def turned_to(
        self, problem: Problem, target: float, scope: Scope = "whole", least_depth: float = 0.0
    ) -> "Plan":
        """For another question about the same runs. What is known of the models is kept."""
        plan = Plan(self.knowledge.turned_to(problem, target), scope)
        plan.design.has_compared = self.design.has_compared
        plan.exploration.least_depth = least_depth
        return plan

    def propose(self, size: int) -> Batch | None:
        """`size` runs can be made at once, and none is out. None once nothing is left to do."""
        return self.propose_beside((), size, 1)

    def propose_beside(self, out: Sequence[Batch], size: int, workers: int) -> Batch | None:
        """For `size` of the `workers`, while these batches are out.

        A step that waits for its runs gives way to the later ones.
        """
        self._waiting = {it.step for it in out if not (it.is_optional or it.in_turn)}
        self._workers, self.is_answered = workers, False
        for name, propose, waits in self._steps():
            if not (waits and name in self._waiting) and (batch := propose(size)):
                self.is_exhausted = False
                self.is_answered = name == "confirmation" and self._is_answered
                return replace(batch, step=name)
        is_testing = self.validation.n_pending > 0 and not self.validation.is_done
        self.is_exhausted = not (self._waiting - {"refinement"} or is_testing)
        self.is_answered = "confirmation" in self._waiting and self._is_answered
        return None

    def spare(self, count: int) -> Batch:
        """Runs that no step waits for, for workers that would idle."""
        knowledge, batch = self.knowledge, None
        if self.validation.n_pending:
            batch = self.validation.propose(count, is_spare=True)
        if batch is None and knowledge.pool and knowledge.axes:
            batch = self.refinement.best_points(knowledge.pool, count)
        batch = batch or self.design.spare(count)
        if batch.purpose in ("design", "refinement"):
            # Cheap runs alone would come back by the thousand while one slow run is awaited.
            batch = replace(batch, points=knowledge.on_both(batch.points[knowledge.level]))
        return replace(batch, is_optional=True)

    def conclude(self) -> None:
        """Learns from the last runs, after the budget has ended."""
        if self.design.is_complete():
            self._update()

    @property
    def _is_answered(self) -> bool:
        return self.validation.is_done and not self._waiting - {"refinement", "confirmation"}

    def _steps(self) -> Iterator[Turn]:
        knowledge, crashes, investigation = self.knowledge, self.crashes, self.investigation
        yield Turn("errand", self._run_errand)
        if "errand" in self._waiting:
            return
        crashes.drop_broken_mesh()
        yield Turn("investigation", lambda size: investigation.resume())
        if "investigation" in self._waiting:  # no fit may see its runs before it has ended
            yield from self._final_steps() if self._looks_for_jumps else ()
            return
        yield Turn("crashes", crashes.examine)
        if crashes.are_common:
            yield Turn("crashes", crashes.count)
            return
        if "crashes" in self._waiting or (crashes.is_hopeless and not knowledge.has_surrogate):
            return
        yield Turn("design", self.design.propose)
        if "design" in self._waiting and not self.design.is_complete():
            return
        self._update()
        if not crashes.gathering and self._scope != "design":
            yield from self._learning_steps()

    def _learning_steps(self) -> Iterator[Turn]:
        knowledge, investigation = self.knowledge, self.investigation
        self._looks_for_jumps = False
        yield Turn("probes", self.crashes.probe)
        refinements = knowledge.n_made(knowledge.working, "refinement")
        is_rough = knowledge.outlook.relative_variance > _ROUGH_VARIANCE
        is_rough &= not self.exploration.is_blind
        most = _FIRST_REFINEMENTS + _REFINEMENTS_PER_INPUT * len(knowledge.axes)
        if is_rough and refinements < most:  # in a hurry, the search is made beside them
            yield Turn(
                "refinement", lambda size: self.refinement.propose(size // self._workers or 1)
            )
        if self._scope == "sketch":
            return
        if len(investigation.unexplained()) >= _MOST_WAITING:
            yield Turn("investigation", self._investigate)
        explore = partial(self.exploration.propose, workers=self._workers)
        yield Turn("exploration", explore, waits=self.exploration.is_blind)
        yield Turn("investigation", self._investigate)
        yield Turn("edges", self._edges)
        if not knowledge.event.surrogate.gates:
            yield Turn("investigation", lambda size: investigation.clarify())
        refine = partial(self.refinement.propose, free_runs=self._workers - 1)
        if self._scope == "whole":
            yield Turn("refinement", refine, waits=False)
        if "exploration" not in self._waiting:  # its runs say where to look
            self._looks_for_jumps, limit = True, self.exploration.negligible_depth
            if not self.exploration.trusts_neighbours:
                yield Turn("investigation", lambda size: investigation.look_for_jumps(limit))
        yield Turn("retreats", self.exploration.test_failures)
        yield from self._final_steps()

    def _final_steps(self) -> Iterator[Turn]:
        if self._scope != "whole":
            return
        if self._workers > 1:
            yield Turn("noise", self.noise.propose)
        yield Turn("validation", self.validation.propose)
        yield Turn("noise", self.noise.propose)
        yield Turn("confirmation", self._confirm)

    def _run_errand(self, size: int) -> Batch | None:
        batch, self.errand = self.errand, None
        return batch

    def _confirm(self, size: int) -> Batch | None:
        """Many workers make these runs beside the validation, which saves them a turn."""
        is_due = self.validation.is_done or (self._workers > 1 and self.validation.n_pending > 0)
        if not (self.confirms and is_due and self.knowledge.axes and self.knowledge.pool):
            return None
        return self.confirmation.propose(self.noise.found is not None)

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
        if self._n_on_edges >= edges.most_runs(self.knowledge):
            return None
        gate = edges.unresolved(self.knowledge, limit)
        batch = edges.propose(self.knowledge, gate, limit, size) if gate else None
        self._n_on_edges += batch.size if batch else 0
        return batch
