"""Files that are too large or damaged."""

import contextlib
import gc
import gzip
import io
import json
import random
import sys
import tracemalloc
import zipfile

import numpy as np
import pytest

from hkdask import InputError
from hkdask._formats.common.numbers import parse_number, plain_numbers
from tests.formats import samples
from tests.formats.test_forms import FORMS


def archive(sheet):
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as zipped:
        zipped.writestr("xl/worksheets/sheet1.xml", sheet)
    return file.getvalue()


TOO_LARGE = {
    "bytes": (lambda: b"0" * 160_000_001, "160 MB"),
    "gzip": (lambda: gzip.compress(b"0" * 10**7) * 100, "160 MB"),
    "xlsx": (lambda: archive(b"0" * 160_000_001), "160 MB"),
    "xlsx columns": (lambda: archive(b"<row>" + b"<c><v>1</v></c>" * 2002 + b"</row>"), "2,002 numbers"),
    "xlsx points": (lambda: samples.workbook(Data=[[1, 2]] * 2001), "too many"),
    "matrix": (lambda: ("1234.56," * 1000 + "123456," * 1000 + "1\n") * 2001, "2,001 cities"),
    "spaces": (lambda: ("123456 " * 2001 + "\n") * 2001, "2,001 cities"),
    "points": (lambda: "x,y\n" + "1,2\n" * 2001, "2,001 cities"),
    "many points": (lambda: "1 2\n" * 7_000_000, "7,000,000 rows"),
    "edges": (lambda: "from,to,km\n" + "".join(f"T{i},T{i + 1},1\n" for i in range(2000)), "2,001 cities"),
    "wide": (lambda: "1," * 2499 + "1\n", "2,500 cells"),
    "wide with spaces": (lambda: "1 " * 2500, "2,500 cells"),
    "one line": (lambda: "1," * 15_000_000, "too many"),
    "json": (lambda: "[" + ",".join(["[" + "1234.5," * 2000 + "1]"] * 2001) + "]", "2,001 cities"),
    "json points": (lambda: "[" + "[1,2]," * 5_000_000 + "[1,2]]", "too many"),
    "json records": (lambda: "[" + '{"x":1,"y":2},' * 900_000 + "{}]", "900,001 cities"),
    "npy": (lambda: samples.npy(np.zeros((2001, 2001), np.int8)), "2,001 cities"),
    "tsplib": (lambda: "DIMENSION: 3000000\nNODE_COORD_SECTION\n" + "1 2 3\n" * 3_000_000, "too many"),
}


@contextlib.contextmanager
def counting_calls():
    """Counts this thread's calls of functions, built-in ones included."""
    counts, previous = {"calls": 0}, sys.getprofile()

    def count(_frame, event, _argument):
        if event in ("call", "c_call"):
            counts["calls"] += 1

    sys.setprofile(count)
    try:
        yield counts
    finally:
        sys.setprofile(previous)


@pytest.mark.parametrize("kind", TOO_LARGE)
def test_too_large_is_refused_at_once(read, kind):
    make, message = TOO_LARGE[kind]
    content = make()
    gc.collect()  # an earlier refusal's objects must not be freed during this one
    blocks = sys.getallocatedblocks()
    with counting_calls() as counts, pytest.raises(InputError, match=message) as refusal:
        read(content)
    # The large files have millions of cells or rows. They may be split, but not looked at one by one.
    assert counts["calls"] < 2_000_000
    # One call can parse a whole file. The traceback keeps alive whatever was made on the way.
    assert refusal.tb
    assert sys.getallocatedblocks() - blocks < 5_000_000


@pytest.mark.parametrize(
    ("form", "calls_per_cell"), [("csv", 11), ("savetxt", 11), ("tsplib", 1), ("npy", 1), ("json", 5)]
)
def test_plain_numbers_are_read_with_few_calls(read, form, calls_per_cell):
    n = 200
    weights = np.random.default_rng(0).uniform(1, 99, (n, n))
    np.fill_diagonal(weights, 0)
    np.savetxt(text := io.StringIO(), weights)
    content = {
        "csv": "\n".join(f"T{i}," + ",".join(map(str, row)) for i, row in enumerate(weights.tolist())),
        "savetxt": text.getvalue(),
        "tsplib": f"TYPE: ATSP\nDIMENSION: {n}\nEDGE_WEIGHT_TYPE: EXPLICIT\nEDGE_WEIGHT_FORMAT: FULL_MATRIX\n"
        f"EDGE_WEIGHT_SECTION\n{text.getvalue()}",
        "npy": samples.npy(weights),
        "json": json.dumps(weights.tolist()),
    }[form]
    with counting_calls() as counts:
        instance = read(content)
    assert np.array_equal(instance.weights, weights)
    assert counts["calls"] < calls_per_cell * n * n


