import pytest

from reproduction.papers.bss.formulas import subset_evaluations_for


def test_the_cost_formula_gives_the_example_of_section_2_4():
    assert subset_evaluations_for(0.1, 1.001e-6) == pytest.approx(29_700)
