"""Random problems with exact answers, whose features are drawn apart from one another.

Changes to `estimate` are developed on the seeds of `DEVELOPMENT`, and judged on `HELD_OUT`.
"""

from dataclasses import dataclass

import generated_inputs
import generated_modes as modes
import numpy as np
from rough_problems import noise_of, uniform_of
from scipy import interpolate, special, stats

import subsetsim as ss

DEVELOPMENT = range(1000)
HELD_OUT = range(60_000, 60_600)
WITH_EXTRA_INPUTS = range(30_000, 31_000)  # each has one kind of `generated_inputs`, in turn

# Each feature's values, with their weights.
FEATURES = {
    "inputs": {2: 8, 3: 12, 5: 16, 8: 16, 12: 12, 20: 11, 35: 9, 60: 7, 150: 6, 400: 2, 1000: 1},
    "laws": {"normal": 4, "lognormal": 2, "mixed": 4},
    "matter": {"few": 4, "fading": 3, "all": 3},
    "shape": {
        "plane": 14,
        "sum": 18,
        "parabola": 16,
        "bowl": 10,
        "wave": 7,
        "two sides": 5,
        "parallel": 8,
        "jump": 8,
        "pole": 4,
        "many planes": 5,
        "fan": 5,
    },
    "further mode": {"none": 70, "gentle": 12, "steep": 12, "flat": 6},
    "warp": {"none": 5, "exponential": 2, "cubic": 1, "saturating": 1, "logarithmic": 1},
    "noise": {0.0: 70, 0.02: 22, 0.1: 8},
    "crashes": {"none": 80, "at random": 10, "past failure": 6, "far out": 4},
    "outputs": {"one": 7, "named": 3},
    "discrete": {"none": 88, "count": 8, "rare switch": 4},
    "coarser": {"none": 85, "close": 8, "loose": 4, "unrelated": 3},
    "jobs": {1: 75, 4: 15, 8: 10},
}
WARPS = {
    "none": lambda margin: margin,
    "exponential": lambda margin: np.expm1(np.clip(0.5 * margin, -200, 200)),
    "cubic": lambda margin: margin + 0.05 * margin**3,
    "saturating": lambda margin: np.arctan(margin / 5),
    "logarithmic": lambda margin: -np.expm1(np.clip(-0.3 * margin, -200, 200)),
}
LAWS = {
    "normal": [stats.norm(10, 1), stats.norm(), stats.norm(200, 15)],
    "lognormal": [stats.lognorm(0.1, scale=30), stats.lognorm(0.3)],
    "mixed": [
        stats.norm(10, 1),
        stats.lognorm(0.2, scale=5),
        stats.gumbel_r(4, 0.5),
        stats.weibull_min(4, scale=2),
        stats.gamma(9),
    ],
}
DISCRETE = {"count": (stats.poisson(2), 0.3), "rare switch": (stats.bernoulli(0.003), 1.5)}
CRASH_RATE = 0.05
DIVERGENCE = -0.7  # the margin below which a solver that crashes past failure does so
FAR_OUT = 7.5  # sd of any one input, beyond which a solver that crashes far out does so


@dataclass(frozen=True)
class Generated:
    problem: ss.Problem
    truth: float
    features: dict


def rng_of(seed):
    return np.random.default_rng([2026, seed])


def draw_features(rng):
    def one_of(weights):
        chances = np.array(list(weights.values()))
        return list(weights)[rng.choice(len(chances), p=chances / chances.sum())]

    return {name: one_of(weights) for name, weights in FEATURES.items()}


