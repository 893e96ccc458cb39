"""Many inputs: guided sampling along a few directions, each of which costs one gradient."""

from collections.abc import Callable

from subsetsim.auto.attempt import Attempt, Stop, Task, has_many_inputs
from subsetsim.auto.directions.gradients import gradient_at
from subsetsim.auto.directions.projection import Projection
from subsetsim.auto.directions.search import FEWEST_SAMPLES, Search
from subsetsim.auto.directions.terrain import Terrain
from subsetsim.auto.sampling import can_sample_roughly

_SMALLEST_BUDGET = 100
_SPARSE_SHARE = 0.7  # of a budget below the dimension, for finding the few inputs that matter
_CHEAP_TRY = 0.1  # the same, if subset simulation may need the rest


def follow_directions(task: Task, earlier: list[Attempt]) -> Attempt | None:
    return None if earlier else search_directions(task, Search)


def search_directions(task: Task, kind: Callable[..., Search]) -> Attempt | None:
    limit_state, d = task.limit_state, task.limit_state.dimension
    if not has_many_inputs(limit_state.problem) or limit_state.remaining < _SMALLEST_BUDGET:
        return None
    limit_state.remaining_as_planned()  # which notes the budget, for a run that resumes this one
    terrain = Terrain.survey(limit_state, task.rng)
    trials = Projection(limit_state, task.crashes, task.rng)
    most = limit_state.remaining - FEWEST_SAMPLES
    most *= _SPARSE_SHARE if most <= d else 1
    if terrain.is_bent and limit_state.remaining < 3 * d and can_sample_roughly(task):
        most = _CHEAP_TRY * limit_state.remaining  # one gradient will not do, and two are too dear
    first = gradient_at(limit_state, terrain.middle, terrain.step, most, task.rng)
    if not first.is_useful:
        stop: Stop = "gave_up" if terrain.is_bent else "too_many_inputs"
        return Attempt("directions", stop, limit_state.n_evaluations, noise=terrain.noise)
    search = kind(task, trials, terrain, first)
    return search.attempt(search.run())
