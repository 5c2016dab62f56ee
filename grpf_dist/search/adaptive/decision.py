"""The one decision: what becomes of a tile, given its audit and the evidence."""

from enum import Enum, auto

from . import sampling
from .audit import TESTED, UNTESTED
from .diagnosis import Diagnosis

# Dividing out its candidates may make up for a shortfall of this factor.
DEFLATION_GAIN = 3e3


class Action(Enum):
    """While a tile stays open, its candidates get their rings, and its stencils and scans start."""

    ACCEPT = auto()  # nothing is left in it
    WAIT = auto()  # for what is under way
    TEST = auto()  # by a few fresh samples, where its model is least sure
    SAMPLE = auto()
    ZOOM = auto()  # leave holes round its few doubts to smaller tiles
    SPLIT = auto()
    EXCLUDE = auto()  # a disk in which points accumulate
    GIVE_UP = auto()


def decide(diagnosis: Diagnosis) -> Action:
    """The next step for a tile. It changes nothing.

    A tile is settled if its model has no vague root in it, and if at every test point
    margin × unexplained misfit / sensitivity ≤ resolution. The left side over the right is the
    shortfall.
    """
    audit, fit = diagnosis.audit, diagnosis.audit.fit
    rings_to_come = bool(audit.candidates or len(diagnosis.wanted))
    if diagnosis.cause:
        return Action.GIVE_UP
    if diagnosis.settled:
        return Action.WAIT if rings_to_come or diagnosis.unconfirmed else Action.ACCEPT
    if fit.trusted and not len(diagnosis.vague) and diagnosis.worst < UNTESTED / TESTED:
        return Action.TEST
    if diagnosis.accumulation:
        return Action.EXCLUDE
    if sampling.holes(diagnosis):
        return Action.ZOOM
    smooth = not (len(fit.inner_string) or audit.loose)
    if rings_to_come and smooth and audit.typical < DEFLATION_GAIN:
        return Action.WAIT
    if diagnosis.awaited and diagnosis.flaw_suspected:  # samples would not mend noise or a jump
        return Action.WAIT
    if sampling.worth_adding(audit):
        return Action.SAMPLE
    if diagnosis.awaited and fit.crossings:  # a confirmed cut would excuse what lies on it
        return Action.WAIT
    return Action.SPLIT
