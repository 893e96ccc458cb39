"""Thirteen problems from the literature, each with its probability. None comes from subsetsim.

Six probabilities are computed here. The others are references from importance sampling, whose
coefficients of variation are in `REFERENCE_COV`. Where a problem is "after" a source, its
parameters were not checked against that source. Published results are quoted second-hand.
"""

import math
from itertools import pairwise

import numpy as np
from hard_problems import tail
from scipy import signal, sparse, special, stats

import subsetsim as ss

NORMAL = stats.norm()


def _lognormal(mean, cov):
    return stats.lognorm(np.sqrt(np.log1p(cov**2)), scale=mean / np.hypot(1, cov))


def _gumbel(mean, cov):
    scale = mean * cov * np.sqrt(6) / np.pi
    return stats.gumbel_r(mean - np.euler_gamma * scale, scale)


def _in_blocks(model, rows):
    """The same model, with the memory for no more than this many points at a time."""
    return lambda x: np.concatenate([model(it) for it in np.split(x, range(rows, len(x), rows))])


def _normal_grid(low, high, step):
    """Nodes and weights of the trapezoid rule for a standard normal variable."""
    scores = np.arange(low, high + step / 2, step)
    return scores, step * NORMAL.pdf(scores)


def black_swan():
    """After Au and Wang (2014) and Breitung (2019). The slope at the centre leads nowhere."""

    def margin(x):
        first, second = x.T
        return np.where(first > 2, 5 - second, 5 - first)

    return ss.Problem(margin, [NORMAL] * 2, 0.0, "below"), tail(2) * tail(5)


def suspension():
    """The road holding of a passive suspension, after Rashki (2021), in kg, cm and s.

    It fails only beyond a pole, where the damping is negative.
    """
    body, wheel, gravity = 3.2633, 0.8158, 981
    road_factor = 1000 * np.pi * wheel / (0.27 * gravity**2)
    inputs = {
        "spring": stats.norm(424, 10),
        "tyre": stats.norm(1480, 10),
        "damping": stats.norm(47, 10),
    }

    def margin(x):
        spring, tyre, damping = x.T
        elastic = (tyre / (body + wheel) - spring / body) ** 2 + spring**2 / (body * wheel)
        return road_factor * (elastic / damping + tyre * damping / (wheel * body**2)) - 1

    return ss.Problem(margin, inputs, 0.0, "below"), inputs["damping"].cdf(0)


def paris_crack():
    """The cycles until a crack is 50 mm long, under Paris' law da/dn = C·(stress·√(πa))^m.

    After Ditlevsen and Madsen (1996) and Straub (2011). The 10,000 cycles are not theirs.
    """
    required_cycles, rho = 1e4, -0.9
    inputs = {
        "crack": stats.expon(),
        "stress": stats.norm(60, 10),
        "log_c": stats.norm(-33, 0.47),
        "m": stats.norm(3.5, 0.3),
    }
    correlation = np.eye(4)
    correlation[2, 3] = correlation[3, 2] = rho

    def life_times_c(crack, stress, m):
        # The integral of a^(-m/2) up to 50, in a form that holds at m = 2 too.
        power, growth = 1 - m / 2, np.log(crack / 50)
        integral = -(50**power) * growth * special.exprel(power * growth)
        return integral * (np.pi * stress**2) ** (-m / 2)

    def life(x):
        crack, stress, log_c, m = x.T
        return life_times_c(crack, stress, m) * np.exp(-log_c)

    # Given the other three inputs, failure is a normal tail of log C.
    grids = _normal_grid(-6, 8, 0.4), _normal_grid(-5, 8, 0.4), _normal_grid(-8, 8, 0.1)
    scores, weights = zip(*grids, strict=True)
    u_crack, u_stress, u_m = np.ix_(*scores)
    lives = life_times_c(-special.log_ndtr(-u_crack), 60 + 10 * u_stress, 3.5 + 0.3 * u_m)
    u_critical = (np.log(lives / required_cycles) + 33) / 0.47
    truth = np.einsum("ijk,i,j,k", tail((u_critical - rho * u_m) / np.sqrt(1 - rho**2)), *weights)
    return ss.Problem(life, inputs, required_cycles, "below", correlation=correlation), truth