def generate(seed, probability=None, **fixed):
    """The problem of this seed. What is given replaces what was drawn."""
    rng = rng_of(seed)
    kinds = generated_inputs.KINDS
    features = draw_features(rng)
    features["extra"] = kinds[seed % len(kinds)] if seed in WITH_EXTRA_INPUTS else "none"
    features |= fixed
    if features["extra"] in ("given an output", "measured"):  # a crash could not say if it held
        features["outputs"] = "named"
        features["crashes"] = features["crashes"].replace("past failure", "none")
    d, kinds = features["inputs"], LAWS[features["laws"]]
    kind_of = rng.integers(len(kinds), size=d)
    laws = [kinds[kind] for kind in kind_of]
    main, further = _modes(features, laws, rng)
    drawn = 10 ** rng.uniform(-8, -2.5)
    probability = probability or drawn
    share = rng.uniform(0.25, 0.7) if further else 0.0
    parts = [(main, main.index_for((1 - share) * probability))]
    if further:
        parts.append((further, further.index_for(share * probability)))
    else:
        features["further mode"] = "none"

    simulator = _Simulator(features, kinds, kind_of, parts, rng)
    inputs = {f"x{i}": law for i, law in enumerate(laws)} | simulator.extra.inputs
    if features["discrete"] != "none":
        inputs["n"] = DISCRETE[features["discrete"]][0]
    options = {
        "on_error": {"at random": "skip", "past failure": "fail"}.get(features["crashes"], "stop"),
        "coarser": [(simulator.coarse, 0.02)] if features["coarser"] != "none" else [],
        **simulator.extra.options,
    }
    if features["outputs"] == "one":
        problem = ss.Problem(simulator.fine, inputs, simulator.limit, "below", **options)
    else:
        problem = ss.Problem(simulator.fine, inputs, failure=simulator.condition(), **options)
    return Generated(problem, simulator.truth(), features)


