"""The usual names of columns."""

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


def words(heading: str) -> list[str]:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading[:100])
    plain = "".join(c for c in unicodedata.normalize("NFKD", spaced) if not unicodedata.combining(c))
    return re.findall(r"[^\W_]+|#", plain.casefold())


def role(heading: str) -> str:
    """One of lat, lon, x, y, z, name, id and other, or "" for a heading that is not known."""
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
