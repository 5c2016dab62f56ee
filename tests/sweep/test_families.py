"""Seeded families with closed-form branches. SEEDS=20 in the environment tries more of each."""

import os
import warnings

import numpy as np
import pytest
from problems import SQUARE
from sweep import families

import grpf_dist as gd

SEEDS = range(int(os.environ.get("SEEDS", "1")))
# From far too coarse to fine. Each family and seed takes the next.
COUNTS = (3, 9, 5, 21, 2, 13, 41)
# With one seed, values are chosen only for these.
QUICK = (families.crossing, families.exceptional, families.ladder, families.ring, families.visit)
CURVE_TOL = 1e-6
# The error beside a kink is known only roughly.
SLACK = {families.kinked: 3}
MEETING = (families.crossing, families.exceptional)


def swept(family, seed, **options):
    """Sweep, and check the joins, the events and the notes."""
    curves = family(np.random.default_rng(seed))
    with warnings.catch_warnings(action="ignore", category=gd.UnresolvedWarning):
        f = families.function(curves)
        result = gd.sweep(f, SQUARE, vectorized=True, progress=False, **options)
    assert result.converged
    notes = [note for note in result.notes if "but no branch" not in note]
    if family is families.exceptional:
        assert len(notes) == 1 and "exceptional point" in notes[0]
    else:
        assert notes == []
        assert families.wrong_joins(result, curves) == 0
    expected = families.passages(curves)
    if family in MEETING:
        expected = sorted([*expected, ("meets", curves.at)], key=lambda entry: entry[1])
    assert [event.kind for event in result.events] == [kind for kind, _ in expected]
    assert [e.p for e in result.events] == pytest.approx([p for _, p in expected], abs=CURVE_TOL)
    return result, curves


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("family", families.FAMILIES if len(SEEDS) > 1 else QUICK)
def test_chosen_values_give_every_curve_and_event(family, seed):
    result, curves = swept(family, seed, between=(-1, 1), curve_tol=CURVE_TOL)
    assert families.curve_error(result, curves) < CURVE_TOL * SLACK.get(family, 1)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("family", families.FAMILIES)
def test_given_values_are_joined_rightly_at_any_spacing(family, seed):
    values = np.linspace(-1, 1, COUNTS[(families.FAMILIES.index(family) + seed) % len(COUNTS)])
    result, _ = swept(family, seed, values=values)
    assert np.array_equal(result.values, values)
    assert all(np.isin(branch.values, values).all() for branch in result.branches)


def test_a_ring_that_seems_to_stand_still_is_found_out():
    def curves(p):
        return np.array([0.6 * np.exp(2j * np.pi * (p + k) / 3) for k in range(3)])

    result = gd.sweep(families.function(curves), SQUARE, range(6), vectorized=True, progress=False)
    assert len(result.branches) == 3 and families.wrong_joins(result, curves) == 0
