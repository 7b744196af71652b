"""The usual names of columns."""

import itertools
import re
import unicodedata
from collections.abc import Sequence

_ROLES = {
    "lat": "lat latitude latitud latitudine breite breitengrad breedtegraad широта 纬度 緯度 "
    "lats latitudes lattitude latdd gpslat intptlat",
    "lon": "lon lng long longitude longitud longitudine lange laenge langengrad laengengrad lengtegraad "
    "долгота 经度 經度 経度 "
    "lons lngs longs longitudes longtitude londd longdd gpslon gpslong intptlon intptlong",
    "x": "x easting xcoord coordx xpos posx",
    "y": "y northing ycoord coordy ypos posy",
    "z": "z zcoord coordz zpos posz",
    "name": "name names city cities town place label location stop site address title capital station "
    "stadt ort nom ville nombre ciudad nome cidade citta",
    "id": "id no nr num number index idx node code key point #",
    "other": "zip zipcode postcode postal plz population pop demand year elevation altitude weight rank",
}
_ROLE = {word: role for role, words in _ROLES.items() for word in words.split()}
_AXES = ("lat", "lon", "x", "y", "z")
# Words that may stand beside x or y. Any other, as in "X Factor", makes it no coordinate.
_FILLERS = {"coord", "coords", "coordinate", "coordinates", "pos", "position", "m", "km", "mm", "cm", "ft"}
_FILLERS |= {"point", "location", "loc", "axis", "value", "utm", "node", "city", "mi", "px"}


class Assigned(str):
    """A heading whose role the user has given."""

    role: str

    def __new__(cls, heading: str, role: str = "") -> "Assigned":
        assigned = super().__new__(cls, heading)
        assigned.role = role
        return assigned


def words(heading: str) -> list[str]:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading[:100])
    plain = "".join(c for c in unicodedata.normalize("NFKD", spaced) if not unicodedata.combining(c))
    return re.findall(r"[^\W_]+|#", plain.casefold())


def role(heading: str) -> str:
    """One of lat, lon, x, y, z, name, id and other, or "" for a heading that is not known."""
    if isinstance(heading, Assigned):
        return heading.role if heading.role in _ROLES else "other"
    parts = words(heading)
    roles = [_ROLE.get(word, "") for word in parts]
    if len(parts) == 1 and (numbered := _ROLE.get(parts[0].rstrip("0123456789"), "")) in ("lat", "lon"):
        return numbered
    if ("lat" in roles) != ("lon" in roles) and "name" not in parts:
        return "lat" if "lat" in roles else "lon"
    rest = [word for word in parts if word not in _FILLERS]
    if len(rest) == 1 and _ROLE.get(rest[0]) in _AXES:
        return _ROLE[rest[0]]
    if "name" not in parts and "id" in roles and roles[-1] != "other":
        return "id"
    return next((kind for kind in ("name", "id", "other") if kind in roles), "")


def axes(headings: Sequence[str]) -> dict[str, list[int]]:
    """The columns of each coordinate: of lat and lon, else of x, y and any z, else nothing."""
    roles = list(map(role, headings))
    for wanted in (("lat", "lon"), ("x", "y", "z"), ("x", "y")):
        if all(axis in roles for axis in wanted):
            return {axis: [i for i, found in enumerate(roles) if found == axis] for axis in wanted}
    return {}


_ENDS = {
    **dict.fromkeys(
        [
            "from",
            "source",
            "src",
            "origin",
            "orig",
            "start",
            "tail",
            "u",
            "i",
            "von",
            "de",
            "origen",
            "desde",
            "departure",
        ],
        "from",
    ),
    **dict.fromkeys(
        [
            "to",
            "target",
            "dst",
            "dest",
            "destination",
            "end",
            "head",
            "v",
            "j",
            "nach",
            "a",
            "vers",
            "destino",
            "hasta",
            "arrival",
        ],
        "to",
    ),
}
_CITY_WORDS = {"waypoint", "vertex", "airport", "loc"}
_COUNTERS = [("1", "2"), ("0", "1"), ("a", "b"), ("i", "j"), ("u", "v")]


def _is_city_word(word: str) -> bool:
    return word in _CITY_WORDS or _ROLE.get(word) in ("name", "id")


def end_role(heading: str) -> str:
    """ "from" or "to", for a heading such as origin_id but not start_time; else ""."""
    if isinstance(heading, Assigned):
        return heading.role if heading.role in ("from", "to") else ""
    rest = [word for word in words(heading) if not _is_city_word(word)]
    return _ENDS.get(rest[0], "") if len(rest) == 1 else ""


def ends(headings: Sequence[str]) -> list[tuple[int, int]]:
    """The pairs of columns that could be an edge's two ends, such as from and to, or node1 and node2."""
    if any(isinstance(heading, Assigned) and end_role(heading) for heading in headings):
        tails = [at for at, heading in enumerate(headings) if end_role(heading) == "from"]
        heads = [at for at, heading in enumerate(headings) if end_role(heading) == "to"]
        return list(itertools.product(tails, heads))
    split = [re.findall(r"\d+|[^\W\d]+", " ".join(words(heading))) for heading in headings]
    roles, pairs = list(map(end_role, headings)), []
    rests = [[word for word in parts if _is_city_word(word)] for parts in split]
    for one, other in itertools.permutations(range(len(headings)), 2):
        counted = [[word for word in split[at] if word not in rests[at]] for at in (one, other)]
        numbered = bool(rests[one]) and any(counted == [[first], [second]] for first, second in _COUNTERS)
        if rests[one] == rests[other] and (numbered or (roles[one], roles[other]) == ("from", "to")):
            pairs.append((one, other))
    numbered_cities = (
        sum(len(parts) == 2 and parts[1].isdigit() and parts[:1] == rests[pairs[0][0]] for parts in split)
        if pairs
        else 0
    )
    if not pairs and roles.count("from") == roles.count("to") == 1:
        return [(roles.index("from"), roles.index("to"))]
    return [] if numbered_cities > 2 else pairs  # City1, City2 and City3 head a matrix


_RULES_AND_WEIGHTS = (
    "window windows tw earliest latest open opens opening close closes closing ready due deadline hours slot "
    "appointment eta arrival departure shift service dwell setup duration durations time times minutes mins "
    "seconds break breaks pickup pickups delivery deliveries dropoff shipments before after precedence "
    "demand demands capacity capacities load amount vehicle vehicles driver skill skills priority depot "
    "penalty cost costs distance distances dist weight weights km miles toll oneway reverse matrix speed "
    "direction"
)


def is_rule_or_weight(heading: str) -> bool:
    """Whether leaving out what has this name could change the best route."""
    names = {word.rstrip("0123456789") for word in words(heading)}
    if {"one", "way"} <= names:
        return True
    return not names & {"zone", "snapped", "stamp"} and not names.isdisjoint(_RULES_AND_WEIGHTS.split())


def is_serial(heading: str) -> bool:
    """Whether a heading names a row's own number, as "id" does and "distance" does not."""
    parts = words(heading)
    return bool(parts) and (parts[-1] in ("id", "index", "idx", "key", "osmid", "#") or parts[0] == "unnamed")
