"""`Response`, on coupled modes whose poles and residues are known in closed form."""

import sys
from functools import partial

import numpy as np
import pytest
import scipy.sparse

import grpf_dist as gd

DOMAIN = gd.Rectangle((1, 2), (-0.2, 0.05))
POLES, RANKS = np.array([1.2 - 0.03j, 1.5 - 0.001j, 1.8 - 0.08j]), [1, 2, 1]


def model(rows=3, columns=4, ranks=RANKS):
    """An array with `POLES` on a smooth background, and its residues."""
    rng = np.random.default_rng(1)
    residues = [rng.normal(size=(rows, r)) @ rng.normal(size=(r, columns)) / 50 for r in ranks]
    delays = rng.uniform(0, 2, columns)

    def f(z, shift=0.0):
        terms = (r / (z - shift - pole) for r, pole in zip(residues, POLES, strict=True))
        return sum(terms) + np.exp(1j * z * delays)

    return f, residues


def check(result, residues, ranks=RANKS, shift=0.0):
    assert result.converged
    np.testing.assert_allclose(result.poles, POLES + shift, atol=result.tol, rtol=0)
    assert [(point.order, point.rank) for point in result.points] == [(-1, r) for r in ranks]
    for point, residue in zip(result.points, residues, strict=True):
        np.testing.assert_allclose(point.residue, residue, atol=1e-5 * abs(residue).max())


def counting(f):
    def counted(*arguments):
        counted.calls += 1
        return f(*arguments)

    counted.calls = 0
    return counted


def test_poles_ranks_residues_and_the_spectrum_survive_a_file(tmp_path):
    f, residues = model()
    gd.solve(gd.Response(f), DOMAIN).save(tmp_path / "r.json")
    check(result := gd.Result.load(tmp_path / "r.json"), residues)
    band = np.linspace(1, 2, 21)
    np.testing.assert_allclose(result.expansion(band), [f(z) for z in band], atol=1e-6)


def test_vectorized_and_sparse_arrays():
    f, residues = model()
    check(gd.solve(gd.Response(lambda z: scipy.sparse.csr_array(f(z))), DOMAIN), residues)
    stacked = gd.Response(lambda z: f(z[:, None, None]))
    check(gd.solve(stacked, DOMAIN, vectorized=True), residues)


@pytest.mark.parametrize("store", ["known", "pair", "checkpoint"])
def test_arrays_that_are_paid_for_are_not_computed_again(store, tmp_path):
    f, residues = model()
    options = {"checkpoint": tmp_path / "run.db"} if store == "checkpoint" else {}
    first = gd.solve(gd.Response(f), DOMAIN, **options)
    z = first.samples.z
    options = options or {"known": first if store == "known" else (z, [f(one) for one in z])}
    check(gd.solve(gd.Response(again := counting(f)), DOMAIN, **options), residues)
    assert again.calls < first.evaluations / 2


@pytest.mark.parametrize("rows", [3, 12_000])
def test_a_sweep_has_the_residues_at_each_value(rows):
    f, residues = model(rows)
    built = []
    wrapped = gd.Response(gd.PerWorker(lambda: built.append(1) or f))
    result = gd.sweep(wrapped, DOMAIN, shifts := [0.0, 0.02, 0.04])
    assert len(built) <= 2
    for one, shift in zip(result.results, shifts, strict=True):
        check(one, residues, shift=shift)


def test_a_program_writes_its_array_to_a_file():
    script = (
        "import sys; z = complex(*map(float, sys.argv[1:]));"
        "print(1 / (z - 1.2 + 0.1j), 2 / (z - 1.7 + 0.1j), file=open('s.txt', 'w'), flush=True)"
    )
    argv = [sys.executable, "-S", "-c", script, "{re}", "{im}"]
    f = gd.Response(gd.Command(argv, output="s.txt"))
    result = gd.solve(f, DOMAIN)
    np.testing.assert_allclose(result.poles, [1.2 - 0.1j, 1.7 - 0.1j], atol=result.tol)
    np.testing.assert_allclose(
        [p.residue.ravel() for p in result.points], np.diag([1, 2]), atol=1e-6
    )


@pytest.mark.parametrize(("shape", "ranks"), [((20_000, 3), RANKS), ((200, 200), [1, 70, 3])])
def test_a_large_array_is_sketched_and_only_its_residues_are_whole(shape, ranks):
    f, residues = model(*shape, ranks)
    result = gd.solve(gd.Response(counted := counting(f)), DOMAIN)
    check(result, residues, ranks)
    assert max(sketch.size for sketch in result.samples.extra) <= 64**2
    assert counted.calls <= result.evaluations + 3 * len(POLES)
    terms = sum(residue / (1.4 - pole) for residue, pole in zip(residues, POLES, strict=True))
    np.testing.assert_allclose(result.expansion(1.4), terms, atol=1e-5 * abs(terms).max())
    assert "no background" in result.notes[-1]


def test_a_sketch_is_never_passed_off_as_a_residue():
    f = gd.Response(model(20_000)[0])
    budget = gd.solve(f, DOMAIN).evaluations
    result = gd.solve(f, DOMAIN, max_evaluations=budget + 1)
    assert [point.residue for point in result.points] == [None] * 3
    assert "max_evaluations" in result.notes[-1]
    with pytest.raises(ValueError, match="without its residue"):
        result.expansion(1.5)


def test_a_changed_shape_is_named():
    with pytest.raises(gd.EvaluationError, match=r"shape \([23],\) after one of shape"):
        gd.solve(gd.Response(lambda z: np.ones(2 + (z.real > 1.5)) / z), DOMAIN)


def test_nan_in_some_entries_is_no_value():
    f, _ = model()
    with pytest.warns(gd.UnresolvedWarning):
        result = gd.solve(
            gd.Response(lambda z: f(z) * [1, 1, 1, 1 if z.real < 1.9 else np.nan]), DOMAIN
        )
    assert {place.kind for place in result.unresolved} == {"no-value"}
    np.testing.assert_allclose(result.poles[:2], POLES[:2], atol=result.tol)


@pytest.mark.parametrize("shape", [(3,), (2, 2)])
def test_an_array_from_a_plain_f_names_response(shape):
    with pytest.raises(gd.EvaluationError, match=r"Response\(f\)"):
        gd.solve(partial(np.full, shape), DOMAIN)
