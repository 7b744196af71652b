"""The errors that hkdask raises on purpose."""

from typing import Any

NO_TOUR_FOUND = "No tour exists: the edges that are there cannot visit every city once."


class HkdaskError(Exception):
    """The base of every expected failure. Raised as it is when a run fails midway."""

    result: Any = None
    """The best route that was found before the failure, if there is one."""


class InputError(HkdaskError, ValueError):
    """A file, matrix or option that cannot be used as given."""


class NoTourError(HkdaskError):
    """The edges that exist, or the rules, allow no route through every city."""


class ResourceError(HkdaskError):
    """The memory, disk, workers or device that the run needs are not there."""


class StoreError(HkdaskError):
    """A store that cannot be opened, written or trusted."""


class StoreFailure(StoreError):
    """A store failed in the middle of a run, as opposed to being refused at the start."""


class MemoryFailure(ResourceError):
    """Memory ran out in the middle of a run, as opposed to the plan refusing it."""


class GaveUp(ResourceError):
    """A search ran out of time or memory before its proof."""


def is_midway(error: BaseException) -> bool:
    """Whether it is the failure of a run that had begun, and not a refusal or an answer."""
    return type(error) is HkdaskError or isinstance(error, StoreFailure | MemoryFailure)


class TimeUp(Exception):
    """A method has used up its time or its work. Users never see this."""


class WeightsTooLarge(Exception):
    """No tour fits 63 bits, if there is a tour at all. Users never see this."""


class TableLost(Exception):
    """A part of a table that was in memory has gone, so its run has to start again. Users never see this."""


class PieceDamaged(TableLost):
    """Likewise, for a chunk of a wide layer in a store. Its argument is the chunk's name."""

    def __str__(self) -> str:
        return f"the chunk {self.args[0]} is missing or damaged"
