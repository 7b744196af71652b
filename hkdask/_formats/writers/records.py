"""A route and its timetable as JSON."""

import json
from typing import Any

from hkdask._model.instance import Instance
from hkdask._model.result import Route
from hkdask._model.timetable import Entry, Timetable, timetable_of


def json_file(instance: Instance, route: Route) -> str:
    return json.dumps(as_record(instance, route) | {"unit": instance._unit}, allow_nan=False) + "\n"


def as_record(instance: Instance, route: Route) -> dict[str, Any]:
    schedule = None if route.schedule is None else [visit._asdict() for visit in route.schedule]
    record = {**vars(route), "schedule": schedule, "n": route.n}
    timetable = timetable_of(instance, route, every_digit=True)
    if timetable is not None:
        stops = [
            {"name": instance.labels[entry.city], **stop_fields(timetable, entry)}
            for entry in timetable.entries
        ]
        record["timetable"] = {**day_fields(instance, timetable), "stops": stops}
    return record


def stop_fields(timetable: Timetable, entry: Entry) -> dict[str, Any]:
    stamp = timetable.format.stamp
    earliest, latest = (None if end is None else stamp(end) for end in entry.window)
    return {
        "arrive": stamp(entry.arrive),
        "wait": entry.wait,
        "start": stamp(entry.start),
        "leave": stamp(entry.leave),
        "earliest": earliest,
        "latest": latest,
    }


def day_fields(instance: Instance, timetable: Timetable) -> dict[str, Any]:
    return {
        "begins": timetable.format.stamp(timetable.begins),
        "ends": timetable.format.stamp(timetable.ends),
        **timetable.totals,
        "duration_unit": "" if instance._clock is None else "s",
    }
