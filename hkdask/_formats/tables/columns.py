"""The roles that a user gives to columns."""

from hkdask._base import headings
from hkdask._formats.common.assemble import name_key
from hkdask._formats.common.choices import Choices
from hkdask._formats.common.source import found_roles
from hkdask._formats.tables.grid import Grid, Row

_MOST_TITLES = 20
_MOST_COLUMNS = 200
_AXES = {"lat", "lon", "x", "y", "z"}


def assign_columns(grid: Grid, choices: Choices) -> None:
    """Mark the headings that the user has named. No other column can then have one of their roles."""
    wanted = {role: name_key(heading) for role, heading in (choices.columns or {}).items()}
    tops = [grid.header] if grid.header else [*grid.rows[:_MOST_TITLES], *filter(None, [grid.last_comment])]
    if not wanted or not tops:
        return
    header = max(tops, key=lambda row: len(_columns_of(row, wanted)))
    columns = _columns_of(header, wanted)
    for at, cell in enumerate(header.cells[:_MOST_COLUMNS]):
        roles = [role for role, column in columns.items() if column == at]
        if len(roles) > 1 and set(roles) != {"earliest", "latest"}:
            raise grid.error(header, at, f"--column gives {cell!r} two roles: {' and '.join(roles)}")
        if roles:
            header.cells[at] = headings.Assigned(cell, roles[0] if len(roles) == 1 else "window")
        elif _is_displaced(cell, set(columns)):
            header.cells[at] = headings.Assigned(cell, "other")
    found_roles(columns)


def _columns_of(row: Row, wanted: dict[str, str]) -> dict[str, int]:
    keys = list(map(name_key, row.cells[:_MOST_COLUMNS]))
    return {role: keys.index(key) for role, key in wanted.items() if key in keys}


def _is_displaced(heading: str, given: set[str]) -> bool:
    role = headings.role(heading)
    if role in _AXES:
        return role in given or (role in ("lat", "lon") and bool(given & {"x", "y"}))
    return headings.end_role(heading) in given