def daniels_6():
    """A bundle of six brittle wires that share a load equally.

    After Daniels (1945) and Song and Der Kiureghian (2003). The load is not theirs.
    """
    wires, load, wire = 6, 4.5, stats.weibull_min(10, scale=100**0.1)
    counts = np.arange(wires + 1)

    def strength(x):
        strongest_first = -np.sort(-x, axis=1)
        return (counts[1:] * strongest_first).max(axis=1)

    # It fails if, for each k, at least k wires are weaker than load / (wires - k + 1). From one
    # such limit to the next, `terms[j]` sums the multinomial terms with j wires below the limit.
    below_limits = [0, *wire.cdf(load / counts[:0:-1])]
    terms = np.ones(1)
    for k, between_limits in enumerate(np.diff(below_limits), start=1):
        terms = np.convolve(terms, between_limits**counts / special.factorial(counts))
        terms[:k] = 0
    truth = math.factorial(wires) * terms[wires]
    return ss.Problem(strength, [wire] * wires, load, "below"), truth


def damped_oscillator():
    """A light oscillator on a heavy one, under white noise: the force in its spring.

    Der Kiureghian and De Stefano (1990); Bourinet et al. (2011). Published: 4.78e-3. Meta-IS
    (Dubourg 2011) gives 4.80e-3, with a cov under 5%, from 1,064 evaluations.
    """
    inputs = {
        "primary_mass": _lognormal(1.5, 0.1),
        "secondary_mass": _lognormal(0.01, 0.1),
        "primary_stiffness": _lognormal(1, 0.2),
        "secondary_stiffness": _lognormal(0.01, 0.2),
        "primary_damping": _lognormal(0.05, 0.4),
        "secondary_damping": _lognormal(0.02, 0.5),
        "intensity": _lognormal(100, 0.1),
        "capacity": _lognormal(15, 0.1),
    }

    def margin(x):
        # Each pair has the primary oscillator first.
        mass, stiffness, damping, (intensity, capacity) = x.T.reshape(4, 2, len(x))
        frequency = np.sqrt(stiffness / mass)
        mean_frequency, mean_damping = frequency.mean(axis=0), damping.mean(axis=0)
        detuning, mass_ratio = (frequency[0] - frequency[1]) / mean_frequency, mass[1] / mass[0]
        alone = np.pi * intensity / (4 * damping[1] * frequency[1] ** 3)
        resonance = (mean_damping * damping[1]) / (
            damping.prod(axis=0) * (4 * mean_damping**2 + detuning**2)
            + mass_ratio * mean_damping**2
        )
        transfer = (damping * frequency**3).sum(axis=0) * frequency[0]
        transfer /= 4 * mean_damping * mean_frequency**4
        return capacity - 3 * stiffness[1] * np.sqrt(alone * resonance * transfer)

    return ss.Problem(margin, inputs, 0.0, "below")


def roof_truss():
    """A roof of steel and concrete bars that may sag, crush or yield, in N and m.

    Yun et al. (AK-SYSi), as scaled by Yi et al.
    """
    inputs = {
        "load": _lognormal(2e4, 0.07),
        "span": _lognormal(12, 0.01),
        "steel_area": _lognormal(9.82e-4, 0.06),
        "concrete_area": _lognormal(0.04, 0.12),
        "steel_modulus": _lognormal(2e11, 0.06),
        "concrete_modulus": _lognormal(3e10, 0.06),
        "steel_strength": _lognormal(3.35e8, 0.12),
        "concrete_strength": _lognormal(1.34e7, 0.18),
    }

    def margin(x):
        # Each pair of columns has the steel first.
        total_load, span = x[:, 0] * x[:, 1], x[:, 1]
        area, modulus, strength = x[:, 2:4], x[:, 4:6], x[:, 6:8]
        deflection = total_load * span / 2 * ([1.13, 3.81] / (area * modulus)).sum(axis=1)
        utilisation = np.outer(total_load, [0.75, 1.185]) / (area * strength)
        return np.minimum(0.03 - deflection, 1 - utilisation.max(axis=1))

    return ss.Problem(margin, inputs, 0.0, "below")


class _Structure:
    """The stiffness method, for many sets of member properties at once.

    The stiffness matrix is a sum of terms, each a random factor times a fixed matrix. A term is
    given as its degrees of freedom and its matrix on those.
    """

    def __init__(self, terms, size, supported):
        self.free = np.setdiff1d(np.arange(size), supported)
        placed = np.zeros((len(terms), size, size))
        for whole, (freedoms, matrix) in zip(placed, terms, strict=True):
            whole[np.ix_(freedoms, freedoms)] = matrix
        self.assembly = sparse.csr_array(
            placed[:, self.free][..., self.free].reshape(len(terms), -1)
        )

    def displacement(self, freedom, factors, loaded, loads):
        """`factors` has a column for each term, and `loads` one for each `loaded` freedom."""
        points, size = len(factors), len(self.free)
        stiffness = (factors @ self.assembly).reshape(points, size, size)
        forces = np.zeros((points, size, 1))
        forces[:, self.free.searchsorted(loaded), 0] = loads
        return np.linalg.solve(stiffness, forces)[:, self.free.searchsorted(freedom), 0]


