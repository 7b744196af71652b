"""What a store says about itself: the attributes of its root group."""

import hashlib
import json
import math
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from typing import Any
from weakref import WeakKeyDictionary, WeakValueDictionary

import numpy as np
import xxhash

from hkdask._base.errors import HkdaskError, StoreError
from hkdask._model.instance import Instance
from hkdask._model.problem import Problem
from hkdask._model.timekeeping import Clock
from hkdask._store.folders import PARTIAL, Folder, failures_as

METHODS = {1: "full", 2: "bounded", 3: "bounded", 4: "bounded", 5: "full"}  # by format
_PLAIN_FORMAT = 2
_RULES_FORMAT = 3
WIDE_FORMAT = 4  # for as long as the record names pieces of wide layers
NEWEST_FORMAT = max(METHODS)
METADATA = "zarr.json"


class _Run(dict[str, Any]):
    """It may hold millions of weights, so the records of one store share what is worked out from it."""

    @cached_property
    def id(self) -> str:
        return hashlib.sha256(self.json).hexdigest()

    @cached_property
    def json(self) -> bytes:
        return _canonical(self)


@dataclass(frozen=True, eq=False)
class Record:
    """`run` never changes after a store is made. The others say how far it has come."""

    format: int
    run: dict[str, Any]
    stages_done: int = 0
    result: dict[str, Any] | None = None
    search: dict[str, Any] | None = None  # the bounded method's

    def __post_init__(self) -> None:
        object.__setattr__(self, "run", _as_run(self.run))

    @property
    def id(self) -> str:
        return _as_run(self.run).id

    @property
    def stages(self) -> int:
        return int(self.run["stages"])

    @property
    def method(self) -> str:
        return METHODS[self.format]

    @property
    def seal(self) -> str:
        """A bound cannot be checked as a tour can, so this shows that it is the one that was written."""
        return _digest([self.id, self.stages_done, self.result, self.search])

    def problem(self) -> Problem:
        run = self.run
        rules = dict(run.get("rules", {}))
        labels = run["labels"]
        rules["times"] = rules.get("times") and unlisted(rules["times"])
        rules["before"] = [(labels[first], labels[second]) for first, second in rules.get("before", [])]
        instance = Instance(unlisted(run["weights"]), labels, name=run["name"], **rules)
        instance._described(points=run["points"], geographic=run["geographic"], unit=run.get("unit", ""))
        if "clock" in run:
            origin = run["clock"]["origin"]
            instance._on_clock(Clock(None if origin is None else datetime.fromisoformat(origin)))
        direct = None
        if "direct_weights" in run:
            times = unlisted(run["direct_times"]) if "direct_times" in run else None
            direct = Instance(unlisted(run["direct_weights"]), labels, times=times)
        problem = Problem(instance, run.get("closed", True), run.get("start"), run.get("end"), direct)
        _known_records[problem] = self
        return problem

    def is_of(self, problem: Problem) -> bool:
        """Names and the clock do not matter, nor where a closed tour without rules is said to start."""
        if (known := _known_records.get(problem)) is not None and known.run is self.run:
            return True
        ours = self.problem()
        return (
            (ours.closed, ours.ends) == (problem.closed, problem.ends)
            and self.run["weights"] == listed(problem.instance.weights)
            and self.run.get("rules") == _rules_of(problem.instance)
        )

    def state_json(self) -> bytes:
        """The record without its run, for which the id stands."""
        state: dict[str, Any] = {"stages_done": self.stages_done, "result": self.result}
        if self.method != "full":
            state |= {"search": self.search, "seal": self.seal}
        return group_json({"hkdask": {"format": self.format, "id": self.id, **state}})

    def to_json(self) -> bytes:
        closing = b"}}}"
        return b"".join(
            [self.state_json().removesuffix(closing), b', "run": ', _as_run(self.run).json, closing]
        )


# A solve asks for its record several times, and a large one takes seconds to parse and check. So a record
# is kept, by the checksum of its file, for as long as a problem that it is known to be of is in use.
_parsed_records: WeakValueDictionary[bytes, Record] = WeakValueDictionary()
_known_records: WeakKeyDictionary[Problem, Record] = WeakKeyDictionary()


def _as_run(run: dict[str, Any]) -> _Run:
    return run if isinstance(run, _Run) else _Run(run)


def checksum(data: bytes) -> bytes:
    return xxhash.xxh3_128_digest(data)


def narrow_format(run: dict[str, Any]) -> int:
    """That of the bounded method's record while it names no wide layer."""
    return _RULES_FORMAT if "rules" in run else _PLAIN_FORMAT


def _digest(value: Any) -> str:
    return hashlib.sha256(_canonical(value)).hexdigest()


