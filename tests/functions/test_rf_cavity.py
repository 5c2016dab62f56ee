"""The microwave cavity of the examples, on a coarse mesh, against its analytic modes."""

import runpy
from pathlib import Path

import numpy as np
import pytest

import grpf_dist as gd

pytest.importorskip("skfem")
EXAMPLE = runpy.run_path(str(Path(__file__).parents[2] / "examples" / "rf_cavity.py"))


def test_the_analytic_q_is_that_of_the_textbooks_perturbation():
    # TE101 with one lossy end wall: Q = k³ d³ / (2 π² R), with R the wall's relative resistance.
    exact = EXAMPLE["analytic"]("TE", 1, 0, 1)
    k, resistance = EXAMPLE["wavenumber"](exact.real), EXAMPLE["wall_impedance"](exact.real).real
    textbook = (k * EXAMPLE["LENGTH"]) ** 3 / (2 * np.pi**2 * resistance)
    assert EXAMPLE["quality"](exact) == pytest.approx(textbook, rel=2e-3)


def test_the_modes_their_q_and_their_picture(tmp_path):
    cavity = EXAMPLE["Cavity"]((4, 3, 7))
    f = gd.Determinant(cavity)
    result = gd.solve(f, EXAMPLE["DOMAIN"], progress=False)
    found = np.sort(result.roots)
    exact = np.array([EXAMPLE["analytic"](*mode) for mode in EXAMPLE["MODES"]])
    assert result.converged
    assert found.real == pytest.approx(exact.real, rel=0.025)
    assert EXAMPLE["quality"](found[:4]) == pytest.approx(EXAMPLE["quality"](exact[:4]), rel=0.15)
    assert result.evaluations <= 200

    fields = {str(z): f.null_vectors(z).vectors[:, 0] for z in found[:2]}
    EXAMPLE["draw"](cavity, fields, tmp_path / "modes.png")
    assert (tmp_path / "modes.png").stat().st_size > 10_000
