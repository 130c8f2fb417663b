"""Sizes beyond which a file is refused, before memory is spent on it."""

from sinetrend._errors import InputError

FILE_BYTES = 8 * 2**30
STREAM_BYTES = 2 * 2**30
JSON_BYTES = 2**29
WORKBOOK_BYTES = 2**30
WORKBOOK_CELLS = 50_000_000
SAMPLES = 200_000_000
VALUES = 1_000_000_000
COLUMNS = 4096
LINE_BYTES = 2**20
HEADER_LINES = 10_000


def check(count: int, limit: int, what: str, remedy: str = "Split the file.") -> None:
    """Refuse a `count` of `what` that is over `limit`."""
    if count > limit:
        raise InputError(f"The file has more than {limit:,} {what}, which is the limit. {remedy}")


def check_shape(rows: int, columns: int) -> None:
    """Refuse a table that is too long, too wide, or too large in all."""
    check(columns, COLUMNS, "columns", "Save one sample a row, and only the channels needed.")
    check(rows, SAMPLES, "samples")
    check(rows * columns, VALUES, "values")
