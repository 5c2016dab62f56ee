"""The arguments of a search, checked and with their defaults filled in."""

from dataclasses import dataclass
from hashlib import sha256
from numbers import Integral
from typing import Any

import numpy as np

from ..arrays import Complexes
from ..geometry import Domain, Shape
from ..geometry.domain import positive
from ..geometry.initial import estimate_nodes, step_for
from ..geometry.plane import grain
from .arithmetic import fingerprint

# Raise this whenever the search comes to ask for other points. A checkpoint then hands over all
# its values as known, in place of replaying a run.
REVISION = 4
METHODS, KINDS = ("guided", "classic"), ("both", "roots", "poles")
# A mesh of this many nodes takes about 15 GB.
MOST_NODES = 20_000_000
# The adaptive method starts with enough nodes for one model, and the audit asks for more.
FIRST_NODES = 30
# The classic method has only its mesh to go by. On a strip its step is about the strip's width,
CLASSIC_NODES = 300
# if that takes no more nodes than this.
MOST_CLASSIC_NODES = 5000
# Whatever tol is, a zero and a pole this share of the domain's radius apart are found.
RESOLUTION = 1e-9
# The default tol as a share of the domain's radius: far above the rounding of a typical f.
DEFAULT_TOL = 1e-9
# In spacings of doubles: the least default tol, and the least step.
FINEST_DEFAULT_TOL, FINEST_STEP = 256, 1024
# Beyond this, or its inverse, the product of two lengths leaves the range of a double.
SMALLEST_DOMAIN = 1e-100


@dataclass(frozen=True)
class Settings:
    """What the user asked for.

    `preliminary` means the initial mesh alone. Without `meshed`, the first samples are only spread
    at about the step. `resolution` is the width of the faintest pair that must be found.
    `width` is how many samples a round may take at no cost, and `response` says that f is an array
    whose poles are wanted. Without `audit`, only the hints are followed.
    """

    domain: Domain
    tol: float
    step: float
    method: str
    find: str
    max_evaluations: int | None
    nodes: Complexes
    preliminary: bool
    meshed: bool
    resolution: float
    shape: Shape
    width: int | None = None
    response: bool = False
    audit: bool = True

    @property
    def finest(self) -> float:
        """The smallest distance that matters."""
        return min(self.tol, self.resolution)

    @property
    def key(self) -> str:
        """Equal for two searches that ask for the same points, however far each may go.

        The last bits of a model place the next samples, so that takes the same arithmetic too.
        """
        mesh = self.domain, self.tol, self.step, self.meshed
        shown = repr((REVISION, *mesh, self.method, self.find, self.width, self.response))
        return sha256((shown + fingerprint()).encode() + self.nodes.tobytes()).hexdigest()

    def wants(self, order: Any) -> Any:
        """Whether points of each order are to be reported."""
        return (self.find == "both") | ((order > 0) == (self.find == "roots"))


def checked(
    domain: Any,
    tol: Any,
    step: Any,
    method: Any,
    find: Any,
    max_evaluations: Any,
    nodes: Any,
    *,
    width: Any = None,
    response: bool = False,
) -> Settings:
    """The settings, or a TypeError or ValueError that names the bad argument."""
    if not isinstance(domain, Domain):
        raise TypeError(f"domain must be a Rectangle, Disk, Annulus or Polygon, not {domain!r}")
    for name, value, choices in (("method", method, METHODS), ("find", find, KINDS)):
        if not isinstance(value, str) or value not in choices:
            raise ValueError(f"{name} must be {' or '.join(map(repr, choices))}, not {value!r}")
    if response and (method == "classic" or find == "roots"):
        wrong = 'method="classic"' if method == "classic" else 'find="roots"'
        raise ValueError(f"a Response has only poles and no single phase, so {wrong} cannot apply")
    budget, width = _count("max_evaluations", max_evaluations), _count("width", width)
    shape = Shape(domain)
    center, radius = shape.center, shape.radius
    if not SMALLEST_DOMAIN < radius < 1 / SMALLEST_DOMAIN:
        raise ValueError(
            f"the domain's radius must lie between {SMALLEST_DOMAIN:g} and "
            f"{1 / SMALLEST_DOMAIN:g}, not {radius:g}: scale the variable of f"
        )
    spacing = float(grain(abs(center) + radius))
    both_given = tol is not None and step is not None
    tol = (
        max(DEFAULT_TOL * radius, FINEST_DEFAULT_TOL * spacing)
        if tol is None
        else positive("tol", tol)
    )
    meshed = step is not None or method == "classic"
    step = default_step(domain, method, budget) if step is None else positive("step", step)
    if (count := estimate_nodes(domain, step)) > MOST_NODES:
        raise ValueError(
            f"step={step:g} would give an initial mesh of {count:.2g} nodes, above the limit of "
            f"{MOST_NODES:,}. Use a larger step, or split the domain"
        )
    if min(step, radius) < FINEST_STEP * spacing:
        raise ValueError(
            f"doubles near {center:g} are {spacing:.1g} apart, too coarse for a mesh with step "
            f"{min(step, radius):.1g}. Use a larger domain and step, or shift the variable of f"
        )
    preliminary, extra = both_given and tol > step and not response, _nodes(domain, nodes)
    resolution = max(RESOLUTION * radius, FINEST_DEFAULT_TOL * spacing)
    return Settings(
        domain,
        tol,
        step,
        method,
        "poles" if response else find,
        budget,
        extra,
        preliminary,
        meshed,
        resolution,
        shape,
        width,
        response,
    )


def _count(name: str, given: Any) -> int | None:
    if given is None:
        return None
    whole = isinstance(given, Integral) or (isinstance(given, float) and given.is_integer())
    if isinstance(given, bool) or not whole:
        raise TypeError(f"{name} must be a whole number, not {given!r}")
    if given < 1:
        raise ValueError(f"{name} must be at least 1, not {given!r}")
    return int(given)


def default_step(domain: Domain, method: str, budget: int | None) -> float:
    if method == "guided":
        return step_for(domain, FIRST_NODES)
    shape = Shape(domain)
    step = min(step_for(domain, CLASSIC_NODES), 2 * shape.area / shape.perimeter)
    # Half of a small budget is kept for refinement.
    return max(step, step_for(domain, min(MOST_CLASSIC_NODES, (budget or np.inf) / 2)))


def _nodes(domain: Domain, given: Any) -> Complexes:
    try:
        nodes = np.array(() if given is None else given, dtype=complex, ndmin=1)
    except (TypeError, ValueError):
        raise TypeError(f"nodes must be complex numbers, not {given!r}") from None
    if nodes.ndim > 1:
        raise ValueError(f"nodes must be a flat list of complex numbers, not shape {nodes.shape}")
    with np.errstate(all="ignore"):
        outside = ~(np.isfinite(nodes) & domain.contains(nodes))
    if outside.any():
        raise ValueError(f"the node {nodes[outside][0]} lies outside the domain")
    return nodes
