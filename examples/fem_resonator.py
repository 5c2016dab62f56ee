"""Resonances of an open dielectric cylinder, by finite elements.

    pip install ".[fem,plot]"
    python examples/fem_resonator.py        # also draws fem_resonator.png

The field obeys Δu + (n k)² u = 0 in the unit disk, and outside it is a sum of outgoing Hankel
waves. Matching the two makes the matrix nonlinear in k, which rules out an eigenvalue solver.
Half the disk is meshed, which keeps the cos(m θ) mode of each degenerate pair.
"""

from dataclasses import replace
from typing import Any

import numpy as np
import scipy.sparse
import skfem
from scipy.optimize import newton
from scipy.special import h1vp, hankel1, jv, jvp
from skfem.models import laplace, mass

import grpf_dist as gd

DOMAIN = gd.Rectangle((1.0, 2.0), (-0.25, 0.1))
STEP = 0.12

INDEX = 3.0
ORDERS = np.arange(10)  # of the Hankel waves; a mode of order m needs n k > m
REFINEMENTS = 4  # about 1,100 unknowns, and four or five correct digits


class Cylinder:
    """The model, assembled once. Only the sum in `__call__` is redone for each k."""

    def __init__(self) -> None:
        half = skfem.MeshTri.init_circle(REFINEMENTS).restrict(lambda x: x[1] > 0)
        mesh = skfem.MeshTri2.from_mesh(half)
        arc = half.facets_satisfying(lambda x: ~np.isclose(x[1], 0), boundaries_only=True)
        nodes, on_arc = mesh.doflocs.copy(), mesh.dofs.get_facet_dofs(arc).flatten()
        nodes[:, on_arc] /= np.linalg.norm(nodes[:, on_arc], axis=0)  # curve the elements
        mesh = replace(mesh, doflocs=nodes)

        self.basis = skfem.Basis(mesh, skfem.ElementTriP2())
        self.stiffness = laplace.assemble(self.basis)
        self.mass = mass.assemble(self.basis)

        # Row m takes a field to its cos(m θ) component on the arc.
        cosine = skfem.LinearForm(lambda v, w: v * np.cos(w.m * np.arctan2(w.x[1], w.x[0])))
        rim = self.basis.boundary(arc)
        rows = np.zeros((len(ORDERS), self.basis.N))
        for m in ORDERS:
            norm = np.sqrt(np.pi / 2 if m else np.pi)
            rows[m, on_arc] = cosine.assemble(rim, m=int(m))[on_arc] / norm
        self.cosines = scipy.sparse.csr_array(rows)

    def __call__(self, k: complex) -> Any:
        """The sparse matrix, which is singular at a resonance."""
        slopes = scipy.sparse.diags_array(k * h1vp(ORDERS, k) / hankel1(ORDERS, k))
        radiation = self.cosines.T @ slopes @ self.cosines
        return self.stiffness - (INDEX * k) ** 2 * self.mass - radiation


model = gd.PerWorker(Cylinder)
f = gd.Determinant(model)


def analytic(m: int, guess: complex) -> complex:
    """The exact resonance of azimuthal order m near a guess."""

    def mismatch(k: complex) -> Any:
        return INDEX * jvp(m, INDEX * k) * hankel1(m, k) - jv(m, INDEX * k) * h1vp(m, k)

    return complex(newton(mismatch, guess, tol=1e-12))


def draw(basis: Any, field: Any, title: str, path: str) -> None:
    """Save a picture of a mode's real part, mirrored to the whole disk."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(5, 4), layout="compressed")
    axes = figure.subplots(subplot_kw={"aspect": 1, "title": title, "xlabel": "x", "ylabel": "y"})
    (x, y), height = basis.doflocs, field.real / np.abs(field).max()
    for side in (1, -1):
        image = axes.tripcolor(
            x, side * y, height, shading="gouraud", cmap="RdBu_r", vmin=-1, vmax=1
        )
    figure.colorbar(image, label="Re u")
    figure.savefig(path, dpi=150)


if __name__ == "__main__":
    result = gd.solve(f, DOMAIN, step=STEP, tol=1e-6, workers=2)
    cylinder = model.local()
    print(f"m  {'finite elements':20}  {'analytic':20}  residual")
    for point in result.points:
        vectors, residuals = f.null_vectors(point)
        m = int(np.abs(cylinder.cosines @ vectors[:, 0]).argmax())
        print(f"{m}  {point.z:<20.6f}  {analytic(m, point.z):<20.6f}  {residuals[0]:.0e}")

    sharpest = max(result.points, key=lambda point: point.z.imag)
    field = f.null_vectors(sharpest).vectors[:, 0]
    draw(cylinder.basis, field, f"k = {sharpest.z:.4f}", "fem_resonator.png")
