"""Rows of a property table, and changes of the worst step, put kinks inside an element."""

import pytest

from tests.support import layers
from tests.support.random_cases import layered_case


@pytest.mark.parametrize("seed", [2013, 2024, 2115, 2124, 2179, 2199, 2283, 2288])
def test_hundreds_of_degrees_across_an_element(seed):
    case = layered_case(seed, None)
    expected = layers.in_slices(*case).risk_of_rupture
    assert layers.on_mesh(*case).risk_of_rupture == pytest.approx(expected, rel=2e-3, abs=0)
