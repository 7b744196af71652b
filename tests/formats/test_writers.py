import csv
import dataclasses
import json
import pickle

import gpxpy
import pytest
import shapely

import hkdask
from tests.helpers import cli_json, run_cli

NAMES = ["=SUM(A1)", "Tom & <Jerry>", "東京", "@home\x07"]
POINTS = [(47.0, 8.0), (46.0, 9.5), (35.7, 139.7), (-0.00000001, 350)]
PLACES = hkdask.Instance.from_points(POINTS, "haversine", NAMES)


@pytest.fixture(scope="module")
def result():
    return pickle.loads(pickle.dumps(hkdask.solve(PLACES)))


def written(result, path):
    result.write(path)
    return path.read_text(encoding="utf-8-sig")


def test_csv_has_no_live_formula(result, tmp_path):
    rows = list(csv.DictReader(written(result, tmp_path / "a.csv").splitlines()))
    assert {row["name"] for row in rows} == {"'=SUM(A1)", "Tom & <Jerry>", "東京", "'@home\\x07"}
    assert [float(row["leg_km"]) for row in rows] == pytest.approx([0, *result.legs])
    assert float(rows[-1]["total_km"]) == pytest.approx(result.cost)


def test_csv_has_no_formula_after_a_semicolon_or_a_tab(tmp_path):
    names = ["x;=1+1", 'y;"@A1', "z\t=1+1", "Mill; rear door"]
    text = written(hkdask.solve(hkdask.Instance.from_points(POINTS, labels=names)), tmp_path / "a.csv")
    assert '"Mill; rear door"' in text
    rows = csv.DictReader(text.splitlines())
    assert {row["name"] for row in rows} == {"x;'=1+1", "y;'\"@A1", "z\\t=1+1", "Mill; rear door"}
    for delimiter in ";\t":
        cells = [cell for row in csv.reader(text.splitlines(), delimiter=delimiter) for cell in row]
        assert not [cell for cell in cells if cell.startswith(("=", "@"))]


@pytest.mark.parametrize("longitude", [180, 179.9999999999, -180.00000000000003])
def test_gpx_has_no_longitude_of_180(longitude, tmp_path):
    places = hkdask.Instance.from_points([(0, longitude), (1, 170)], "haversine")
    waypoints = gpxpy.parse(written(hkdask.solve(places), tmp_path / "a.gpx")).waypoints
    assert [point.longitude for point in waypoints] == [-180, 170]


@pytest.mark.parametrize(
    ("points", "kind", "coordinates"),
    [
        ([(0, 170), (30, -160)], "MultiLineString", [[[170, 0], [180, 10]], [[-180, 10], [-160, 30]]]),
        ([(30, -160), (0, 170)], "MultiLineString", [[[-160, 30], [-180, 10]], [[180, 10], [170, 0]]]),
        ([(0, 170), (5, 180)], "LineString", [[170, 0], [180, 5]]),
        ([(5, 180), (0, 170)], "LineString", [[180, 5], [170, 0]]),
        ([(0, 170), (5, 180), (9, -170)], "MultiLineString", [[[170, 0], [180, 5]], [[-180, 5], [-170, 9]]]),
    ],
)
def test_geojson_is_cut_at_the_antimeridian(points, kind, coordinates, tmp_path):
    path = hkdask.solve(hkdask.Instance.from_points(points, "haversine"), closed=False, start=0)
    line = json.loads(written(path, tmp_path / "a.geojson"))["features"][-1]
    assert line["geometry"] == {"type": kind, "coordinates": coordinates}


def test_gpx_loads_elsewhere_and_here(result, tmp_path):
    (route,) = gpxpy.parse(written(result, tmp_path / "a.gpx")).routes
    assert [(p.latitude, p.longitude % 360) for p in route.points] == [POINTS[city] for city in result.walk]
    assert "Tom & <Jerry>" in [point.name for point in route.points]
    assert hkdask.solve(hkdask.read(tmp_path / "a.gpx")).cost == pytest.approx(result.cost)


def test_geojson_loads_elsewhere_and_here(result, tmp_path):
    *stops, line = shapely.from_geojson(written(result, tmp_path / "a.geojson")).geoms
    assert [(stop.y, stop.x % 360) for stop in stops] == [POINTS[city] for city in result.tour]
    assert line.is_closed and len(line.coords) == 5
    with pytest.warns(UserWarning, match="not points"):
        assert hkdask.solve(hkdask.read(tmp_path / "a.geojson")).cost == pytest.approx(result.cost)


def test_json_keeps_every_digit(result, tmp_path):
    assert json.loads(written(result, tmp_path / "a.json"))["legs"] == result.legs
    assert json.loads(json.dumps(dataclasses.asdict(result))) == json.loads(json.dumps(vars(result)))


def test_a_notebook_gets_an_escaped_table(result):
    assert "<td>Tom &amp; &lt;Jerry&gt;</td>" in result._repr_html_()


def test_the_command_rounds_for_people_and_checks_the_file_first(tmp_path):
    (tmp_path / "p").write_text("name,lat,lon\nA,47,8\nB,46,9.5\nC,48.123,9\n")
    assert "Total  544.6 km" in run_cli("solve", tmp_path / "p", "--out", tmp_path / "a.tour").stdout
    assert "TOUR_SECTION" in (tmp_path / "a.tour").read_text()
    assert "latitudes" in run_cli("solve", "--random", 5, "--out", tmp_path / "a.gpx", status=2).stderr
    assert "must end in" in run_cli("solve", "--random", 5, "--out", tmp_path / "a.doc", status=2).stderr


def test_revisits_are_suggested_shown_and_stored(tmp_path):
    (tmp_path / "star").write_text("from,to,km\nHub,A,1\nHub,B,2\nHub,C,3\nHub,D,4\n")
    assert "--revisit" in run_cli("solve", tmp_path / "star", status=3).stderr
    printed = run_cli("solve", tmp_path / "star", "--revisit", "--store", tmp_path / "run").stdout
    assert "(via Hub)" in printed and "Total  20 km" in printed
    assert cli_json("resume", tmp_path / "run")["walk"][::2] == [0] * 5


def test_a_file_that_is_too_large_to_solve_is_refused_before_it_is_parsed(tmp_path):
    (tmp_path / "big").write_text(("1," * 2000 + "1\n") * 2000 + "x," * 2000 + "x\n")
    assert "2,001 cities are too many" in run_cli("solve", tmp_path / "big", status=2).stderr
