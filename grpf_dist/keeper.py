"""The former name of `watchdog`."""

import sys

from . import watchdog
from .watchdog import GRACE_SECONDS, TAG, end

__all__ = ["GRACE_SECONDS", "TAG", "end"]
sys.modules[__name__] = watchdog
