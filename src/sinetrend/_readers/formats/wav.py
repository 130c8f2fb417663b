"""WAV files: RIFF, its big-endian form RIFX, and RF64 for more than 4 GiB."""

import re
import struct
from dataclasses import replace

from sinetrend._base.errors import InputError
from sinetrend._readers.base.table import Doubt, Table, plural
from sinetrend._readers.formats.columns import sampled
from sinetrend._readers.formats.packed import Block, Packed, SampleType, Track, framed
from sinetrend._readers.source import Contents

_INTEGER, _FLOAT, _EXTENSIBLE = 1, 3, 0xFFFE
_GUID_END = bytes.fromhex("800000aa00389b71")  # of a subformat that stands for a plain format tag
_CHUNK_NAME = re.compile(rb"[ -~]{4}")
_PROBES, _PROBE_SAMPLES = 8, 1024


def describe_wav(contents: Contents) -> Packed:
    """Where the samples of a WAV file lie."""
    form = contents[:4]
    order = ">" if form == b"RIFX" else "<"
    chunks, offset, stated = _chunks(contents, order)
    if form == b"RF64":
        (stated,) = struct.unpack_from("<Q", _chunk(chunks, b"ds64"), 8)
    sample, bits, channels, rate = _format(_chunk(chunks, b"fmt "), order)
    notes: list[str] = []
    frame = channels * sample.width
    block = Block(offset, _data_size(contents, order, offset, stated, frame, notes) // frame)
    outline = Table([], replace(sampled(1 / rate, "the WAV header"), value_unit="FS"), notes)
    packed = replace(framed(contents, sample, (block,), channels, outline), rate=rate)
    if (order, bits, sample.width) == ("<", 24, 4) and _is_low_aligned(packed.tracks):
        note = "The 24 bits of each sample are read from the low end of its four bytes."
        packed.outline.notes.append(note)
        packed.tracks[:] = [replace(t, sample=replace(sample, width=3)) for t in packed.tracks]
    return packed


def _chunks(contents: Contents, order: str) -> tuple[dict[bytes, bytes], int, int]:
    """The first bytes of each chunk before the data chunk, then its offset and stated size."""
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


def _format(chunk: bytes, order: str) -> tuple[SampleType, int, int, int]:
    """The type of the samples, their stated bits, the number of channels and the rate."""
    tag, channels, rate, byte_rate, frame, bits = struct.unpack_from(f"{order}HHIIHH", chunk)
    if tag == _EXTENSIBLE and chunk[24:40].endswith(struct.pack(f"{order}HH", 0, 16) + _GUID_END):
        (tag,) = struct.unpack_from(f"{order}I", chunk, 24)
    if tag not in (_INTEGER, _FLOAT):
        raise InputError(
            f"The WAV file's encoding, {tag:#06x}, is neither PCM nor floating point. "
            "Convert it to one of those."
        )
    has_wrong_byte_rate = tag == _INTEGER and byte_rate != rate * frame
    if not (channels and rate) or frame % channels or has_wrong_byte_rate:
        raise ValueError("its rate, channels and frame size do not agree")
    return _sample_type(order, tag, bits, frame // channels), bits, channels, rate


def _sample_type(order: str, tag: int, bits: int, width: int) -> SampleType:
    """PCM of up to 8 bits is unsigned, and wider PCM is signed."""
    if bits <= 8 * width:
        if tag == _FLOAT and bits in (32, 64) and width in (4, 8):
            return SampleType(order, "f", width)
        if tag == _INTEGER and bits and width == 1:
            return SampleType(order, "u", 1)
        if tag == _INTEGER and (bits == 0 or bits > 8) and 1 <= width <= 8:
            return SampleType(order, "i", width)
    raise ValueError(f"it states samples of {bits} bits in {plural(width, 'byte')}")


def _data_size(
    contents: Contents, order: str, offset: int, stated: int, frame: int, notes: list[str]
) -> int:
    """The bytes of samples from `offset` on. The `stated` size is checked against the file."""
    present = len(contents) - offset
    if stated <= present and _is_end_of_data(contents, order, offset + stated):
        return stated
    if _is_placeholder(stated):
        return present
    if stated > present:
        cause = f"The file is cut short: {stated // frame - present // frame:,} "
        notes.append(Doubt(cause + f"of {stated // frame:,} samples are missing."))
        return present
    size = stated + (present - stated) // 2**32 * 2**32  # the field overflows at 4 GiB
    if not _is_end_of_data(contents, order, offset + size):
        cause = f"{present - size:,} bytes past the length in the WAV header are left out. "
        notes.append(
            Doubt(cause + "If they are samples, repair the header, as `sox --ignore-length` does.")
        )
    return size


def _is_placeholder(size: int) -> bool:
    """Whether this is a size that recorders write while the true one is unknown."""
    return size in (0, 0xFFFFFFFF) or 0x7FFF0000 <= size <= 0x80000000


def _is_end_of_data(contents: Contents, order: str, at: int) -> bool:
    """Whether what follows is no samples: a chunk, an ID3 tag, padding or nothing."""
    rest = contents[at : at + 4096].removeprefix(b"\0")  # a chunk starts on an even byte
    left = len(contents) - at
    if left < 8 or (left <= 4096 and not any(rest)) or rest.startswith((b"ID3", b"TAG")):
        return True
    size = int.from_bytes(rest[4:8], "big" if order == ">" else "little")
    return _CHUNK_NAME.match(rest) is not None and size <= left - 8


def _is_low_aligned(tracks: list[Track]) -> bool:
    """Whether 24-bit samples fill the low three of four bytes, as ALSA's S24_LE has them.

    The standard has them in the high three, so that the low byte is always zero.
    """
    contents, (offset, frames) = tracks[0].contents, tracks[0].blocks[0]
    count = frames * len(tracks)
    starts = range(0, count, count // _PROBES + 1)
    raw = b"".join(
        contents[offset + 4 * start : offset + 4 * min(start + _PROBE_SAMPLES, count)]
        for start in starts
    )
    return any(raw[::4]) and set(raw[3::4]) <= {0x00, 0xFF}
