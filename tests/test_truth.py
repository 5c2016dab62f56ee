"""The script that makes the tests' answers agrees with them, and would notice a wrong one."""

import runpy
from pathlib import Path

import pytest
from corpus import TRUTH

scalar = runpy.run_path(str(Path(__file__).parents[1] / "tools" / "truth.py"))["scalar"]
POINTS = sorted(TRUTH["graphene"], key=lambda point: abs(point[0] - 1j))


def test_rough_points_are_polished_to_the_stored_ones():
    points, _, unchecked = scalar("graphene", [(z + 1e-5, order) for z, order in POINTS])
    assert [z for z, _ in points] == pytest.approx([z for z, _ in POINTS], abs=1e-12)
    assert not unchecked


@pytest.mark.parametrize(
    "stored",
    [
        pytest.param(POINTS[:-1], id="a point is left out"),
        pytest.param(POINTS[3:], id="points whose orders cancel are left out"),
        pytest.param([*POINTS[:-1], (POINTS[-1][0], 2)], id="a wrong order"),
    ],
)
def test_a_wrong_answer_is_refused(stored):
    with pytest.raises(ArithmeticError):
        scalar("graphene", stored)
