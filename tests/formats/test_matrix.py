import itertools
import math

import pytest

import hkdask
from hkdask import InputError
from tests.formats.samples import CELLS, MATRIX, NAMES, WEIGHTS, table, workbook

POSITIONS = tuple("01234")
BODY = MATRIX[1:]
FORMS = {
    "both": (MATRIX, NAMES),
    "neither": (CELLS, POSITIONS),
    "header": ([NAMES, *CELLS], NAMES),
    "rows": (BODY, NAMES),
    "no corner": ([NAMES, *BODY], NAMES),
    "count": ([[5], *CELLS], POSITIONS),
    "title": ([["Road distances for 2024"], [], *MATRIX], NAMES),
    "title only": ([["Distances between 5 towns"], *CELLS], POSITIONS),
    "comments": ([["# km"], *MATRIX[:3], ["# more"], *MATRIX[3:]], NAMES),
    "capitals": ([["From", *map(str.upper, NAMES)], *BODY], NAMES),
    "other order": ([[row[0], *row[:0:-1]] for row in MATRIX], NAMES),
    "ids": ([[i + 1, *row] for i, row in enumerate(CELLS)], tuple("12345")),
    "numbered": ([[None, *range(5)], *([i, *row] for i, row in enumerate(CELLS))], POSITIONS),
    "codes": (
        [["zip", *range(810, 860, 10)], *([810 + 10 * i, *row] for i, row in enumerate(CELLS))],
        ("810", "820", "830", "840", "850"),
    ),
    "several labels": (
        [["id", "name", "zip", *NAMES], *([i, NAMES[i], 900 - i, *row] for i, row in enumerate(CELLS))],
        NAMES,
    ),
    "names last": ([[*row[1:], row[0]] for row in MATRIX], NAMES),
    "notes": ([[*MATRIX[0], "Notes"], *([*row, "paved"] for row in BODY)], NAMES),
    "margin": ([[None, *row, None] for row in MATRIX], NAMES),
}


@pytest.mark.parametrize("dialect", [(",", "."), (";", ","), ("\t", "."), ("\t", ","), (" | ", "."), None])
@pytest.mark.parametrize("form", FORMS)
def test_forms_of_one_matrix(read, form, dialect):
    rows, labels = FORMS[form]
    instance = read(table(rows, *dialect) if dialect else workbook(Roads=rows))
    assert (instance.weights.tolist(), instance.labels) == (WEIGHTS, labels)
    assert "5 cities, asymmetric matrix" in instance._reading
    assert "1 missing edge" in instance._reading


@pytest.mark.parametrize("mark", ".,")
@pytest.mark.parametrize("form", ["neither", "header", "rows", "no corner", "count", "title only", "ids"])
def test_white_space(read, form, mark):
    rows, labels = FORMS[form]
    instance = read(table(rows, "   ", mark, "NA"))
    assert (instance.weights.tolist(), instance.labels) == (WEIGHTS, labels)


@pytest.mark.parametrize("word", ["inf", "Infinity", "NA", "null", "#N/A", "nan", "-"])
def test_words_for_no_edge(read, word):
    assert read(table(CELLS, blank=word)).weights.tolist() == WEIGHTS


@pytest.mark.parametrize("n", [4, 5])
@pytest.mark.parametrize("separator", [",", " "])
@pytest.mark.parametrize(("lower", "diagonal", "header", "names"), list(itertools.product([0, 1], repeat=4)))
def test_triangles(read, n, separator, lower, diagonal, header, names):
    full = [[(i != j) * (7 + i * j + i + j) for j in range(n)] for i in range(n)]
    rows = [
        ["ABCDE"[i]] * names
        + [w if (diagonal if i == j else (j < i) == lower) else None for j, w in enumerate(row)]
        for i, row in enumerate(full)
    ]
    instance = read(table([[None] * names + list("ABCDE"[:n])] * header + rows, separator))
    assert instance.weights.tolist() == full
    assert instance.labels == tuple(("ABCDE" if header or names else "01234")[:n])


