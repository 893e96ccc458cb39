import numpy as np
import pytest

from subsetsim.auto.questions.roots import Rooting


class Known(Rooting):
    """A surrogate whose index is a given function."""

    at = roots = aim = curve_values = None
    unit = 0.25

    def __init__(self, index):
        self.miss, self.span = index, (-np.inf, np.inf)

    def forecast(self, value):
        return 0.02, 0.01


def test_a_secant_is_doubted_by_as_much_as_the_surrogate_bends():
    slope, secant = 1 / 1.0, np.log(1.0 / 0.1) / 0.9
    doubt = Known(lambda value: np.log(value) / 2)._bend(1.0, 0.1)
    assert doubt == pytest.approx(1 - slope / secant, abs=0.02)
    assert Known(lambda value: value)._bend(1.0, 0.1) < doubt - 0.05
