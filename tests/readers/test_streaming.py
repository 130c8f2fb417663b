"""Long files that stay on disk, against `read`."""

import pickle
import struct
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy.io import wavfile

from sinetrend._base.errors import InputError
from sinetrend._readers import iq_pairs, limits, open_long, read

NOISE = np.random.default_rng(0).normal(0, 100, (6000, 3))


def check_same(path, **options):
    whole, long = read(path, **options), pickle.loads(pickle.dumps(open_long(path, 9, **options)))
    assert (long.notes, long.units, long.time_unit) == (whole.notes, whole.units, whole.time_unit)
    assert (long.size, 1 / long.rate, iq_pairs(long)) == (len(whole.t), whole.t[1], iq_pairs(whole))
    for position, (name, values) in enumerate(whole.channels.items(), 1):
        assert long.column(position)[0] == name
        for rows in (slice(None), slice(7, 31), slice(-5, 10**9), slice(9, 2)):
            assert_array_equal(long.channels[name][rows], values[rows])
    return whole


def wav(form, tag, width, data, is_extensible):
    order = ">" if form == b"RIFX" else "<"
    fields = (0xFFFE if is_extensible else tag, 2, 8000, 16000 * width, 2 * width, 8 * width)
    fmt = struct.pack(f"{order}HHIIHH", *fields)
    if is_extensible:
        fmt += struct.pack(f"{order}HHIIHH", 22, 8 * width, 3, tag, 0, 16)
        fmt += bytes.fromhex("800000aa00389b71")
    chunks = struct.pack(f"{order}4sI", b"fmt ", len(fmt)) + fmt
    chunks += (
        struct.pack(f"{order}4sI", b"data", 2**32 - 1 if form == b"RF64" else len(data)) + data
    )
    if form == b"RF64":
        chunks = struct.pack("<4sIQQQI", b"ds64", 28, len(chunks) + 40, len(data), 0, 0) + chunks
    return struct.pack(f"{order}4sI4s", form, len(chunks) + 4, b"WAVE") + chunks


@pytest.mark.parametrize("form", [b"RIFF", b"RIFX", b"RF64"])
@pytest.mark.parametrize(("tag", "width"), [(1, 1), (1, 2), (1, 3), (1, 4), (1, 6), (3, 4), (3, 8)])
@pytest.mark.parametrize("is_extensible", [False, True])
def test_wav_agrees_with_scipy(tmp_path, form, tag, width, is_extensible):
    data = np.random.default_rng(1).bytes(200 * width)
    if tag == 3:
        data = NOISE[:200, 0].astype(f"{'>' if form == b'RIFX' else '<'}f{width}").tobytes()
    (path := tmp_path / "a.wav").write_bytes(wav(form, tag, width, data, is_extensible))
    codes = wavfile.read(path)[1].T
    expected = codes if tag == 3 else codes / 2.0 ** (8 * codes.itemsize - 1) - (width == 1)
    assert_array_equal([*check_same(path).channels.values()], expected)
    path.write_bytes(path.read_bytes()[:-21])
    assert "cut short" in check_same(path, rate=50).notes[0]


@pytest.mark.parametrize("dtype", ["<f8", ">i2", "i8", "c8", ">c16"])
@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("array", [NOISE[:, 0], NOISE[:, :1], NOISE, NOISE.T])
def test_npy(tmp_path, dtype, order, array):
    array = array + 1j * array[::-1] if "c" in dtype else array
    np.save(tmp_path / "a.npy", array.astype(dtype, order=order))
    assert bool(iq_pairs(check_same(tmp_path / "a.npy"))) == ("c" in dtype)


def test_npy_with_a_second_array(tmp_path):
    with (tmp_path / "a.npy").open("wb") as file:
        np.save(file, NOISE)
        np.save(file, NOISE)
    assert "first array" in check_same(tmp_path / "a.npy").notes[0]


def test_what_needs_read_gives_none(tmp_path):
    np.save(path := tmp_path / "a.npy", NOISE)
    assert open_long(path, 6000) is open_long(path, 0, time=1) is None
    assert open_long(path, 0, missing=[3]) is open_long(tmp_path / "absent", 0) is None
    np.save(path, np.column_stack([np.arange(6000) / 50, NOISE]))
    assert open_long(path, 0) is open_long(path, 0, rate=5) is None


def test_threads_share_a_column_until_its_file_shrinks_or_vanishes(tmp_path):
    np.save(path := tmp_path / "a.npy", NOISE)
    _, column = open_long(path, 0).column(2)
    with ThreadPoolExecutor(4) as pool:
        parts = list(pool.map(lambda at: column[at : at + 100], range(0, 6000, 100)))
    assert_array_equal(np.concatenate(parts), NOISE[:, 1])
    path.write_bytes(path.read_bytes()[:999])
    with pytest.raises(InputError, match="shrunk"):
        column[:5]
    path.unlink()
    with pytest.raises(InputError, match="Cannot read"):
        column[:5]


@pytest.mark.parametrize(
    ("name", "value"), [("SAMPLES", 10), ("FILE_BYTES", 10), ("usable_memory", lambda: 999)]
)
def test_limits_apply_only_to_read(tmp_path, monkeypatch, name, value):
    (path := tmp_path / "a.cs8").write_bytes(bytes(range(256)))
    monkeypatch.setattr(limits, name, value)
    with pytest.raises(InputError, match="streams WAV, NPY and IQ"):
        read(path)
    assert open_long(path, 0).size == 128
