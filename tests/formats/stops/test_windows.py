"""Windows and service times, as people save them."""

import datetime
import io

import pytest

import hkdask
from hkdask import InputError
from tests.formats.stops.helpers import HOUR, in_hours, stop_list

SPEED = {"speed": "30km/h"}


@pytest.mark.parametrize(
    "header",
    [
        "earliest,latest",
        "tw_start,tw_end",
        "Open_From,Open_To",
        "Opens,Closes",
        "start,end",
        "from,to",
        "Ready time,Due date",
        "earliest_start,latest_start",
        "Time Window Start,Time Window End",
        "timeWindowFrom,timeWindowTo",
        "Delivery from,Delivery until",
        "min_time,max_time",
        "after,before",
    ],
)
def test_two_columns(read, header):
    instance = read(stop_list(header, "8:00,16:00", "09:30,", ",11:15:00", ","), **SPEED)
    assert in_hours(instance) == [(8, 16), (9.5, None), (None, 11.25), None]
    assert instance.labels == ("Yard", "Mill", "Quay", "Weir")


@pytest.mark.parametrize(
    ("cell", "hours"),
    [
        ("09:00-11:30", (9, 11.5)),
        ("9:00 AM - 1:30 PM", (9, 13.5)),
        ("9am to 12pm", (9, 12)),
        ("2\u20134 p.m.", (14, 16)),
        ("11-1 PM", (11, 13)),
        ("12-2pm", (12, 14)),
        ("9h30 - 11h", (9.5, 11)),
        ("9:30 bis 11:00 Uhr", (9.5, 11)),
        ("between 9:00 and noon", (9, 12)),
        ("before 10:30", (None, 10.5)),
        ("after 2 PM", (14, None)),
        ("10:00-", (10, None)),
        ("18:00-midnight", (18, 24)),
        ('"[09:00, 10:00]"', (9, 10)),
        ("anytime", None),
    ],
)
def test_one_cell(read, cell, hours):
    instance = read(stop_list("Time window", "6:00-24:00", cell, "", "7:00-8:00"), **SPEED)
    assert in_hours(instance) == [(6, 24), hours, None, (7, 8)]


@pytest.mark.parametrize(
    ("cells", "origin", "warns"),
    [
        (
            ["2026-03-09 22:00,2026-03-10 06:00", "2026-03-10T01:00:00,2026-03-10"],
            "2026-03-09T00:00:00",
            None,
        ),
        (["09.03.2026 22:00,10.03.2026 06:00", "10.03.2026 1:00,10.03.26"], "2026-03-09T00:00:00", None),
        (
            ["3/9/2026 10:00 PM,3/10/2026 6:00 AM", "3/10/2026 1:00 AM,3/10/2026"],
            "2026-03-09T00:00:00",
            "month",
        ),
        (
            ["9 Mar 2026 22:00,10-Mar-2026 6:00", '"Tue, March 10, 2026 1:00",10 Mar 2026'],
            "2026-03-09T00:00:00",
            None,
        ),
        (["13/3/2026 22:00,14/3/2026 6:00", "14/3/2026 1:00,14/3/2026"], "2026-03-13T00:00:00", None),
        (
            ["2026-03-09T22:00-05:00,2026-03-10T07:00-04:00", "2026-03-10T06:00Z,2026-03-11T05:00:00 UTC"],
            "2026-03-09T00:00:00-05:00",
            None,
        ),
    ],
)
def test_dates(read, cells, origin, warns):
    instance = read(stop_list("earliest,latest", *cells), warns, **SPEED)
    assert in_hours(instance) == [(22, 30), (25, 48)]
    assert instance._clock.origin.isoformat() == origin


def test_a_date_may_be_given_once_in_a_cell(read):
    cells = "2026-03-09 22:00-06:00", "2026-03-10T01:00/2026-03-10T02:00"
    assert in_hours(read(stop_list("window", *cells), **SPEED)) == [(22, 30), (25, 26)]


@pytest.mark.parametrize("shift", ["22:00,06:00", "22:00,30:00", "10 PM,6 AM"])
def test_a_shift_runs_past_midnight(read, shift):
    instance = read(stop_list("earliest,latest", shift, "23:30,00:30", "00:00,01:00", ",03:00"), **SPEED)
    assert in_hours(instance) == [(22, 30), (23.5, 24.5), (24, 25), (None, 27)]


def test_a_night_without_a_shift_is_a_guess(read):
    text = stop_list("earliest,latest", ",", "23:00,01:00", "02:00,03:00", "21:00,22:00")
    assert in_hours(read(text, "past midnight", **SPEED)) == [None, (23, 25), (26, 27), (21, 22)]


