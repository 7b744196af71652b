"""The schedule in the user's own clock: on the terminal, in files, in conflicts and in a store."""

import csv
import json
import math
import pickle
from datetime import UTC, datetime, timedelta, timezone
from xml.etree import ElementTree

import numpy as np
import pytest

import hkdask
from hkdask import Instance
from hkdask._cli.output import print_result
from hkdask._model.timekeeping import DAY, HOUR, Clock
from hkdask._model.timetable import timetable_of
from tests.helpers import run_cli

LABELS = ["Depot", "Ash", "Birch"]
SECONDS = [[0, 610.5, 2000], [610.5, 0, 1220], [2000, 1220, 0]]
UNDATED = Clock()
ZONED = Clock(datetime(2026, 3, 2, tzinfo=timezone(timedelta(hours=1))))
GPX = "{http://www.topografix.com/GPX/1/1}"


def day(opens=8 * HOUR, clock=UNDATED, **changes):
    """The route has to leave as the depot opens, and waits at Birch for an hour after that."""
    rules = {
        "windows": [(opens, None), (None, opens + 610.5), (opens + HOUR, opens + 2 * HOUR)],
        "service": [0, 300, 600],
    }
    return Instance(SECONDS, LABELS, **rules | changes)._on_clock(clock)


def night(clock):
    """On the globe, with a wait over midnight."""
    windows = [(23 * HOUR, 30 * HOUR), (23 * HOUR, 23 * HOUR + 600), (DAY + 1800, None)]
    times = [[0, 600, 1200], [600, 0, 900], [1200, 900, 0]]
    places = Instance.from_points([(52, 5), (52.1, 5), (52, 5.2)], "haversine", LABELS)
    return places._with(windows=windows, times=times, service=[0, 300, 600])._on_clock(clock)


@pytest.fixture
def printed(capsys):
    def printed(instance, **choices):
        """All but the verdict."""
        print_result(hkdask.solve(instance, **choices), as_json=False)
        return capsys.readouterr().out.splitlines()[:-1]

    return printed


def written(instance, path, **choices):
    hkdask.solve(instance, **choices).write(path)
    return path.read_text(encoding="utf-8-sig")


def test_a_night_shift_has_its_date_once_and_marks_the_next_day(printed):
    assert printed(night(ZONED)) == [
        " Stop       Leg   Arrive  Wait    Start    Leave            Window  City",
        "    1            23:00          23:00    23:00    23:00 to 06:00+1  Depot",
        "    2  11.12 km  23:10          23:10    23:15    23:00 to 23:10    Ash",
        "    3  17.63 km  23:30     1 h  00:30+1  00:40+1      from 00:30+1  Birch",
        "    1  13.69 km  01:00+1        01:00+1  01:00+1  23:00 to 06:00+1  Depot",
        "Total  42.44 km",
        "From 23:00 to 01:00+1: driving 45 min, service 15 min, waiting 1 h.",
        "Times are on Monday 2026-03-02, in UTC+01:00. +1 marks the next day.",
    ]


def test_fractions_of_seconds_are_rounded_to_minutes_that_add_up(printed):
    lines = printed(day())
    assert lines[3].split()[2:7] == ["08:36", "24", "min", "09:00", "09:10"]
    assert "until 08:10:11" in lines[2]
    assert lines[-1] == "From 08:00 to 09:43: driving 1 h 4 min, service 15 min, waiting 24 min."


@pytest.mark.parametrize(
    ("changes", "summary"),
    [
        ({"windows": [(0, 0.5 * DAY), (620, 625), None]}, "From 00:00:10 to 01:19:00"),
        ({"service": [0, 90, 0]}, "service 1 min 30 s"),
        ({"windows": None, "service": 0, "times": np.ones((3, 3))}, "From 00:00:00 to 00:00:03"),
    ],
)
def test_seconds_are_shown_where_minutes_would_mislead(printed, changes, summary):
    assert summary in printed(day(**changes))[-1]


