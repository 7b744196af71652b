"""A route as people read it."""

from hkdask._base.sizes import format_seconds
from hkdask._base.text import format_column, format_gap, format_rounded
from hkdask._model.instance import Instance
from hkdask._model.result import Route


def rows_of(instance: Instance, route: Route) -> list[tuple[str, str, str]]:
    """A header, then each stop with the leg that leads to it, then the total."""
    stops = route.tour + route.tour[:1] * (len(route.legs) == route.n)
    unit = f" {instance._unit}" if instance._unit else ""
    *legs, total = "", *(text + unit for text in format_column([*route.legs, route.cost]))
    rows, at = [("Stop", "Leg", "City")], 0
    for stop, (leg, city) in enumerate(zip(legs, stops, strict=True)):
        before, at = at, route.walk.index(city, at + (stop > 0))
        via = ", ".join(instance.labels[passed] for passed in route.walk[before + 1 : at])
        rows.append((str(stop % route.n + 1), leg, instance.labels[city] + f" (via {via})" * bool(via)))
    return [*rows, ("Total", total, "")]


def verdict(instance: Instance, route: Route) -> str:
    kind, method = (
        "tour" if route.closed else "path",
        "the full sweep" if route.method == "full" else "bounds",
    )
    how = f"{format_seconds(route.seconds)} ({method}, {route.executor})"
    if route.optimal:
        return f"This is the shortest {kind}. Proved in {how}."
    bound, gap = (
        format_rounded(route.lower_bound, instance._unit, down=True),
        format_gap(route.cost, route.lower_bound),
    )
    return f"Not proved after {how}. No {kind} costs less than {bound}: a gap of {gap}."
