"""Edge lists, matrices and workbooks that hold more than their problem needs."""

import datetime
import io
import itertools
import math

import openpyxl
import pytest
from openpyxl.utils.datetime import CALENDAR_MAC_1904, CALENDAR_WINDOWS_1900

from hkdask import InputError
from hkdask._formats import read_with_guesses
from hkdask._formats.common.choices import Choices
from hkdask._formats.tables.xlsx import open_sheet
from tests.formats.samples import workbook

NAMES = ("Ash", "Bay", "Cove", "Dale")
WEIGHTS = [[0, 3, 4, 5], [3, 0, 6, 7], [4, 6, 0, 8], [5, 7, 8, 0]]
MATRIX = [["", *NAMES], *([name, *row] for name, row in zip(NAMES, WEIGHTS, strict=True))]
ROADS = "id,source,target,cost,reverse_cost\n1,1,2,4,-1\n2,2,3,5,6\n3,1,3,-1,7\n4,3,2,2,9\n"


def csv(rows):
    return "".join(",".join(map(str, row)) + "\n" for row in rows)


def edges(header, pattern):
    rows = [
        pattern.format(a=NAMES[i], b=NAMES[j], w=WEIGHTS[i][j], i=i + 1, j=j + 1)
        for i, j in itertools.permutations(range(4), 2)
    ]
    return "\n".join([header, *rows])


@pytest.mark.parametrize(
    ("header", "pattern", "choices", "left_out"),
    [
        ("mode,p,q,km", "van,{a},{b},{w}", {}, "'mode'"),
        ("mode,p,q,km", "van,{a},{b},{w}", {"layout": "edges"}, "'mode'"),
        ("p,road,q,km", "{a},lane,{b},{w}", {}, "'road'"),
        ("mode,p,q,km,mins", "van,{a},{b},{w},9{w}", {"measure": "km"}, "'mins'"),
        ("", "van,red,{a},{b},{w}", {}, "'1' and '2'"),
        ("km,p,q", "{w},{a},{b}", {}, ""),
        ("from,to,start,end,km", "{a},{b},8:{i}{j},9:{i}{j},{w}", {"measure": "km"}, "'start'"),
    ],
)
def test_the_ends_are_found_among_any_columns(read, header, pattern, choices, left_out):
    instance = read(edges(header, pattern), **choices)
    assert (instance.labels, instance.weights.tolist()) == (NAMES, WEIGHTS)
    assert left_out in instance._reading.partition("not used")[2]


def test_numbered_ends_after_a_text_column(read):
    instance = read(edges("mode,p,q,km", "van,{i},{j},{w}"), warns="columns 2 and 3 are taken as the ends")
    assert instance.weights.tolist() == WEIGHTS


def test_the_user_names_the_ends(read):
    text = "km,cel,skad\n4,1,2\n6,2,1\n"
    assert read(text, columns={"from": "skad", "to": "cel"}).weights.tolist() == [[0, 6], [4, 0]]
    with pytest.raises(InputError, match="give both --column from"):
        read(text, columns={"from": "skad"})


def test_a_column_that_could_be_a_rule_is_warned_of(read):
    read(edges("from,to,km,oneway", "{a},{b},{w},1"), measure="km", warns="'oneway' could hold a rule")


@pytest.mark.parametrize("choices", [{}, {"measure": "cost"}])
def test_reverse_cost_is_the_way_back(read, choices):
    assert read(ROADS, **choices).weights.tolist() == [[0, 4, math.inf], [math.inf, 0, 5], [7, 2, 0]]


def test_a_row_of_totals_is_no_edge(read):
    with pytest.raises(InputError, match="line 6, column 1: 'Total' looks like a summary"):
        read(ROADS + "Total,7,10,10,21\n")


def test_reverse_cost_does_not_stand_in_for_an_unreadable_cost(read):
    with pytest.raises(InputError, match="line 2, column 3: expected a weight"):
        read("source,target,cost,reverse_cost\n1,2,$4,5\n2,3,$6,7\n")


def test_reverse_cost_in_an_undirected_graph(read):
    assert read(ROADS, directed=False).weights.tolist() == [[0, 4, 7], [4, 0, 2], [7, 2, 0]]


def test_another_measure_leaves_the_way_back_out_with_a_warning(read):
    text = edges("from,to,km,cost,reverse_cost", "{a},{b},{w},1,-1")
    read(text, measure="km", warns="'reverse_cost' could hold")


@pytest.mark.parametrize("header", ["start,end", "from,to"])
@pytest.mark.parametrize("position", ['"47.{0}, 8.{0}"', "POINT (8.{0} 47.{0})"])
@pytest.mark.parametrize("hours", ["{0}:00,1{0}:00", "{0} AM,{0} PM", "2026-03-09 0{0}:00,2026-03-09 18:00"])
def test_opening_hours_are_no_edges(header, position, hours):
    rows = [f"{name},{position},{hours},5".format(at) for at, name in enumerate(NAMES, start=1)]
    text = "\n".join([f"name,position,{header},parcels", *rows])
    instance, _ = read_with_guesses(io.StringIO(text), Choices())
    assert instance.labels == NAMES
    assert instance._geographic


