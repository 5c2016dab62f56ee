"""The initial mesh: a honeycomb, fitted to the boundary."""

from math import ceil, sqrt

import numpy as np

from ..arrays import Complexes, Ints
from .domain import THIN, Domain
from .mesh import NEXT, Mesh, find_twins
from .plane import Neighbours, components, cross, distance_to_segment, pairs, thin
from .rectangle import Rectangle
from .refine import mend

ROW = sqrt(3) / 2  # the height of an equilateral triangle with sides of 1
# The honeycomb is a little finer than the step, and shifted by part of that slack, so that
# its nodes miss the round numbers at which zeros, poles and removable points like to lie.
SPACING, SHIFT = 0.995, 0.00131 + 0.00117j
# With fewer nodes than this the mesh would be little more than the domain's corners.
FEWEST_NODES = 16
# Honeycomb nodes keep this many steps from the boundary, which leaves room for a triangle.
MARGIN = 0.45
# A boundary edge this many times shorter than the honeycomb's gets a finer one round it.
GRADED = 4
# Further than this many steps from the boundary, the honeycomb is the Delaunay mesh.
SHALLOW = 2
# Delaunay drops nodes that are closer than about 5e-8 of the domain's size.
FINEST_FEATURE = 1e-6
# A boundary edge that is still missing at this share of it will never be found.
DELAUNAY_LIMIT = 1e-9
# Each attempt halves the boundary edges that Delaunay missed, down to the finest feature.
MOST_ATTEMPTS = 24


def estimate_nodes(domain: Domain, step: float) -> float:
    """About how many nodes the initial mesh has."""
    area, perimeter = domain._measures()
    return area / step / step / ROW + perimeter / step


def step_for(domain: Domain, nodes: float) -> float:
    """The step at which the initial mesh has about so many nodes."""
    area, perimeter = domain._measures()
    return (
        perimeter * (1 + sqrt(1 + 4 * nodes * (area / perimeter / perimeter) / ROW)) / (2 * nodes)
    )


def initial_mesh(domain: Domain, step: float, extra: Complexes) -> Mesh:
    """A near-equilateral mesh with no edge above `step`, and with the `extra` nodes."""
    step = min(step, step_for(domain, FEWEST_NODES))
    area, perimeter = domain._measures()
    if isinstance(domain, Rectangle) and not len(extra) and 2 * area / perimeter > THIN * step:
        return Mesh(domain, step, *_fill_rectangle(domain, step))
    mesh = Mesh(domain, step, *_fill(domain, step, extra))
    irregular = (domain._clearance(mesh.z) < SHALLOW * step) | (len(extra) > 0)
    rim = mesh.touching(np.flatnonzero(irregular))
    _shorten(mesh, rim)
    mend(mesh, np.union1d(rim, mesh.take_changed()))
    mesh.take_changed()
    return mesh


def _shorten(mesh: Mesh, triangles: Ints) -> None:
    """Split edges of the triangles until none is longer than the step."""
    while True:
        lengths = mesh.lengths(triangles)
        long = lengths.max(axis=1) > mesh.step
        if not long.any():
            return
        edges = 3 * triangles[long] + lengths[long].argmax(axis=1)
        triangles = np.union1d(triangles[long], mesh.split(edges))


def _fill_rectangle(domain: Rectangle, step: float) -> tuple[Complexes, Ints]:
    """Rows of nodes, every other one shifted by half a spacing and closed by a half edge."""
    (x0, x1), (y0, y1), spacing = domain.x, domain.y, SPACING * step
    columns = ceil((x1 - x0) / spacing)
    rows = ceil((y1 - y0) / sqrt(spacing**2 - ((x1 - x0) / columns / 2) ** 2))
    halves, y = np.linspace(x0, x1, 2 * columns + 1), np.linspace(y0, y1, rows + 1)
    x = halves[::2], np.concatenate([[x0], halves[1::2], [x1]])
    counts = columns + 1 + np.arange(rows + 1) % 2
    first = np.cumsum(counts) - counts
    z = np.resize(np.concatenate(x), counts.sum()) + 1j * np.repeat(y, counts)
    z[domain._clearance(z) > 0] += SHIFT * min((x1 - x0) / columns, (y1 - y0) / rows)

    k, strips = np.arange(columns + 1), []
    for parity in (0, 1):
        below, above = first[parity:-1:2, None], first[parity + 1 :: 2, None]
        plain, shifted = (above + k, below + k) if parity else (below + k, above + k)
        for corners in (
            [plain, shifted + 1, shifted],
            [plain[:, :-1], plain[:, 1:], shifted[:, 1:]],
        ):
            strips.append(np.stack(corners[::-1] if parity else corners, axis=-1).reshape(-1, 3))
    return z, np.concatenate(strips)


