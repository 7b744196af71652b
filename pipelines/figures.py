"""Drawing an experiment's figures from the rows of its CSV file."""

import itertools
import math
import statistics
from collections import defaultdict
from collections.abc import Callable
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure as Canvas
from matplotlib.ticker import EngFormatter, FuncFormatter, LogLocator, MaxNLocator, NullFormatter
from matplotlib.transforms import offset_copy

from hkdask import InputError
from pipelines.config import CASE_FIELDS, Figure
from pipelines.results import COLUMNS, Row

_LABELS = {
    "n": "cities",
    "prefix_bits": "prefix bits (0: chosen by the plan)",
    "seconds": "seconds (median)",
    "planned_seconds": "seconds (projected)",
}
_MARKERS = "osD^vP*X<>"
_TRIANGLE_POINTS = 8
_WIDE_RANGE = 50  # an x axis that spans more is logarithmic
_BAR = {"alpha": 0.4, "linewidth": 4}
_UNFINISHED = "timeout", "gave-up", "failed"

Lines = dict[str, dict[float, float]]  # by series, then x


def _matches(row: Row, wanted: dict[str, Any]) -> bool:
    return all(
        row[key] in map(str, value if isinstance(value, list) else [value]) for key, value in wanted.items()
    )


def _value(row: Row, expression: str) -> float | None:
    """A column, or one column over another."""
    parts = [row[name.strip()] for name in expression.split("/")]
    if not all(parts):
        return None
    return float(parts[0]) / math.prod(map(float, parts[1:]))


def _name(row: Row, keys: list[str]) -> str:
    bare = "method", "instance", "device", "cell"
    return ", ".join(Path(row[key]).name if key in bare else f"{key} = {row[key]}" for key in keys)


def points(
    figure: Figure, rows: list[Row], summary: Callable[[list[float]], float] = statistics.median
) -> dict[str, Lines]:
    """What a figure shows, by panel. Rows on one point, such as several seeds, give their `summary`.

    In a figure with the `spread`, a case that did not finish counts as infinite.
    """
    named = [
        figure.x,
        *figure.y.split("/"),
        *figure.series,
        *figure.where,
        *figure.relative_to,
        figure.panels or "n",
    ]
    for column in named:
        if column.strip() not in COLUMNS:
            raise InputError(f"the figure {figure.name} names {column!r}, which is no column of the results")
    baselines = [row for row in rows if figure.relative_to and _matches(row, figure.relative_to)]
    # A row's baseline is the one that agrees with it in whatever the baselines differ among themselves.
    varied = [key for key in CASE_FIELDS if len({row.get(key) for row in baselines}) > 1 and key != "repeats"]
    same = [key for key in ("instance", "n", "seed") if key not in figure.relative_to] + varied
    bases = {tuple(row[key] for key in same): _value(row, figure.y) for row in baselines}
    found: Any = defaultdict(lambda: defaultdict(lambda: defaultdict(list)))
    for row in rows:
        y = _value(row, figure.y) if _matches(row, figure.where) else None
        if figure.spread and row["status"] in _UNFINISHED and _matches(row, figure.where):
            y = math.inf
        if y and figure.relative_to:
            base = bases.get(tuple(row[key] for key in same))
            y = base / y if base else None
        if y is not None:
            panel = _name(row, [figure.panels]) if figure.panels else ""
            found[panel][_name(row, figure.series)][_number(row[figure.x])].append(y)
    return {
        panel: {name: {x: summary(ys) for x, ys in line.items()} for name, line in lines.items()}
        for panel, lines in found.items()
    }


def _number(text: str) -> Any:
    try:
        return float(text)
    except ValueError:
        return Path(text).name