def test_the_label_columns_of_a_matrix(read):
    towns = ["ort", "Ulm", "Hof", "Aue", "Kiel"]
    text = csv([town, *row] for town, row in zip(towns, MATRIX, strict=True))
    assert "not used: the column 'ort'" in read(text)._reading
    assert read(text, columns={"name": "ort"}).labels == tuple(towns[1:])
    read(text.replace("ort", "opens"), warns="'opens' could hold a rule")


@pytest.mark.parametrize("save", [csv, lambda rows: workbook(Data=rows)])
@pytest.mark.parametrize(
    "rows",
    [
        [*MATRIX, [], ["Trial", "km"], ["Ash", 3], ["Bay", 6]],
        [*MATRIX, ["Trial", "km"], ["Ash", 3]],
        [*MATRIX, [], ["Trial"], *MATRIX],
        [*MATRIX, [], ["Trial"], ["from", "to", "km"], ["Ash", "Bay", 3], ["Bay", "Cove", 6]],
        [*WEIGHTS, [], ["Trial", 22]],
        [[*row, "", "Trial", at] for at, row in enumerate(MATRIX)] + [[""] * 6 + ["Sum", 9]],
    ],
)
def test_a_second_table_after_a_matrix_is_named(read, save, rows):
    instance = read(save(rows), warns="the second table, 'Trial'")
    assert instance.weights.tolist() == WEIGHTS
    assert "not used: the second table 'Trial'" in instance._reading


def test_an_empty_row_does_not_end_a_matrix(read):
    assert read(csv([*MATRIX[:4], [], MATRIX[4]])).weights.tolist() == WEIGHTS


@pytest.mark.parametrize("measures", [["km"], ["km", "min"]])
def test_one_block_for_each_origin_is_not_understood(measures):
    rows = []
    for origin in range(20):
        rows += [[f"From T{origin}"], ["to", *measures]]
        rows += [[f"T{to}", *[abs(origin - to)] * len(measures)] for to in range(20)] + [[]]
    with pytest.raises(InputError, match=r"line 24: the layout is not understood.*'From T1'"):
        read_with_guesses(io.StringIO(csv(rows)), Choices())


@pytest.mark.parametrize("n", [61, 62, 100])
@pytest.mark.parametrize("form", ["points", "bare", "named", "numbered"])
def test_too_many_cities_are_counted_right(n, form, monkeypatch):
    monkeypatch.setattr("hkdask._formats.common.source.MAX_CITIES", 60)
    rows = [[2.5 * abs(i - j) for j in range(n)] for i in range(n)]
    if form == "points":
        rows = [["x", "y"], *([i, i % 7] for i in range(n))]
    elif form != "bare":
        names = [f"T{i}" if form == "named" else 1000 + i for i in range(n)]
        rows = [["city", *names], *([name, *row] for name, row in zip(names, rows, strict=True))]
    with pytest.raises(InputError, match=f": {n} cities are too many"):
        read_with_guesses(io.StringIO(csv(rows)), Choices())


def test_zeros_that_could_mean_no_road(read):
    text = "0,0,4,5\n0,0,9,2\n4,9,0,8\n5,2,8,0\n"
    assert read(text, warns="--missing 0").weights[0, 1] == 0
    assert read(text, missing=0).weights[0, 1] == math.inf
    assert read(text, missing="none").weights[0, 1] == 0


@pytest.mark.parametrize("text", ["0,0,4,5\n0,0,4,5\n4,4,0,8\n5,5,8,0", "0,3,4,5\n0,0,6,7\n0,6,0,8\n0,7,8,0"])
def test_zeros_for_one_place_or_a_free_end_need_no_warning(read, text):
    assert read(text).weights[1, 0] == 0


def test_other_sheets_are_named(read):
    assert "not used: the sheet 'Notes'" in read(workbook(Data=MATRIX, Notes=[["By van"]], Empty=[]))._reading
    book = workbook(Data=MATRIX, Windows=[["Ash", "mornings"]])
    read(book, warns="the sheet 'Windows' could hold a rule")
    read(book, sheet="Data")


@pytest.mark.parametrize("epoch", [CALENDAR_WINDOWS_1900, CALENDAR_MAC_1904])
def test_time_cells_say_what_they_are(epoch):
    cells = [
        (datetime.time(8), "h:mm", "8:00:00"),
        (0, "h:mm", "0:00:00"),
        (1, "h:mm", "24:00:00"),
        (1, "[h]:mm", "24:00:00"),
        (26.5 / 24, "h:mm", "26:30:00"),
        (26.5 / 24, "[h]:mm:ss", "26:30:00"),
        (0.75, "h:mm AM/PM", "18:00:00"),
        (datetime.datetime(2026, 3, 9, 8), "yyyy-mm-dd h:mm", "2026-03-09 08:00:00"),
        (datetime.datetime(2026, 3, 9), "yyyy-mm-dd h:mm", "2026-03-09 00:00:00"),
    ]
    book = openpyxl.Workbook()
    book.epoch = epoch
    book.active.append(["Monday's round"])
    page = book.create_sheet("Hours")
    for line, (value, style, _) in enumerate(cells, start=1):
        page.append(["Stop", value])
        page.cell(line, 2).number_format = style
    book.save(file := io.BytesIO())
    assert open_sheet(file.getvalue(), "book", None).column(1) == [text for _, _, text in cells]