def _fill(domain: Domain, step: float, extra: Complexes) -> tuple[Complexes, Ints]:
    """A honeycomb inside, joined to the boundary's nodes by Delaunay triangles."""
    spacing, finest = SPACING * step, FINEST_FEATURE * domain._disk()[1]
    loops = domain._loops(spacing)
    z, triangles = _honeycomb(domain, loops, spacing)
    if len(extra):
        extra = extra[thin(extra, np.full(len(extra), finest))]
        outer = domain._clearance(extra) < finest
        loops = _insert(loops, extra[outer], finest)
        extra = extra[~outer]
    graded = _graded(domain, loops, spacing, finest)
    if len(graded):
        extra = np.concatenate([extra, graded])
        extra = extra[thin(extra, np.full(len(extra), finest))]
    if len(extra):
        z = np.concatenate([z[Neighbours(extra).nearest(z, 1)[0][:, 0] > MARGIN * step], extra])
        deep, band = np.zeros(len(z), bool), np.arange(len(z))
        triangles = triangles[:0]
    else:
        clearance = domain._clearance(z)
        deep, band = clearance > SHALLOW * step, np.flatnonzero(clearance < (SHALLOW + 3) * step)
    boundary, joined = _join(domain, loops, z[band])
    joined = np.concatenate([len(z) + np.arange(len(boundary)), band])[joined]
    deep = np.concatenate([deep, np.zeros(len(boundary), bool)])
    triangles = np.concatenate([triangles[deep[triangles].all(1)], joined[~deep[joined].all(1)]])
    return np.concatenate([z, boundary]), triangles


def _honeycomb(domain: Domain, loops: list[Complexes], spacing: float) -> tuple[Complexes, Ints]:
    """The honeycomb's nodes and triangles inside the loops, row by row to spare memory."""
    origin = domain._disk()[0] + SHIFT * spacing
    a = (np.concatenate(loops) - origin) / spacing
    b = (np.concatenate([np.roll(loop, 1) for loop in loops]) - origin) / spacing
    # Where each row crosses the boundary. An edge is short, so it crosses two at most.
    row = np.floor(np.minimum(a.imag, b.imag) / ROW) + np.arange(3)[:, None]
    crosses = (a.imag > row * ROW) != (b.imag > row * ROW)
    row, a, b = (np.broadcast_to(v, row.shape)[crosses] for v in (row, a, b))
    x = a.real + (b - a).real * (row * ROW - a.imag) / (b - a).imag - row / 2
    order = np.lexsort((x, row))
    start, stop = np.ceil(x[order]).astype(np.intp).reshape(-1, 2).T
    counts = stop - start
    j = np.repeat(row[order][::2].astype(np.intp), counts)
    i = np.arange(counts.sum()) + np.repeat(start - np.cumsum(counts) + counts, counts)
    z = origin + spacing * (i + j * complex(0.5, ROW))
    inside = domain._clearance(z) > MARGIN * spacing
    z, key = z[inside], (j[inside].astype(np.int64) << 32) + i[inside]

    node, triangles = np.arange(len(z)), []
    for offsets in ((1, 1 << 32), (1 << 32, (1 << 32) - 1)):
        wanted = key[:, None] + np.array(offsets)
        found = np.minimum(np.searchsorted(key, wanted), len(key) - 1)
        triangles.append(np.column_stack([node, found])[(key[found] == wanted).all(axis=1)])
    return z, np.concatenate(triangles)


