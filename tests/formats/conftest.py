import pytest

import hkdask


@pytest.fixture
def read(tmp_path):
    """Read text or bytes from a file whose name says nothing about its format."""

    def read(content, **choices):
        path = tmp_path / "data"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return hkdask.read(path, **choices)

    return read
