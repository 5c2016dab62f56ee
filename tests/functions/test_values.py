"""What f may return, and what it may not."""

from decimal import Decimal
from fractions import Fraction

import mpmath
import numpy as np
import pytest
import scipy.sparse

from grpf_dist.values import read


@pytest.mark.parametrize(
    ("returned", "value"),
    [
        (0.1 - 2j, 0.1 - 2j),
        (3, 3),
        (np.float32(0.5), 0.5),
        (np.complex64(1j), 1j),
        (np.longdouble(0.1), 0.1),
        (np.array(2j), 2j),
        (np.array([2j]), 2j),
        (np.array([[2j]]), 2j),
        ([0.25], 0.25),
        (Fraction(1, 3), 1 / 3),
        (Decimal("0.1"), 0.1),
        (mpmath.mpf(0), 0),
        (mpmath.mpf("-inf"), -np.inf),
        (mpmath.mpc(0.1, -1e-300), 0.1 - 1e-300j),
        (mpmath.matrix([[2]]), 2),
        (np.array([mpmath.mpc(1, 2)], dtype=object), 1 + 2j),
    ],
)
def test_a_number_in_any_form_is_held_exactly(returned, value):
    mantissa, scale = read(returned, 1)
    assert (mantissa.tolist(), scale.tolist()) == ([value], [0])


@pytest.mark.parametrize("power", [-(10**9), -5000, -315, 309, 5000, 10**9])
def test_mpmath_values_beyond_a_double_keep_size_and_phase(power):
    (log,) = read(mpmath.mpc(-3, 4) * mpmath.mpf(10) ** power, 1).log()
    assert log.real == pytest.approx(np.log(5) + power * np.log(10), rel=1e-15)
    assert log.imag == pytest.approx(np.arctan2(4, -3), abs=1e-15)


def test_a_list_may_mix_types_and_sizes():
    values = read([1j, mpmath.exp(-2000), -(10**400), np.array([2.0]), mpmath.nan], 5)
    expected = [0.5j * np.pi, -2000, 400 * np.log(10) + 1j * np.pi, np.log(2)]
    np.testing.assert_allclose(values.log()[:4], expected, rtol=1e-15)
    assert np.isnan(values.mantissa[4])


def test_a_masked_value_is_nan():
    values = read(np.ma.array([1.0, 2.0], mask=[False, True]), 2)
    np.testing.assert_array_equal(values.mantissa, [1, np.nan])


def test_a_buffer_that_f_reuses_is_copied():
    buffer = np.array([1j, 2j])
    values = read(buffer, 2)
    buffer[:] = 0
    assert values.mantissa.tolist() == [1j, 2j]


@pytest.mark.parametrize(
    ("returned", "count", "error", "words"),
    [
        (None, 1, TypeError, "None"),
        (None, 3, TypeError, "None"),
        ([1.0, None], 2, TypeError, "None"),
        ("1+2j", 1, TypeError, "type str"),
        (b"1", 1, TypeError, "type bytes"),
        (["1", "2"], 2, TypeError, "type str"),
        (True, 1, TypeError, "type bool"),
        ({"f": 1}, 1, TypeError, "type dict"),
        (np.eye(2), 1, ValueError, "Determinant"),
        (np.eye(2), 4, ValueError, "Determinant"),
        (np.ones((3, 2, 2)), 3, ValueError, "Determinant"),
        (mpmath.eye(2), 1, ValueError, "Determinant"),
        (scipy.sparse.eye_array(10**6), 1, ValueError, "Determinant"),
        ((1.0, 2.0), 1, ValueError, "2 values for one sample"),
        (np.ones(2), 3, ValueError, "2 values for 3 samples"),
        (1.0, 3, ValueError, "1 value for 3 samples"),
    ],
)
def test_anything_else_is_refused_by_name(returned, count, error, words):
    with pytest.raises(error, match=words):
        read(returned, count)