def truss_23():
    """The midspan deflection of a Warren truss, 24 m by 2 m, with six loads on its top chord.

    Marelli and Sudret (2018); the moments of the inputs were not checked against it. Published:
    1.52e-3. ABSVR (Wang 2021) is within 0.5% from 55 evaluations; A-bPCE takes 129, AK-MCS 300.
    """
    inputs = {
        "chord_modulus": _lognormal(2.1e11, 0.1),
        "diagonal_modulus": _lognormal(2.1e11, 0.1),
        "chord_area": _lognormal(2e-3, 0.1),
        "diagonal_area": _lognormal(1e-3, 0.1),
    } | dict.fromkeys([f"P{i}" for i in range(1, 7)], _gumbel(5e4, 0.15))
    nodes = np.array([(x, 0) for x in range(0, 25, 4)] + [(x, 2) for x in range(2, 24, 4)])
    bottom, top = range(7), range(7, 13)
    chords = [*pairwise(bottom), *pairwise(top)]
    diagonals = [*zip(bottom[:-1], top, strict=True), *zip(top, bottom[1:], strict=True)]
    freedoms = np.arange(nodes.size).reshape(-1, 2)  # right and up, for each node

    def bar(start, end):
        span = nodes[end] - nodes[start]
        matrix = np.kron([[1, -1], [-1, 1]], np.outer(span, span)) / np.linalg.norm(span) ** 3
        return freedoms[[start, end]].ravel(), matrix

    supported = [*freedoms[bottom[0]], freedoms[bottom[-1], 1]]
    truss = _Structure([bar(*ends) for ends in chords + diagonals], freedoms.size, supported)

    def deflection(x):
        rigidities = np.repeat(x[:, :2] * x[:, 2:4], [len(chords), len(diagonals)], axis=1)
        return -truss.displacement(freedoms[bottom[3], 1], rigidities, freedoms[top, 1], -x[:, 4:])

    return ss.Problem(_in_blocks(deflection, 500), inputs, 0.12)


# The mean and sd of the second moment (m⁴), then of the area (m²).
_FRAME_SECTIONS = {
    "C1": (8.1344e-3, 1.0834e-3, 0.31256, 0.055815),
    "C2": (1.1509e-2, 1.2980e-3, 0.37210, 0.074420),
    "C3": (2.1375e-2, 2.5961e-3, 0.50606, 0.093025),
    "C4": (2.5961e-2, 3.0288e-3, 0.55815, 0.111630),
    "B1": (1.0812e-2, 2.5961e-3, 0.25302, 0.093025),
    "B2": (1.4105e-2, 3.4615e-3, 0.29117, 0.102320),
    "B3": (2.3279e-2, 5.6249e-3, 0.37303, 0.120930),
    "B4": (2.5961e-2, 6.4902e-3, 0.41860, 0.195370),
}
# From the ground up: the height (m), the columns, the beams on them, and the load at their level.
_FRAME_STOREYS = [
    (4.8768, "C3 C4 C4 C3", "B3 B4 B3", "P3"),
    (3.6576, "C2 C3 C3 C2", "B2 B3 B2", "P2"),
    (3.6576, "C2 C3 C3 C2", "B2 B3 B2", "P1"),
    (3.6576, "C1 C2 C2 C1", "B1 B2 B1", "P1"),
    (3.6576, "C1 C2 C2 C1", "B1 B2 B1", "P1"),
]
_FRAME_BAYS = (7.62, 9.144, 7.62)


def _beam_matrices(length, upright):
    """Of a Timoshenko beam with shear ratio φ: to be scaled by EA, EI/(1 + φ) and φ·EI/(1 + φ)."""
    axial, bending, shear = matrices = np.zeros((3, 6, 6))
    axial[np.ix_([0, 3], [0, 3])] = shear[np.ix_([2, 5], [2, 5])] = [[1, -1], [-1, 1]]
    scale = np.array([1 / length, 1, 1 / length, 1])
    hermite = np.array([[12, 6, -12, 6], [6, 4, -6, 2], [-12, -6, 12, -6], [6, 2, -6, 4]])
    bending[np.ix_([1, 2, 4, 5], [1, 2, 4, 5])] = hermite * np.outer(scale, scale)
    to_local = np.kron(np.eye(2), [[0, 1, 0], [-1, 0, 0], [0, 0, 1]] if upright else np.eye(3))
    return to_local.T @ matrices @ to_local / length


