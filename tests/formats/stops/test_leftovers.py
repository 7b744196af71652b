"""What a list of stops holds beside its rules, and when that is worth a warning."""

import pytest

from tests.formats.stops.helpers import stop_list

SPEED = {"speed": "30km/h"}


@pytest.mark.parametrize(
    ("heading", "cells"),
    [
        ("Pause (min)", ["0", "5", "10"]),
        ("notes", ["", "ring twice", "only before 10 am"]),
        ("wann", ["Mo 8:00", "Mo 9:00", "Mo 9:30"]),
        ("Vorgänger", ["", "Quay", ""]),
        ("day", ["Mon", "Mon", "Tue"]),
        ("truck", ["red", "red", "blue"]),
        ("unit", ["min", "hours", "min"]),
        ("kind", ["shop", "warehouse", "shop"]),
        ("kind", ["start", "shop", "end"]),
        ("kind", ["depot", "shop", "depot"]),
    ],
)
def test_a_column_that_looks_like_a_rule_is_warned_of(read, heading, cells):
    read(stop_list(heading, *cells), "could hold a rule")


@pytest.mark.parametrize("cells", [["480", "540", "600"], ["8-16", "9-11", "10-12"]])
def test_numbers_under_any_heading_could_be_the_rule_that_a_timetable_lacks(read, cells):
    text = stop_list("Horario", *cells)
    read(text, "'Horario' could hold a rule.*--column", **SPEED)
    read(text)


def test_harmless_columns_are_only_named(read):
    text = stop_list("zip,notes,day", "80331,gate 2,Mon", "80333,,Mon", "80335,scale 1:500,Mon")
    assert "not used: the columns 'zip', 'notes' and 'day'" in read(text, **SPEED)._reading


def test_a_marked_depot_is_not_doubted(read):
    text = "name,lat,lon,type,window\nDepot Cafe,1,1,shop,9:00-10:00\nYard,1,1.1,depot,8:00-16:00\n"
    assert read(text, **SPEED)._ends == (1, None)


def test_times_in_a_placemark_are_warned_of(read):
    marks = [
        f"<Placemark><description>{note}</description><Point><coordinates>{lon},48</coordinates></Point>"
        "</Placemark>"
        for lon, note in [(11, "yard"), (12, "open 9:00-10:00")]
    ]
    read(f"<kml>{''.join(marks)}</kml>", "times of day.*--stops")
