"""Pairs, the user's own headings, a second table of stops, and columns that are not used."""

import io
import json
import random
import warnings

import pytest
from click.testing import CliRunner

import hkdask
from hkdask import InputError
from hkdask._cli.commands import hkdask as command_line
from tests.formats.samples import workbook
from tests.formats.stops.helpers import MINUTES, in_hours, stop_list

SPEED = {"speed": "30km/h"}


def test_a_pickup_comes_before_the_deliveries_of_its_order(read):
    instance = read(stop_list("Order ID,Type", ",", "A7,drop-off", "A7,Pickup", "A7,delivery"))
    assert instance.before == ((2, 1), (2, 3))


def test_a_pickup_without_a_delivery_is_warned_of(read):
    instance = read(stop_list("order,type", ",", "1,pickup", "2,delivery"), "line 3 has no delivery")
    assert instance.before == ()


def test_a_cell_names_the_stops_that_come_after_or_before(read):
    assert read(stop_list("before,after", ",", "quay; Weir,", ",Weir", ",")).before == (
        (1, 2),
        (1, 3),
        (3, 2),
    )
    with pytest.raises(InputError, match="line 4, column 4: 'Mil' is not the name"):
        read(stop_list("after", "", "Weir", "Mil", ""))


def test_the_route_begins_at_the_row_that_is_marked_as_the_depot(read):
    text = stop_list("type,window", "delivery,23:00-01:00", "depot,22:00-06:00", "delivery,02:00-03:00")
    assert hkdask.solve(read(text, **SPEED)).labels == ["Mill", "Yard", "Quay"]


def test_any_heading_can_be_given_its_role(read):
    text = "Asiakas;P;I;lat;Alku;Loppu;Kesto\nYard;60,1;24,9;1;8:00;16:00;0\nMill;60,2;24,8;2;9:00;;5 min\n"
    roles = {
        "name": "asiakas",
        "lat": "P",
        "lon": "I",
        "earliest": "Alku",
        "latest": "Loppu",
        "service": "Kesto",
    }
    instance = read(text, columns=roles, **SPEED)
    assert instance._points.tolist() == [[60.1, 24.9], [60.2, 24.8]]
    assert (in_hours(instance), instance.service) == ([(8, 16), (9, None)], (0, 300))


def test_a_role_settles_which_of_two_windows_counts(read):
    text = stop_list("window,Aika", "8:00-9:00,8:00-16:00", "9:00-10:00,14:00-15:00")
    instance = read(text, "'window' could hold a rule", columns={"earliest": "Aika"}, **SPEED)
    assert in_hours(instance) == [(8, 16), (14, 15)]


@pytest.mark.parametrize(
    ("columns", "words"),
    [
        ({"latest": "Loppu"}, "latest=Loppu names no heading"),
        ({"deadline": "note"}, "role must be one of"),
        ({"lat": "note", "lon": "note"}, "two roles"),
        (["lat"], "must be a dict"),
    ],
)
def test_bad_roles(read, columns, words):
    with pytest.raises(InputError, match=words):
        read(stop_list("note", "a", "b"), columns=columns)


def test_unused_columns_are_named_and_those_like_rules_are_warned_of(read):
    assert read(stop_list("phone,note", "1,a", "2,b"))._reading.endswith("the columns 'phone' and 'note'")
    read(stop_list("phone,demand", "1,3", "2,4"), "'demand' could hold a rule", **SPEED)
    read(stop_list("order,laji", "7,nouto", "7,toimitus"), "'order' could hold a rule")
    read(stop_list("Alku", "8:00", "9:00"), "'Alku' could hold a rule.*--column", **SPEED)


def test_a_spreadsheet_s_error_is_no_comment(read):
    with pytest.raises(InputError, match="line 2, column 1: expected a coordinate"):
        read("lon,lat,name\n#DIV/0!,48.1,Yard\n11.5,48.2,Mill\n11.6,48.3,Quay\n")


@pytest.mark.parametrize(
    "stops",
    [
        "stop,earliest,latest,service_min\nquay,9:00,10:00,5\nYard,8:00,12:00,\nMill,,,10\n",
        "Today\n\nservice;window;who\n5 min;9-10 am;Quay\n;8 am-noon;Yard\n10 min;;Mill\n",
        '[{"name": "Quay", "window": ["9:00", "10:00"], "service_min": 5},'
        ' {"name": "Mill", "service_min": 10}, {"name": "Yard", "window": "8:00-12:00"}]',
    ],
)
def test_stops_are_matched_by_name(read, stops):
    instance = read(MINUTES, stops=io.StringIO(stops))
    assert (in_hours(instance), instance.service) == ([(8, 12), None, (9, 10)], (0, 600, 300))
    assert instance.times[0].tolist() == [0, 300, 540]


def test_stops_without_names_are_matched_by_order(read):
    instance = read("0 5 9 3\n5 0 4 3\n9 4 0 3\n3 3 3 0", stops=io.StringIO("ready,due\n0,99\n9,20\n0,9\n1,"))
    assert (instance.windows, instance.times) == (((0, 99), (9, 20), (0, 9), (1, None)), None)


