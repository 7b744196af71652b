"""JSON that is easily misread, and the keys that a reader leaves unused."""

import io
import json

import numpy as np
import pytest

import hkdask
from hkdask import InputError
from hkdask._formats import read_with_guesses
from hkdask._formats.common.choices import Choices
from tests.formats.samples import npy

NAMES = ("Pier", "Barn", "Yard", "Kiln")
METRES = [[0, 500, 900, 700], [600, 0, 400, 800], [950, 450, 0, 300], [750, 850, 350, 0]]
SECONDS = [[0, 60, 180, 120], [120, 0, 60, 240], [240, 60, 0, 60], [180, 300, 120, 0]]
PLACES = [[46.51, 6.63], [46.95, 7.44], [46.21, 6.14], [46.8, 7.15]]
RECORDS = [dict(zip(NAMES, row, strict=True)) for row in METRES]
POINTS = [{"name": name, "lat": lat, "lon": lon} for name, (lat, lon) in zip(NAMES, PLACES, strict=True)]
WAYPOINTS = [
    {"name": p["name"], "location": [p["lon"], p["lat"]], "distance": 2.5, "hint": "x"} for p in POINTS
]
STOPS = "name,earliest,latest\nPier,08:00,12:00\nBarn,09:00,10:00\nYard,,\nKiln,,\n"


def features(places, **properties):
    return [
        {
            "type": "Feature",
            "properties": {"name": name, **properties},
            "geometry": {"type": "Point", "coordinates": place},
        }
        for name, place in zip(NAMES, places, strict=True)
    ]


def unused_in(instance):
    return instance._reading.partition("not used: ")[2]


def edges(ends, length, duration, spell):
    return [
        {ends[0]: NAMES[i], ends[1]: NAMES[j], length: METRES[i][j], duration: spell(SECONDS[i][j])}
        for i in range(4)
        for j in range(4)
    ]


@pytest.mark.parametrize(
    "value",
    [
        RECORDS,
        [{key: str(cell) for key, cell in record.items()} for record in RECORDS],
        [{key: f"{cell} m" for key, cell in record.items()} for record in RECORDS],
        [{key: cell or None for key, cell in record.items()} for record in RECORDS],
        [{key: cell or 99999 for key, cell in record.items()} for record in RECORDS],
        [{key: cell for key, cell in record.items() if cell} for record in RECORDS],
        [record | {"City": name} for name, record in zip(NAMES, RECORDS, strict=True)],
        dict(zip(NAMES, METRES, strict=True)),
    ],
)
@pytest.mark.parametrize("sort_keys", [False, True])
def test_the_order_of_keys_does_not_matter(read, value, sort_keys):
    instance = read(json.dumps(value, sort_keys=sort_keys))
    order = [instance.labels.index(name) for name in NAMES]
    assert instance.weights[np.ix_(order, order)].tolist() == METRES


def test_records_whose_rows_cannot_be_told(read):
    with pytest.raises(InputError, match="whose row this record is"):
        read(json.dumps([RECORDS[0] | {"Kiln": 0}, *RECORDS[1:3], RECORDS[3] | {"Pier": 0}], sort_keys=True))


def test_json_lines(read):
    text = "".join(json.dumps(point) + "\r\n" for point in POINTS)
    assert read(text)._points.tolist() == PLACES
    for rows in (RECORDS, METRES):
        assert read("\n".join(map(json.dumps, rows))).weights.tolist() == METRES
    with pytest.raises(InputError, match="line 1, column 25: expected a coordinate"):
        read(text.replace("46.51", '"up"'))
    with pytest.raises(InputError, match=r"line 3, .*not valid JSON"):
        read(text.replace("46.21", "up"))


@pytest.mark.parametrize("head", ["", "int d[4][4] = ", "// metres\nlong[][] d = new long[][] "])
def test_braces(read, head):
    text = head + str(METRES).replace("[", "{").replace("]", "}").replace("}, ", "},\n") + ";"
    assert read(text).weights.tolist() == METRES


def test_pairs_that_could_be_degrees(read):
    for content in (json.dumps(PLACES), json.dumps({"points": PLACES}), npy(np.array(PLACES))):
        assert not read(content, warns="could be degrees")._geographic
        assert not read(content, layout="points")._geographic


def test_projected_geojson(read):
    def collection(code):
        crs = {"type": "name", "properties": {"name": f"EPSG:{code}"}}
        corners = [[2600000 + x, 1200000 + y] for x, y in [(0, 0), (30, 0), (30, 40), (0, 40)]]
        return json.dumps({"type": "FeatureCollection", "crs": crs, "features": features(corners)})

    instance = read(collection(2056))
    assert (instance.weights[0].tolist(), unused_in(instance)) == ([0, 30, 50, 40], "")
    assert "EPSG:2056" in instance._reading
    read(collection(3857), warns="Mercator")


def test_properties_do_not_displace_the_geometry(read):
    value = features([place[::-1] for place in PLACES], latitude=1, x=2, colour="red")
    instance = read(json.dumps({"features": value}))
    assert (instance._points.tolist(), instance.labels) == (PLACES, NAMES)
    assert all(word in unused_in(instance) for word in ("latitude", "properties.x", "colour"))


def test_other_properties_do_not_displace_an_id(read):
    value = features([place[::-1] for place in PLACES])
    for number, feature in enumerate(value, 7):
        feature["properties"] = {"id": number, "colour": f"shade {number}"}
    assert read(json.dumps(value)).labels == ("7", "8", "9", "10")


