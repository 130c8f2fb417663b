"""WAV files whose headers do not describe their samples as the standard says."""

import struct

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from sinetrend._base.errors import InputError
from sinetrend._readers.formats.wav import describe_wav

Y = np.round(np.sin(np.arange(1000) / 3) * 2**14) / 2**15
DATA = (Y * 2**15).astype("<i2").tobytes()
LIST = b"LIST\x10\0\0\0INFOISFT\4\0\0\0abc\0"


def wav(data, size=None, tag=1, channels=1, frame=2, bits=16):
    fields = (16, tag, channels, 8000, 8000 * frame, frame, bits)
    chunks = struct.pack("<4sIHHIIHH", b"fmt ", *fields)
    chunks += struct.pack("<4sI", b"data", len(data) if size is None else size) + data
    return struct.pack("<4sI4s", b"RIFF", len(chunks) + 4, b"WAVE") + chunks


class Padded:
    """A header and then zeros, up to a size that no test should write to disk."""

    def __init__(self, head, size):
        self.head, self.size = head, size

    def __len__(self):
        return self.size

    def __getitem__(self, stretch):
        start, stop, _ = stretch.indices(self.size)
        return self.head[start:stop].ljust(stop - start, b"\0")


@pytest.mark.parametrize("size", [0, 0x7FFFF000, 0x7FFFFFFF, 0x80000000, 0xFFFFFFFF])
def test_a_placeholder_size_means_the_rest_of_the_file(read_text, size):
    recording = read_text(wav(DATA, size))
    assert_array_equal(recording.channels["channel 1"], Y)
    assert recording.notes == read_text(wav(DATA)).notes


@pytest.mark.parametrize("size", [0, 2000, 0x7FFFF000])
def test_samples_beyond_4_gib_are_found(size):
    assert len(describe_wav(Padded(wav(b"", size), 44 + 2**32 + 2000))) == 2**31 + 1000


def test_samples_beyond_the_stated_size_are_noted(read_text):
    recording = read_text(wav(DATA, 200))
    assert_array_equal(recording.channels["channel 1"], Y[:100])
    assert recording.notes[0].startswith("1,800 bytes past")


@pytest.mark.parametrize("tail", [LIST, b"\0" + LIST, bytes(500), b"TAG" + b"x" * 125])
def test_what_follows_the_samples_needs_no_note(read_text, tail):
    recording = read_text(wav(DATA) + tail)
    assert_array_equal(recording.channels["channel 1"], Y)
    assert recording.notes == read_text(wav(DATA)).notes


def test_a_chunk_after_no_samples_is_not_samples(read_text):
    with pytest.raises(InputError, match="no samples"):
        read_text(wav(b"") + LIST)


@pytest.mark.parametrize(("shift", "mask"), [(0, -1), (0, 0xFFFFFF), (8, -1)])
def test_24_bits_at_either_end_of_four_bytes(read_text, shift, mask):
    codes = (Y * 2**23).astype("<i4") + 1
    data = (codes << shift & mask).astype("<i4").tobytes()
    recording = read_text(wav(data, channels=2, frame=8, bits=24))
    assert_array_equal([*recording.channels.values()], codes.reshape(-1, 2).T / 2**23)


@pytest.mark.parametrize("stated", [{}, {"tag": 3, "frame": 8, "bits": 64}])
def test_a_frame_too_small_for_its_channels_is_refused(read_text, stated):
    with pytest.raises(InputError, match="bits in"):
        read_text(wav(DATA, channels=2, **stated))


def test_a_compressed_encoding_is_not_called_damage(read_text):
    with pytest.raises(InputError, match="Convert it"):
        read_text(wav(DATA, tag=7, frame=1, bits=8))