@pytest.mark.parametrize(
    ("text", "weights"),
    [
        ("0", [[0]]),
        ("0 5\n6 0", [[0, 5], [6, 0]]),
        (",A,B\nA,0,5\nB,6,0", [[0, 5], [6, 0]]),
        (",0,1\n0,0,5\n1,6,0", [[0, 5], [6, 0]]),
        (",X,Y,Z\nX,0,1,2\nY,3,0,4\nZ,5,6,0", [[0, 1, 2], [3, 0, 4], [5, 6, 0]]),
        ("0 1 2\n1 0 3\n2 3 0", [[0, 1, 2], [1, 0, 3], [2, 3, 0]]),
        ("9999 1 2\n4 9999 3\n2 3 9999", [[0, 1, 2], [4, 0, 3], [2, 3, 0]]),
        ("-1 5 2\n4 -1 3\n2 3 -1", [[0, 5, 2], [4, 0, 3], [2, 3, 0]]),
        ("0 -7 2\n4 0 -1\n2 3 0", [[0, -7, 2], [4, 0, -1], [2, 3, 0]]),
        (",4,5\n4,,6\n5,6,", [[0, 4, 5], [4, 0, 6], [5, 6, 0]]),
        (f"0,{2**70 + 1}\n{2**53 + 1}.0,0", [[0, 2**70 + 1], [2**53 + 1, 0]]),
        ('0,"1,234.5"\n"2,000",0', [[0, 1234.5], [2000, 0]]),
        ("0;1.234,5\n2 000;0", [[0, 1234.5], [2000, 0]]),
        ("0 1.234\n2.345 0", [[0, 1.234], [2.345, 0]]),
    ],
)
def test_small_and_unusual_matrices(read, text, weights):
    assert read(text).weights.tolist() == weights


@pytest.mark.parametrize(
    ("text", "option", "value", "weight"),
    [
        ("1 5 2\n4 8 3\n7 3 9", "layout", "matrix", 5),
        ("1.5 5 2\n4.5 9 2\n7 3 9", "layout", "points", 5),
        ("x,y,z\n0,5,2\n4,0,3\n7,3,0", "layout", "matrix", 5),
        ("0 -1 2\n4 0 3\n2 3 0", "missing", "-1", math.inf),
        ("0 -1 2\n4 0 3\n2 3 0", "missing", "none", -1),
        ("0,x,2,1\n4,0,3,1\n2,x,0,1\n5,5,5,0", "missing", "x", math.inf),
        (",A,B\nA,0,5\nC,6,0", "names", "rows", 5),
        (",A,B\nA,0,5\nC,6,0", "names", "columns", 5),
        ("0;1,234\n2,345;0", "decimal", "comma", 1.234),
        ("0;1,234\n2,345;0", "decimal", "point", 1234),
        ("0;1.234\n345;0", "decimal", "comma", 1234),
        ("0 0 0\n4 0 0\n5 6 0", "layout", "triangle", 4),
        ("0 0 0\n4 0 0\n5 6 0", "layout", "matrix", 0),
        ("0 1 2 3\n1 0 7 8\n2 7 0 9\n3 8 9 0", "names", "both", 7),
        ("0 1 2 3\n1 0 7 8\n2 7 0 9\n3 8 9 0", "names", "none", 1),
        ("40 0 7 8 1\n20 7 0 9 1\n30 8 9 0 1\n10 2 2 2 0", "names", "rows", 7),
    ],
)
def test_a_refusal_names_the_option_that_settles_it(read, text, option, value, weight):
    with pytest.raises(InputError, match=f"line .*--{option}"):
        read(text)
    assert read(text, **{option: value}).weights[0, 1] == weight


@pytest.mark.parametrize("form", ["both", "neither", "header", "rows", "count", "several labels"])
@pytest.mark.parametrize("lost", range(1, 6))
def test_a_lost_row_is_noticed(read, form, lost):
    rows = list(FORMS[form][0])
    del rows[-lost]
    with pytest.raises(InputError):
        read(table(rows))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("4.25", "4.2S", "line 3, column 4: expected a weight, not '4.2S'"),
        ("12.5", "1e999", "line 2, column 3: .* too large"),
        (",21", "", "line 3, column 6: this row has 5 cells"),
        ("2.75", "2,75", "line 5, column 7: this row has 7 cells"),
    ],
)
def test_errors_give_the_line_and_the_column(read, old, new, message):
    with pytest.raises(InputError, match=message):
        read(table(MATRIX).replace(old, new))


@pytest.mark.parametrize("names", [None, "rows", "columns"])
@pytest.mark.parametrize(
    "text", [",A,B,C\nB,12\nC,13,23\nD,14,24,34\n", ",B,C,D\nA,12,13,14\nB,,23,24\nC,,,34\n"]
)
def test_a_named_triangle_without_its_empty_row_is_never_read_as_a_smaller_one(tmp_path, text, names):
    (tmp_path / "chart.csv").write_text(text)
    with pytest.raises(InputError, match="each leave out a city"):
        hkdask.read(tmp_path / "chart.csv", names=names)
