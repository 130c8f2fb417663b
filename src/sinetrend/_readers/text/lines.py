"""The lines of a text, from the top or as a sample, without splitting all of it."""

from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

from sinetrend._readers import limits

_SAMPLE_LINES = 24
_SMALL_BYTES = 6000  # a file this short may be mostly header, so all of it is looked at


class Line(NamedTuple):
    """A line of the file, and the offset of its first byte."""

    offset: int
    text: str


def lines_from(data: bytes, offset: int) -> Iterator[Line]:
    """The lines from `offset` on. A quoted cell may hold a line break or two."""
    while offset < len(data):
        end = _line_end(data, offset)
        if data.count(b'"', offset, end) % 2:
            end = _closing_line_end(data, offset, end)
        text = data[offset:end].decode("utf-8", "replace").rstrip("\r")
        yield Line(offset, " ".join(text.splitlines()) if "\n" in text or "\r" in text else text)
        offset = end + 1


def _line_end(data: bytes, offset: int) -> int:
    end = data.find(b"\n", offset)
    return len(data) if end < 0 else end


def _closing_line_end(data: bytes, start: int, end: int) -> int:
    quote = data.rfind(b'"', start, end)
    if quote > start and data[quote - 1] not in b",;\t":
        return end
    later = end
    for _ in range(3):
        later = _line_end(data, later + 1)
        if data.count(b'"', start, later) % 2 == 0:
            return later
    return end


def sample_lines(data: bytes, begin: int) -> list[str]:
    """Lines of the table, in order, from the last four fifths and most near the end."""
    size = len(data) - begin
    lines: list[Line] = []
    if size > _SMALL_BYTES:
        shares = (0.8 * (n / _SAMPLE_LINES) ** 1.5 for n in range(_SAMPLE_LINES, 0, -1))
        spots = (len(data) - int(share * size) for share in shares)
        starts = sorted({max(data.rfind(b"\n", begin, spot) + 1, begin) for spot in spots})
        lines = [line for start in starts if _is_filled(line := next(lines_from(data, start)))]
    if len(lines) < _SAMPLE_LINES / 4:
        top = islice(lines_from(data, begin), limits.HEADER_LINES)
        lines = list(filter(_is_filled, top))
        lines = lines if len(lines) <= 120 else lines[len(lines) // 5 :: len(lines) // 30]
    return [line.text for line in lines]


def _is_filled(line: Line) -> bool:
    return bool(line.text.strip()) and not line.text.startswith(("# ", "% ", "//"))
