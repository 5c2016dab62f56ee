"""The one decision: what becomes of a tile, given its audit and the evidence."""

from enum import Enum, auto

import numpy as np

from . import sampling
from .audit import TESTED, UNTESTED
from .diagnosis import Diagnosis

# Dividing out its candidates may make up for a shortfall of this factor.
NEARLY = 3e3


class Action(Enum):
    """Whatever it is, the tile's candidates get their rings, and its stencils and scans start."""

    ACCEPT = auto()  # nothing is left in it
    WAIT = auto()  # for what is under way
    TEST = auto()  # by a few fresh samples, where its model is least sure
    SAMPLE = auto()
    ZOOM = auto()  # leave holes round its few doubts to smaller tiles
    SPLIT = auto()
    EXCLUDE = auto()  # a disk in which points accumulate
    GIVE_UP = auto()


def decide(diagnosis: Diagnosis) -> Action:
    """The next step for a tile. Changing to a model with two sheets is part of its audit."""
    audit, tile = diagnosis.audit, diagnosis.audit.tile
    under_way = bool(audit.candidates or len(diagnosis.wanted))
    if diagnosis.cause:
        return Action.GIVE_UP
    if diagnosis.settled:
        unconfirmed = diagnosis.awaited and (audit.crossings or audit.noisy or diagnosis.tests)
        return Action.WAIT if under_way or unconfirmed else Action.ACCEPT
    if (
        not len(diagnosis.vague)
        and audit.trusted
        and audit.shortfall[diagnosis.short].max() < UNTESTED / TESTED
    ):
        return Action.TEST
    if diagnosis.accumulation:
        return Action.EXCLUDE
    if sampling.holes(diagnosis):
        return Action.ZOOM
    if (
        under_way
        and np.median(audit.shortfall) < NEARLY
        and not (len(audit.inner_string) or audit.loose)
    ):
        return Action.WAIT
    # Samples would not mend noise or a jump, so a sign of either is looked into first.
    if diagnosis.awaited and (
        diagnosis.plateau or diagnosis.suspect or audit.patch.noise.notable or tile.stalls > 1
    ):
        return Action.WAIT
    if sampling.worth_adding(audit):
        return Action.SAMPLE
    # A cut that is confirmed would excuse what lies on it.
    return Action.WAIT if audit.crossings and diagnosis.awaited else Action.SPLIT
