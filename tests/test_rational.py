"""The barycentric fits, against closed forms."""

import numpy as np
import pytest

from grpf_dist.rational import aaa

RNG = np.random.default_rng(0)
Z, FRESH = RNG.uniform(-1, 1, (2, 60, 2)) @ [1, 1j]
POLES = RNG.uniform(-0.8, 0.8, (12, 2)) @ [1, 1j]
RESIDUES = RNG.normal(size=(12, 5, 2)) @ [1, 1j]


def array(z):
    return 1 / (z[:, None] - POLES) @ RESIDUES + np.exp(z)[:, None]


@pytest.mark.parametrize("block", [1, 5])
@pytest.mark.parametrize("unit, size", [(1, 1), (1e9, 1e-30)])
def test_an_array_gives_its_poles_and_residues_in_any_unit(block, unit, size):
    fit = aaa(unit * Z[:30], size * array(Z[:30]), block=block)
    nearest = abs(fit.poles[:, None] / unit - POLES).argmin(axis=0)
    assert fit.poles[nearest] / unit == pytest.approx(POLES, abs=1e-8)
    assert fit.residues[nearest] / unit / size == pytest.approx(RESIDUES, abs=1e-6)
    assert fit(unit * FRESH) / size == pytest.approx(array(FRESH), abs=1e-6)
    assert fit(fit.support) / size == pytest.approx(fit.values / size)


@pytest.mark.parametrize("noise", [1e-10, 1e-5])
def test_the_level_is_the_noise_and_the_degree_stays_low(noise):
    values = (Z - 0.3) / (Z + 2) * (1 + noise * np.exp(1e6j * Z.real))
    fit = aaa(Z, values, abs(values))
    assert noise / 2 < fit.level < 5 * noise and len(fit.support) <= 4


def test_two_powers_fit_a_square_root_across_its_cut():
    values = np.sqrt(Z) + 1 / (Z - 2)
    fit = aaa(Z, values, powers=(1, 2))
    assert fit.level < 1e-13 and len(fit.support) == 4  # (z − 2)² (f − 1/(z − 2))² = z (z − 2)²