@pytest.mark.parametrize("mark", ["point", "comma"])
@pytest.mark.parametrize("other", ["7", "0.5"])
def test_numbers_read_at_once_are_those_read_singly(mark, other):
    odd = ["", "1\n2", "1_0", "nan", "inf", "\u0661", "1e999", "1e00001", "1,5", "1.234", "1e-999", "-1e-30"]
    for cell in [*odd, "-0", "-0.0", "007", "1e22", "1e23", "9007199254740993.0", "9" * 18, "9" * 30]:
        if (numbers := plain_numbers([cell, other], mark)) is not None:
            assert repr(numbers) == repr([parse_number(cell, mark), parse_number(other, mark)])
            assert None not in numbers


def test_a_gzip_file_is_unpacked_only_up_to_the_limit(read):
    make, message = TOO_LARGE["gzip"]
    content = make()
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match=message):
            read(content)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 400_000_000  # of the gigabyte in it


SEEDS = {
    "matrix": samples.table(samples.MATRIX).encode(),
    "spaces": samples.table([[5], *samples.CELLS], " ", blank="NA").encode(),
    "triangle": b"A B C D\nA 0\nB 3 0\nC 4 5 0\nD 6 7 8 0\n",
    "tiny": b",1,2\n1,0,3\n2,4,0\n",
    "points": samples.table(samples.POINTS, ";", ",").encode(),
    "bare points": b"1 0 0\n2 3 4\n3 5.5 1\n4 2 2\n",
    "osrm": json.dumps(samples.OSRM).encode(),
    "google": samples.google().replace('"duration"', '"other"').encode(),
    "records": b'[{"name": "A", "x": 1, "y": 2}, {"name": "B", "x": 3, "y": 4}]',
    "objects": b'{"A": {"B": 1, "C": 2}, "B": {"A": 3, "C": 4}, "C": {"A": 5, "B": 6}}',
    "tsplib": samples.TSPLIB.encode(),
    **{kind: text.encode() for kind, (text, _) in FORMS.items()},
    "npy": samples.npy(np.array(samples.WEIGHTS)),
    "gzip": gzip.compress(samples.TSPLIB.encode(), mtime=0),
    "xlsx": samples.workbook(Data=samples.MATRIX),
}
PIECES = [
    *(bytes([byte]) for byte in b',;\t \n"#-.01[]{}:\xff\0'),
    b"1e999",
    b"9" * 400,
    b"-1",
    b"null",
    b"x",
]
CHOICES = [
    *({"layout": layout} for layout in ("matrix", "triangle", "points", "lonlat", "edges", "condensed")),
    *({"names": names} for names in ("rows", "columns", "both", "none")),
    {"missing": -1},
    {"decimal": "comma"},
    *[{}] * 10,
]


def mutate(data, rng):
    for _ in range(rng.randint(1, 4)):
        start = rng.randrange(len(data) + 1)
        end = start + rng.choice([0, 1, 1, 3, 12, 40, len(data)])
        data = data[:start] + rng.choice([b"", data[start:end] * 2, rng.choice(PIECES)]) + data[end:]
    return data


@pytest.mark.filterwarnings("error", "ignore::UserWarning")
@pytest.mark.parametrize("kind", SEEDS)
def test_a_mutated_file_is_read_or_raises_input_error(read, kind):
    rng = random.Random(kind)
    assert read(SEEDS[kind]).n > 1
    for _ in range(100 if kind == "xlsx" or kind in FORMS else 400):
        with contextlib.suppress(InputError):
            read(mutate(SEEDS[kind], rng), **rng.choice(CHOICES))
