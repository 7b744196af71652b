"""The limit on cities, and finding the city that a user means by a position or a label."""

import difflib
import unicodedata
import warnings
from numbers import Integral
from typing import Any

from hkdask._base.errors import InputError
from hkdask._base.text import printable

MAX_CITIES = 2000


def position_of(labels: tuple[str, ...], role: str, city: Any) -> int:
    """An integer from 0 to n - 1 is a position. Anything else is looked up among the labels."""
    if isinstance(city, str):
        return labelled(labels, role, city)
    is_position = not isinstance(city, bool) and isinstance(city, Integral) and 0 <= int(city) < len(labels)
    is_label = str(city) in labels
    if not is_position and not is_label:
        raise InputError(
            f"The {role} must be a label, or a position from 0 to {len(labels) - 1}, not {city!r}."
        )
    if not is_position:
        return labels.index(str(city))
    if is_label and labels[city] != str(city):
        given = f"{role}=" if role.isidentifier() else f"the {role} "
        warnings.warn(
            f"{given}{city} is a position, that of {labels[city]!r}. For the city with the label {city}, "
            f"pass {given}{str(city)!r}.",
            stacklevel=4,
        )
    return int(city)


def labelled(labels: tuple[str, ...], role: str, name: str) -> int:
    if name in labels:
        return labels.index(name)
    matches = [city for city, label in enumerate(labels) if _loosely(label) == _loosely(name)]
    if len(matches) == 1:
        return matches[0]
    near = difflib.get_close_matches(name, labels)
    hint = (
        f"Did you mean {' or '.join(near)}?" if near else f"The labels run from {labels[0]} to {labels[-1]}."
    )
    raise InputError(f"The {role} {name!r} is not the label of a city. {hint}")


def _loosely(text: str) -> str:
    return unicodedata.normalize("NFC", printable(text)).strip().casefold()
