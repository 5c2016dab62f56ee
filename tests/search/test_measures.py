"""What a ring, a noise stencil and a line scan read from values that are known in closed form."""

import numpy as np
import pytest
from problems import SQUARE, smooth

from grpf_dist.geometry import Shape
from grpf_dist.search.rings.probe import CLEAN
from grpf_dist.search.rings.ring import Ring, read, ring_size
from grpf_dist.search.singularities.scan import LineScan
from grpf_dist.search.singularities.stencil import measure, stencil

SHAPE, CENTER = Shape(SQUARE), 0.3 - 0.2j


def gaussian(seed, count):
    return np.random.default_rng(seed).normal(size=(count, 2)) @ [1, 1j] / 2**0.5


def on_ring(f, order, radius=1e-6, careful=False, beside=np.ones_like):
    z = Ring(CENTER, radius, careful).points(ring_size(order, careful))
    return read(z, np.log(f(z)), np.log(beside(z)), order, CENTER)


@pytest.mark.parametrize("careful", [False, True])
@pytest.mark.parametrize("order", [1, -1, 2, -3, 12])
def test_a_ring_reads_the_order_the_place_and_the_coefficient(order, careful):
    point = CENTER + 1e-7j
    reading = on_ring(lambda z: smooth(z) * (z - point) ** order, order, careful=careful)
    assert reading.winding == order and reading.misfit < 1e-5
    assert reading.z == pytest.approx(point, abs=1e-11)
    assert reading.offset == pytest.approx(0.1, rel=1e-3)
    assert np.exp(reading.lead) == pytest.approx(smooth(point), rel=1e-4)


@pytest.mark.parametrize("order", [1, -2])
def test_a_ring_beside_its_point_does_not_wind_but_points_the_way(order):
    point = CENTER + 2e-5
    reading = on_ring(lambda z: smooth(z) * (z - point) ** order, order)
    assert reading.winding == 0 and reading.z == pytest.approx(point, abs=1e-8)


def test_a_ring_is_bent_by_a_neighbour_unless_that_is_divided_out():
    def neighbour(z):
        return 1 / (z - CENTER - 5e-6)

    def f(z):
        return (z - CENTER) * neighbour(z)

    assert on_ring(f, 1).misfit > 0.1 and on_ring(f, 1, beside=neighbour).misfit < 1e-9


@pytest.mark.parametrize(
    "f, order",
    [
        pytest.param(lambda z: (z - CENTER) ** 2, 1, id="a higher order"),
        pytest.param(lambda z: (z - CENTER) ** 2 - 25e-14, 2, id="two roots"),
        pytest.param(lambda z: np.sqrt(z - CENTER), 1, id="a branch point"),
        pytest.param(lambda z: np.ones_like(z), 1, id="a constant"),
        pytest.param(lambda z: z - CENTER + 1e-7 * gaussian(0, len(z)), 1, id="noise"),
    ],
)
def test_a_ring_round_anything_else_is_not_clean(f, order):
    assert on_ring(f, order).misfit > 10 * CLEAN


def on_stencil(f, place=CENTER):
    z = np.append(stencil(SHAPE, place, 1e-5), place)
    return measure(z, np.log(f(z)))


@pytest.mark.parametrize("place", [CENTER, 1 + 0j, -1 - 1j])
def test_a_stencil_stays_in_the_domain_and_finds_nothing_wrong_with_a_smooth_f(place):
    assert SQUARE.contains(stencil(SHAPE, place, 1e-5)).all()
    seen = on_stencil(lambda z: np.exp(3j * z), place)
    assert seen.noise < 1e-14 and not (seen.skew or seen.wild or seen.swamped)
    assert seen.slope == pytest.approx(3j)


@pytest.mark.parametrize("noise", [1e-12, 1e-8, 1e-3])
def test_a_stencil_measures_noise_and_takes_it_for_nothing_else(noise):
    errors = noise * gaussian(1, 800).reshape(100, 8)
    seen = [on_stencil(lambda z, error=error: smooth(z) * (1 + error)) for error in errors]
    assert np.mean([one.noise**2 for one in seen]) == pytest.approx(noise**2, rel=0.25, abs=0)
    assert not any(one.skew or one.wild for one in seen)


@pytest.mark.parametrize("skew", [1e-6, 0.1j])
def test_a_stencil_measures_the_derivative_by_the_conjugate(skew):
    seen = on_stencil(lambda z: np.exp(2 * z + skew * z.conj()))
    assert (seen.slope, seen.skew) == pytest.approx((2, skew), rel=1e-3) and seen.noise < 1e-14


@pytest.mark.parametrize("error", [1e-10, 1e-3, -4 + 1j])
def test_a_stencil_shows_a_wild_value(error):
    wild = on_stencil(lambda z: smooth(z) * (1 + error * (z == CENTER)))
    assert wild.wild == pytest.approx(abs(error), rel=1e-3) and wild.noise < 1e-14


@pytest.mark.parametrize("width", [1e-12, 1e-9, 1e-7])
def test_a_sample_beside_a_close_pair_is_not_wild(width):
    assert not on_stencil(lambda z: smooth(z) * (1 + width / (z - CENTER - 1e-7))).wild


def scanned(log, width):
    scan = LineScan(SHAPE, -0.3 - 0.1j, 0.2 + 0.15j, 1.0, log, width, False, False)
    rounds = 0
    while scan.active:
        scan.advance(log(scan.wanted))
        rounds += 1
    return scan, rounds


@pytest.mark.parametrize("width, most_rounds", [(None, 3), (256, 2)])
@pytest.mark.parametrize("height", [1e-6, 0.3, 3j])
def test_a_scan_finds_a_jump_and_its_height(height, width, most_rounds):
    scan, rounds = scanned(lambda z: 2 * z + height * (z.real > 0.0123), width)
    assert scan.jump == pytest.approx(abs(height), rel=1e-3) and rounds <= most_rounds
    assert scan.z.real == pytest.approx(0.0123, abs=1e-3)


@pytest.mark.parametrize("width", [None, 256])
@pytest.mark.parametrize(
    "log",
    [
        pytest.param(lambda z: np.log(smooth(z)), id="smooth"),
        pytest.param(lambda z: np.log(1 + 0.1 * np.tan(200 * z - 1.3)), id="a row of pairs"),
        pytest.param(lambda z: 1e-6 * gaussian(len(z), len(z)), id="noise"),
        pytest.param(lambda z: 2j * np.pi * (z.real > 0), id="another branch of the logarithm"),
        pytest.param(lambda z: np.where(abs(z) < 0.1, np.nan, z), id="no value"),
    ],
)
def test_a_scan_finds_no_jump_in_anything_else(log, width):
    assert scanned(log, width)[0].jump == 0
