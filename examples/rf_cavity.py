"""Frequencies and Q of a microwave cavity with a lossy wall, by edge elements.

    pip install ".[fem,plot]"
    python examples/rf_cavity.py        # also draws rf_cavity.png

A length of WR-90 waveguide is shorted at one end, and closed by a graphite plate at the other.
The plate's surface impedance grows as the square root of the frequency, so the eigenproblem
∇ × ∇ × E = k² E is nonlinear. With exp(jωt), a mode at f has Q = Re f / (2 Im f). Lengths are in
mm and frequencies in GHz.

What differs from the exact figures is the mesh's error: Q is within 4% for the TE modes, and 10%
low for TM110. `Cavity((6, 6, 24))`, with twice the cells towards the plate, halves that.
"""

import logging
from typing import Any

import numpy as np
import skfem
from scipy import constants
from scipy.optimize import newton
from skfem.helpers import cross, curl, dot

import grpf_dist as gd

logging.getLogger("skfem").setLevel(logging.ERROR)  # it reports each copy of a joined mesh

DOMAIN = gd.Rectangle((8.0, 16.5), (-0.5, 0.5))

WIDTH, HEIGHT, LENGTH = 22.86, 10.16, 25.0
CONDUCTIVITY = 7e4  # S/m
CELLS = 6, 6, 12  # in each half; about 5,000 unknowns: the frequencies to 1%
MODES = [("TE", 1, 0, 1), ("TE", 1, 0, 2), ("TE", 2, 0, 1), ("TE", 0, 1, 1), ("TM", 1, 1, 0)]


def wavenumber(frequency: complex) -> complex:
    return 2e6 * np.pi * frequency / constants.c


def wall_impedance(frequency: complex) -> Any:
    """The plate's surface impedance, relative to that of free space."""
    return np.sqrt(2e9j * np.pi * frequency * constants.epsilon_0 / CONDUCTIVITY)


class Cavity:
    """The model, assembled once. Only the sum in `__call__` is redone for each frequency."""

    def __init__(self, cells: tuple[int, int, int] = CELLS) -> None:
        sides = zip((WIDTH / 2, HEIGHT, LENGTH), cells, strict=True)
        half = skfem.MeshTet.init_tensor(*(np.linspace(0, side, n + 1) for side, n in sides))
        # TE011 and TM110 lie 1.4% apart. A lopsided mesh would mix them, and so their Q.
        mesh = half + half.mirrored((1, 0, 0), (WIDTH / 2, 0, 0))
        self.basis = skfem.Basis(mesh, skfem.ElementTetN0())
        plate = mesh.facets_satisfying(lambda x: np.isclose(x[2], LENGTH))
        metal = np.setdiff1d(mesh.boundary_facets(), plate)
        self.free = self.basis.complement_dofs(self.basis.get_dofs(metal))

        def assemble(form: Any, basis: Any) -> Any:
            return skfem.BilinearForm(form).assemble(basis)[self.free][:, self.free]

        self.stiffness = assemble(lambda u, v, _: dot(curl(u), curl(v)), self.basis)
        self.mass = assemble(lambda u, v, _: dot(u, v), self.basis)
        self.wall = assemble(
            lambda u, v, w: dot(cross(w.n, u), cross(w.n, v)), self.basis.boundary(plate)
        )

    def __call__(self, frequency: complex) -> Any:
        """The sparse matrix, which is singular at a resonance."""
        k = wavenumber(frequency)
        return self.stiffness - k**2 * self.mass + 1j * k / wall_impedance(frequency) * self.wall


model = gd.PerWorker(Cavity)
f = gd.Determinant(model)


def analytic(kind: str, m: int, n: int, p: int) -> complex:
    """The exact resonance, at which the shorted guide's impedance cancels the plate's."""
    cutoff = np.pi * np.hypot(m / WIDTH, n / HEIGHT)

    def mismatch(frequency: complex) -> Any:
        k = wavenumber(frequency)
        beta = np.sqrt(k**2 - cutoff**2 + 0j)
        guide = k / beta if kind == "TE" else beta / k
        return 1j * guide * np.tan(beta * LENGTH) + wall_impedance(frequency)

    lossless = np.hypot(cutoff, p * np.pi / LENGTH) / wavenumber(1)
    return complex(newton(mismatch, lossless + 1e-3j, tol=1e-12))


def quality(frequency: complex) -> float:
    return frequency.real / (2 * frequency.imag)


def draw(cavity: Cavity, fields: dict[str, Any], path: str) -> None:
    """Save a picture of each mode's |E|, seen from above and averaged over the height."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(2 * len(fields) + 1, 2.8), layout="compressed")
    panels = figure.subplots(1, len(fields), sharey=True, subplot_kw={"aspect": 1})
    nodal = cavity.basis.with_element(skfem.ElementTetP1())
    (x, z), column = np.unique(nodal.doflocs[[0, 2]], axis=1, return_inverse=True)
    for axes, (title, vector) in zip(panels, fields.items(), strict=True):
        edges = np.zeros(cavity.basis.N, complex)
        edges[cavity.free] = vector
        strength = nodal.project(np.linalg.norm(cavity.basis.interpolate(edges), axis=0))
        mean = np.bincount(column.ravel(), strength).clip(0)
        image = axes.tripcolor(x, z, mean / mean.max(), shading="gouraud", cmap="inferno", vmin=0)
        axes.set(title=title, xlabel="x (mm)", xlim=(0, WIDTH), ylim=(0, LENGTH))
    panels[0].set_ylabel("z (mm), plate at the top")
    figure.colorbar(image, ax=panels, label="|E|")
    figure.savefig(path, dpi=150)


if __name__ == "__main__":
    result = gd.solve(f, DOMAIN, workers=2)
    fields = {}
    print(f"mode   {'f (GHz)':>8} {'exact':>8} {'Q':>6} {'exact':>6}")
    for mode, point in zip(MODES, sorted(result.points, key=lambda p: p.z.real), strict=True):
        name, z, true = "{}{}{}{}".format(*mode), point.z, analytic(*mode)
        print(f"{name}  {z.real:8.3f} {true.real:8.3f} {quality(z):6.0f} {quality(true):6.0f}")
        fields[f"{name}, {z.real:.2f} GHz"] = f.null_vectors(point).vectors[:, 0]
    print(f"{result.evaluations} factorisations in {result.rounds} rounds")
    draw(model.local(), fields, "rf_cavity.png")
