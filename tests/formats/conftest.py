from contextlib import nullcontext

import pytest

import hkdask


@pytest.fixture
def read(tmp_path):
    """Read text or bytes from a file whose name says nothing about its format.

    `warns` is a pattern for the warning that the reading must give.
    """

    def read(content, warns=None, **choices):
        path = tmp_path / "data"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        with pytest.warns(UserWarning, match=warns) if warns else nullcontext():
            return hkdask.read(path, **choices)

    return read
