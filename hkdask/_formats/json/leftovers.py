"""Naming every key of a document that no reader has used."""

from collections.abc import Iterator
from typing import Any

from hkdask._base import headings
from hkdask._formats.common.source import unused
from hkdask._formats.json.syntax import Json, Keys, encodable

_NOTES = {"metadata", "meta", "info"}  # a service's account of the request
_WAYPOINTS = {"sources", "destinations"}
_LABELS = {"id", "unit", "units", "name", "type"}  # matrixId and distance_unit hold no weights
_ENVELOPE = [("code", "Ok"), ("status", "OK"), ("type", "FeatureCollection")]


def name_leftovers(document: Json, value: Any) -> None:
    on_the_way = {
        keys[:length] for keys in document.used | document.passed_over for length in range(len(keys))
    }
    names: dict[str, bool] = {}
    for keys, inner in _leftovers(value, (), document.used, on_the_way):
        may_matter = _may_matter(keys, inner) and keys not in document.passed_over
        for name in _rules_in(keys[-1], inner) if may_matter else [keys[-1]]:
            names[encodable(name)] = may_matter or names.get(name, False)
    weighty = [name for name, may_matter in names.items() if may_matter and headings.is_rule_or_weight(name)]
    unused("key", weighty)
    unused("key", (name for name in names if name not in weighty), may_matter=False)


def _leftovers(value: Any, keys: Keys, used: set[Keys], on_the_way: set[Keys]) -> Iterator[tuple[Keys, Any]]:
    if keys in used:
        return
    if keys and keys not in on_the_way:
        yield keys, value
        return
    pending = [value]
    while pending:
        item = pending.pop()
        if isinstance(item, list):
            pending.extend(reversed(item))
        elif isinstance(item, dict):
            for key, inner in item.items():
                if (key, inner) not in _ENVELOPE:
                    yield from _leftovers(inner, (*keys, key), used, on_the_way)


def _may_matter(keys: Keys, value: Any) -> bool:
    is_snapping = keys[-1] == "distance" and not _WAYPOINTS.isdisjoint(keys)  # from the road, in OSRM's reply
    is_label = not _LABELS.isdisjoint(headings.words(keys[-1])[-1:])
    return bool(value) and not (is_snapping or is_label or keys[-1] in _NOTES)


def _rules_in(key: str, value: Any) -> list[str]:
    """The key; or those inside it that look like rules, if it does not look like one itself."""
    if headings.is_rule_or_weight(key):
        return [key]
    objects = [item for item in (value if isinstance(value, list) else [value]) if isinstance(item, dict)]
    inner = dict.fromkeys(name for item in objects for name in item if _may_matter((key, name), item[name]))
    return [key, *(f"{key}.{name}" for name in inner if headings.is_rule_or_weight(name))]
