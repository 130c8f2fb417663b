"""WAV files: RIFF, its big-endian form RIFX, and RF64 for more than 4 GiB."""

import struct

from sinetrend._readers.base.options import Options
from sinetrend._readers.base.table import Table
from sinetrend._readers.formats.columns import sampled
from sinetrend._readers.formats.packed import (
    FULL_SCALE_NOTE,
    Block,
    Packed,
    SampleType,
    interleaved,
    real_columns,
)
from sinetrend._readers.source import Contents, File

_OPEN_ENDED = (0, 0x7FFFFFFF, 0xFFFFFFFF)  # sizes that a recorder writes until it has finished
_INTEGER, _FLOAT, _EXTENSIBLE = 1, 3, 0xFFFE
_GUID_END = bytes.fromhex("800000aa00389b71")  # of a subformat that stands for a plain format tag


def load_wav(file: File, options: Options) -> Table:
    """The channels of a WAV file, as fractions of full scale."""
    return describe_wav(file.raw).load()


def describe_wav(contents: Contents) -> Packed:
    """Where the samples of a WAV file lie."""
    form = contents[:4]
    order = ">" if form == b"RIFX" else "<"
    chunks, offset, stated = _chunks(contents, order)
    if form == b"RF64":
        (stated,) = struct.unpack_from("<Q", _chunk(chunks, b"ds64"), 8)
    sample, channels, rate = _format(_chunk(chunks, b"fmt "), order)
    notes: list[str] = []
    frames = _frames(stated, len(contents) - offset, channels * sample.width, notes)
    settings, columns = sampled(1 / rate, "the WAV header"), real_columns(channels, "FS")
    outline = Table(columns, settings, [*notes, FULL_SCALE_NOTE], may_hold_time=False)
    return Packed(outline, interleaved(contents, sample, (Block(offset, frames),), channels), rate)


def _chunks(contents: Contents, order: str) -> tuple[dict[bytes, bytes], int, int]:
    """The opening bytes of each chunk before the samples; their offset; and their stated size."""
    chunks: dict[bytes, bytes] = {}
    at = 12
    while len(head := contents[at : at + 48]) >= 8 and head[:4].strip(b"\0"):
        name, size = struct.unpack_from(f"{order}4sI", head)
        if name == b"data":
            return chunks, at + 8, size
        chunks[name] = head[8 : 8 + size]
        at += 8 + size + size % 2
    raise ValueError("it has no samples")


def _chunk(chunks: dict[bytes, bytes], name: bytes) -> bytes:
    if len(chunks.get(name, b"")) < 16:
        raise ValueError(f"its {name.decode().strip()} chunk is missing or incomplete")
    return chunks[name]


def _format(chunk: bytes, order: str) -> tuple[SampleType, int, int]:
    """The type of the samples, the number of channels and the rate."""
    tag, channels, rate, byte_rate, frame, bits = struct.unpack_from(f"{order}HHIIHH", chunk)
    if tag == _EXTENSIBLE and chunk[24:40].endswith(struct.pack(f"{order}HH", 0, 16) + _GUID_END):
        (tag,) = struct.unpack_from(f"{order}I", chunk, 24)
    if tag not in (_INTEGER, _FLOAT):
        raise ValueError(f"its encoding, {tag:#06x}, is neither PCM nor floating point")
    if (
        not (channels and rate)
        or frame % channels
        or (tag == _INTEGER and byte_rate != rate * frame)
    ):
        raise ValueError("its rate, channels and frame size do not agree")
    width = frame // channels
    if tag == _FLOAT and bits in (32, 64) and width in (4, 8):
        return SampleType(order, "f", width), channels, rate
    if tag == _INTEGER and 1 <= bits <= 8 and width == 1:
        return SampleType(order, "u", 1), channels, rate
    if tag == _INTEGER and (bits == 0 or 8 < bits <= 64) and 1 <= width <= 8:
        return SampleType(order, "i", width), channels, rate
    raise ValueError(f"it states samples of {bits} bits in {width} bytes")


def _frames(stated: int, present: int, frame: int, notes: list[str]) -> int:
    """How many samples there are, from the bytes that are stated and those that are present."""
    if stated in _OPEN_ENDED:
        return present // frame
    if stated > present:
        notes.append(
            f"The file is cut short: {stated // frame - present // frame:,} "
            f"of {stated // frame:,} samples are missing."
        )
    return min(stated, present) // frame
