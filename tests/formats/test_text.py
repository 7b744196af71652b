import gzip

import pytest

from hkdask._errors import InputError
from hkdask._formats.text import decode, load_text


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_encodings_and_line_ends(encoding, end):
    assert decode(f"NAME: Städte{end}EOF{end}".encode(encoding), "file") == "NAME: Städte\nEOF\n"


@pytest.mark.parametrize(
    ("data", "message"),
    [(gzip.compress(b"EOF", mtime=0), "compressed"), (b"ab\0\0", "not a text"), (b"\xff\xfeN", "UTF-16")],
    ids=["gzip", "binary", "cut short"],
)
def test_what_is_not_text_is_refused(data, message):
    with pytest.raises(InputError, match=message):
        decode(data, "file")


@pytest.mark.parametrize(
    ("name", "message"), [("absent", "no such file"), (".", "folder"), ("x" * 300, "cannot be read")]
)
def test_a_path_that_cannot_be_read(tmp_path, name, message):
    with pytest.raises(InputError, match=message):
        load_text(tmp_path / name)
