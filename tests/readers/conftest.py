"""A way to read a few lines as a file."""

import pytest

from sinetrend._readers import read


@pytest.fixture
def read_text(tmp_path):
    """Read text, bytes, or a header and rows, as a file."""

    def read_text(content, rows=None, **options):
        if rows is not None:
            content = "\n".join([content, *rows, ""]).lstrip("\n")
        path = tmp_path / "record.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read(path, **options)

    return read_text
