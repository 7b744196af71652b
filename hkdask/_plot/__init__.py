"""A picture of a route. matplotlib is optional and slow to load, so it is imported only to draw."""

from importlib.util import find_spec
from pathlib import Path
from typing import Any

from hkdask._base import compiling
from hkdask._base.errors import InputError, ResourceError
from hkdask._model.instance import Instance
from hkdask._model.result import Route


def check_plot(path: Path) -> None:
    """Refuse a picture that could not be drawn, before any time is spent on solving."""
    if path.suffix.lower() not in (".png", ".svg"):
        raise InputError(f"the name of a plot must end in .png or .svg, but it is {path.name!r}")
    _require_matplotlib()


def expect_plot() -> None:
    compiling.imports_ahead.extend([f"{__name__}.figure", "matplotlib.backends.backend_agg"])


def _require_matplotlib() -> None:
    if find_spec("matplotlib") is None:
        raise ResourceError("plotting needs matplotlib: install hkdask's extra `plot`")


def draw_on(axes: Any, instance: Instance, result: Route) -> Any:
    _require_matplotlib()
    from hkdask._plot.figure import draw_on

    return draw_on(axes, instance, result)


def save_plot(instance: Instance, result: Route, path: Path) -> None:
    """Draw the route, in the format that the suffix names. A failed write raises OSError."""
    check_plot(path)
    from hkdask._plot.figure import render

    path.write_bytes(render(instance, result, svg=path.suffix.lower() == ".svg"))
