"""Eigenvalues from sketches alone, against matrices that are built from them."""

import numpy as np
import pytest

import grpf_dist as gd
from grpf_dist.search.models.sketch import Eigenvalues, eigenvalues

WANTED = 1e-10


def sunflower(count):
    k = np.arange(count)
    return np.sqrt((k + 0.5) / count) * np.exp(1j * np.pi * (3 - 5**0.5) * k)


def estimate(matrix, count=30, center=0, radius=1):
    z = center + radius * sunflower(count)
    sketches = gd.Determinant(matrix).scaled(z).extras()
    found = eigenvalues(z, sketches, center, radius, wanted=WANTED * radius)
    inside = np.abs(found.places - center) < radius
    return Eigenvalues(*(column[inside] for column in found[:-1]), found.starved)


def assert_finds(found, truth, error=WANTED):
    places = np.array(list(truth))
    nearest = np.abs(places[:, None] - found.places).argmin(axis=1)
    assert len(found.places) == len(truth)
    assert found.multiplicities[nearest].tolist() == list(truth.values())
    assert np.abs(found.places[nearest] - places).max() <= error
    assert found.errors.max() <= error


def scattered(count, seed=0):
    rng = np.random.default_rng(seed)
    return 0.9 * np.sqrt(rng.random(count)) * np.exp(2j * np.pi * rng.random(count))


def test_a_nonlinear_matrix_far_from_the_origin():
    roots = 1e5 + 1e3 * scattered(60)
    found = estimate(lambda z: np.diag(np.sqrt(z) - np.sqrt(roots)), center=1e5, radius=1e3)
    assert_finds(found, dict.fromkeys(roots, 1), 1e3 * WANTED)


def test_multiple_and_defective_eigenvalues():
    core = np.diag([0.3, 0.3, 0.3, -0.4j, -0.4j, *[0.5j] * 6, -0.7, 2])
    core[0, 1] = core[1, 2] = 1
    assert_finds(estimate(lambda z: core - z * np.eye(13)), {0.3: 3, -0.4j: 2, 0.5j: 6, -0.7: 1})


def test_a_close_pair_stays_a_pair():
    roots = np.array([0.2, 0.2 + 1e-8, -0.5j])
    assert_finds(estimate(lambda z: np.diag(roots - z)), dict.fromkeys(roots, 1))


def test_unknowns_in_very_different_units():
    roots, units = scattered(5), 1e10 ** np.arange(5)
    assert_finds(estimate(lambda z: np.diag(units * (roots - z))), dict.fromkeys(roots, 1))


@pytest.mark.parametrize("size", [1, 2, 3])
def test_errors_are_honest_where_the_samples_are_too_few(size):
    shifts = scattered(size)
    found = estimate(lambda z: np.diag(np.sin(9 * (z - shifts))), count=24)
    roots = (shifts[:, None] + np.pi / 9 * np.arange(-9, 10)).ravel()
    errors = np.abs(found.places[:, None] - roots).min(axis=1)
    assert errors.max() > 1e3 * WANTED
    assert (errors <= 3 * found.errors).all()


def test_samples_without_a_sketch_are_passed_over():
    z = sunflower(20)
    sketches = [np.array([[1 / (x - 0.5)]]) if k % 2 else None for k, x in enumerate(z)]
    assert_finds(eigenvalues(z, sketches, 0, 1, wanted=WANTED), {0.5: 1})
    assert not len(eigenvalues(z, [None] * 20, 0, 1).places)
    assert not len(eigenvalues(z, [np.eye(2, dtype=complex)] * 20, 0, 1).places)
