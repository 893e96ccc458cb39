"""Thirteen problems from the literature, each with its probability. None comes from subsetsim.

Six probabilities are computed here. The others are references from importance sampling, whose
coefficients of variation are in `REFERENCE_COV`. Where a problem is "after" a source, its
parameters were not checked against that source. Published results are quoted second-hand.
"""

import math

import numpy as np
from scipy import signal, special, stats

import subsetsim as ss
from reproduction.comparison.published.parts import in_blocks, lognormal, tail
from reproduction.comparison.published.structures import frame_21, truss_23

NORMAL = stats.norm()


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
        "primary_mass": lognormal(1.5, 0.1),
        "secondary_mass": lognormal(0.01, 0.1),
        "primary_stiffness": lognormal(1, 0.2),
        "secondary_stiffness": lognormal(0.01, 0.2),
        "primary_damping": lognormal(0.05, 0.4),
        "secondary_damping": lognormal(0.02, 0.5),
        "intensity": lognormal(100, 0.1),
        "capacity": lognormal(15, 0.1),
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
        "load": lognormal(2e4, 0.07),
        "span": lognormal(12, 0.01),
        "steel_area": lognormal(9.82e-4, 0.06),
        "concrete_area": lognormal(0.04, 0.12),
        "steel_modulus": lognormal(2e11, 0.06),
        "concrete_modulus": lognormal(3e10, 0.06),
        "steel_strength": lognormal(3.35e8, 0.12),
        "concrete_strength": lognormal(1.34e7, 0.18),
    }

    def margin(x):
        # Each pair of columns has the steel first.
        total_load, span = x[:, 0] * x[:, 1], x[:, 1]
        area, modulus, strength = x[:, 2:4], x[:, 4:6], x[:, 6:8]
        deflection = total_load * span / 2 * ([1.13, 3.81] / (area * modulus)).sum(axis=1)
        utilisation = np.outer(total_load, [0.75, 1.185]) / (area * strength)
        return np.minimum(0.03 - deflection, 1 - utilisation.max(axis=1))

    return ss.Problem(margin, inputs, 0.0, "below")


def lognormal_sum_100():
    """A sum that exceeds its mean by three standard deviations.

    Rackwitz (2001); Bourinet et al. (2011); Moustapha, Marelli and Sudret (2022).
    """
    term, capacity, step = lognormal(1, 0.2), 106, 0.002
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

    return ss.Problem(in_blocks(end_value, 500), [NORMAL] * 150, 0.535)


def first_passage_1501(as_a_row=False):
    """The peak displacement of a linear oscillator in 30 s of white noise of unit intensity.

    After Au and Beck (2001). The threshold is not theirs.
    """
    step, frequency, damping = 0.02, 7.85, 0.02
    damped_frequency = frequency * np.sqrt(1 - damping**2)
    # The sampled impulse response is a decaying sine, so Duhamel's sum is a two-term recursion.
    pole = np.exp(step * complex(-damping * frequency, damped_frequency))
    impulse = np.sqrt(2 * np.pi * step)
    recursion = [0, impulse * pole.imag / damped_frequency], [1, -2 * pole.real, abs(pole) ** 2]

    def displacements(x):
        return signal.lfilter(*recursion, x, axis=1)

    def peak(x):
        return np.abs(displacements(x)).max(axis=1)

    if as_a_row:
        return ss.Problem(displacements, [NORMAL] * 1501, failure="max(abs(output)) > 2.4")
    return ss.Problem(in_blocks(peak, 500), [NORMAL] * 1501, 2.4)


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