@pytest.mark.parametrize("window", [["08:00", "10:00"], [["08:00", "10:00"]], "08:00-10:00"])
def test_windows_in_records(read, window):
    positions = [{"name": name, "lat_lon": place} for name, place in zip(NAMES, PLACES, strict=True)]
    for value in (
        [point | {"time_window": window} for point in POINTS],
        [point | {"time_window": window} for point in positions],
        features([place[::-1] for place in PLACES], time_window=window),
        {point["name"]: point | {"time_window": window} for point in POINTS},
    ):
        assert read(json.dumps(value), speed="90km/h").windows == ((28800, 36000),) * 4
        assert read(json.dumps(value), warns="--speed").windows is None


def test_headings_of_the_user(read):
    columns = {"name": "kto", "lat": "pn", "lon": "ws"}
    records = [{"kto": p["name"], "pn": p["lat"], "ws": p["lon"]} for p in POINTS]
    for value in (records, {key: [record[key] for record in records] for key in records[0]}):
        instance = read(json.dumps(value), columns=columns)
        assert (instance._points.tolist(), instance.labels) == (PLACES, NAMES)
    text = json.dumps(edges(("skad", "dokad"), "km", "min", int))
    assert read(text, columns={"from": "skad", "to": "dokad"}, measure="km").weights.tolist() == METRES


@pytest.mark.parametrize(
    ("value", "key", "matters"),
    [
        ({"matrix": METRES, "author": "me"}, "author", False),
        ({"matrix": METRES, "crew": [{"no": "1", "zip": "3011", "floor": "2"}] * 3}, "crew", False),
        ({"matrix": METRES, "service": [0, 5, 5, 5]}, "service", True),
        ({"deadline": 9, "data": {"matrix": METRES}}, "deadline", True),
        ({"matrix": METRES, "extras": {"capacity": 4}}, "extras.capacity", True),
        ({"matrix": METRES, "stops": [{"name": name, "due": 4} for name in NAMES]}, "due", True),
        ([point | {"tags": ["a"]} for point in POINTS], "tags", False),
        ([point | {"skills": [1]} for point in POINTS], "skills", True),
    ],
)
def test_unused_keys_are_named(read, value, key, matters):
    assert repr(key) in unused_in(read(json.dumps(value), warns=key if matters else None))


def test_a_reply_gets_no_needless_warning(read):
    osrm = {"code": "Ok", "durations": SECONDS, "distances": METRES}
    instance = read(json.dumps(osrm | {"sources": WAYPOINTS, "destinations": WAYPOINTS}), measure="durations")
    assert unused_in(instance) == "the keys 'distances', 'distance' and 'hint'"


def test_only_matrices_are_offered(read):
    metadata = {"service": "matrix", "query": {"locations": PLACES, "units": "km"}}
    text = json.dumps({"durations": SECONDS, "distances": METRES, "sources": WAYPOINTS, "metadata": metadata})
    with pytest.raises(InputError, match="holds 'durations', 'distances': choose"):
        read(text)
    assert [read(text, measure=measure)._unit for measure in ("durations", "distances")] == ["s", "km"]


def google():
    rows = [
        {
            "elements": [
                {"distance": {"value": m}, "duration": {"value": s}} for m, s in zip(*row, strict=True)
            ]
        }
        for row in zip(METRES, SECONDS, strict=True)
    ]
    return {"origin_addresses": NAMES, "rows": rows, "status": "OK"}


def here():
    flat = {"travelTimes": np.ravel(SECONDS).tolist(), "distances": np.ravel(METRES).tolist()}
    return {"matrix": {"numOrigins": 4, "numDestinations": 4, "names": NAMES, **flat}}


@pytest.mark.parametrize(
    "value",
    [
        {"code": "Ok", "durations": SECONDS, "distances": METRES, "sources": WAYPOINTS},
        {"names": NAMES, "distance": METRES, "minutes": (np.array(SECONDS) // 60).tolist()},
        google(),
        here(),
        edges(("from", "to"), "distanceMeters", "duration", "{}s".format),
        edges(("from", "to"), "travelDistance", "travelDuration", lambda seconds: seconds / 60),
    ],
)
def test_stops_take_their_times_from_the_durations(read, value):
    instance = read(json.dumps(value), measure="distance", stops=io.StringIO(STOPS))
    assert (instance.weights.tolist(), instance.times.tolist()) == (METRES, SECONDS)
    assert "travel times from" in instance._reading
    assert "duration" not in unused_in(instance).lower()
    assert hkdask.solve(instance).cost == 1950


@pytest.mark.parametrize(
    ("value", "message"),
    [
        ([[1] * 12] * 12, "12 cities are too many"),
        ([[1.5, 2]] * 12, "12 cities are too many"),
        ([{"x": 1, "y": 2}] * 12, "12 cities are too many"),
        ({"x": [1] * 12, "y": [2] * 12}, "12 cities are too many"),
        ([[1] * 5] * 12, "it is 12 by 5"),
        ({"p": [1] * 12, "q": [2] * 12}, "it is 2 by 12"),
    ],
)
def test_only_cities_are_counted(value, message, monkeypatch):
    monkeypatch.setattr("hkdask._formats.common.source.MAX_CITIES", 10)
    with pytest.raises(InputError, match=message):
        read_with_guesses(io.StringIO(json.dumps(value)), Choices())