def test_a_matrix_without_names_or_a_unit_takes_the_names_and_warns(read):
    stops = io.StringIO("name,latest\nYard,16:00\nMill,9:00\nQuay,\nWeir,")
    with pytest.warns(UserWarning, match="by their order"), pytest.warns(UserWarning, match="as minutes"):
        instance = read("0 5 9 3\n5 0 4 3\n9 4 0 3\n3 3 3 0", stops=stops)
    assert (instance.labels[1], instance.times[0, 1]) == ("Mill", 300)


@pytest.mark.parametrize(
    ("matrix", "stops", "options", "words"),
    [
        (MINUTES, "name,latest\nYard,9:00\nMil,9:00", {}, "line 3, column 1: 'Mil' is none of"),
        (MINUTES, "name,latest\nMill,9:00\nMill,15:00", {}, "two windows"),
        (MINUTES, "latest\n9:00\n10:00", {}, "2 rows can only be matched by their order"),
        (MINUTES, "name,colour\nYard,red", {}, "--column"),
        (MINUTES, "name,latest\nYard,9:00\nMill,\nQuay,", SPEED, "--speed is for distances"),
        (MINUTES.replace("min", "km"), "name,latest\nYard,9:00\nMill,\nQuay,", {}, "--speed"),
    ],
)
def test_bad_stops(read, matrix, stops, options, words):
    with pytest.raises(InputError, match=words):
        read(matrix, stops=io.StringIO(stops), **options)


def test_the_command_line(tmp_path):
    path = tmp_path / "day.csv"
    path.write_text(stop_list("earliest,Frist", "8:00,", ",8:09", ",", ","))

    def route(*flags):
        done = CliRunner().invoke(
            command_line, ["solve", str(path), "--json", *flags], catch_exceptions=False
        )
        return json.loads(done.stdout)["labels"]

    assert route("--before", "Weir", "Mill") == ["Yard", "Weir", "Mill", "Quay"]
    timed = "--speed", "30km/h", "--column", "latest=Frist", "--before", "Mill", "Weir"
    assert route(*timed)[1] == "Mill"
    assert route(*timed, "--no-windows") == ["Yard", "Quay", "Mill", "Weir"]


PIECES = [
    *[
        "8:00",
        "23:59:59",
        "99:00",
        "0",
        "12",
        "-1",
        "1e308",
        "1,5",
        "1773043200",
        "9" * 30,
        "",
        " ",
        "nan",
        "\u0663",
    ],
    *[
        "-",
        " to ",
        "/",
        ";",
        "[",
        "]",
        "T",
        "Z",
        "+01:00",
        "+19:59",
        " CET",
        " AM",
        "pm",
        " min",
        "h",
        "after ",
    ],
    *[
        "2026-03-09",
        "9999-12-31",
        "0001-01-01",
        "3/9/2026",
        "31.02.26",
        "pickup",
        "delivery",
        "depot",
        "Mill",
    ],
]
HEADINGS = [
    "earliest",
    "latest",
    "window",
    "service",
    "service_h",
    "due_days",
    "order",
    "type",
    "after",
    "name",
]


@pytest.mark.parametrize("seed", range(4))
def test_any_cells_give_a_problem_or_an_input_error(seed):
    rng = random.Random(seed)
    with_rules = 0
    for _ in range(400):
        header = rng.sample(HEADINGS, rng.randint(1, 3))
        few = ["9:30", *rng.sample(PIECES, rng.randint(1, 4))]
        rows = [
            ",".join('"' + "".join(rng.choices(few, k=rng.choice([0, 1, 1, 1, 2, 3]))) + '"' for _ in header)
            for _ in range(3)
        ]
        text = stop_list(",".join(header), *rows)
        options = rng.choice([SPEED, {"speed": 3}, {"stops": io.StringIO(text)}])
        try:
            with warnings.catch_warnings(action="ignore"):
                instance = hkdask.read(io.StringIO(MINUTES if "stops" in options else text), **options)
        except InputError:
            continue
        with_rules += instance.windows is not None
    assert with_rules > 10


def test_orders_are_found_under_any_heading(read):
    text = stop_list("Auftrag,Art", "x,Liefern", "y,Abholen", "x,Abholen", "y,Liefern")
    assert sorted(read(text, "paired by 'Auftrag'", **SPEED).before) == [(1, 3), (2, 0)]
    assert read(text, "has no delivery").before == ()


def test_a_row_of_an_order_that_is_of_no_known_kind_is_warned_of(read):
    text = stop_list("Order #,type", "1,pickup", "1,delivery", "2,fetch it", "2,delivery")
    assert read(text, "'fetch it' is neither").before == ((0, 1),)


def test_a_matrix_and_its_stops_may_share_a_workbook(read):
    matrix = [line.split(",") for line in MINUTES.splitlines()]
    stops = [["name", "earliest", "latest"], ["Yard", "8:00", "16:00"], ["Mill", "9:00", "10:00"], ["Quay"]]
    book = workbook(Deliveries=stops, Times=matrix, Notes=[["Ring twice"]])
    for sheet in None, "Times":
        instance = read(book, stops=io.BytesIO(book), sheet=sheet)
        assert in_hours(instance) == [(8, 16), (9, 10), None]
        assert instance._reading.endswith("not used: the sheet 'Notes'")
    assert in_hours(read(MINUTES, stops=io.BytesIO(book))) == [(8, 16), (9, 10), None]
