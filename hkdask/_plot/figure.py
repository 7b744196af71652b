"""The drawing itself. It avoids pyplot, which would look for a display and keep every figure alive."""

import io
import warnings

import matplotlib.style
import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from matplotlib.transforms import Affine2D

from hkdask._base.text import format_rounded
from hkdask._model.instance import Instance, count_cities
from hkdask._model.result import Route
from hkdask._model.timetable import timetable_of
from hkdask._plot.colours import END, FAINT, INK, ROUTE, START
from hkdask._plot.layout import Layout, lay_out
from hkdask._plot.lettering import letter
from hkdask._plot.placement import place_labels
from hkdask._plot.timeline import add_timeline

# Lengths are in typographic points, which at 72 dots to the inch are also the figure's pixels.
_DPI, _PNG_DPI = 72, 160
_WIDTH, _LEAST_HEIGHT, _MOST_HEIGHT = 620, 240, 560
_ROOMY = 45  # cities
_MOST_NAMED = 256  # cities. Of more, only the route's ends are named, since names would hide the route
_CITIES_ON_A_PAGE = 500  # without names
_SIDE, _BELOW, _ABOVE = 64, 68, 56
_STYLE = {
    "text.parse_math": False,
    "text.hinting": "no_hinting",  # labels are measured at one resolution and drawn at another
    "svg.fonttype": "none",  # names can then be searched and copied
    "svg.hashsalt": "hkdask",  # the same route gives the same bytes
    "axes.edgecolor": "#c8ced4",
    "xtick.color": FAINT,
    "ytick.color": FAINT,
    "axes.labelcolor": FAINT,
    "font.size": 9,
}


def render(instance: Instance, result: Route, *, svg: bool) -> bytes:
    """The contents of an SVG file, else of a PNG file."""
    output = io.BytesIO()
    # The user's own settings are set aside: they could, for one, send names through TeX.
    with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        # Such glyphs remain only in an SVG, where they are measured and not drawn.
        warnings.filterwarnings("ignore", "Glyph .* missing from|Matplotlib currently does not support")
        figure, layout = Figure(dpi=_DPI), lay_out(instance)
        FigureCanvasAgg(figure)
        axes = _frame(layout, figure)
        _draw(axes, layout, instance, result, svg=svg, owns_figure=True)
        if result.schedule is None:
            figure.legend(loc="lower center", ncols=2, frameon=False)
        else:
            axes.legend(loc="upper center", bbox_to_anchor=(0.5, 0), borderaxespad=4, ncols=2, frameon=False)
        figure.savefig(output, format="svg" if svg else "png", dpi=_PNG_DPI, metadata={"Date": None})
    return output.getvalue()


def draw_on(axes: Axes | None, instance: Instance, result: Route) -> Axes:
    """On a user's axes, or on those of a new figure that pyplot will show. Only that has a timeline."""
    layout = lay_out(instance)
    owns_figure = axes is None
    with matplotlib.rc_context({"text.parse_math": False, "text.usetex": False}):
        if axes is None:
            from matplotlib import pyplot

            axes = _frame(layout, pyplot.figure(dpi=100))
        else:
            axes.update_datalim(layout.points)
            axes.margins(0.12)
            axes.set_aspect(layout.aspect, adjustable="datalim")
            axes.autoscale_view()
            axes.apply_aspect()
            axes.set_autoscale_on(False)
            axes.set_adjustable("box")
        _draw(axes, layout, instance, result, svg=False, owns_figure=owns_figure)
    return axes


def _draw(
    axes: Axes, layout: Layout, instance: Instance, result: Route, *, svg: bool, owns_figure: bool
) -> None:
    (name, *labels), families = letter([instance.name, *instance.labels], svg=svg)
    timetable = timetable_of(instance, result)
    for stop, city in enumerate(result.tour, 1):
        if not labels[city]:
            labels[city] = f"stop {stop}"
        elif timetable is not None:  # the number leads from the map to the timetable
            labels[city] = f"({stop}) {labels[city]}"
    _scales(axes, layout)
    route = layout.points[result.walk]
    _route(axes, route)
    _stops(axes, layout.points, result)
    ends = {result.tour[0]} if result.closed else {result.tour[0], result.tour[-1]}
    named = list(range(instance.n)) if instance.n <= _MOST_NAMED else sorted(ends)
    _labels(axes, layout.points[named], route, [labels[city] for city in named], families)

    kind = "tour of" if result.closed else "open path through"
    cost = format_rounded(result.cost, instance._unit)
    summary = f"{kind} {count_cities(result.n)}, {cost if instance._unit else f'cost {cost}'}"
    proof = "shortest" if result.optimal else "unproved"
    heading = f"{name}: {proof} {summary}" if name else f"{proof.title()} {summary}"
    title = axes.set_title(heading, family=families, size=13, color=INK, pad=26 if layout.note else 14)
    title.set_fontsize(13 * min(1, 1.1 * axes.bbox.width / title.get_window_extent().width))
    if layout.note:
        axes.annotate(layout.note, (0.5, 1), (0, 9), "axes fraction", "offset points", ha="center", size=10)
    if timetable is not None and owns_figure:
        add_timeline(axes, timetable, [labels[entry.city] for entry in timetable.entries], families)