def _canonical(value: Any) -> bytes:
    return json.dumps(value, sort_keys=True, separators=(",", ":"), allow_nan=False).encode()


def described(problem: Problem) -> dict[str, Any]:
    """The part of `run` that says what the problem is."""
    instance = problem.instance
    run = {
        "name": instance.name,
        "labels": list(instance.labels),
        "weights": listed(instance.weights),
        "points": None if instance._points is None else instance._points.tolist(),
        "geographic": instance._geographic,
        "closed": problem.closed,
        "start": problem.start,
        "end": problem.end,
    }
    if instance._unit:
        run["unit"] = instance._unit
    if instance._has_rules:
        run["rules"] = _rules_of(instance)
    if instance._is_timed and instance._clock is not None:
        origin = instance._clock.origin
        run["clock"] = {"origin": None if origin is None else origin.isoformat()}
    if problem.direct is not None:
        run["direct_weights"] = listed(problem.direct.weights)
        if instance._has_rules and problem.direct.times is not None:
            run["direct_times"] = listed(problem.direct.times)
    return run


def _rules_of(instance: Instance) -> dict[str, Any] | None:
    if not instance._has_rules:
        return None
    return {
        "windows": instance.windows and [window and list(window) for window in instance.windows],
        "service": instance.service and list(instance.service),
        "times": None if instance.times is None else listed(instance.times),
        "before": sorted(map(list, instance.before)),
    }


def group_json(attributes: dict[str, Any]) -> bytes:
    group = {"zarr_format": 3, "node_type": "group", "attributes": attributes}
    return json.dumps(group, allow_nan=False).encode()


def read_record(folder: Folder) -> Record | None:
    """A store's record, or None where a new store may be made. Changes nothing."""
    with failures_as(StoreError, folder):
        data = folder.read(METADATA)
        if data is None:
            # A run that was killed while it made the store may have left half a record.
            others = [n for n in folder.names() if not (n.startswith(METADATA) and n.endswith(PARTIAL))]
            if not others:
                return None
            raise StoreError(
                f"{folder.location} is not an hkdask store, and holds other files ({others[0]}). "
                "Choose a new or empty folder."
            )
    key = checksum(data)
    if (record := _parsed_records.get(key)) is not None:
        return record
    try:
        fields = json.loads(data)["attributes"]["hkdask"]
        if fields["format"] <= NEWEST_FORMAT:
            record = _parsed_records[key] = _parse(fields)
            return record
    except (ValueError, LookupError, TypeError, HkdaskError) as error:
        raise damaged_record(folder) from error
    raise StoreError(
        f"The store {folder.location} has format {fields['format']}, and this hkdask reads up to "
        f"{NEWEST_FORMAT}. Upgrade hkdask."
    )


def has_record(folder: Folder) -> bool:
    """Whatever it holds: it is not parsed."""
    with failures_as(StoreError, folder):
        return folder.read(METADATA) is not None


def damaged_record(folder: Folder) -> StoreError:
    return StoreError(
        f"{folder.location} is not an hkdask store, or its {METADATA} is damaged. Choose another folder."
    )


def record_of(problem: Problem, folder: Folder) -> Record | None:
    """The record of a store that is there already, which has to be this problem's."""
    record = read_record(folder)
    if record is not None and not record.is_of(problem):
        name = f"{record.run['name']}, " if record.run["name"] else ""
        raise StoreError(
            f"The store {folder.location} belongs to another problem or route "
            f"({name}{len(record.run['labels'])} cities). Resume that one, or choose another store."
        )
    if record is not None:
        _known_records[problem] = record
    return record


def require_record(folder: Folder) -> Record:
    record = read_record(folder)
    if record is None:
        raise StoreError(f"There is no store at {folder.location}. Start one with `hkdask solve --store`.")
    return record


def _parse(fields: dict[str, Any]) -> Record:
    record = Record(
        fields["format"], fields["run"], fields["stages_done"], fields["result"], fields.get("search")
    )
    if record.method != "full" and record.seal != fields["seal"]:
        raise ValueError("the record is not the one that was written")
    if record.id != fields["id"] or record.stages_done not in range(record.stages + 1):
        raise ValueError("the record contradicts itself")
    if record.result is not None and record.result != {"cost": None}:
        record.problem().checked_cost(record.result["tour"], record.result["cost"])
    return record


def listed(matrix: np.ndarray) -> list[list[Any]]:
    """JSON has no infinity."""
    rows: list[list[Any]] = np.where(matrix == math.inf, np.array(None), matrix).tolist()
    return rows


def unlisted(rows: list[list[Any]]) -> list[list[Any]]:
    return [[math.inf if weight is None else weight for weight in row] for row in rows]
