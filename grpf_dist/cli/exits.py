"""How the command ends."""

import enum


class Exit(enum.IntEnum):
    """Exit codes. An unresolved result is not 1, since that is also how Python crashes."""

    SUCCESS = 0
    OTHER_FAILURE = 1
    USAGE = 2
    UNRESOLVED = 3
    EVALUATION_FAILED = 4
    # 128 plus the signal, as a shell reports it. On SIGTERM the library exits with 143 itself.
    INTERRUPTED = 130
    BROKEN_PIPE = 141


class UsageError(Exception):
    """A mistake of the user's, told in one line."""