@pytest.mark.parametrize("seed", range(20))
def test_rounding_keeps_every_window_and_every_sum(seed):
    random = np.random.default_rng(seed)
    grain = 60 if seed % 2 else 1
    opens = grain * (np.cumsum(random.integers(1500, 3000, 6)) // grain) - HOUR
    windows = [(first, first + grain * random.integers(3)) for first in opens]
    instance = Instance(random.uniform(100, 900, (6, 6)), windows=windows, service=120)._on_clock(UNDATED)
    result = hkdask.solve(instance, closed=False)
    timetable = timetable_of(instance, result)
    for entry, visit in zip(timetable.entries, result.schedule, strict=True):
        assert entry.window[0] <= entry.start <= entry.window[1]
        assert abs(entry.arrive - visit.arrive) <= 30
        assert entry.wait >= 0 and entry.service == 120
    assert sum(timetable.totals.values()) == timetable.ends - timetable.begins


def test_a_departure_before_midnight_is_on_the_day_before(printed):
    lines = printed(day(opens=-1800))
    assert lines[-2].startswith("From 23:30-1 to 01:13:")
    assert lines[-1] == "-1 marks the day before."


def test_unix_seconds_are_shown_in_utc(printed):
    opens = int(datetime(2026, 3, 2, 8, tzinfo=UTC).timestamp())
    lines = printed(day(opens, Clock(datetime(1970, 1, 1, tzinfo=UTC))))
    assert lines[-2].startswith("From 08:00 to 09:43")
    assert lines[-1] == "Times are on Monday 2026-03-02, in UTC."


def test_a_window_beyond_the_calendar_is_still_written(tmp_path):
    endless = day(clock=ZONED, windows=[(0, 10**12), None, None])
    first = json.loads(written(endless, tmp_path / "a.json"))["timetable"]["stops"][0]
    assert (first["earliest"], first["latest"]) == ("2026-03-02T00:00:00+01:00", "01:46:40+11574074")


def test_times_in_an_unknown_unit_stay_numbers(printed, tmp_path):
    plain = day(opens=0, clock=None)
    lines = printed(plain)
    assert " ".join(lines[3].split()) == "3 1220.0 2130.5 1469.5 3600.0 4200.0 3600.0 to 7200.0 Birch"
    assert lines[-1] == "From 0.0 to 6200.0: driving 3830.5, service 900.0, waiting 1469.5."
    timetable = json.loads(written(plain, tmp_path / "a.json"))["timetable"]
    assert (timetable["stops"][2]["arrive"], timetable["duration_unit"]) == (2130.5, "")


def test_json_has_the_timetable_beside_the_schedule(tmp_path, capsys):
    record = json.loads(written(night(ZONED), tmp_path / "a.json"))
    assert record["schedule"][2] == {"arrive": 84600, "start": 88200, "leave": 88800}
    timetable = record["timetable"]
    assert timetable["stops"][2] == {
        "name": "Birch",
        "arrive": "2026-03-02T23:30:00+01:00",
        "wait": 3600,
        "start": "2026-03-03T00:30:00+01:00",
        "leave": "2026-03-03T00:40:00+01:00",
        "earliest": "2026-03-03T00:30:00+01:00",
        "latest": None,
    }
    totals = {"driving": 2700, "service": 900, "waiting": 3600, "duration_unit": "s"}
    assert timetable.items() >= totals.items()
    print_result(hkdask.solve(night(ZONED)), as_json=True)
    assert json.loads(capsys.readouterr().out)["timetable"] == timetable


def test_csv_has_the_times_and_the_durations(tmp_path):
    header, *rows = csv.reader(written(night(UNDATED), tmp_path / "a.csv").splitlines())
    assert ",".join(header[6:]) == "drive_min,arrive,wait_min,start,service_min,leave,earliest,latest"
    assert ",".join(rows[2][6:]) == "15,23:30,60,00:30+1,10,00:40+1,00:30+1,"


def test_geojson_has_the_stops_times_and_the_totals(tmp_path):
    *_, birch, line = json.loads(written(night(UNDATED), tmp_path / "a.geojson"))["features"]
    assert birch["properties"].items() >= {"stop": 3, "wait": 3600, "start": "00:30+1"}.items()
    assert line["properties"].items() >= {"begins": "23:00", "ends": "01:00+1", "driving": 2700}.items()


@pytest.mark.parametrize(
    ("clock", "time"), [(ZONED, ["2026-03-02T23:30:00Z"]), (Clock(datetime(2026, 3, 2)), []), (UNDATED, [])]
)
def test_gpx_has_a_time_only_with_a_date_and_a_zone(clock, time, tmp_path):
    root = ElementTree.fromstring(written(night(clock), tmp_path / "a.gpx"))
    words = "Arrive 23:30, wait 1 h, start 00:30+1, leave 00:40+1. Window from 00:30+1."
    for tag in "wpt", "rtept":
        birch = list(root.iter(GPX + tag))[2]
        assert [child.text for child in birch] == [*time, "Birch", words]
    assert "driving 45 min" in root.findtext(f"{GPX}rte/{GPX}desc")


def test_with_revisits_the_clock_stays_and_a_city_that_is_passed_has_no_times(tmp_path):
    star = night(UNDATED)._with(weights=[[0, 1, 2], [1, 0, math.inf], [2, math.inf, 0]])
    root = ElementTree.fromstring(written(star, tmp_path / "a.gpx", revisit=True))
    arrivals = [point.findtext(GPX + "desc", "")[7:12] for point in root.iter(GPX + "rtept")]
    assert arrivals == ["23:00", "23:10", "", "23:45", "01:00"]


def test_a_pickled_result_shows_the_timetable_in_a_notebook():
    page = pickle.loads(pickle.dumps(hkdask.solve(night(ZONED))))._repr_html_()
    assert "<td>1 h</td><td>00:30+1</td>" in page
    assert "waiting 1 h.</p><p>Times are on Monday" in page


@pytest.mark.parametrize(
    ("clock", "words"),
    [
        (UNDATED, "Ash (23:55 to 24:00) and the window of Birch (23:59 to 00:01:30+1)."),
        (ZONED, "Ash (23:55 to 24:00 UTC+01:00 on 2026-03-02) and"),
        (None, "Ash (86100 to 86400) and"),
    ],
)
def test_a_conflict_is_named_in_the_same_clock(clock, words):
    with pytest.raises(hkdask.NoTourError) as error:
        hkdask.solve(day(clock=clock, windows=[None, (DAY - 300, DAY), (DAY - 60, DAY + 90)]))
    assert words in str(error.value)


@pytest.mark.parametrize("clock", [ZONED, UNDATED])
def test_a_store_keeps_the_clock_but_is_not_bound_to_it(clock, printed, tmp_path):
    lines = printed(night(clock), store=tmp_path / "run")
    assert run_cli("resume", tmp_path / "run").stdout.splitlines()[:-1] == lines
    assert printed(night(None), store=tmp_path / "run")[-1].startswith("From 82800 to 90000")
