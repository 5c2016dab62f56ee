"""What a domain holds, and which ones are refused."""

import numpy as np
import pytest
from problems import SHAPES

import grpf_dist as gd


@pytest.mark.parametrize(
    "shape, inside, outside",
    [
        ("square", [0, 1 + 1j, -1], [1.0001, 2j]),
        ("disk", [0, 0.6 + 0.8j], [0.8 + 0.8j]),
        ("annulus", [0.3, -1j, 0.5j], [0, 0.29j, 1.01]),
        ("sector", [0.5j, -0.5], [0.5, -0.5j, 0.1j]),
        ("notched", [-0.9 + 0.8j, 0.5 - 0.2j], [0.5j, -0.5j]),
    ],
)
def test_contains(shape, inside, outside):
    assert SHAPES[shape].contains(inside).all()
    assert not SHAPES[shape].contains(outside).any()


@pytest.mark.parametrize(
    "make, cause",
    [
        (lambda: gd.Rectangle((1, 1), (0, 1)), "empty"),
        (lambda: gd.Rectangle((0, 1), (2, 1)), "reversed"),
        (lambda: gd.Rectangle((0, np.inf), (0, 1)), "finite"),
        (lambda: gd.Disk(np.nan, 1), "finite"),
        (lambda: gd.Disk(0, -1), "positive"),
        (lambda: gd.Annulus(0, (2, 1)), "reversed"),
        (lambda: gd.Annulus(0, (1, 2), (0, 90)), "radians"),
        (lambda: gd.Polygon([0, 1]), "three"),
        (lambda: gd.Polygon([0, 1, 2]), "no area"),
        (lambda: gd.Polygon([0, 1 + 1j, 1, 1j]), "crosses"),
        (lambda: gd.Polygon([0, 1, 1j], holes=[[5, 6, 5 + 1j]]), "outside"),
    ],
)
def test_a_bad_domain_is_refused_with_its_cause(make, cause):
    with pytest.raises(ValueError, match=cause):
        make()


@pytest.mark.parametrize(
    "make", [lambda: gd.Rectangle(0, 1), lambda: gd.Disk("0", 1), lambda: gd.Polygon("abc")]
)
def test_a_wrong_type_is_refused(make):
    with pytest.raises(TypeError):
        make()
