"""`fit` on dense, noisy data."""

from collections import Counter

import numpy as np
import pytest
from fitting.networks import noisy, peak, random_network

import grpf_dist as gd

X = np.linspace(1, 2, 601)
POLE = 1.43 + 0.004j
DIP = 1 - 1.3 * peak(X, POLE)


@pytest.fixture
def rng():
    return np.random.default_rng(1)


def assert_only_the_pole(result, pole=POLE, converged=True):
    assert result.converged == converged
    assert len(result.poles) == 1
    assert abs(result.poles[0] - pole) <= result.errors[0] < abs(pole.imag) / 5
    assert abs(result.Q[0] - pole.real / (2 * abs(pole.imag))) <= result.Q_errors[0]


@pytest.mark.parametrize("delay", [0, 5, 30, 600])
@pytest.mark.parametrize("convention", [np.asarray, np.conj])
def test_a_cable_a_slope_and_the_sign_convention_need_no_help(delay, convention, rng):
    def exact(x):
        return (1 - 1.3 * peak(x, POLE)) * (1 - x / 5) * np.exp(-1j * delay * x)

    result = gd.fit((X, convention(noisy(exact(X), 1e-3, rng))))
    assert_only_the_pole(result, complex(convention(POLE)))
    assert result.noise == pytest.approx(1e-3 / 0.7, rel=0.15)
    between = (X[1:] + X[:-1]) / 2
    assert abs(result.expansion(between) - convention(exact(between))).max() < 2e-3
    residue = 1.3j * POLE.imag * (1 - POLE / 5) * np.exp(-1j * delay * POLE)
    assert result.residues[0] == pytest.approx(convention(residue), rel=0.02)


@pytest.mark.filterwarnings("ignore::grpf_dist.UnresolvedWarning")
def test_random_networks_are_found_within_their_error_bars(rng):
    total = Counter()
    for level in [1e-5, 1e-3, 1e-2] * 2:
        network = random_network(rng)
        result = gd.fit((X, noisy(network(X), level, rng)))
        total += network.score(result.poles, result.errors, level)
    assert total["found"] >= 0.95 * total["plain"] > 10
    assert total["false"] == 0
    assert total["covered"] >= 0.95 * total["reported"]


def test_the_error_bar_is_neither_too_narrow_nor_idly_wide(rng):
    fits = [gd.fit((X[::3], noisy(DIP[::3], 0.01, rng))) for _ in range(30)]
    shares = [abs(one.poles[0] - POLE) / one.errors[0] for one in fits]
    assert max(shares) < 1
    assert np.median(shares) > 0.1


def test_a_long_trace_of_many_ports_each_with_its_cable(rng):
    network, x = random_network(rng, modes=6, ports=4, delay=200), np.linspace(1, 2, 8000)
    result = gd.fit((x, noisy(network(x), 1e-4, rng)))
    counts = network.score(result.poles, result.errors, 1e-4)
    assert counts["reported"] == counts["covered"] == 6
    assert result.residues.shape == (6, 4, 4)
    assert abs(result.expansion(x) - network(x)).max() < 1e-3


@pytest.mark.parametrize(("hertz", "volts"), [(1e9, 1e-12), (1e-7, 1e20)])
def test_units_order_repeats_and_gaps_change_nothing(hertz, volts, rng):
    values = noisy(DIP, 1e-3, rng)
    plain = gd.fit((X, values))
    order = np.append(rng.permutation(len(X)), [5, 6])
    other = gd.fit((hertz * np.append(X[order], 3), volts * np.append(values[order], np.nan)))
    assert other.poles / hertz == pytest.approx(plain.poles, abs=plain.errors[0] / 10)
    assert other.errors / hertz == pytest.approx(plain.errors, rel=0.2)


def test_a_band_selects_a_part(rng):
    values = noisy(DIP + peak(X, 1.8 + 0.01j), 1e-3, rng)
    assert_only_the_pole(gd.fit((X, values), band=(1.3, 1.6)))


