"""Lines in the table that are not data: comments, repeated headers, a footer."""

import re

import numpy as np
import polars as pl

from sinetrend._readers.base.table import Array, Doubt, plural
from sinetrend._readers.text.cells import MISSING, SUFFIX, Cell, classify, is_comment, split
from sinetrend._readers.text.layout import Layout

_FOOTER_LINES = 6
_MESSAGE = re.compile(r"\W*(?:INFO|DEBUG|WARN|MSG|NOTE|EVENT|\w[\w ]*(?::\s| ?=))")
_PHRASE = re.compile(r"\S \S|\.\.\.")  # a word for a missing value has no blank
_Headers = dict[int, list[tuple[str, str]]]


def without_stray_lines(
    frame: pl.DataFrame, layout: Layout, notes: list[str]
) -> tuple[pl.DataFrame, _Headers]:
    """The rows alone; and for each row under a repeated header, that header's keys and values.

    Without a time column, a line with text for its first value holds the place of a sample,
    unless it has the form of a message or is several words.
    """
    is_text = _opens_with_text(frame, layout)
    is_blank = frame.select(pl.all_horizontal(pl.all().is_null())).to_series().to_numpy()
    firsts = (next(filter(None, split(line, layout.separator)), "") for line in layout.above)
    known = {cell for cell in firsts if cell and not is_comment(cell, layout.separator)}
    is_stray = np.zeros(frame.height, dtype=bool)
    repeated: dict[int, tuple[str, str]] = {}
    suspects = np.flatnonzero(is_text)
    for index, row in zip(suspects.tolist(), frame[suspects].iter_rows(), strict=True):
        first, second, *_ = [*filter(None, row), "", ""]
        if first in known and not _MESSAGE.match(first):
            repeated[index] = (first, second)
        is_message = bool(_PHRASE.search(first) or _MESSAGE.match(f"{first} {second}"))
        is_message |= layout.separator == " " and first != second and classify(second) is Cell.TEXT
        is_stray[index] = first in known or is_comment(first, "\n") or layout.is_timed or is_message
    is_stray |= _spread(is_text | is_blank, list(repeated))
    if count := int((is_stray & is_text).sum()):
        notes.append(Doubt(f"{plural(count, 'line')} of text among or below the data left out."))
    rows_before = np.cumsum(~is_stray)
    headers: _Headers = {}
    for index, pair in repeated.items():
        if 0 < rows_before[index] < rows_before[-1]:
            headers.setdefault(int(rows_before[index]), []).append(pair)
    return (frame.filter(pl.Series(~is_stray)) if is_stray.any() else frame), headers


def _opens_with_text(frame: pl.DataFrame, layout: Layout) -> Array:
    """The lines with a word where the first value belongs, or in the empty fields before it."""
    key = pl.col(str(layout.key))
    is_word = ~key.str.contains(r"^[-+\u2212.,(]? ?\d") & ~key.str.contains(f"^(?:{MISSING})$")
    if layout.kinds[layout.key] is Cell.TIME:
        is_word &= ~key.str.contains(r"^[^#%].*[0-9]{2}")
    else:  # a message may open with a number
        is_word |= key.str.contains(r"[0-9] [A-Za-z]{3}") & ~key.str.contains(f" (?:{SUFFIX})$")
    tests = [is_word, pl.col("0").str.contains(r"^#( |$)")]
    tests += [pl.col(str(index)).str.contains(r"^[^-+.\d]") for index in range(layout.indent)]
    if layout.key > layout.indent and not layout.side:
        tests.append(
            pl.col("0").is_not_null() & key.is_null() & pl.col(str(max(layout.kinds))).is_null()
        )
    found = frame.select(pl.any_horizontal(tests).fill_null(False)).to_series().to_numpy().copy()
    found[_footer_start(frame, layout) :] = True
    return found


def _footer_start(frame: pl.DataFrame, layout: Layout) -> int:
    """Where a footer begins that opens with a digit, as "600 rows" does, or is a small table."""
    last = frame.tail(_FOOTER_LINES).rows()
    start = frame.height
    for back, row in enumerate(reversed(last), 1):
        words = [classify(row[index] or "") is Cell.TEXT for index in layout.kinds]
        is_heading = len(words) > 1 and all(words) and frame.height > 4 * _FOOTER_LINES
        is_remark = is_comment(row[0] or "", "\n")
        if (is_heading and not is_remark) or (words[0] and start == frame.height - back + 1):
            start = frame.height - back
    return start


def _spread(is_loose: Array, seeds: list[int]) -> Array:
    """The runs of `is_loose` (text or blank) lines that hold one of the `seeds` or end the file."""
    run = np.cumsum(~is_loose)
    return np.asarray(is_loose & np.isin(run, [*run[seeds], *run[-1:]]))
