"""The published truss and frame, with the stiffness method that solves them."""

from itertools import pairwise

import numpy as np
from scipy import sparse, special, stats

import subsetsim as ss
from reproduction.comparison.published.parts import gumbel, in_blocks, lognormal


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
        "chord_modulus": lognormal(2.1e11, 0.1),
        "diagonal_modulus": lognormal(2.1e11, 0.1),
        "chord_area": lognormal(2e-3, 0.1),
        "diagonal_area": lognormal(1e-3, 0.1),
    } | dict.fromkeys([f"P{i}" for i in range(1, 7)], gumbel(5e4, 0.15))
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

    return ss.Problem(in_blocks(deflection, 500), inputs, 0.12)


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
        "P1": lognormal(133.454, 40.04 / 133.454),
        "P2": lognormal(88.97, 35.59 / 88.97),
        "P3": lognormal(71.175, 28.47 / 71.175),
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

    return ss.Problem(in_blocks(sway, 100), inputs, limit, correlation=correlation)
