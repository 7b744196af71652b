"""Giving each coordinate a column and a heading of its own, where a table does not."""

from hkdask._base import headings
from hkdask._formats.common.choices import POINT_LAYOUTS, Choices
from hkdask._formats.common.degrees import compass_axis, is_wkt, split_position
from hkdask._formats.common.numbers import is_number, parse_number
from hkdask._formats.common.source import guess
from hkdask._formats.tables.grid import Grid, Row

_MOST_COLUMNS = 60


def split_positions(grid: Grid, choices: Choices) -> bool:
    """Whether it found a column of positions. The grid then has its header, and two more columns."""
    if choices.layout not in (None, *POINT_LAYOUTS) or grid.rows[-1].extent > _MOST_COLUMNS:
        return False
    tops = [grid.header] if grid.header else grid.rows[:10]
    if any(headings.axes(row.cells[:_MOST_COLUMNS]) for row in tops):
        return False
    sample = grid.rows[-20:]
    columns = [
        column
        for column in range(max(row.extent for row in sample))
        if 2 * sum(split_position(row[column]) is not None for row in sample) > max(len(sample) - 1, 2)
    ]
    if not columns:
        return _head_by_compass(grid, sample)
    start = next(at for at, row in enumerate(grid.rows) if split_position(row[columns[0]]))
    header = _take_header(grid, start)
    if len(columns) > 1:
        raise grid.error(grid.rows[0], columns[1], "this is a second column of positions: remove one")
    (column,), pairs = columns, []
    for row in grid.rows:
        if (pair := split_position(row[column])) is None:
            raise grid.error(row, column, f"expected two coordinates, not {row[column]!r:.60}")
        pairs.append(pair)
    width = max(len(row.cells) for row in [header, *grid.rows])
    axes = _axes(header[column], grid.rows[0][column], pairs, choices)
    for row, pair in zip([header, *grid.rows], [axes, *pairs], strict=True):
        row.cells = [*("" if at == column else row[at] for at in range(width)), *pair]
        row.raw = ""
    grid.aliases = dict.fromkeys([width, width + 1], column)
    return True


def _take_header(grid: Grid, start: int) -> Row:
    """The first row as wide as the data, if that is not data. Rows between the two lack their position."""
    if grid.header is None:
        wanted = len(grid.rows[start].filled()) - 1
        at = next(
            (
                at
                for at, row in enumerate(grid.rows[:start])
                if len(row.filled()) >= max(wanted, 1) and (wanted < 2 or len(row.filled()) > 1)
            ),
            None,
        )
        grid.header = Row(grid.rows[start].line, []) if at is None else grid.rows[at]
        if at is not None and len(grid.header.filled()) == 1:
            grid.header, at = grid.rows[start - 1], start - 1
        grid.rows = grid.rows[start if at is None else at + 1 :]
    return grid.header


def _axes(heading: str, cell: str, pairs: list[tuple[str, str]], choices: Choices) -> tuple[str, str]:
    named = [role for word in headings.words(heading) if (role := headings.role(word)) in ("lat", "lon")]
    joined = "".join(headings.words(heading))
    if compass_axis(pairs[0][0]):
        return compass_axis(pairs[0][0]), compass_axis(pairs[0][1])
    if choices.layout:
        return {"points": ("x", "y"), "latlon": ("lat", "lon"), "lonlat": ("lon", "lat")}[choices.layout]
    if sorted(named) == ["lat", "lon"]:
        return named[0], named[1]
    if joined.startswith(("latl", "lonlat", "lnglat", "longlat", "xy")):
        return ("lat", "lon") if joined[:3] == "lat" else ("x", "y") if joined[0] == "x" else ("lon", "lat")
    sizes = [
        max(abs(parse_number(text) or 0) if is_number(text) else 0 for text in axis)
        for axis in zip(*pairs, strict=True)
    ]
    orders = [("lon", "lat")] if is_wkt(cell) else [("lat", "lon"), ("lon", "lat")]
    fitting = [
        order
        for order in orders
        if all(size <= {"lat": 90, "lon": 180}[axis] for axis, size in zip(order, sizes, strict=True))
    ]
    if not fitting or all(text.lstrip("-").isdigit() for pair in pairs for text in pair):
        guess(
            "the positions are taken as x and y on a plane (--layout latlon or lonlat says they are degrees)"
        )
        return "x", "y"
    names = " and then ".join({"lat": "latitude", "lon": "longitude"}[axis] for axis in fitting[0])
    guess(f"the positions are taken as {names} (--layout latlon, lonlat or points says otherwise)")
    return fitting[0]


def _head_by_compass(grid: Grid, sample: list[Row]) -> bool:
    """Columns such as 47°N and 8°E need no headings."""
    axes = [
        {compass_axis(row[column]) for row in sample[len(sample) // 2 :]}
        for column in range(sample[-1].extent)
    ]
    if axes.count({"lat"}) != 1 or axes.count({"lon"}) != 1:
        return False
    columns = {axes.index({axis}): axis for axis in ("lat", "lon")}
    header = _take_header(
        grid, next(at for at, row in enumerate(grid.rows) if compass_axis(row[min(columns)]))
    )
    header.cells, header.raw = (
        [columns.get(at, header[at]) for at in range(max(len(axes), len(header.cells)))],
        "",
    )
    return True
