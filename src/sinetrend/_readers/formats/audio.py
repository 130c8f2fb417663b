"""WAV files through SciPy, and FLAC files through soundfile."""

import io
from typing import Literal

import numpy as np

from sinetrend._readers import limits
from sinetrend._readers.base.options import Options
from sinetrend._readers.base.table import Array, Column, Table
from sinetrend._readers.formats.columns import sampled
from sinetrend._readers.source import File

_OPEN_ENDED = (0, 0x7FFFFFFF, 0xFFFFFFFF)  # sizes that a recorder writes until it knows better


def load_wav(file: File, options: Options) -> Table:
    """The channels of a WAV file, as fractions of full scale."""
    from scipy.io import wavfile

    notes: list[str] = []
    rate, samples = wavfile.read(_plain_wav(file, notes))
    return _table(samples, rate, "WAV", notes)


def load_flac(file: File, options: Options) -> Table:
    """The channels of a FLAC file, as fractions of full scale."""
    import soundfile

    with soundfile.SoundFile(file.stream()) as sound:
        limits.check_shape(sound.frames, sound.channels)
        samples = sound.read(dtype="int32")
        if len(samples) < sound.frames:
            raise ValueError(f"{len(samples):,} of {sound.frames:,} samples are there")
        return _table(samples, sound.samplerate, "FLAC", [])


def _table(samples: Array, rate: int, form: str, notes: list[str]) -> Table:
    tracks = np.atleast_2d(samples.T)
    # Both libraries align samples to the top of their integer type, so its range is full scale.
    scale = 1.0 if samples.dtype.kind == "f" else 2.0 ** (8 * samples.dtype.itemsize - 1)
    zero = scale if samples.dtype.kind == "u" else 0.0
    columns = [
        Column(f"channel {number}", number, (track.astype(np.float64) - zero) / scale, unit="FS")
        for number, track in enumerate(tracks, 1)
    ]
    notes.append("Values are fractions of full scale.")
    return Table(columns, sampled(1 / rate, f"the {form} header"), notes, may_hold_time=False)


def _plain_wav(file: File, notes: list[str]) -> io.BytesIO:
    """The file without what SciPy warns of: chunks that it does not know, and an early end."""
    raw, stream = file.raw, file.stream()
    order: Literal["big", "little"] = "big" if raw.startswith(b"RIFX") else "little"

    def number(at: int, size: int = 4) -> int:
        return int.from_bytes(raw[at : at + size], order)

    def write(at: int, new: bytes) -> None:
        if raw[at : at + len(new)] != new:
            stream.seek(at)
            stream.write(new)

    at, channels, frame = 12, 0, 0
    while (name := raw[at : at + 4]) != b"data":
        if not name.strip(b"\0"):
            raise ValueError("it has no samples")
        if name == b"fmt ":
            channels, frame = number(at + 10, 2), number(at + 20, 2)
        elif name not in (b"ds64", b"fact", b"LIST"):
            write(at, b"JUNK")
        at += 8 + number(at + 4) + number(at + 4) % 2
    whole_at, data_at, width = (20, 28, 8) if raw.startswith(b"RF64") else (4, at + 4, 4)
    frames = _frames(number(data_at, width), len(raw) - at - 8, frame, notes)
    limits.check_shape(frames, channels)
    write(data_at, (frames * frame).to_bytes(width, order))
    write(whole_at, (at + frames * frame).to_bytes(width, order))
    stream.seek(0)
    return stream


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