def draw(figure: Figure, rows: list[Row], path: Path) -> bool:
    """False if there is nothing to draw."""
    panels = points(figure, rows)
    if not panels:
        return False
    columns = math.ceil(math.sqrt(len(panels)))
    lines_of_panels = -(-len(panels) // columns)
    canvas = Canvas(figsize=(3.6 * columns + 3.6, 3.2 * lines_of_panels + 1.1), layout="constrained")
    grid = canvas.subplots(lines_of_panels, columns, sharex=True, sharey=True, squeeze=False).ravel()
    names = list(dict.fromkeys(name for lines in panels.values() for name in lines))
    names.sort(key=lambda name: not name.startswith("hkdask"))  # so that it has one colour everywhere
    handles, least, most = {}, points(figure, rows, min), points(figure, rows, max)
    lost, total = points(figure, rows, lambda ys: ys.count(math.inf)), points(figure, rows, len)
    open_bars = []
    for axes, panel in itertools.zip_longest(grid, panels):
        if panel is None:
            axes.set_visible(False)
            continue
        for name, line in panels[panel].items():
            at, numeric = names.index(name), all(isinstance(x, float) for x in line)
            xs = sorted(line) if numeric else list(line)
            style = {"color": f"C{at % 10}", "marker": _MARKERS[at % 10], "linestyle": "-" if numeric else ""}
            (handles[name],) = axes.plot(xs, [line[x] for x in xs], markersize=5, **style)
            if figure.spread:
                for x in xs:
                    low, high, missed, cases = (each[panel][name][x] for each in (least, most, lost, total))
                    if missed:
                        open_bars.append(
                            (axes, x, low, f"{missed}/{cases}" * (cases > 1), style["color"], at)
                        )
                    else:
                        axes.plot([x, x], [low, high], color=style["color"], **_BAR)
            if numeric:
                axes.update_datalim([(x, 1) for x in xs], updatey=False)  # even where no case finished
            else:
                axes.tick_params(axis="x", labelrotation=90 * (len(xs) > 5))
        _dress(axes, figure, panel)
    _mark_x_axis(grid[0], {x for lines in panels.values() for line in lines.values() for x in line})
    if not figure.log:
        grid[0].set_ylim(bottom=min(0, grid[0].get_ylim()[0]), top=1.05 * grid[0].get_ylim()[1])
    _draw_unfinished(open_bars)
    canvas.suptitle(figure.title)
    canvas.supylabel(figure.ylabel or _LABELS.get(figure.y, figure.y.replace("_", " ")), fontsize="medium")
    canvas.legend(handles.values(), handles.keys(), loc="outside right center", frameon=False)
    canvas.savefig(path, dpi=110)
    return True


def _mark_x_axis(axes: Any, xs: set[Any]) -> None:
    """All panels share it."""
    if not all(isinstance(x, float) for x in xs):
        return
    if min(xs) > 0 and max(xs) > _WIDE_RANGE * min(xs):
        axes.set_xscale("log")
        axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axes.xaxis.set_major_formatter(FuncFormatter(lambda x, _: f"{x:g}"))
        axes.xaxis.set_minor_formatter(NullFormatter())
    else:
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))


def _draw_unfinished(bars: list[tuple[Any, Any, float, str, str, int]]) -> None:
    """A bar from the least to a triangle above all times, with the count. Each series has its own height."""
    highest = max((series for *_, series in bars), default=0)
    for axes, x, least, *_ in bars:
        axes.set_title(axes.get_title(), pad=_TRIANGLE_POINTS * (highest + 1))
        if least < math.inf:
            axes.plot([x], [least], linestyle="")  # to keep it in view
    for axes, x, least, count, colour, series in bars:
        _, top = axes.set_ylim(axes.get_ylim())  # or the bars would raise it
        if least < math.inf:
            axes.plot([x, x], [least, top], color=colour, **_BAR)
        at = offset_copy(axes.get_xaxis_transform(), axes.figure, y=_TRIANGLE_POINTS * series, units="points")
        axes.plot([x], [1], "^", color=colour, clip_on=False, transform=at)
        axes.text(x, 1, f"{count}  ", color=colour, ha="right", va="center", size="small", transform=at)


def _dress(axes: Any, figure: Figure, title: str) -> None:
    axes.set(title=title, xlabel=_LABELS.get(figure.x, figure.x), yscale="log" if figure.log else "linear")
    in_bytes = figure.y.endswith("bytes") and "/" not in figure.y and not figure.relative_to
    axes.yaxis.set_major_formatter(EngFormatter("B") if in_bytes else FuncFormatter(lambda y, _: f"{y:g}"))
    axes.yaxis.set_minor_formatter(NullFormatter())
    if figure.log and axes.dataLim.ymax < 1000 * axes.dataLim.ymin:
        axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    axes.grid(alpha=0.3)
    axes.spines[["top", "right"]].set_visible(False)
