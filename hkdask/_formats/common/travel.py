"""Travel times in seconds, from a speed or from the unit of the weights."""

import math
import re
from contextlib import suppress
from numbers import Real
from typing import NamedTuple

import numpy as np

from hkdask._base.errors import InputError
from hkdask._formats.common.choices import Choices
from hkdask._formats.common.numbers import parse_number
from hkdask._formats.common.quantities import metres_in, seconds_per
from hkdask._formats.common.source import guess
from hkdask._model.instance import Instance
from hkdask._model.timekeeping import Clock

_SPEED = re.compile(r"\s*([\d.,]+)\s*(?:([a-z]+)\s*(?:/|\bper\b)\s*([a-z]+)|([a-z]*))\s*")
_SHORT = {
    **dict.fromkeys(["kmh", "kph", "kmph"], ("km", "h")),
    **dict.fromkeys(["kn", "kt", "knots"], ("nmi", "h")),
    "mph": ("mi", "h"),
    "mps": ("m", "s"),
    "": ("", ""),
}
_MOST_MINUTES = 120  # a typical leg that is longer is likelier to be in seconds


class Speed(NamedTuple):
    value: float
    length: str = ""  # its units, unless it is a bare number
    time: str = ""

    def __str__(self) -> str:
        return f"{self.value:g} {self.length}/{self.time}" if self.length else f"a speed of {self.value:g}"


def speed_of(given: object) -> Speed:
    speed = Speed(math.nan)
    if isinstance(given, Real) and not isinstance(given, bool):
        with suppress(OverflowError):
            speed = Speed(float(given))
    elif isinstance(given, str) and (match := _SPEED.fullmatch(given[:60].lower())):
        value = parse_number(match[1].replace(",", "."))
        length, time = (match[2], match[3]) if match[2] else _SHORT.get(match[4], ("?", "?"))
        if value is not None and (not length or (metres_in(length) and seconds_per(time))):
            speed = Speed(float(value), length, time)
    if not 1e-9 < speed.value < 1e12:
        raise InputError(
            f"the speed must be above 0, and written as 30km/h, 25mph or 8m/s, not {given!r:.60}"
        )
    return speed


def has_real_units(instance: Instance, choices: Choices) -> bool:
    """Whether travel times can be told in seconds."""
    if choices.speed is not None:
        return bool(speed_of(choices.speed).length or metres_in(instance._unit))
    return bool(instance._unit) or instance._clock is not None


def with_travel_times(instance: Instance, choices: Choices, source: str) -> Instance:
    if choices.speed is not None:
        return _at_speed(instance, speed_of(choices.speed), source)
    if instance._clock is None or instance.times is not None or not instance._is_timed:
        return instance
    if metres_in(instance._unit):
        raise InputError(
            f"{source}: its weights are distances, and the rules need travel times: give a speed, as in "
            "--speed 30km/h"
        )
    seconds = seconds_per(instance._unit) or _likely_seconds(instance.weights, "weights")
    return instance if seconds == 1 else _with_times(instance, seconds, source)


def with_times_in_seconds(instance: Instance, source: str) -> Instance:
    """For a problem that is about to get times of day, and whose own travel times have no unit."""
    if instance.times is None or instance._clock is not None:
        return instance
    try:
        with np.errstate(over="ignore"):
            seconds = instance.times.astype(float) * _likely_seconds(instance.times, "travel times")
        return instance._with(times=seconds)
    except (InputError, OverflowError) as error:
        raise InputError(f"{source}: {error}") from None


def _at_speed(instance: Instance, speed: Speed, source: str) -> Instance:
    unit = instance._unit
    if seconds_per(unit):
        raise InputError(f"{source}: --speed is for distances, but these weights are times, in {unit}")
    has_plain_times = instance._is_timed and instance._clock is None
    if not speed.length and (has_plain_times or (instance._clock is None and not metres_in(unit))):
        return _with_times(instance, 1 / speed.value, source)._remarked(f"travel times at {speed}")
    if has_plain_times:
        raise InputError(f"{source}: its times have no unit, so give the speed as a bare number too")
    if not speed.length:
        length = unit if unit in ("mi", "nmi") else "km"
        speed = Speed(speed.value, length, "h")
        guess(f"the speed has no unit, and is taken as {speed}")
    if not metres_in(unit):
        unit = speed.length
        guess(f"the distances have no unit, and are taken to be in {unit}, as the speed is")
    seconds_each = metres_in(unit) * seconds_per(speed.time) / (metres_in(speed.length) * speed.value)
    timed = _with_times(instance, seconds_each, source)._on_clock(instance._clock or Clock())
    return timed._remarked(f"travel times at {speed}")


def _with_times(instance: Instance, factor: float, source: str) -> Instance:
    """It gets a service time, if only 0, so that its route has a timetable."""
    try:
        with np.errstate(over="ignore"):
            times = instance.weights.astype(float) * factor
        return instance._with(times=times, service=instance.service or (None if instance.windows else 0))
    except (InputError, OverflowError) as error:
        raise InputError(f"{source}: {error}") from None


def _likely_seconds(weights: np.ndarray, noun: str) -> int:
    """In one unit of weights that have to be travel times."""
    legs = weights[(weights > 0) & (weights != math.inf)]
    is_seconds = 2 * (legs > _MOST_MINUTES).sum() > len(legs)
    guess(
        f"the {noun} have no unit, and are taken as {'seconds' if is_seconds else 'minutes'} of travel: "
        "write the unit beside them, or give --speed if they are distances"
    )
    return 1 if is_seconds else 60
