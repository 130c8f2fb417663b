"""Sizes beyond which a file is refused, before memory is spent on it."""

from sinetrend._base.errors import InputError
from sinetrend._base.limits import usable_memory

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
STREAM_IT = "Split the file, or use `sinetrend fit`, which streams WAV, NPY and IQ files."


def check(count: int, limit: int, what: str, remedy: str = "Split the file.") -> None:
    """Refuse a `count` of `what` that is over `limit`."""
    if count > limit:
        raise InputError(f"The file has more than {limit:,} {what}, which is the limit. {remedy}")


def check_shape(rows: int, columns: int) -> None:
    """Refuse a table that is too long, too wide, or too large in all."""
    check(columns, COLUMNS, "columns", "Save one sample a row, and only the channels needed.")
    check(rows, SAMPLES, "samples", STREAM_IT)
    check(rows * columns, VALUES, "values", STREAM_IT)
    needed, memory = 8 * rows * (columns + 1), usable_memory()  # the channels and their times
    if needed > memory:
        raise InputError(
            f"The samples need {needed / 2**30:.3g} GiB of memory, and there are only "
            f"{memory / 2**30:.3g} GiB. {STREAM_IT}"
        )
