"""The many ways to head and to write one window or service time."""

import pytest

from hkdask import InputError
from tests.formats.stops.helpers import in_hours, stop_list

SPEED = {"speed": "30km/h"}
HOURS = [(8, 16), (13.5, 15)]


@pytest.mark.parametrize(
    "header",
    [
        "Not before,Not after",
        "No earlier than,No later than",
        "Deliver after,Deliver before",
        "Available from,Available until",
        "Ready by,Due by",
        "Start,Finish",
        "release,deadline",
    ],
)
def test_headings_of_a_window(read, header):
    assert in_hours(read(stop_list(header, "8:00,16:00", "13:30,15:00"), **SPEED)) == HOURS


@pytest.mark.parametrize(
    "form",
    [
        "{}:00-05:00",
        "09-Mar-26 {}",
        "9 March 2026 at {}",
        "2026-03-09T{}+01:00[Europe/Paris]",
        "0 days {}:00",
    ],
)
def test_spellings_of_a_time(read, form):
    rows = [",".join(map(form.format, ends)) for ends in [("08:00", "16:00"), ("13:30", "15:00")]]
    assert in_hours(read(stop_list("start,end", *rows), **SPEED)) == HOURS


@pytest.mark.parametrize("cell", ["1:30 PM-3:00", "13:30 -> 15:00", "13:30 \u2192 15:00"])
def test_spellings_of_a_window(read, cell):
    assert in_hours(read(stop_list("window", "8 AM-4", cell), **SPEED)) == HOURS


def test_rising_numbers_below_plain_words_are_windows(read):
    assert in_hours(read(stop_list("start,end", "0800,1600", "1330,1500"), "no unit", **SPEED)) == HOURS
    assert in_hours(read(stop_list("Opening hours", "0800-1600", "1330-1500"), "no unit", **SPEED)) == HOURS


def test_a_plain_word_gives_way_to_the_role_itself(read):
    text = stop_list("start,earliest,latest", "9:00,8:00,16:00", "14:00,13:30,15:00")
    assert in_hours(read(text, "'start' could hold a rule", **SPEED)) == HOURS


def test_a_shift_that_may_lack_its_pm_is_warned_of(read):
    read(stop_list("window", "8:00-4:00", "1:30-3:00"), "write 16:00 or 4:00 PM", **SPEED)


def test_zeros_for_no_window(read):
    instance = read(stop_list("window", "8:00-16:00", "0:00-0:00"), "no limit", **SPEED)
    assert in_hours(instance) == [(8, 16), None]


@pytest.mark.parametrize(
    ("heading", "cell"), [("Halt (Stunden)", "0.25"), ("Halt", "900 Sek."), ("Halt", "15 мин")]
)
def test_units_of_service_in_other_languages(read, heading, cell):
    instance = read(stop_list(heading, "", cell), columns={"service": heading}, **SPEED)
    assert instance.service == (0, 900)


def test_bare_hours_beside_positions_are_no_edges(read):
    hours = [(8, 12), (8, 10), (10, 12), (12, 14), (10, 14), (8, 14)]
    rows = [f"S{at},POINT (11.{at}5 48.1),{opens},{closes},5" for at, (opens, closes) in enumerate(hours)]
    with pytest.warns(UserWarning, match="taken as"):
        instance = read("\n".join(["name,position,start,end,service_min", *rows]), **SPEED)
    assert in_hours(instance) == hours


def test_a_stop_is_not_the_header_of_an_edge_list(read):
    assert read(stop_list("group,side", "B,", "A,origin", "A,destination")).n == 3


def test_from_and_to_given_for_times_point_to_the_right_roles(read):
    with pytest.raises(InputError, match="--column earliest=HEADING"):
        read(stop_list("Van,Tot", "8:00,16:00", "9:00,10:00"), columns={"from": "Van", "to": "Tot"}, **SPEED)


def test_minutes_after_a_point_are_no_fraction_of_an_hour(read):
    text = stop_list("open_hour,close_hour", "8.00,16.00", "13.30,15.00")
    assert in_hours(read(text, "hours and minutes", **SPEED)) == HOURS
    assert in_hours(read(stop_list("open_hour,close_hour", "8,16", "13.5,15"), **SPEED)) == HOURS


def test_such_units_do_not_make_a_list_of_points_a_matrix(read):
    rows = [f"S{at},{100 * at},{350 + at},15 Sek" for at in range(5)]
    with pytest.warns(UserWarning, match="taken as coordinates|could hold a rule"):
        assert read("\n".join(["Kunde,Nord,Ost,Halt", *rows])).n == 5
