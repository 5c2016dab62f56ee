"""The product over Riemann sheets, and the sheet of a point."""

import numpy as np
import pytest

import grpf_dist as gd
from grpf_dist.results.records import Point


def two_roots(z, s1, s2, p=3):
    return s1 * np.sqrt(z) + s2 * np.sqrt(z + 3) - p


def test_the_product_is_the_polynomial_on_both_sides_of_the_cuts():
    z = np.array([2 + 1j, -5 + 1e-12j, -5 - 1e-12j, -5, -1, 0])
    for p in 3, 0.5:
        expected = (p**2 - 3) ** 2 - 4 * p**2 * z
        np.testing.assert_allclose(gd.sheet_product(two_roots, 2)(z, p), expected, rtol=1e-13)


def test_the_product_does_not_overflow():
    f = gd.sheet_product(lambda z, *signs: 1e200 * z, 3)
    assert f.scaled(1 + 0j).log() == pytest.approx([1600 * np.log(10)])


@pytest.mark.parametrize(("p", "signs"), [(3, (1, 1)), (1, (-1, 1)), (-1, (1, -1)), (-3, (-1, -1))])
def test_the_sheet_of_a_root(p, signs):
    f = gd.sheet_product(two_roots, 2)
    for root in 1, 1 + 1e-7j, Point(1 + 0j, 1, 0.0), Point(1 + 1e-9j, 1, 1e-9):
        assert f.sheets(root, p) == [signs]


def test_a_sheet_that_is_merely_small_is_not_named():
    f = gd.sheet_product(lambda z, s: np.exp(200 * s * np.sqrt(z)) * (s * np.sqrt(z) - 2), 1)
    assert f.sheets(Point(4 + 1e-9j, 1, 1e-9)) == [(1,)]


def test_close_roots_on_two_sheets_are_told_apart():
    f = gd.sheet_product(lambda z, s: z - 1 - 2e-6 * s * np.sqrt(z), 1)
    assert f.sheets(Point(1 + 2e-6 + 9e-7j, 1, 1e-6)) == [(1,)]
    assert f.sheets(Point(1 - 2e-6 + 9e-7j, 1, 1e-6)) == [(-1,)]
    assert f.sheets(Point(1 + 0j, 2, 1e-5)) == [(1,), (-1,)]


@pytest.mark.parametrize("z", [2 + 0j, 2 + 1e-9j])
def test_the_sheet_of_a_pole(z):
    f = gd.sheet_product(lambda z, s: 1 / (s * (2 * z) ** 0.5 + 2), 1)
    assert f.sheets(Point(z, -1, 1e-9)) == [(-1,)]


@pytest.mark.parametrize("z", [0j, 1e-9j])
def test_a_zero_at_a_branch_point_lies_on_both_sheets(z):
    f = gd.sheet_product(lambda z, s: s * np.sqrt(z) + z, 1)
    assert f.sheets(Point(z, 1, 1e-9)) == [(1,), (-1,)]


@pytest.mark.parametrize(("side", "sign"), [(1, 1), (-1, -1)])
def test_a_root_on_the_cut_has_the_sheet_of_the_side_it_is_given_on(side, sign):
    f = gd.sheet_product(lambda z, s: s * np.sqrt(z) - 2j, 1)
    assert f.sheets(Point(-4 + side * 1e-10j, 1, 1e-9)) == [(sign,)]


def test_bad_arguments():
    with pytest.raises(ValueError, match="No sheet has a zero"):
        gd.sheet_product(two_roots, 2).sheets(1.1)
    with pytest.raises(ValueError, match="at least 1"):
        gd.sheet_product(two_roots, 0)
    with pytest.raises(TypeError, match="number of square roots"):
        gd.sheet_product(two_roots, [1, -1])
