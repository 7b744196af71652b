"""A route as a TSPLIB tour file."""

from hkdask._base.text import format_weight, printable
from hkdask._model.instance import Instance
from hkdask._model.result import Route


def tour_file(instance: Instance, route: Route) -> str:
    """TSPLIB numbers its nodes from 1, and has no way to mark a path but the comment."""
    kind = "tour" if route.closed else "open path"
    lines = [
        f"NAME : {printable(instance.name or 'hkdask')}.tour",
        f"COMMENT : {'Optimal' if route.optimal else 'Unproved'} {kind} of length "
        f"{format_weight(route.cost)}",
        "TYPE : TOUR",
        f"DIMENSION : {route.n}",
        "TOUR_SECTION",
        *(str(city + 1) for city in route.tour),
        "-1",
        "EOF",
    ]
    return "\n".join(lines) + "\n"
