"""What a sweep could not settle, in words."""

import math
from itertools import groupby

from .branches import Assembly
from .diagram import Diagram
from .intervals import Doubt
from .tolerances import Tolerances

MEETINGS = {
    "exceptional": "meet at an exceptional point",
    "touching": "cannot be told apart",
}
DOUBTS = {
    "join": "it is ambiguous which is which of the branches near z={z}: they come closer than "
    "the solved values can follow",
    "boundary": "it is ambiguous whether a branch near z={z} stays in the domain: its error, "
    "{size:.1g}, reaches the boundary",
    "end": "a branch ends or begins near z={z}, and it is ambiguous what becomes of it",
    "lost": "a branch is lost near z={z}, in a place that a search left unresolved",
    "event": "a branch ends or begins near z={z}, but where is not known to curve_tol",
    "curve": "a branch near z={z} is known only to {size:.1g}, and not to curve_tol",
}


def notes(diagram: Diagram, assembly: Assembly) -> list[str]:
    """A sentence for each meeting that leaves a doubt, each unlisted point and each open doubt."""
    tols, lines = diagram.tols, []
    for event, how in assembly.ambiguous:
        count = len(event.branches)
        lines.append(
            f"At p={event.p:.9g}, {'two' if count <= 2 else count} branches {MEETINGS[how]} at "
            f"z={_place(event.z, tols)}, so it is ambiguous which is which beyond it."
        )
    lines += [
        f"At p={event.p:.9g}, a point enters at z={_place(event.z, tols)} that is gone by the "
        "next given value. It has events, but no branch."
        for event in assembly.events
        if event.kind == "enters" and not event.branches
    ]
    for kind, text in DOUBTS.items():
        # Intervals that follow each other share a sentence, which names the worst place.
        worst = (
            (interval, max((d for d in interval.doubts if d.kind == kind), key=_size, default=None))
            for interval in diagram.intervals
        )
        for doubted, run in groupby(worst, key=lambda entry: entry[1] is not None):
            if doubted:
                intervals, doubts = zip(*run, strict=True)
                _, z, size = max(doubts, key=_size)
                lines.append(
                    f"Between p={intervals[0].axis.low:.12g} and p={intervals[-1].axis.high:.12g}, "
                    f"{text.format(z=_place(z, tols), size=size)}."
                )
    return lines


def _size(doubt: Doubt) -> float:
    return doubt.size


def _place(z: complex, tols: Tolerances) -> str:
    digits = 3 - math.floor(math.log10(tols.shape.radius))  # enough to find the place
    return f"{complex(round(z.real, digits) + 0.0, round(z.imag, digits) + 0.0):.12g}"
