"""`Result.expansion`, against the closed forms that the samples came from."""

from dataclasses import replace

import handmade
import numpy as np
import pytest

import grpf_dist as gd

pytestmark = pytest.mark.filterwarnings("error")
LINE = np.linspace(-1.9, 1.9, 30) + 0.03j


@pytest.mark.parametrize(
    ("f", "options"),
    [
        (lambda z: (z - 1) * (z - 1j) ** 2 / (z + 0.5j) ** 2, {}),
        (lambda z: np.tan(2 * z) + 0.3j, {"find": "poles"}),
        (lambda z: np.exp(20j * z) * (1 + 1e-4 / (z - 0.3 + 1e-5j)), {}),
        (lambda z: np.sqrt(z + 2.5) - 1.5, {"method": "classic", "tol": 1e-6}),
    ],
)
def test_a_scalar_f(f, options):
    result = gd.solve(f, handmade.SQUARE, vectorized=True, **options)
    np.testing.assert_allclose(result.expansion(LINE), f(LINE), rtol=1e-6)
    assert isinstance(result.expansion(0.4), complex)


def test_an_array_on_a_loaded_result(tmp_path):
    handmade.response().save(tmp_path / "r.json")
    result = gd.Result.load(tmp_path / "r.json")
    z = LINE.reshape(5, 6)
    expected = [[handmade.two_modes(w) for w in row] for row in z]
    np.testing.assert_allclose(result.expansion(z), expected, atol=1e-7)
    assert result.expansion(0).shape == (2, 3)
    assert result.expansion([]).shape == (0, 2, 3)


@pytest.mark.parametrize(("unit", "size"), [(1e-9, 1e-200), (1e15, 1e200)])
def test_units_do_not_matter(unit, size):
    made = handmade.response()
    z, arrays = made.samples.z, made.samples.extra
    result = replace(
        made,
        points=[replace(p, z=unit * p.z, radius=unit * p.radius) for p in made.points],
        samples=replace(made.samples, z=unit * z, extra=[size * array for array in arrays]),
        domain=gd.Rectangle((-2 * unit, 2 * unit), (-2 * unit, 2 * unit)),
    )
    expected = [handmade.two_modes(z) for z in LINE]
    np.testing.assert_allclose(result.expansion(unit * LINE) / size, expected, atol=1e-7)


def test_a_long_row_of_poles_is_fitted_in_parts():
    orders = {k / 10 - 0.02j: -1 for k in range(-18, 19)}
    result = handmade.result(orders, side=25, log=lambda z: handmade.log_of(orders, z) + np.sin(z))
    expected = np.exp(handmade.log_of(orders, LINE) + np.sin(LINE))
    np.testing.assert_allclose(result.expansion(LINE), expected, rtol=1e-7)


def test_where_the_samples_do_not_fix_f_the_user_is_warned():
    result = handmade.result({}, side=8, log=lambda z: np.log(np.sqrt(z) + 1))
    with pytest.warns(gd.UnresolvedWarning, match="may be off"):
        result.expansion(np.linspace(-1.9, -0.1) + 0.01j)


def test_what_cannot_be_known_is_refused():
    with pytest.raises(ValueError, match="outside the domain"):
        handmade.response().expansion([0, 2.1])
    with pytest.raises(ValueError, match="more values"):
        handmade.troubled().expansion(0)
