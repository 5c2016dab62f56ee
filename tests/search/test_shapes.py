"""Corners, thin strips and fine polygons, where a triangle has few neighbours to check it."""

import numpy as np
import pytest
from problems import assert_exact, both_methods, product, solve

import grpf_dist as gd


@both_methods
@pytest.mark.parametrize("angle", [0.035, 0.3, np.pi / 2])
@pytest.mark.parametrize("order", [2, 6])
def test_a_multiple_zero_near_a_corner(method, angle, order):
    wedge = gd.Polygon([0, 1, np.exp(1j * angle)])
    for distance in np.geomspace(2e-3, 0.04, 3):
        points = [(distance * np.exp(0.5j * angle), order)]
        options = {"step": 0.15, "tol": 1e-6, "method": method, "max_evaluations": 1500}
        assert_exact(solve(product(points), wedge, **options), points)


@both_methods
@pytest.mark.parametrize("angle", [0.1, 1.3, 6.1])
@pytest.mark.parametrize("order", [1, -1])
def test_a_point_on_the_apex_of_a_sector_is_reported(method, angle, order):
    sector = gd.Annulus(0, (0, 2), (0.1, 0.1 + angle))
    result = solve(product([(0, order)], np.exp), sector, tol=1e-9, method=method)
    assert_exact(result, [], unresolved=["boundary"])
    assert abs(result.unresolved[0].z) <= 1e-9


@both_methods
@pytest.mark.parametrize("width", [1e-2, 1e-5])
@pytest.mark.parametrize("shape", ["level", "slanted", "ring"])
def test_a_strip_far_thinner_than_the_step(method, width, shape):
    x, corners = np.array([-0.71, 0.337, 0.8]), np.array([-1, 1, 1, -1])
    domain, places = {
        "level": (gd.Rectangle((-1, 1), (-width, width)), x),
        "slanted": (
            gd.Polygon((0.6 + 0.8j) * (corners + 1j * width * np.array([-1, -1, 1, 1]))),
            (0.6 + 0.8j) * x,
        ),
        "ring": (gd.Annulus(0, (0.5 - width, 0.5 + width)), 0.5 * np.exp(3j * x)),
    }[shape]
    points = list(zip(places, (1, 2, -4), strict=True))
    result = solve(product(points), domain, step=0.1, tol=1e-8, method=method)
    assert_exact(result, points)
    assert result.evaluations < 3500


def test_a_polygon_of_many_sides_takes_few_nodes():
    polygon = gd.Polygon(np.exp(2j * np.pi * np.arange(600) / 600))
    result = solve(product([(0.3, 1)]), polygon)
    assert_exact(result, [(0.3, 1)])
    assert result.evaluations < 3 * 600


def test_a_hole_of_three_nodes():
    polygon = gd.Polygon([-1 - 1j, 1 - 1j, 1 + 1j, -1 + 1j], [[-0.1, 0.1, 0.15j]])
    assert_exact(solve(product([(0.5, 1), (0.05j, -1)]), polygon, step=0.5), [(0.5, 1)])


def test_a_pinhole_is_refused():
    with pytest.raises(ValueError, match="tiny hole"):
        gd.Search(gd.Annulus(0, (1e-12, 1)), step=0.2)
