"""Straight branch cuts, found in the mesh so that the picture can keep them sharp.

Where f is analytic, log f changes at one rate along all three edges of a small triangle. A line is
a cut if the edges that it crosses change far faster than the third.
"""

import numpy as np

from ...arrays import Bools, Complexes
from ...geometry.plane import cross
from .background import wrapped

# Only so many triangles are weighed: those whose blur would show most.
MOST_TRIANGLES = 300
# Lines are tried through the middles of so many of the steepest edges, and through branch points.
STEEPEST = 4
# A crossed edge speaks for the cut if it changes this many times as fast as the third.
FASTER = 1.5
# A cut must explain this share of the blur in its triangles and in those that touch them.
LEAST_SHARE = 1 / 3
# More straight cuts than this in one picture are rare, and each costs a pass of the pixels.
MOST_CUTS = 8


def straight_cuts(corners: Complexes, log: Complexes, branch_points: Complexes) -> list[Complexes]:
    """The two ends of each cut. `corners` and `log` f there have a row for each triangle."""
    rise = np.roll(log, -1, axis=1) - log
    jumps = np.hypot(rise.real, wrapped(rise.imag))
    area = abs(cross(*np.diff(corners).T))
    worst = np.argsort(-area * jumps.max(axis=1) ** 2)[:MOST_TRIANGLES]
    a, jumps, area = corners[worst], jumps[worst], area[worst]
    b, blur = np.roll(a, -1, axis=1), area * jumps.max(axis=1) ** 2
    slopes = jumps / abs(b - a)
    cuts: list[Complexes] = []
    while blur.any() and len(cuts) < MOST_CUTS:
        steepest = np.argsort(-(slopes * jumps * (blur > 0)[:, None]).ravel())[:STEEPEST]
        lines = _lines(a[blur > 0], branch_points[:MOST_CUTS], (a + b).ravel()[steepest] / 2)
        crossed = crosses(lines.T[..., None, None], a, b)
        third = np.where(crossed, 0, slopes).max(axis=2)
        across = np.where(crossed, slopes, 0).max(axis=2)
        # The share of a triangle's blur that the line explains, or a penalty if it has no jump.
        ratio = np.divide(FASTER * third, across, out=np.ones_like(third), where=across > 0)
        gains = (1 - ratio**2).clip(-1) @ blur
        taken = crossed[best := gains.argmax()].any(axis=1)
        if gains[best] <= LEAST_SHARE * blur[np.isin(a, a[taken]).any(axis=1)].sum():
            break
        cuts.append(lines[best])
        blur[taken] = 0
    return cuts


def crosses(cut: Complexes, a: Complexes, b: Complexes) -> Bools:
    """Whether each segment from a to b crosses the cut."""
    p, q = cut
    parted = (cross(q - p, a - p) > 0) != (cross(q - p, b - p) > 0)
    return np.asarray(parted & (cross(b - a, p - a) * cross(b - a, q - a) < 0))


def _lines(nodes: Complexes, branch_points: Complexes, middles: Complexes) -> Complexes:
    """Segments between branch points, rays from them, and whole lines through the middles.

    There is one ray or line for each gap between the nodes, as seen from its anchor.
    """
    lines = [branch_points[np.column_stack(np.triu_indices(len(branch_points), 1))]]
    for k, anchor in enumerate([*branch_points, *middles]):
        angles = np.unique(np.angle(nodes - anchor))
        gaps = angles + np.diff(angles, append=angles[0] + 2 * np.pi) / 2
        far = 2 * abs(nodes - anchor).max() * np.exp(1j * gaps)
        lines.append(anchor + far[:, None] * [0 if k < len(branch_points) else -1, 1])
    return np.concatenate(lines)