def test_a_cable_alone_has_no_resonance(rng):
    result = gd.fit((X, noisy(np.exp(-80j * X - 0.1 * X**0.5), 1e-3, rng)))
    assert result.poles.shape == result.Q.shape == (0,)


@pytest.mark.filterwarnings("ignore::grpf_dist.UnresolvedWarning")
@pytest.mark.parametrize("delay", [70, 110])
@pytest.mark.parametrize("level", [1e-9, 1e-5])
def test_an_echo_is_not_taken_for_resonances_or_a_branch_point(delay, level, rng):
    result = gd.fit((X, noisy(DIP + 0.3 * np.exp(-1j * delay * X), level, rng)))
    assert result.poles == pytest.approx([POLE], abs=100 * level)
    assert not len(result.branch_points)


def test_a_quiet_entry_is_not_drowned_by_a_noisy_one(rng):
    values = np.column_stack([noisy(1 + 0 * X, 1e-2, rng), noisy(1e-3 * DIP, 1e-6, rng)])
    assert_only_the_pole(gd.fit((X, values)))


def test_a_noisy_part_of_the_band_is_not_fitted_with_poles(rng):
    assert_only_the_pole(gd.fit((X, noisy(DIP, np.where(X > 1.8, 3e-2, 1e-4), rng))))


def test_the_lowest_q_parts_what_is_seen_from_what_is_not(rng):
    x = np.linspace(9.9, 10.1, 201)
    lowest = gd.fit((x, noisy(1 + 0j * x, 0.03, rng))).lowest_Q
    for q, count in (2 * lowest, 1), (lowest / 3, 0):
        assert len(gd.fit((x, noisy(1 + peak(x, 10 + 5j / q), 0.03, rng))).poles) == count


def glitch(rng):
    return noisy(DIP + 0.3 * (X[400] == X), 1e-3, rng)


def smoothed(rng):
    return DIP + np.convolve(noisy(np.zeros(len(X) + 7), 0.01, rng), np.ones(8) / 8, "valid")


@pytest.mark.parametrize(
    ("values", "options", "warning"),
    [
        (
            lambda rng: noisy(DIP + np.sqrt(X - 1.7 + 0j), 1e-4, rng),
            {},
            r"branch point.* 1\.(7|69)",
        ),
        (lambda rng: noisy(DIP, 1e-2, rng), {"noise": 1e-4}, "above the stated noise"),
        (smoothed, {}, "above the noise"),
        (glitch, {}, r"near 1\.66"),
    ],
)
def test_what_is_not_a_resonance_is_warned_of_and_not_reported(values, options, warning, rng):
    with pytest.warns(gd.UnresolvedWarning, match=warning):
        result = gd.fit((X, values(rng)), **options)
    assert_only_the_pole(result, converged=False)
    assert "Warnings" in str(result)


def test_noise_alone_gives_no_pole(rng):
    with pytest.warns(gd.UnresolvedWarning, match="as large as the values"):
        assert not len(gd.fit((X, noisy(0 * X, 1, rng))).poles)


@pytest.mark.parametrize(
    ("source", "options", "message"),
    [
        ((X, abs(DIP)), {}, "Magnitudes alone"),
        ((X, 20 * np.log10(abs(DIP)) + 0j), {}, "Magnitudes alone"),
        ((X[:5], DIP[:5]), {}, "too few frequencies"),
        ((X, np.nan * DIP), {}, "too few frequencies"),
        ((DIP, X), {}, "real numbers"),
        ((X, np.array([DIP, DIP])), {}, "first axis"),
        ((X, DIP), {"band": (3, 4)}, "miss the band"),
        ((X, DIP), {"band": (2, 1)}, "lower end first"),
        ((X, DIP), {"noise": -80}, "noise is a share"),
        ((X, DIP), {"workers": 2}, "for a function"),
        (DIP, {}, "a pair"),
        (np.exp, {}, "needs band"),
    ],
)
def test_bad_input_is_refused_with_its_cause(source, options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        gd.fit(source, **options)