def _frame_inputs():
    """Loads in kN, and moduli in kN/m²."""
    inputs = {
        "P1": _lognormal(133.454, 40.04 / 133.454),
        "P2": _lognormal(88.97, 35.59 / 88.97),
        "P3": _lognormal(71.175, 28.47 / 71.175),
        "E_B": stats.norm(2.1738e7, 1.9152e6),
        "E_C": stats.norm(2.3796e7, 1.9152e6),
    }
    inputs |= {f"I_{name}": stats.norm(*row[:2]) for name, row in _FRAME_SECTIONS.items()}
    inputs |= {f"A_{name}": stats.norm(*row[2:]) for name, row in _FRAME_SECTIONS.items()}
    correlation = np.zeros((21, 21))
    correlation[3:5, 3:5] = 0.9
    same_section = np.tile(np.eye(8, dtype=bool), (2, 2))
    correlation[5:, 5:] = np.where(same_section, 0.95, 0.13)
    np.fill_diagonal(correlation, 1)
    return inputs, correlation


def frame_21(limit):
    """The sway at the top of a frame with five storeys and three bays, in m.

    Blatman and Sudret (2010); Marelli and Sudret (2018). Published for 5 cm: 1.54e-3, and 1.49e-3
    by A-bPCE from 235 evaluations. For 9 cm: 1.49e-6 (Wagner et al. 2022).

    The properties are normals cut off at 0, with a Gaussian copula. The inputs are those normals
    before the cut, which the model makes, so that their Pearson correlation is the copula's.
    """
    inputs, correlation = _frame_inputs()
    column_of = {name: column for column, name in enumerate(inputs)}
    means, sds = np.array([law.args for law in list(inputs.values())[3:]]).T
    freedoms = np.arange(72).reshape(6, 4, 3)  # by level and column line: right, up and rotation

    sections, lengths, terms = [], [], []

    def add_member(section, start, end, length, upright):
        sections.append(section)
        lengths.append(length)
        terms.extend((np.append(start, end), it) for it in _beam_matrices(length, upright))

    for (height, columns, beams, _), (floor, ceiling) in zip(
        _FRAME_STOREYS, pairwise(freedoms), strict=True
    ):
        for section, foot, head in zip(columns.split(), floor, ceiling, strict=True):
            add_member(section, foot, head, height, upright=True)
        for section, ends, bay in zip(beams.split(), pairwise(ceiling), _FRAME_BAYS, strict=True):
            add_member(section, *ends, bay, upright=False)

    frame = _Structure(terms, freedoms.size, supported=freedoms[0].ravel())
    moduli = [column_of[f"E_{section[0]}"] for section in sections]
    moments, areas = ([column_of[f"{kind}_{it}"] for it in sections] for kind in "IA")
    loads = [column_of[load] for *_, load in _FRAME_STOREYS]
    poisson_ratio, shear_area_share = 0.3, 5 / 6
    shear_factors = 24 * (1 + poisson_ratio) / (shear_area_share * np.square(lengths))

    def cut_at_zero(normals):
        log_above = special.log_ndtr((means - normals) / sds) + special.log_ndtr(means / sds)
        return np.maximum(means - sds * special.ndtri_exp(log_above), 1e-9 * means)

    def sway(x):
        x = np.hstack([x[:, :3], cut_at_zero(x[:, 3:])])
        modulus, moment, area = x[:, moduli], x[:, moments], x[:, areas]
        shear_ratio = shear_factors * moment / area
        flexural = modulus * moment / (1 + shear_ratio)
        factors = np.stack([modulus * area, flexural, shear_ratio * flexural], axis=-1)
        factors = factors.reshape(len(x), len(terms))
        return frame.displacement(freedoms[-1, -1, 0], factors, freedoms[1:, 0, 0], x[:, loads])

    return ss.Problem(_in_blocks(sway, 100), inputs, limit, correlation=correlation)


def lognormal_sum_100():
    """A sum that exceeds its mean by three standard deviations.

    Rackwitz (2001); Bourinet et al. (2011); Moustapha, Marelli and Sudret (2022).
    """
    term, capacity, step = _lognormal(1, 0.2), 106, 0.002
    masses = step * term.pdf(step * np.arange(2**16))
    of_sum = np.fft.irfft(np.fft.rfft(masses) ** 100)[round(capacity / step) :]
    problem = ss.Problem(lambda x: capacity - x.sum(axis=1), [term] * 100, 0.0, "below")
    return problem, np.trapezoid(of_sum)


