"""Bytes in any usual encoding, to UTF-8 whose lines end in a line feed."""

import codecs
import re

from sinetrend._base.errors import InputError
from sinetrend._readers import limits
from sinetrend._readers.base.table import Doubt

_HEAD = 2**20
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Numbers of fixed width, where a minus sign takes the place of the blank.
_TOUCHING = re.compile(rb"(?<![\d.])(\d*\.\d{3,}(?:[eED][-+]\d\d?)?)(?=-\d*\.\d{3})")
_CONTROLS = bytes(set(range(32)) - set(b"\t\n\r\f\x1a\x1f"))


def decode(raw: bytes, encoding: str | None, notes: list[str]) -> bytes:
    """The text as UTF-8. A file that is UTF-8 already is not copied."""
    if not encoding and (encoding := _guess_encoding(raw[:_HEAD])):
        notes.append(f"The text is read as {encoding} (--encoding).")
    data = _transcode(raw, encoding) if encoding else raw
    while data.startswith(codecs.BOM_UTF8):
        data = data[3:].lstrip(codecs.BOM_UTF8) if data[3:6] == codecs.BOM_UTF8 else data[3:]
    data = data.rstrip(b"\0\x1a")  # loggers pad their files, and DOS marks the end
    head = data[:_HEAD].replace(b"\0", b"")[:4096]
    if len(head) - len(head.translate(None, _CONTROLS)) > len(head) / 20:
        raise InputError(
            "The file is neither text nor a format that can be read. "
            "Export it as CSV or, if it is text, give --encoding."
        )
    if b"\n" not in data and b"\r" not in data:
        data = data.replace(b"\0", b"\n")  # as C ends its strings
    if len(data) <= _HEAD or re.search(rb"\r[^\n]", data[: 2**16]):
        data = with_line_feeds(data)
    if b"\0" in data:
        data = _without_nuls(data, notes)
    if not re.search(rb"[,;\t]", data[-300:]) and _TOUCHING.search(data[-(2**14) :]):
        data = _TOUCHING.sub(rb"\1 ", data)
    return data


def _without_nuls(data: bytes, notes: list[str]) -> bytes:
    """NUL as padding is dropped. A rare run of it is a hole, which splices two lines into one."""
    data = re.sub(rb"(?<=[A-Za-z)\]])\0+(?=[,;\t\r\n])", b"", data)  # fills a field of text
    lines = data.split(b"\n")
    holes = {n for n, line in enumerate(lines) if bytes(4) in line.strip(b"\0\r")}
    if bytes(16) in data or 0 < len(holes) < len(lines) / 10:
        notes.append(Doubt("The file has runs of NUL bytes. Samples may be lost there."))
    if len(holes) < len(lines) / 10:
        data = b"\n".join(line for n, line in enumerate(lines) if n not in holes)
    return data.replace(b"\0", b"")


def with_line_feeds(data: bytes) -> bytes:
    """The text with one line feed for each line end of any kind."""
    if b"\r" not in data:
        return data
    return data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")


def _guess_encoding(head: bytes) -> str | None:
    """The encoding, or `None` for UTF-8."""
    for mark, name in _MARKS:
        if head.startswith(mark):
            return name
    even, odd = head[0:2000:2].count(0), head[1:2000:2].count(0)
    if max(even, odd) > len(head[:2000]) / 4 and min(even, odd) < max(even, odd) / 4:
        return "utf-16-le" if odd > even else "utf-16-be"
    try:
        codecs.getincrementaldecoder("utf-8")().decode(head)
    except UnicodeDecodeError:
        return None if head.startswith(codecs.BOM_UTF8) else "cp1252"
    return None


def _transcode(raw: bytes, encoding: str) -> bytes:
    try:
        return raw.decode(encoding, "replace").encode("utf-8", "replace")
    except (LookupError, ValueError) as error:
        raise InputError(
            f"--encoding {encoding!r} is not a text encoding. Try utf-8, utf-16 or cp1252."
        ) from error


def check_line_lengths(data: bytes) -> None:
    """Any line over the limit covers one of these offsets, so only they need a look."""
    for offset in range(limits.LINE_BYTES, len(data), limits.LINE_BYTES):
        end = data.find(b"\n", offset)
        length = (len(data) if end < 0 else end) - data.rfind(b"\n", 0, offset) - 1
        limits.check(length, limits.LINE_BYTES, "bytes in one line", "Save one sample a line.")