def _frame(layout: Layout, figure: Figure) -> Axes:
    """Axes whose size and limits are final, so that labels can be placed by measurement."""
    low, high = layout.points.min(axis=0), layout.points.max(axis=0)
    stretch = np.array([1, layout.aspect])
    span = (high - low) * stretch
    # Both leave room for the labels of the outermost cities.
    n = len(layout.points)
    growth = (
        max(1, n / (_ROOMY if n <= _MOST_NAMED else _CITIES_ON_A_PAGE)) ** 0.5
    )  # each city keeps its room
    room, margin = np.array([_WIDTH * growth - 120, _MOST_HEIGHT * growth - 70]), 70
    unit = (span / room).max() or max(np.abs(low).max(), 1) / _WIDTH / 50
    size = np.array([_WIDTH * growth, max(span[1] / unit + margin, _LEAST_HEIGHT)])
    page = size + np.array([2 * _SIDE, _BELOW + _ABOVE])
    figure.set_size_inches(*page / _DPI)
    axes = figure.add_axes((_SIDE / page[0], _BELOW / page[1], size[0] / page[0], size[1] / page[1]))
    middle, half = (low + high) / 2, size * unit / stretch / 2
    axes.set_xlim(middle[0] - half[0], middle[0] + half[0])
    axes.set_ylim(middle[1] - half[1], middle[1] + half[1])
    return axes


def _scales(axes: Axes, layout: Layout) -> None:
    if layout.axis_names is None:
        axes.set(xticks=[], yticks=[])
        return
    axes.set(xlabel=layout.axis_names[0], ylabel=layout.axis_names[1])
    if layout.geographic:
        # These steps divide 360, so ticks stay round on both sides of the date line.
        axes.xaxis.set_major_locator(MaxNLocator(9, steps=[1, 2, 3, 4, 6, 10]))
        axes.xaxis.set_major_formatter(lambda value, _: _degrees((value + 180) % 360 - 180, "EW"))
        axes.yaxis.set_major_formatter(lambda value, _: _degrees(value, "NS") if abs(value) <= 90 else "")


def _degrees(value: float, sides: str) -> str:
    amount = abs(round(value, 8))
    return f"{amount:.9g}°{'' if amount in (0, 180) else sides[int(value < 0)]}"


def _route(axes: Axes, route: np.ndarray) -> None:
    axes.plot(*route.T, color=ROUTE, linewidth=1.5 if len(route) <= _MOST_NAMED + 1 else 1, gid="route")
    corners = axes.transData.transform(route)
    heads = []
    for start, step in zip(corners[:-1], np.diff(corners, axis=0), strict=True):
        length = np.hypot(*step)
        if length > 16:  # on a shorter leg the head would hide the cities
            along = step / length
            across = along[::-1] * (3.2, -3.2)
            # Past the middle, so that the heads of a leg and of its reverse do not merge.
            tip = start + 0.55 * step + 4 * along
            heads.append(
                axes.transData.inverted().transform([tip, tip - 8 * along + across, tip - 8 * along - across])
            )
    axes.add_collection(PolyCollection(heads, facecolors=ROUTE, gid="arrows"), autolim=False)


def _stops(axes: Axes, points: np.ndarray, result: Route) -> None:
    axes.plot(*points.T, "o", color=INK, markersize=4.5 if len(points) <= _MOST_NAMED else 2.5, gid="cities")
    start, end = points[result.tour[0]], points[result.tour[-1]]
    axes.plot(*start, "o", color=START, markersize=11, label="start", gid="start")
    if not result.closed:
        # Smaller, so that both show where they coincide.
        axes.plot(*end, "s", color=END, markersize=7.5, label="end", gid="end")


def _labels(
    axes: Axes, points: np.ndarray, route: np.ndarray, labels: list[str], families: list[str]
) -> None:
    backing = {"facecolor": "white", "edgecolor": "none", "alpha": 0.75, "pad": 0.5}
    texts = [
        axes.text(0, 0, label, family=families, color=INK, size=9, ha="center", va="center", bbox=backing)
        for label in labels
    ]
    sizes = np.array([text.get_window_extent().size for text in texts])
    scale = _DPI / axes.figure.dpi
    in_points = axes.transData + Affine2D().scale(scale)
    to_page, to_data, sizes = in_points.transform, in_points.inverted().transform, sizes * scale
    cities = to_page(points)
    centres = place_labels(cities, sizes, to_page(route), np.array(axes.bbox.extents) * scale)
    leaders = []
    for text, city, centre, size in zip(texts, cities, centres, sizes, strict=True):
        text.set_position(tuple(to_data(centre)))
        nearest = np.clip(city, centre - size / 2, centre + size / 2)
        gaps = np.hypot(*(cities - nearest).T)
        own = np.hypot(*(city - nearest))
        if own > 15 or (gaps < own + 4).sum() > 1:  # else it is plain whose label this is
            leaders.append(to_data([city, nearest]))
    axes.add_collection(LineCollection(leaders, colors=FAINT, linewidths=0.6, zorder=1), autolim=False)