@pytest.mark.parametrize(
    ("header", "cells", "warns"),
    [
        ("earliest_min,latest_min", ["480,960", "570,660"], None),
        ("tw_start (h),tw_end (h)", ["8,16", "9.5,11"], None),
        ("earliest,latest", ["8,16", "9.5,11"], "as hours:"),
        ("earliest,latest", ["8.00,16.00", "9.30,11.00"], "hours and minutes"),
        ("earliest,latest", ["0800,1600", "0930,1100"], "hours and minutes"),
        ("earliest,latest", ["800,1600", "930,1100"], "hours and minutes"),
        ("earliest,latest", ["480,960", "570,660"], "minutes after midnight"),
        ("earliest,latest", ["28800,57600", "34200,39600"], "seconds after midnight"),
        ("earliest,latest", ["0.333333,0.666667", "0.395833,0.458333"], "fractions of a day"),
        ("window", ["8-16", "9.5-11"], "as hours:"),
    ],
)
def test_bare_numbers_take_the_unit_of_their_heading_or_are_warned_of(read, header, cells, warns):
    assert in_hours(read(stop_list(header, *cells), warns, **SPEED)) == [(8, 16), (9.5, 11)]


def test_unix_seconds_have_a_date(read):
    instance = read(stop_list("earliest,latest", "1773043200,1773072000", ","), "Unix seconds", **SPEED)
    opens = instance._clock.origin + datetime.timedelta(seconds=instance.windows[0][0])
    assert opens.isoformat() == "2026-03-09T08:00:00+00:00"


@pytest.mark.parametrize(
    ("heading", "cells", "warns"),
    [
        ("service_min", ["0", "15", "90"], None),
        ("Service (s)", ["", "900", "5400"], None),
        ("duration_h", ["0", "0.25", "1.5"], None),
        ("Service", ["0", "15 min", "1 h 30 m"], None),
        ("Time on site", ["-", "0:15", "01:30:00"], None),
        ("dwell", ["PT0S", "PT15M", "PT1H30M"], None),
        ("service", ["0", "15", "90"], "taken as minutes"),
        ("service", ["0", "900", "5400"], "taken as seconds"),
        ("service", ["0:00", "15:00", "90:00"], "minutes and seconds"),
    ],
)
def test_service(read, heading, cells, warns):
    assert read(stop_list(heading, *cells), warns, **SPEED).service == (0, 900, 5400)


def test_a_workbook_s_time_cells(read):
    openpyxl = pytest.importorskip("openpyxl")
    book = openpyxl.Workbook()
    book.active.append(["Name", "Lat", "Lon", "Opens", "Closes", "Service"])
    book.active.append(["Yard", 48.1, 11.5, datetime.time(8), datetime.time(0), None])
    book.active.append(["Mill", 48.2, 11.6, datetime.time(9, 30), None, datetime.timedelta(minutes=20)])
    book.save(data := io.BytesIO())
    instance = read(data.getvalue(), **SPEED)
    assert (in_hours(instance), instance.service) == ([(8, 24), (9.5, None)], (0, 1200))


def test_numbers_on_a_plane_stay_as_they_are(read):
    instance = read("id,x,y,ready,due,service\n0,0,0,0,230,0\n1,30,40,60,90,10\n", speed=2)
    assert (instance.windows, instance.service) == (((0, 230), (60, 90)), (0, 10))
    assert hkdask.solve(instance).schedule == [(35, 35, 35), (60, 60, 70), (95, 95, 95)]


@pytest.mark.parametrize(
    ("speed", "km_per_hour"), [("30km/h", 30), ("30 kph", 30), ("25mph", 40.2336), ("2,5 m/s", 9)]
)
def test_speed(read, speed, km_per_hour):
    instance = read(stop_list("note", "a", "b"), speed=speed)
    assert instance.times[0, 1] == pytest.approx(instance.weights[0, 1] / km_per_hour * HOUR)


@pytest.mark.parametrize("speed", ["fast", "0km/h", "-3", "30 h/km", "30km", True, float("nan"), 10**400])
def test_a_bad_speed(read, speed):
    with pytest.raises(InputError, match="speed must be above 0"):
        read(stop_list("note", "a", "b"), speed=speed)


def test_without_a_speed_the_rules_are_left_out_with_a_warning(read):
    instance = read(stop_list("earliest,latest", "8:00,9:00", "nonsense,7:00", "8:00,"), "left out.*--speed")
    assert instance.windows is None
    assert instance._reading.endswith("not used: the columns 'earliest' and 'latest'")


@pytest.mark.parametrize(
    ("header", "cells", "words"),
    [
        ("earliest,latest", ["8:00,16:00", "14:00,12:00"], "line 3, column 5: this window closes before"),
        ("earliest,latest", [",", "14:00,12:00"], "closes before it opens"),
        ("earliest,latest", ["8:00,16:00", "9:75,12:00"], "line 3, column 4: expected a time"),
        ("earliest,latest", ["8:00,16:00", "2026-02-30 9:00,"], "expected a time"),
        ("earliest,latest", ["2026-03-09 8:00,2026-03-10 8:00", "9:00,"], "some times have no date"),
        ("earliest,latest", ["22:00,06:00", "05:00,23:00"], "two windows"),
        ("window", ["8:00-16:00", "8:00-10:00; 14:00-16:00"], "two windows for one stop"),
        ("window", ["8:00-16:00", "morning", "9:00-10:00"], "expected a window"),
        ("tw1_start,tw2_start", ["8:00,", "9:00,14:00"], "two windows for one stop"),
        ("service_min", ["0", "-5"], "cannot be negative"),
        ("service", ["5 min", "5 km"], "expected a service time"),
    ],
)
def test_refusals(read, header, cells, words):
    with pytest.raises(InputError, match=words):
        read(stop_list(header, *cells), **SPEED)
