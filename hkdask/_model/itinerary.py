"""A route as people read it."""

from hkdask._base.sizes import format_seconds
from hkdask._base.text import format_column, format_gap, format_rounded
from hkdask._model.instance import Instance
from hkdask._model.result import Route
from hkdask._model.schedule import Visit

Column = list[str]  # a heading, a cell for each stop, and one for the total


def stops_of(route: Route) -> list[int]:
    """With the return, if there is one."""
    return route.tour + route.tour[:1] * (len(route.legs) == route.n)


def rows_of(instance: Instance, route: Route) -> list[tuple[str, ...]]:
    """A header, then each stop with the leg that leads to it, then the total. The city comes last."""
    numbers = [str(place % route.n + 1) for place in range(len(stops_of(route)))]
    unit = f" {instance._unit}" if instance._unit else ""
    legs = [text + unit for text in format_column([*route.legs, route.cost])]
    times = [] if route.schedule is None else _time_columns(route.schedule)
    columns = [
        ["Stop", *numbers, "Total"],
        ["Leg", "", *legs],
        *times,
        ["City", *_names(instance, route), ""],
    ]
    return list(zip(*columns, strict=True))


def _names(instance: Instance, route: Route) -> list[str]:
    names = []
    at = -1
    for city in stops_of(route):
        before = at
        at = route.walk.index(city, before + 1)
        via = ", ".join(instance.labels[passed] for passed in route.walk[before + 1 : at])
        names.append(instance.labels[city] + (f" (via {via})" if via else ""))
    return names


def _time_columns(schedule: list[Visit]) -> list[Column]:
    texts = format_column([time for visit in schedule for time in visit])
    return [[name.capitalize(), *texts[at::3], ""] for at, name in enumerate(Visit._fields)]


def verdict(instance: Instance, route: Route) -> str:
    kind = "tour" if route.closed else "path"
    kept = " that keeps the rules" if instance.windows is not None or instance.before else ""
    method = "the full sweep" if route.method == "full" else "bounds"
    how = f"{format_seconds(route.seconds)} ({method}, {route.executor})"
    if route.optimal:
        return f"This is the shortest {kind}{kept}. Proved in {how}."
    bound = format_rounded(route.lower_bound, instance._unit, down=True)
    gap = format_gap(route.cost, route.lower_bound)
    return f"Not proved after {how}. No {kind}{kept} costs less than {bound}: a gap of {gap}."
