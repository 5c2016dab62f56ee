"""The model on its own: its error estimate, its bound on hidden pairs, and its second sheet."""

from functools import cache

import numpy as np
import pytest

from grpf_dist.search.adaptive.audit import UNTESTED
from grpf_dist.search.models import selection
from grpf_dist.search.models.model import RATIONAL, TWO_SHEETS, Model, Values
from grpf_dist.search.models.trend import FLAT

SEEDS = range(40)


def in_disk(rng, count, radius=1.0):
    return radius * np.sqrt(rng.random(count)) * np.exp(2j * np.pi * rng.random(count))


def sunflower(rng, count):
    """Even samples of the unit disk."""
    k = np.arange(count)
    return np.sqrt((k + 1) / count) * np.exp(1j * np.pi * ((3 - 5**0.5) * k + 2 * rng.random()))


def gaussian(rng, *shape):
    return rng.normal(size=(*shape, 2)) @ [1, 1j] / 2**0.5


def values(u, f):
    """Samples as a model takes them. `f` has a value, or a row of them, for each."""
    rows = f.reshape(len(u), -1)
    size = np.linalg.norm(rows, axis=1) * np.sign(rows[:, 0])
    return Values(u, np.log(size), rows / size[:, None], np.ones(len(u)))


def background(rng):
    """A smooth f with no point in the unit disk, which no rational function matches exactly."""
    a, b = 3 * in_disk(rng, 1), 2.5 * np.sign(gaussian(rng, 1))
    return lambda u: np.exp(a * u) * (2 + np.log(1 - u / b))


@cache
def errors_over_estimates(noise, count):
    """For the zeros, the poles and the predictions of models of so many samples."""
    ratios = {"zeros": [], "poles": [], "predictions": []}
    for rng in map(np.random.default_rng, SEEDS):
        zeros, poles = (in_disk(rng, rng.integers(1, 5), 0.9) for _ in range(2))
        u = np.append(sunflower(rng, count), in_disk(rng, 20))
        f = background(rng)(u) * (u[:, None] - zeros).prod(1) / (u[:, None] - poles).prod(1)
        both = values(u, f * (1 + noise * gaussian(rng, len(u))))
        model = selection.rational(both.take(slice(count)), None, 0.0)
        for kind, truth, found in (("zeros", zeros, model.zeros), ("poles", poles, model.poles)):
            at = abs(found.u - truth[:, None]).argmin(axis=1)
            ratios[kind] += list(
                abs(found.u[at] - truth) / np.linalg.norm(found.shifts[at], axis=1)
            )
        fresh = both.take(slice(count, None))
        ratios["predictions"] += list(abs(model.residual(fresh)[:, 0]) / model.uncertainty(fresh))
    return ratios


@pytest.mark.parametrize("kind", ["zeros", "poles", "predictions"])
@pytest.mark.parametrize(
    "noise, count",
    [(0, 24), (0, 50), (1e-10, 50), (1e-5, 50)],
    ids=["too few samples", "rounding", "slight noise", "strong noise"],
)
def test_the_error_estimate_is_calibrated(kind, noise, count):
    ratios = errors_over_estimates(noise, count)[kind]
    assert 0.05 < np.median(ratios) < 2.5
    assert np.quantile(ratios, 0.95) < 5 and max(ratios) < 30


@pytest.mark.parametrize("noise", [1e-11, 1e-7, 1e-4])
def test_the_level_is_the_noise(noise):
    levels = []
    for rng in map(np.random.default_rng, SEEDS[:10]):
        u = sunflower(rng, 60)
        f = background(rng)(u) * (1 + noise * gaussian(rng, 60))
        levels.append(selection.rational(values(u, f), None, 0.0).level / noise)
    assert min(levels) > 0.5 and 1 < np.median(levels) < 5


def widest_hidden(model, place):
    return model.unexplained / model.sensitivity(place)[0]


@pytest.mark.parametrize("entries", [1, 4])
@pytest.mark.parametrize("noise, count", [(0, 20), (0, 40), (1e-8, 40)])
def test_a_pair_that_is_wider_than_the_bound_shows(entries, noise, count):
    """It becomes a pole of the new model, or else it leaves a misfit that owns up to its width."""
    for rng in map(np.random.default_rng, SEEDS[:15]):
        u, place = sunflower(rng, count), in_disk(rng, 1)
        f = np.column_stack([background(rng)(u) for _ in range(entries)])
        f *= 1 + noise * gaussian(rng, count, entries)
        before = selection.rational(values(u, f), None, 0.0)
        width = UNTESTED * widest_hidden(before, place)
        if entries > 1:
            residue = gaussian(rng, entries)
            residue *= np.linalg.norm(f[before.beside(place)]) / np.linalg.norm(residue)
        else:
            residue = f
        after = selection.rational(values(u, f + width * residue / (u - place)[:, None]), None, 0.0)
        has_pole = abs(after.poles.u - place).min() < 0.1
        assert has_pole or UNTESTED * widest_hidden(after, place) > width


def test_the_sensitivity_is_the_misfit_that_a_pair_leaves():
    """At a fixed degree the fit cannot take the pair up, so the bound is close to its width."""
    ratios = []
    for rng in map(np.random.default_rng, SEEDS):
        u, (zero, pole, place) = sunflower(rng, 30), in_disk(rng, 3, 0.9)
        f = (u - zero) / (u - pole) * (1 + 1e-9 / (u - place))
        model = Model(values(u, f), FLAT, RATIONAL, 1e-5)
        ratios.append(widest_hidden(model, np.array([place])) / 1e-9)
    assert ratios == pytest.approx(np.ones(len(SEEDS)), rel=0.01)


@pytest.mark.parametrize("seed", range(5))
def test_two_sheets_give_the_branch_point_the_cut_and_the_sheet_of_each_root(seed):
    rng = np.random.default_rng(seed)
    u, branch = sunflower(rng, 60), in_disk(rng, 1, 0.3)[0]
    own, other = 0.5 + 0.3j, -0.4 + 0.5j  # values of the square root, whose real part is positive

    def f(u, sheet=1):
        root = sheet * np.sqrt(u - branch)
        return (root - own) * (root - other) / (u - 1.7)

    samples = values(u, f(u))
    model = Model(samples, FLAT, TWO_SHEETS, 0.0)
    assert (
        model.level < 1e-12
        and selection.best([Model(samples, FLAT, RATIONAL, 0.0), model]) is model
    )
    at = abs(model.meetings.u - branch).argmin()
    assert (
        abs(model.meetings.u[at] - branch) < 10 * np.linalg.norm(model.meetings.shifts[at]) < 1e-9
    )

    zeros = branch + np.array([own, other]) ** 2
    assert abs(model.zeros.u - zeros[:, None]).min(axis=1).max() < 1e-9
    beside = values(zeros + 0.05, f(zeros + 0.05))
    assert model.takes(zeros, np.ones(2, int), beside).tolist() == [True, False]

    # Lines upwards, to the left of the branch point and to its right.
    a, b = (branch + np.array([-0.4, 0.4]) + side for side in (-0.1j, 0.1j))
    assert model.crosses(values(a, f(a)), values(b, f(b))).tolist() == [True, False]
    continued = np.exp(model.log(b, values(a, f(a))))
    assert continued == pytest.approx(f(b, np.array([-1, 1])), rel=1e-9)
