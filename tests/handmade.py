"""Results built by hand from closed forms, for the tests of what shows and stores them."""

from dataclasses import replace

import numpy as np
from scipy.spatial import Delaunay

from grpf_dist.geometry import Rectangle
from grpf_dist.results.curves import Branch, Curve, Event
from grpf_dist.results.records import Check, Point, Round, Samples, Timing, Unresolved
from grpf_dist.results.result import Result
from grpf_dist.results.sweep_result import SweepResult

SQUARE = Rectangle((-2, 2), (-2, 2))
# The paper's first figure: (z - 1) (z - i)^2 (z + 1)^3 / (z + i).
RATIONAL = {-1 + 0j: 3, -1j: -1, 1j: 2, 1 + 0j: 1}
# Poles with residues of rank 1 and 2.
MODES = {
    -0.5 - 0.1j: np.outer([0.1, 0.2j], [1, 2, -1]),
    0.7 - 0.05j: np.array([[0.05j, 0, 0.01], [0, 0.04, 0]]),
}


def log_of(orders, z):
    """log of the product of (z - place)**order, on the principal branch."""
    with np.errstate(all="ignore"):
        size = sum((q * np.log(abs(z - at)) for at, q in orders.items()), np.zeros(np.shape(z)))
        turn = sum((q * np.angle(z - at) for at, q in orders.items()), np.zeros(np.shape(z)))
    return size + 1j * np.angle(np.exp(1j * turn))


def result(orders=RATIONAL, domain=SQUARE, *, tol=1e-9, side=20, log=None, **changes):
    """A result as the default method leaves it: a coarse mesh, and a ring round each point."""
    edge = np.concatenate(domain.outline())
    low = complex(edge.real.min(), edge.imag.min())
    width, height = np.ptp(edge.real), np.ptp(edge.imag)
    x, y = (grid.ravel() for grid in np.meshgrid(*[np.linspace(0, 1, side)] * 2))
    nodes = low + width * x + 1j * height * y
    inside = domain.contains(nodes)
    nodes, triangles = nodes[inside], Delaunay(np.column_stack([x, y])[inside]).simplices
    triangles = triangles[domain.contains(nodes[triangles].mean(axis=1))].astype(np.intp)
    rings = [
        at + tol * np.exp(2j * np.pi * np.arange(4 * abs(q) + 1) / (4 * abs(q) + 1))
        for at, q in orders.items()
    ]
    z = np.concatenate([nodes, *rings])
    total = complex(sum(orders.values()))
    places = sorted(orders, key=lambda at: (at.real, at.imag))
    made = Result(
        points=[Point(at, orders[at], tol) for at in places],
        unresolved=[],
        converged=True,
        notes=[],
        checks=[Check(0, total, total, 0.1), Check(1, 0.25j, 0.26j, 0.1)],
        skipped=[],
        history=[
            Round(len(nodes), 0, len(orders), width / side, Timing(0.5, 6.0, 20.0, 24.0, 7)),
            Round(len(z) - len(nodes), len(orders), 0, 0.0, Timing(0.25, 2.0, 4.0, 8.0)),
        ],
        samples=Samples(z, log_of(orders, z) if log is None else log(z), triangles),
        domain=domain,
        tol=tol,
        step=float(np.hypot(width, height)) / (side - 1),
        method="guided",
        find="both",
    )
    return replace(made, **changes)


def two_modes(z):
    """A 2 by 3 array with the poles of `MODES`, on a background that turns and swells."""
    return sum(r / (z - p) for p, r in MODES.items()) + np.exp(1j * z * np.arange(3) / 2)


def response(f=two_modes, modes=MODES, domain=SQUARE, side=7, **changes):
    """The result for `Response(f)`, whose poles and residues are `modes`."""
    made = result(dict.fromkeys(modes, -1), domain, side=side)
    z, arrays = made.samples.z, [np.asarray(f(z)) for z in made.samples.z]
    return replace(
        made,
        points=[
            replace(p, residue=modes[p.z], rank=int(np.linalg.matrix_rank(modes[p.z])))
            for p in made.points
        ],
        samples=Samples(z, np.log([a.sum() for a in arrays]), made.samples.triangles, arrays),
        **{"find": "poles", "response": True, "checks": []} | changes,
    )


def troubled():
    """A small result with every field in use. tests/data/result-3.json holds it."""
    return Result(
        points=[
            Point(complex(-0.0, -1), -1, 1e-9, residue=8 + 0j),
            Point(1 / 3 + 0.1j, 1, 2.5e-7, derivative=2 - 0.5j),
        ],
        unresolved=[Unresolved(-1 + 0j, 0.75, 'The phase jumps by π: "a cut", <maybe>.', "cut")],
        converged=False,
        notes=["f is too noisy for this tol."],
        checks=[Check(0, 1 + 0j, 0j, 0.1), Check(1, 0.5j, 0j, np.inf)],
        skipped=[2 + 2j],
        history=[Round(5, 2, 1, 0.75, Timing(0.5, 6.0, 20.0, 24.0, 3))],
        samples=Samples(
            np.array([-2 - 2j, 2 - 2j, 2 + 2j, -2 + 2j, 5e-324j]),
            np.array([-np.inf, complex(np.inf, 1), complex(np.nan, np.nan), 0.1 + 3j, 1e5 - 1j]),
            np.array([[0, 1, 4], [1, 2, 4], [2, 3, 4], [3, 0, 4]]),
        ),
        domain=SQUARE,
        tol=1e-9,
        step=4.0,
        method="classic",
        find="both",
        noise=2.5e-8,
        resolution=1.5e-6,
        branch_points=np.array([-1.5 + 0j]),
    )


def as_in_version_1(made):
    """The result without the fields that version 1 of the files lacked."""
    return replace(made, noise=None, resolution=None, branch_points=np.empty(0, complex))


def troubled_sweep():
    """A small sweep, with a branch that enters. tests/data/sweep-2.json holds it."""
    last = troubled()
    first = replace(
        last,
        points=[Point(0.25 + 0j, 1, 1e-9)],
        unresolved=[],
        converged=True,
        notes=[],
        skipped=[],
    )
    line = Curve(np.array([0.1, 0.2]), [np.array([7 / 24 + 0.05j, 1 / 24 + 0.05j])], 0.004)
    return SweepResult(
        values=np.array([0.1, 0.2]),
        results=[replace(first, checks=[]), last],
        branches=[
            Branch(np.array([0.1, 0.2]), np.array([0.25, 1 / 3 + 0.1j]), 1, line),
            Branch(np.array([0.2]), np.array([-1j]), -1),
        ],
        notes=["Two branches nearly meet."],
        history=[Round(10, 3, 1, 0.75, Timing(0.5, 6.0, 20.0, 24.0))],
        events=[Event("enters", 0.2, -1j, [1], 0.1)],
    )