def quadratic_100():
    """A plane bent to a curvature of 10, after Papaioannou, Betz, Zwirglmaier and Straub (2015)."""
    beta, curvature = 4, 10

    def margin(x):
        along, across = x.sum(axis=1) / np.sqrt(100), (x[:, 0] - x[:, 1]) / np.sqrt(2)
        return beta + curvature / 2 * across**2 - along

    across, weights = _normal_grid(-3, 3, 0.02)
    truth = weights @ tail(beta + curvature / 2 * across**2)
    return ss.Problem(margin, [NORMAL] * 100, 0.0, "below"), truth


def _exponential_modes(places, count, correlation_length):
    """Karhunen–Loève modes of an exponential covariance on [0, 1], times their sds, as rows."""
    order = np.arange(count)[:, None]
    frequency = np.zeros((count, 1))
    for _ in range(12):  # a contraction, by twice the correlation length
        frequency = (order + 1) * np.pi - 2 * np.arctan(correlation_length * frequency)
    variance = 2 * correlation_length / (1 + (correlation_length * frequency) ** 2)
    mean_square = (1 + (-1) ** order * np.sinc(frequency / np.pi)) / 2
    phase = frequency * (places - 0.5) - order % 2 * np.pi / 2
    return np.sqrt(variance / mean_square) * np.cos(phase)


def diffusion_150():
    """u(1), where -(a·u')' = 1 and u(0) = u'(1) = 0, and a is lognormal with mean 1 and sd 0.1.

    Ullmann and Papaioannou (2015); Wagner et al. (2020). Published: 1.682e-4, which is 7% above
    the reference for this model, the midpoint rule on 512 cells.
    """
    midpoints = np.linspace(0, 1, 1025)[1::2]
    flux, log_variance = 1 - midpoints, np.log1p(0.1**2)
    modes = np.sqrt(log_variance) * _exponential_modes(midpoints, 150, correlation_length=0.01)

    def end_value(x):
        conductivity = np.exp(x @ modes - log_variance / 2)
        return (flux / conductivity).mean(axis=1)

    return ss.Problem(_in_blocks(end_value, 500), [NORMAL] * 150, 0.535)


def first_passage_1501():
    """The peak displacement of a linear oscillator in 30 s of white noise of unit intensity.

    After Au and Beck (2001). The threshold is not theirs.
    """
    step, frequency, damping = 0.02, 7.85, 0.02
    damped_frequency = frequency * np.sqrt(1 - damping**2)
    # The sampled impulse response is a decaying sine, so Duhamel's sum is a two-term recursion.
    pole = np.exp(step * complex(-damping * frequency, damped_frequency))
    impulse = np.sqrt(2 * np.pi * step)
    recursion = [0, impulse * pole.imag / damped_frequency], [1, -2 * pole.real, abs(pole) ** 2]

    def peak(x):
        return np.abs(signal.lfilter(*recursion, x, axis=1)).max(axis=1)

    return ss.Problem(_in_blocks(peak, 500), [NORMAL] * 1501, 2.4)


PUBLISHED_PROBLEMS = {
    "black_swan": black_swan(),
    "suspension": suspension(),
    "paris_crack": paris_crack(),
    "daniels_6": daniels_6(),
    "damped_osc_15": (damped_oscillator(), 4.772e-3),
    "roof_truss": (roof_truss(), 3.400e-3),
    "truss_23": (truss_23(), 1.517e-3),
    "frame_21": (frame_21(0.05), 1.513e-3),
    "frame_21_rare": (frame_21(0.09), 1.559e-6),
    "lognormal_sum_100": lognormal_sum_100(),
    "quadratic_100": quadratic_100(),
    "diffusion_150": (diffusion_150(), 1.568e-4),
    "first_passage_1501": (first_passage_1501(), 6.081e-7),
}

# It is 0 where the probability is computed.
REFERENCE_COV = dict.fromkeys(PUBLISHED_PROBLEMS, 0.0) | {
    # Importance sampling from a mixture, with 400,000 points.
    "damped_osc_15": 0.0072,
    "roof_truss": 0.0042,
    "truss_23": 0.0041,
    # The same, with 80,000.
    "frame_21": 0.0118,
    "frame_21_rare": 0.0176,
    # The same, with 120,000.
    "diffusion_150": 0.0076,
    # Au and Beck's importance sampling on all 3,002 half-spaces, with 20,000 points.
    "first_passage_1501": 0.0062,
}