def _graded(domain: Domain, loops: list[Complexes], spacing: float, finest: float) -> Complexes:
    """Ever finer honeycombs round the boundary's short edges. Bisection would need far more."""
    origin, slant = domain._disk()[0] + SHIFT * spacing, complex(0.5, ROW)
    z = np.concatenate(loops)
    length = np.concatenate([abs(loop - np.roll(loop, 1)) for loop in loops]).clip(finest)
    around = (np.arange(-2, 3)[:, None] + slant * np.arange(-2, 3)).ravel()
    around, nodes = around[abs(around) < 1.9], [np.empty(0, complex)]
    while (short := length < spacing / GRADED).any():
        spacing /= 2
        u = (z[short] - origin) / spacing
        row = np.rint(u.imag / ROW)
        nearest = np.unique(np.rint(u.real - row / 2) + slant * row)
        near = origin + spacing * np.unique((nearest[:, None] + around).round(6))
        nodes.append(near[domain._clearance(near) > MARGIN * spacing])
    return np.concatenate(nodes)


def _insert(loops: list[Complexes], nodes: Complexes, finest: float) -> list[Complexes]:
    """Add nodes that lie on the boundary to its loops."""
    loops = list(loops)
    for node in nodes:
        distances = [distance_to_segment(node, np.roll(loop, 1), loop) for loop in loops]
        k = int(np.argmin([d.min() for d in distances]))
        if abs(loops[k] - node).min() > finest:
            loops[k] = np.insert(loops[k], distances[k].argmin(), node)
    return loops


def _join(domain: Domain, loops: list[Complexes], inner: Complexes) -> tuple[Complexes, Ints]:
    """The boundary's nodes, and Delaunay triangles on them and then the `inner` nodes."""
    from scipy.spatial import Delaunay  # slow to import, and workers never need it

    center, radius = domain._disk()
    frame = 3 * 1j ** np.arange(4)  # keeps rows of collinear nodes off the convex hull
    for _ in range(MOST_ATTEMPTS):
        boundary = np.concatenate(loops)
        node = np.arange(len(boundary))
        parts = np.split(node, np.cumsum([len(loop) for loop in loops])[:-1])
        after = np.concatenate([np.roll(part, -1) for part in parts])
        u = np.concatenate([(np.concatenate([boundary, inner]) - center) / radius, frame])
        triangles = Delaunay(pairs(u)).simplices.astype(np.intp)
        a, b, c = u[triangles].T
        triangles = np.where((cross(b - a, c - a) > 0)[:, None], triangles, triangles[:, ::-1])

        start, end = triangles.ravel(), triangles[:, NEXT].ravel()
        wall = np.pad(after, (0, len(u) - len(after)), constant_values=-1)[start] == end
        missing = ~np.isin(node, start[wall])
        if not missing.any():
            twin = find_twins(start, end)
            door = np.flatnonzero((twin >= 0) & ~wall & ~wall[twin])
            room = components(len(triangles), door // 3, twin[door] // 3)
            triangles = triangles[np.isin(room, room[np.flatnonzero(wall) // 3])]
            # A node between a chord and its arc needs a shorter chord.
            left_out = np.setdiff1d(np.arange(len(u) - len(frame)), triangles)
            if not len(left_out):
                return boundary, triangles
            gaps = distance_to_segment(u[left_out, None], u[node], u[after])
            missing[gaps.argmin(axis=1)] = True
        if abs(u[node] - u[after])[missing].min() < DELAUNAY_LIMIT:
            break
        middle = domain._midpoint(boundary, boundary[after])
        loops = [
            np.insert(loop, np.flatnonzero(missing[part]) + 1, middle[part[missing[part]]])
            for loop, part in zip(loops, parts, strict=True)
        ]
    raise ValueError(
        f"cannot mesh the domain: it has a feature under {FINEST_FEATURE:g} of its size, such "
        "as a tiny hole or a very narrow neck. Widen that feature, or split the domain"
    )
