import math


def utilisation(
    force: float, strength: float, modulus: float, wall: float, diameter: float, length: float
) -> float:
    """The load over the lesser of the squash load and Euler's buckling load."""
    bore = diameter - 2 * wall
    area = math.pi / 4 * (diameter**2 - bore**2)
    inertia = math.pi / 64 * (diameter**4 - bore**4)
    return force / min(strength * area, math.pi**2 * modulus * inertia / length**2)
