import gzip
import io
import json

import pytest

import hkdask
from hkdask import InputError
from tests.formats import samples

TEXTS = {
    "matrix": samples.table(samples.MATRIX),
    "points": samples.table(samples.POINTS),
    "json": json.dumps(samples.OSRM, indent=1, ensure_ascii=False),
    "tsplib": samples.TSPLIB,
}
ENCODINGS = ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
SAVES = {
    **{name: lambda text, name=name: text.encode(name) for name in ENCODINGS},
    "crlf": lambda text: text.replace("\n", "\r\n"),
    "cr": lambda text: text.replace("\n", "\r"),
    "empty rows": lambda text: "\n" + text.replace("\n", "\n \n"),
    "no last newline": str.rstrip,
    "trailing spaces": lambda text: text.replace("\n", "  \n"),
    "gzip": lambda text: gzip.compress(text.encode("utf-16")),
}


@pytest.mark.parametrize("save", SAVES)
@pytest.mark.parametrize("kind", TEXTS)
def test_a_file_as_people_save_it(read, kind, save):
    instance = read(SAVES[save](TEXTS[kind]), warns="Windows-1252" if save == "cp1252" else None)
    expected = hkdask.Instance.from_points(samples.PLACES, "haversine").weights.tolist()
    assert instance.weights.tolist() == (expected if kind == "points" else samples.WEIGHTS)
    assert instance.labels == (tuple("12345") if kind == "tsplib" else samples.NAMES)
    assert ("assumed to be Windows-1252" in instance._reading) == (save == "cp1252")


def test_a_named_code_page(read):
    data = "name,x,y\nМосква,0,0\nКиев,3,4".encode("cp1251")  # noqa: RUF001
    assert read(data, encoding="cp1251").labels == ("Москва", "Киев")
    with pytest.raises(InputError, match="not a known text encoding"):
        read(data, encoding="zip")


def test_standard_input(monkeypatch):
    data = gzip.compress(TEXTS["matrix"].encode())
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(data)))
    assert hkdask.read("-").labels == samples.NAMES


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (gzip.compress(b"0 1\n1 0", mtime=0)[:-9], "gzip file is damaged"),
        (b"ab\0\0", "not a text"),
        (b"\xff\xfeN", "UTF-16"),
        (b"\xd0\xcf\x11\xe0", "save it as xlsx"),
        (b" \n", "empty"),
    ],
    ids=["gzip", "binary", "cut short", "xls", "empty"],
)
def test_what_is_not_text_is_refused(read, data, message):
    with pytest.raises(InputError, match=message):
        read(data)


@pytest.mark.parametrize(
    ("name", "message"), [("absent", "no such file"), (".", "folder"), ("x" * 300, "cannot be read")]
)
def test_a_path_that_cannot_be_read(tmp_path, name, message):
    with pytest.raises(InputError, match=message):
        hkdask.read(tmp_path / name)


def test_a_stray_byte_does_not_spoil_the_other_names(read):
    instance = read(b"# \xa9\n" + TEXTS["matrix"].encode(), warns="stray bytes")
    assert instance.labels == samples.NAMES
    assert "stray bytes" in instance._reading
