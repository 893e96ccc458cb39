"""A run that resumes on a processor that rounds differently pays for no point twice."""

import json
import zlib
from functools import partial

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from scipy.spatial import distance
from support import Counting, Interrupting

import subsetsim as ss
from subsetsim.evaluation.limit_state import LimitState

METHODS = {
    "estimate": ss.estimate,
    "bss": ss.bayesian_subset_simulation,
    "subset": partial(ss.subset_simulation, m=50),
    "monte_carlo": partial(ss.monte_carlo, m=300),
    "sequential": partial(ss.sequential_design, m=2000, steps=10, pruning=50),
}
LAWS = [stats.lognorm(0.2, scale=2e5), stats.norm(0, 1e-9)]


Stopping = partial(Interrupting, lambda x: 5 * np.log(x[0] / 2e5) + 0.3 * np.sin(1e9 * x[1]))


@pytest.fixture
def journal(tmp_path):
    return ss.Journal(tmp_path / "journal.jsonl", model_id="it")


def run(method, model, journal, laws=LAWS):
    return method(ss.Problem(model, laws, 2.5, vectorized=False), journal=journal, rng=0)


def rewrite(journal, change):
    lines = []
    for record in map(json.loads, journal.path.read_text().splitlines()):
        del record["crc"]
        if "x" in record:
            record["x"] = change(np.array(record["x"])).tolist()
        body = json.dumps(record)[:-1]
        lines.append(f'{body}, "crc": {zlib.crc32(body.encode())}}}\n')
    journal.path.write_text("".join(lines))


def evaluate(journal, *batches, laws=LAWS):
    """The outputs of each batch, and how many points the model was given."""
    model = Counting(lambda x: x.sum(axis=1))
    limit_state = LimitState(ss.Problem(model, laws, 0), journal=journal)
    with limit_state.session("by hand", 0):
        return [limit_state(np.array(batch, dtype=float)) for batch in batches], len(model.points)


@pytest.mark.parametrize("method", METHODS.values(), ids=METHODS)
@pytest.mark.parametrize("rounding", ["points", "laws"])
def test_other_rounding_repeats_nothing(method, rounding, journal):
    with pytest.raises(KeyboardInterrupt):
        run(method, Stopping(after=12), journal)
    laws = LAWS
    if rounding == "points":
        rewrite(journal, lambda x: x * (1 + 2e-13))
    else:
        laws = [stats.lognorm(0.2 * (1 + 1e-15), scale=2e5 * (1 + 2e-15)), LAWS[1]]
    result = run(method, model := Stopping(), journal, laws)
    assert result.n_evaluations == 12 + len(model.points) == len(journal.evaluations()[1])
    assert distance.pdist(journal.evaluations()[0] / [2e5, 1e-9]).min() > 1e-7
    assert run(method, Stopping(after=0), journal, laws).to_dict() == result.to_dict()


@pytest.mark.parametrize("drift", [1e-9, 1e-4])
def test_a_replay_of_estimate_that_drifts_starts_from_all_it_has(drift, journal):
    """Ill-conditioned fits turn a last bit into a visible shift of the next point."""
    with pytest.raises(KeyboardInterrupt):
        run(ss.estimate, Stopping(after=14), journal)
    rewrite(journal, lambda x: x * (1 + drift * x.all()))  # but for the centre
    result = run(ss.estimate, model := Stopping(), journal)
    assert result.status == "converged"
    assert result.n_evaluations == 14 + len(model.points)
    assert distance.pdist(journal.evaluations()[0] / [2e5, 1e-9]).min() > 10 * drift
    assert run(ss.estimate, Stopping(after=0), journal).to_dict() == result.to_dict()


def test_a_replay_of_bss_that_goes_another_way_still_uses_everything(journal, monkeypatch):
    with pytest.raises(KeyboardInterrupt):
        run(METHODS["bss"], Stopping(after=14), journal)
    monkeypatch.setattr("subsetsim.kriging.criteria.KEPT_DOUBT", 0.1)
    result = run(METHODS["bss"], Stopping(), journal)
    assert result.n_evaluations == len(journal.evaluations()[1])


@pytest.mark.parametrize("step", [1e-4, 1e-9, 1e-13])
@pytest.mark.parametrize("together", [True, False])
def test_the_points_of_a_finite_difference_stay_two(step, together, journal):
    laws, point, beside = [stats.norm()] * 2, [0.5, 1.0], [0.5 + step, 1.0]
    evaluate(journal, [point], laws=laws)
    rewrite(journal, lambda x: x * (1 + 1e-15))
    batches = [[beside, point]] if together else [[point], [beside]]
    outputs, paid = evaluate(journal, *batches, laws=laws)
    assert paid == 1
    assert np.ptp(np.concatenate(outputs)) == pytest.approx(step, rel=0.01, abs=0)


@pytest.mark.parametrize("law", [stats.norm(1e9, 1), stats.norm(0, 1e-20), stats.norm(1, 1e-7)])
def test_rounding_never_spans_a_visible_part_of_a_law(law, journal):
    evaluate(journal, [[0.5]], laws=[law])
    assert evaluate(journal, [[0.5001]], laws=[law])[1] == 1


@given(st.integers(0, 999), st.integers(1, 4))
def test_each_record_goes_to_its_own_point(tmp_path_factory, seed, d):
    journal = ss.Journal(tmp_path_factory.mktemp("replay") / "journal.jsonl", model_id="it")
    rng, laws = np.random.default_rng(seed), [stats.norm(3, 2)] * d
    points = np.round(rng.standard_normal((30, d)), 1)  # many share a coordinate, some all
    evaluate(journal, points[:20], laws=laws)
    rewrite(journal, lambda x: x * (1 + 1e-13 * np.sin(x)))
    (outputs,), paid = evaluate(journal, points, laws=laws)
    np.testing.assert_allclose(outputs, (3 + 2 * points).sum(axis=1), atol=1e-12)
    assert paid == (distance.cdist(points[20:], points[:20]).min(axis=1) > 0).sum()
