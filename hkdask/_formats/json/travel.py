"""Travel times from a second matrix of the same file."""

from contextlib import AbstractContextManager
from reprlib import repr as brief

from hkdask._base.errors import InputError
from hkdask._formats.common.source import Notes, guess, reading
from hkdask._formats.json.syntax import Json
from hkdask._model.instance import Instance
from hkdask._model.timekeeping import Clock

_SECONDS = {"s": 1, "min": 60, "h": 3600, "days": 86400}


def quietly() -> AbstractContextManager[Notes]:
    """While a second measure is read. What there is to say about the file has been said with the first."""
    return reading()


def with_times(document: Json, instance: Instance, durations: Instance, key: str) -> Instance:
    """With the weights of `durations` as its travel times, in seconds."""
    if durations._unit not in _SECONDS:
        guess(f"{brief(key)} has no unit, and is taken as seconds")
    if durations.labels != instance.labels:
        raise InputError(f"{document.source}: {brief(key)} does not have the same cities as the weights")
    try:
        timed = instance._with(times=durations.weights * float(_SECONDS.get(durations._unit, 1)))
    except OverflowError:
        raise InputError(f"{document.source}: in {brief(key)}, a travel time is too large") from None
    except InputError as error:
        raise InputError(f"{document.source}: in {brief(key)}, {error}") from None
    return remarked(timed, f"travel times from {brief(key)}")._on_clock(Clock())


def remarked(instance: Instance, *remarks: str) -> Instance:
    """This instance, with more in the line that says how it was read."""
    line = ", ".join([instance._reading, *remarks])
    return instance._described(line, instance._points, instance._geographic, instance._unit)
