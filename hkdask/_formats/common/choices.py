"""What the user may say about a file whose content leaves a question open."""

from dataclasses import dataclass

from hkdask._base.errors import InputError

MATRIX_LAYOUTS = ("matrix", "triangle")
POINT_LAYOUTS = ("points", "latlon", "lonlat")
LAYOUTS = (*MATRIX_LAYOUTS, *POINT_LAYOUTS, "edges", "condensed")
NAMES = ("rows", "columns", "both", "none")
DECIMALS = ("point", "comma")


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

    def __post_init__(self) -> None:
        for option, allowed in (("layout", LAYOUTS), ("names", NAMES), ("decimal", DECIMALS)):
            value = getattr(self, option)
            if value is not None and value not in allowed:
                raise InputError(f"{option} must be one of {', '.join(allowed)}, not {value!r}")
        if self.directed not in (None, True, False):
            raise InputError(f"directed must be True or False, not {self.directed!r}")
        for option in ("measure", "encoding", "sheet"):
            value = getattr(self, option)
            if value is not None and not isinstance(value, str):
                raise InputError(f"{option} must be a name, not {value!r}")
