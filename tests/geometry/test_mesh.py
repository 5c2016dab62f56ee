"""The mesh's invariants, before and after refinement."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from problems import SHAPES

import grpf_dist as gd
from grpf_dist.geometry.initial import initial_mesh
from grpf_dist.geometry.refine import refine

NO_NODES = np.empty(0, complex)
seeded = settings(derandomize=True, deadline=None, max_examples=40, database=None)


def sides(mesh):
    z = mesh.z[mesh.triangles]
    return np.roll(z, -1, axis=1) - z


def angles(mesh):
    return np.degrees(abs(np.angle(-sides(mesh) / np.roll(sides(mesh), 1, axis=1))))


def assert_sound(mesh, holes):
    """Anticlockwise triangles that meet edge to edge, and cover the domain once."""
    domain, edge = mesh.domain, np.arange(mesh.twin.size)
    area = (sides(mesh)[:, 0].conj() * sides(mesh)[:, 1]).imag / 2
    assert (area > 0).all()
    assert area.sum() == pytest.approx(domain._measures()[0], rel=0.03)
    assert len(np.unique(mesh.z)) == len(mesh.z) == len(np.unique(mesh.triangles))
    assert domain.contains(mesh.z).all()
    start, end = mesh.ends(edge)
    inner = mesh.twin >= 0
    assert (mesh.twin[mesh.twin[inner]] == edge[inner]).all()
    assert (start[mesh.twin[inner]] == end[inner]).all()
    # An edge without a twin lies on the boundary, so no node hangs.
    assert abs(domain._clearance(mesh.z[start[~inner]])).max() < 1e-12 * abs(mesh.z).max()
    edges = inner.sum() // 2 + (~inner).sum()
    assert len(mesh.z) - edges + len(mesh.triangles) == 1 - holes  # Euler


@seeded
@given(st.sampled_from(sorted(SHAPES)), st.floats(0.04, 3))
def test_the_initial_mesh_is_sound_and_within_the_step(shape, step):
    mesh = initial_mesh(SHAPES[shape], step, NO_NODES)
    assert_sound(mesh, holes=shape in ("annulus", "notched"))
    assert abs(sides(mesh)).max() <= step


@pytest.mark.parametrize("shape", SHAPES)
def test_the_initial_mesh_is_nearly_equilateral(shape):
    smallest = angles(initial_mesh(SHAPES[shape], 0.04, NO_NODES)).min(axis=1)
    assert np.median(smallest) > 57
    assert smallest.min() > 12


@seeded
@given(st.sampled_from(sorted(SHAPES)), st.complex_numbers(max_magnitude=1), st.integers(1, 44))
def test_refinement_towards_a_point_leaves_no_skinny_triangle(shape, target, levels):
    mesh = initial_mesh(SHAPES[shape], 0.25, NO_NODES)
    before = len(mesh.z)
    for _ in range(levels):
        nearest = abs(mesh.z - target).argmin()
        refine(mesh, mesh.touching(np.array([nearest]))[:3])
    assert_sound(mesh, holes=shape in ("annulus", "notched"))
    assert angles(mesh).min() > 11.9
    assert before < len(mesh.z) < before + 20 * levels  # it stays local


@seeded
@given(st.integers(3, 12), st.integers(0, 2**32 - 1))
def test_star_shaped_polygons_are_meshed(corners, seed):
    rng = np.random.default_rng(seed)
    turns = (np.arange(corners) + rng.uniform(0, 0.45, corners)) / corners
    polygon = gd.Polygon(rng.uniform(0.2, 1, corners) * np.exp(2j * np.pi * turns))
    mesh = initial_mesh(polygon, 0.15, NO_NODES)
    assert_sound(mesh, holes=0)
    assert np.isin(polygon.vertices, mesh.z).all()


@pytest.mark.parametrize(
    "domain, step",
    [
        (gd.Rectangle((0, 1000), (-0.5, 0.5)), 0.5),
        (gd.Disk(3e15 - 1e14j, 1e14), 1e13),
        (gd.Disk(0, 1e-9), 1e-10),
        (gd.Polygon([1e6, 1e6 + 1, 1e6 + 1j]), 0.1),
    ],
)
def test_units_and_shape_do_not_matter(domain, step):
    assert_sound(initial_mesh(domain, step, NO_NODES), holes=0)


@pytest.mark.parametrize("shape", ["square", "disk"])
def test_a_users_nodes_join_the_mesh(shape):
    extra = np.array(
        [0.123 + 0.456j, 0.1231 + 0.456j, -0.7j, -1 + 0.05j if shape == "square" else 0.6 + 0.8j]
    )
    mesh = initial_mesh(SHAPES[shape], 0.3, extra)
    assert_sound(mesh, holes=0)
    assert np.isin(extra, mesh.z).all()
