"""What a solve returns."""

import html
import os
from pathlib import Path
from typing import Any

from hkdask._base.errors import InputError
from hkdask._base.text import printable
from hkdask._formats.writers import write_route
from hkdask._model.instance import Instance
from hkdask._model.itinerary import closing_lines, rows_of
from hkdask._model.result import Route
from hkdask._model.schedule import Visit
from hkdask._plot import draw_on


class Result(Route):
    """A route. It is provably the shortest, unless a time limit came first."""

    __slots__ = ("_instance",)  # no field, so that `vars` and `asdict` still give plain values
    _instance: Instance

    def plot(self, ax: Any = None) -> Any:
        """Draw the route on Matplotlib axes, by default those of a new figure, and return them.

        A new figure also gets a panel for the timetable, if there is one.
        """
        return draw_on(ax, self._solved(), self)

    def write(self, path: str | os.PathLike[str]) -> None:
        """Write the route as .csv, .json, .geojson, .gpx or .tour, by the suffix."""
        write_route(self._solved(), self, Path(path))

    def __getstate__(self) -> tuple[dict[str, Any], dict[str, Any]]:
        """The fields and the slots. They are plain values, so that a pickle names no private class."""
        schedule = None if self.schedule is None else [tuple(visit) for visit in self.schedule]
        slots = {"_instance": self._instance} if hasattr(self, "_instance") else {}
        return vars(self) | {"schedule": schedule}, slots

    def __setstate__(self, state: Any) -> None:
        """An older release's pickle lacks some fields, and may have no slots."""
        values, slots = state if isinstance(state, tuple) else (state, {})
        if values.get("schedule"):
            values = values | {"schedule": [Visit(*visit) for visit in values["schedule"]]}
        vars(self).update({"walk": [], "schedule": None, "optimal": True, "method": "full"} | values)
        self.__post_init__()
        for name, value in slots.items():
            setattr(self, name, value)

    def _solved(self) -> Instance:
        if not hasattr(self, "_instance"):
            raise InputError(
                "This result has no cities to draw or write: it was not made by a solve, or it is from a "
                "pickle of the first release. Solve the problem again."
            )
        return self._instance

    def _repr_html_(self) -> str | None:
        if not hasattr(self, "_instance"):
            return None
        header, *rows = (
            [html.escape(printable(cell)) for cell in row] for row in rows_of(self._instance, self)
        )
        lines = ["".join(f"<th>{cell}</th>" for cell in header)]
        lines += ["".join(f"<td>{cell}</td>" for cell in row) for row in rows]
        table = "".join(f"<tr>{line}</tr>" for line in lines)
        below = "".join(f"<p>{html.escape(line)}</p>" for line in closing_lines(self._instance, self))
        return f'<table class="tex2jax_ignore mathjax_ignore">{table}</table>{below}'
