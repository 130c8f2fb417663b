"""What SigMF metadata says of its samples: their type, rate, captures and centre frequency."""

import re
from dataclasses import dataclass, replace
from itertools import groupby
from typing import Any

from sinetrend._base.errors import InputError
from sinetrend._readers import limits
from sinetrend._readers.base.options import Options
from sinetrend._readers.base.segments import choose_segment
from sinetrend._readers.base.table import NO_SAMPLES, Doubt, Settings, Table, plural
from sinetrend._readers.formats.columns import sampled
from sinetrend._readers.formats.packed import Block, Packed, SampleType, cut_short, framed
from sinetrend._readers.source import Contents

_DATATYPE = re.compile(r"([cr])(f32|f64|[iu](?:8|16|32))(_le|_be)?")


@dataclass(frozen=True)
class _Capture:
    block: Block
    frequency: float | None
    lost: int  # samples of the original stream that are missing before it


def describe_dataset(metadata: dict[str, Any], contents: Contents, options: Options) -> Packed:
    """Where the samples of the chosen captures lie in `contents`."""
    stated = metadata["global"]
    sample, is_complex = _datatype(stated.get("core:datatype"))
    channels, rate = _count(stated, "core:num_channels", 1), _number(stated, "core:sample_rate")
    limits.check_shape(0, channels)
    notes: list[str] = [
        Doubt(f"The required extension {each.get('name')!r} is assumed not to alter the samples.")
        for each in stated.get("core:extensions") or ()
        if isinstance(each, dict) and each.get("optional") is False
    ]
    size = len(contents) - _count(stated, "core:trailing_bytes")
    captures, spare = _captures(metadata, size, (1 + is_complex) * channels * sample.width, notes)
    blocks = tuple(capture.block for capture in _chosen(captures, options.segment, notes))
    settings = sampled(1 / rate, "the SigMF metadata") if rate else Settings()
    outline = Table([], settings, notes + cut_short(spare), is_one_segment=True, is_iq=is_complex)
    return replace(framed(contents, sample, blocks, channels, outline), rate=rate)


def _datatype(name: Any) -> tuple[SampleType, bool]:
    """The type of each number, and whether two of them make a sample."""
    match = _DATATYPE.fullmatch(str(name))
    if match is None or not (match[3] or match[2].endswith("8")):
        raise _invalid("core:datatype", name, "a type such as cf32_le, ci16_be, ri16_le or cu8")
    order = ">" if match[3] == "_be" else "<"
    return SampleType(order, match[2][0], int(match[2][1:]) // 8), match[1] == "c"


def _invalid(key: str, value: Any, wanted: str) -> InputError:
    return InputError(f"{key} is {value!r}, but must be {wanted}. Correct the .sigmf-meta file.")


def _number(fields: dict[str, Any], key: str) -> float | None:
    value = fields.get(key)
    if value is not None and not isinstance(value, int | float):
        raise _invalid(key, value, "a number")
    return None if value is None else float(value)


def _count(fields: dict[str, Any], key: str, least: int = 0) -> int:
    """A whole number, which is `least` where it is not stated."""
    value = fields.get(key, least)
    if not isinstance(value, int | float) or value < least or value % 1:
        raise _invalid(key, value, f"a whole number from {least}")
    return int(value)


def _starts(captures: list[dict[str, Any]], first_index: int) -> list[int]:
    """Each capture's first sample in the file. Writers differ on whether core:offset is added."""
    starts = [_count(capture, "core:sample_start") for capture in captures]
    if starts != sorted(starts):
        raise _invalid("core:sample_start", starts[:8], "in ascending order")
    return [start - first_index for start in starts] if starts[0] >= first_index else starts


def _captures(
    metadata: dict[str, Any], size: int, frame: int, notes: list[str]
) -> tuple[list[_Capture], int]:
    """The captures that have samples in `size` bytes, and the bytes after the last whole sample."""
    stated = metadata.get("captures") or [{}]
    starts = _starts(stated, _count(metadata["global"], "core:offset"))
    if starts[0]:
        notes.append(Doubt(f"{plural(starts[0], 'sample')} before the first capture left out."))
    captures, headers, lost, spare = [], 0, 0, 0
    for fields, start, end in zip(stated, starts, [*starts[1:], None], strict=True):
        headers += _count(fields, "core:header_bytes")
        if (offset := headers + start * frame) > size:
            notes.append(Doubt("The file is cut short: it ends before its last capture."))
            break
        if "core:global_index" in fields:
            lost = _count(fields, "core:global_index") - start
        present, spare = divmod(size - offset, frame)
        if length := present if end is None else min(present, end - start):
            frequency = _number(fields, "core:frequency")
            captures.append(_Capture(Block(offset, length), frequency, lost))
    if not captures:
        raise InputError(NO_SAMPLES)
    return captures, spare


def _chosen(captures: list[_Capture], wanted: int | None, notes: list[str]) -> list[_Capture]:
    """The captures of one segment. A new centre frequency, or a loss of samples, starts another."""
    segments = [list(run) for _, run in groupby(captures, lambda c: (c.frequency, c.lost))]
    is_retuned = len({capture.frequency for capture in captures}) > 1
    cause = "the centre frequency changes" if is_retuned else "samples were lost between captures"
    index = choose_segment(len(segments), wanted, cause, notes)
    chosen = captures if index is None else segments[index]
    if len(chosen) > 1:
        doubt = f"{len(chosen):,} captures are assumed to follow each other without a gap."
        notes.append(Doubt(doubt))
    centres = list(dict.fromkeys(c.frequency for c in chosen if c.frequency is not None))
    listed = ", ".join(f"{centre:.12g} Hz" for centre in centres[:8])
    if len(centres) > 1:
        doubt = f"The centre frequency changes ({listed}), so frequencies are ambiguous."
        notes.append(Doubt(doubt))
    elif centres:
        notes.append(f"The centre frequency is {listed}; frequencies are relative to it.")
    return chosen
