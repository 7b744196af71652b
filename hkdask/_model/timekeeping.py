"""The user's own clock."""

from datetime import datetime
from typing import NamedTuple


class Clock(NamedTuple):
    """It says that a problem's times are seconds, and when they count from."""

    origin: datetime | None = None  # perhaps with a zone. None is midnight, on a day that has no date