def _modes(features, laws, rng):
    """The main mode, and a further one that is independent of it if the inputs allow."""
    d, shape = len(laws), features["shape"]
    count = min(d, int(rng.integers(3, 8))) if features["matter"] == "few" else d
    columns = rng.permutation(d)[:count]
    sizes = 1 / (1 + np.arange(count)) if features["matter"] == "fading" else np.ones(count)
    has_further = features["further mode"] != "none"
    has_further &= count > 2 or shape in ("plane", "sum", "two sides", "pole")
    axes = np.zeros((count, d))
    axes[:, columns] = np.linalg.qr(sizes[:, None] * rng.standard_normal((count, count))).Q.T
    if shape == "sum":
        own = count - has_further * max(count // 3, 1)
        weights = _unit(sizes[:own] * rng.standard_normal(own))
        squares = rng.choice([0, 0.05]) * rng.random(own)
        main = modes.physical_sum(columns[:own], [laws[i] for i in columns[:own]], weights, squares)
        spare = np.zeros(d)
        spare[columns[own:]] = _unit(rng.standard_normal(count - own))
    else:
        spare = axes[min(2, count - 1)]
        main = _shape(shape, np.delete(axes, min(2, count - 1), 0) if has_further else axes, rng)
    steepness = {"gentle": rng.uniform(0.7, 1.5), "steep": 2 ** rng.uniform(1, 4)}
    if not has_further:
        return main, None
    if features["further mode"] == "flat":
        return main, modes.flat(spare)
    return main, modes.plane(spare, steepness[features["further mode"]])


def _shape(shape, axes, rng):
    first, others = axes[0], axes[1:]
    match shape:
        case "plane":
            return modes.plane(first)
        case "parabola":
            curvature = rng.uniform(-0.2, 0.6)
            return modes.bent(first, others[0], lambda b: curvature / 2 * b**2)
        case "bowl":
            return modes.bowl(first, others, rng.uniform(-0.15, 0.3) / len(others) ** 0.5)
        case "wave":
            height, frequency, phase = rng.uniform([0.1, 0.7, 0], [0.5, 2, 6.3])
            return modes.bent(first, others[0], lambda b: height * np.sin(frequency * b + phase))
        case "two sides":
            return modes.two_sided(first)
        case "parallel":
            return modes.corner(first, others[0], rng.uniform(0, 0.7), 2 ** rng.uniform(-1, 1))
        case "jump":
            return modes.jump(first, others[0], rng.uniform(0.5, 2), rng.uniform(0.4, 1.8))
        case "pole":
            return modes.pole(first, rng.uniform(1.5, 4))
        case "many planes":
            count = int(2 ** rng.uniform(1.5, 8.5))
            return modes.many_planes(first, others[:count], rng.uniform(0.3, 0.8))
    return modes.fan(first, others[0], int(2 ** rng.uniform(2, 8.5)), rng.uniform(0.7, 3))


def _unit(vector):
    return vector / (np.linalg.norm(vector) or 1.0)


class _Simulator:
    """Noise, the discrete input and the extra ones shift the margins of all modes alike."""

    def __init__(self, features, kinds, kind_of, parts, rng):
        self.features, self.kinds, self.kind_of, self.parts = features, kinds, kind_of, parts
        self.unit = 10 ** rng.uniform(-3, 6)
        self.limit = float(self.unit * rng.choice([0, 1, -2.5]))
        self.error_axis = _unit(rng.standard_normal(len(kind_of)))
        self.counts, self.step = DISCRETE.get(features["discrete"], (stats.bernoulli(0), 0.0))
        self.extra = generated_inputs.NONE
        if features["extra"] != "none":
            self.extra = generated_inputs.extra(features["extra"], rng)

    def fine(self, x):
        u, crashes = self._scores(x), self.features["crashes"]
        margins = self._margins(u, x, self.features["noise"] * noise_of(x))
        crashed = np.zeros(len(x), dtype=bool)
        if crashes == "at random":
            crashed = uniform_of(2 * x) < CRASH_RATE
        elif crashes == "past failure":
            crashed = self._lowest(margins) < DIVERGENCE
        elif crashes == "far out":
            crashed = np.abs(u).max(axis=1) > FAR_OUT
        return self._outputs(margins, crashed, x)

    def coarse(self, x):
        u, kind = self._scores(x), self.features["coarser"]
        along = u @ self.error_axis
        size = 0.05 if kind == "close" else 0.3
        margins = self._margins(u, x, size * (3 + along + 0.3 * np.sin(along)))
        if kind == "unrelated":
            margins = [0 * it + 4 - along[:, None] for it in margins]
        return self._outputs(margins, np.zeros(len(x), dtype=bool), x)

    def condition(self):
        main = "max" if self.parts[0][0].parallel else "min"
        terms = [f"{main}(main) < {self.limit!r}", f"min(further) < {self.limit!r}"]
        return " or ".join(terms[: len(self.parts)])

    def truth(self):
        noises, weights = special.roots_hermitenorm(15 if self.features["noise"] else 1)
        counts = np.arange(25)[self.counts.pmf(np.arange(25)) > 0]
        levels = self.step * (counts[:, None] - self.counts.median())
        levels = levels - self.features["noise"] * noises
        chances = (self._under_load if self.extra.inputs else np.vectorize(self._below))(levels)
        return float(self.counts.pmf(counts) @ chances @ weights / weights.sum())

    def _under_load(self, levels):
        loaded = levels[..., None] + self.extra.values.clip(-12, 12)
        grid = np.arange(loaded.min() - 0.1, loaded.max() + 0.2, 0.1)
        logs = np.log(np.maximum([*map(self._below, grid)], 1e-300))
        return np.exp(interpolate.pchip_interpolate(grid, logs, loaded)) @ self.extra.weights

    def _load(self, x):
        return self.extra.load(x[:, len(self.kind_of) :])

    def _below(self, level):
        return 1 - np.prod([1 - mode.below(level, index) for mode, index in self.parts])

    def _scores(self, x):
        u = np.empty((len(x), len(self.kind_of)))
        for kind, law in enumerate(self.kinds):
            own = np.flatnonzero(self.kind_of == kind)
            below, above = law.cdf(x[:, own]), law.sf(x[:, own])
            u[:, own] = np.where(below < above, special.ndtri(below), -special.ndtri(above))
        return u.clip(-38, 38)

    def _margins(self, u, x, shift):
        shift = shift - self.step * (x[:, -1] - self.counts.median()) - self._load(x)
        return [mode.members(u, x, index) + shift[:, None] for mode, index in self.parts]

    def _lowest(self, margins):
        main = margins[0].max(axis=1) if self.parts[0][0].parallel else margins[0].min(axis=1)
        return np.min([main, *(it[:, 0] for it in margins[1:])], axis=0)

    def _outputs(self, margins, crashed, x):
        def output(margin):
            value = self.limit + self.unit * WARPS[self.features["warp"]](margin)
            return np.where(crashed, np.nan, value.T).T

        if self.features["outputs"] == "one":
            return output(self._lowest(margins))
        rows = (it[:, 0] if it.shape[1] == 1 else it for it in margins)
        outputs = dict(zip(("main", "further"), map(output, rows), strict=False))
        return outputs | ({"probe": self._load(x)} if "given" in self.extra.options else {})
