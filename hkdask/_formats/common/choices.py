"""What the user may say about a file whose content leaves a question open."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from typing import IO, Any

from hkdask._base.errors import InputError

MATRIX_LAYOUTS = ("matrix", "triangle")
POINT_LAYOUTS = ("points", "latlon", "lonlat")
LAYOUTS = (*MATRIX_LAYOUTS, *POINT_LAYOUTS, "edges", "condensed")
NAMES = ("rows", "columns", "both", "none")
DECIMALS = ("point", "comma")
ROLES = ("name", "lat", "lon", "x", "y", "from", "to", "earliest", "latest", "service")


@dataclass(frozen=True)
class Choices:
    """None leaves a choice to the content. ``hkdask.read`` describes each."""

    missing: str | float | None = None
    layout: str | None = None
    names: str | None = None
    measure: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    directed: bool | None = None
    speed: str | float | None = None
    stops: str | os.PathLike[str] | IO[Any] | None = None
    columns: Mapping[str, str] | None = None
    no_windows: bool = False

    @property
    def wants_rules(self) -> bool:
        """Whether the windows of a list of places count. Without travel times they cannot."""
        return self.speed is not None or self.stops is not None

    def __post_init__(self) -> None:
        for option, allowed in (("layout", LAYOUTS), ("names", NAMES), ("decimal", DECIMALS)):
            value = getattr(self, option)
            if value is not None and value not in allowed:
                raise InputError(f"{option} must be one of {', '.join(allowed)}, not {value!r}")
        self._check_columns()
        if self.directed not in (None, True, False):
            raise InputError(f"directed must be True or False, not {self.directed!r}")
        for option in ("measure", "encoding", "sheet"):
            value = getattr(self, option)
            if value is not None and not isinstance(value, str):
                raise InputError(f"{option} must be a name, not {value!r}")

    def _check_columns(self) -> None:
        if not isinstance(self.columns, Mapping | None):
            raise InputError(f"columns must be a dict from a role to a heading, not {self.columns!r}")
        for role, heading in (self.columns or {}).items():
            if role not in ROLES:
                raise InputError(f"a column's role must be one of {', '.join(ROLES)}, not {role!r}")
            if not isinstance(heading, str) or not heading.strip():
                raise InputError(f"the heading for the role {role} must be a name, not {heading!r}")
