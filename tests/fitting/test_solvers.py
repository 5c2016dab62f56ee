"""`fit` on a function that takes only real frequencies."""

import sys
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
from fitting.networks import BAND, noisy, peak, random_network

import grpf_dist as gd

POLES = np.array([1.2 + 0.01j, 1.7 + 1e-5j])


def two_peaks(x):
    assert np.isrealobj(x) and np.all((x >= 1) & (x <= 2))
    return (1 + peak(x, POLES[0]) - peak(x, POLES[1])) * np.exp(-2j * x)


def two_entries(x):
    return np.stack([peak(x, POLES[0]), peak(x, POLES[1]) + x], axis=-1)


def assert_right(result, converged=True):
    assert result.converged == converged
    assert len(result.poles) == len(POLES)
    assert (abs(result.poles - POLES) <= result.errors).all()
    assert (result.errors < POLES.imag / 20).all()


def untimed(result):
    return replace(result, history=[])


@pytest.mark.filterwarnings("ignore::grpf_dist.UnresolvedWarning")
def test_random_networks_with_noise_that_is_not_announced():
    rng, total, costs = np.random.default_rng(2), Counter(), []
    for level in [1e-12, 1e-6, 1e-3] * 2:
        network = random_network(rng)
        result = gd.fit(lambda x, f=network, level=level: noisy(f(x), level, rng), BAND)
        total += network.score(result.poles, result.errors, level)
        costs.append(result.evaluations)
    assert total["found"] >= 0.95 * total["plain"] > 25
    assert total["false"] <= 0.01 * total["reported"]
    assert total["covered"] >= 0.95 * total["reported"]
    assert np.mean(costs) < 55


def test_the_noise_is_measured():
    rng = np.random.default_rng(3)
    result = gd.fit(lambda x: noisy(two_peaks(x), 1e-7, rng), BAND)
    assert_right(result)
    assert 3e-8 < result.noise < 3e-7


@pytest.mark.parametrize(
    ("f", "options"),
    [
        (two_entries, {"vectorized": True}),
        (gd.Response(two_entries), {}),
        (gd.PerWorker(lambda: lambda x: np.array([peak(x, POLES[0]), peak(x, POLES[1]) + x])), {}),
    ],
)
def test_arrays_and_wrappers(f, options):
    result = gd.fit(f, BAND, **options)
    assert_right(result)
    assert result.residues == pytest.approx(np.diag(-1j * POLES.imag), abs=1e-10)
    assert result.expansion(1.5) == pytest.approx(two_entries(1.5))


@pytest.mark.parametrize("workers", [2, "dask:1"])
def test_the_result_does_not_depend_on_the_back_end(workers):
    def f(x):
        return [1 / (x - 1.2 - 0.01j), x / (x - 1.7 - 1e-5j)]

    assert untimed(gd.fit(f, BAND, workers=workers)) == untimed(gd.fit(f, BAND))


def test_a_program():
    code = "import sys; x = float(sys.argv[1]); print(1 / (x - 1.2 - .01j) + x / (x - 1.7 - 1e-5j))"
    assert_right(gd.fit(gd.Command([sys.executable, "-S", "-c", code, "{re}"]), BAND))


def test_width_saves_rounds():
    network = random_network(np.random.default_rng(4), modes=12, ports=1)
    narrow, wide = gd.fit(network, BAND), gd.fit(network, BAND, width=64)
    assert wide.rounds <= 3 < narrow.rounds
    assert (abs(wide.poles - np.sort(network.poles)) <= wide.errors).all()


def test_an_interrupted_run_resumes_without_paying_again(tmp_path):
    calls = []

    def f(x):
        calls.append(x)
        if len(calls) == 15:
            raise KeyboardInterrupt
        return two_peaks(x)

    with pytest.raises(KeyboardInterrupt) as stop:
        gd.fit(f, BAND, workers=gd.Evaluator(batch_size=1), checkpoint=tmp_path / "run.db")
    assert "not finished" in str(stop.value.partial)
    result = gd.fit(f, BAND, checkpoint=tmp_path / "run.db")
    assert untimed(result) == untimed(gd.fit(two_peaks, BAND))
    assert len(calls) <= result.evaluations + 1 + 3  # the one cut short, and the checks
    with pytest.raises(gd.CheckpointError):
        gd.fit(lambda x: 2 * two_peaks(x), BAND, checkpoint=tmp_path / "run.db")


def test_ask_and_tell_in_any_order_give_the_same():
    search = gd.FitSearch(BAND)
    assert not search.result().converged
    while len(x := search.ask()):
        search.tell(x[-1], two_peaks(x[-1].item()))
    assert_right(search.result())
    assert untimed(search.result()) == untimed(gd.fit(two_peaks, BAND))
    with pytest.raises(ValueError, match="not asked for"):
        search.tell(1.5, 1j)


def test_a_callback_or_the_budget_ends_the_run_and_the_result_says_so():
    stopped = gd.fit(two_peaks, BAND, callback=lambda result: True)
    assert stopped.rounds == 1
    assert not stopped.converged
    with pytest.warns(gd.UnresolvedWarning, match="max_evaluations"):
        assert gd.fit(two_peaks, BAND, max_evaluations=14).evaluations == 14


def test_frequencies_with_no_value_are_passed_over():
    with pytest.warns(gd.UnresolvedWarning, match="no value"):
        assert_right(gd.fit(lambda x: np.nan if 1.4 < x < 1.55 else two_peaks(x), BAND), False)


def test_a_branch_point_is_warned_of():
    with pytest.warns(gd.UnresolvedWarning, match="branch point"):
        result = gd.fit(lambda x: two_peaks(x) + np.sqrt(x - 1.45 + 0j), BAND, noise=1e-9)
    assert_right(result, converged=False)
    assert result.branch_points == pytest.approx([1.45], abs=0.005)


def test_magnitudes_are_refused_after_one_round():
    calls = []
    with pytest.raises(ValueError, match="Magnitudes alone"):
        gd.fit(lambda x: calls.append(x) or abs(two_peaks(x)), BAND)
    assert len(calls) < 20


def test_noise_that_all_entries_share_is_not_fitted_with_poles():
    rng = np.random.default_rng(5)
    result = gd.fit(lambda x: np.outer(two_entries(x), [1, 2j]) * noisy(1, 1e-6, rng), BAND)
    assert_right(result)
    assert result.evaluations < 60


def test_noise_that_shifts_the_frequency_is_not_fitted_with_poles():
    rng = np.random.default_rng(6)
    result = gd.fit(lambda x: two_entries(x + 1e-9 * rng.normal()), BAND)
    assert result.poles == pytest.approx(POLES, abs=1e-8)
    assert result.evaluations < 80


@pytest.mark.parametrize("seed", range(3))
def test_the_tails_of_narrow_resonances_are_not_taken_for_noise(seed):
    poles = np.sort(np.random.default_rng(seed).uniform(1.05, 1.95, 9)) + 1e-4j
    result = gd.fit(lambda x: 1 + peak(x, poles).sum(), BAND)
    assert result.poles == pytest.approx(poles, abs=1e-6)
