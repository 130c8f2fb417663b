"""SigMF recordings and raw IQ files, written byte by byte."""

import json
import struct
import tarfile

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy.io import savemat

from sinetrend._base.errors import InputError
from sinetrend._readers import iq_pairs, is_iq, open_long, read

VALUES = [0.5, -1, 0, 0.25, -0.5, 0.75, 0.25, 0]
LETTERS = {
    "f32": "f",
    "f64": "d",
    "i8": "b",
    "i16": "h",
    "i32": "i",
    "u8": "B",
    "u16": "H",
    "u32": "I",
}


def packed(kind, order="<"):
    half = 2 ** (int(kind[1:]) - 1)
    codes = VALUES if kind[0] == "f" else [int((v + (kind[0] == "u")) * half) for v in VALUES]
    return struct.pack(f"{order}8{LETTERS[kind]}", *codes)


def sigmf(folder, data, captures=(), **stated):
    def core(fields):
        return {f"core:{key}": value for key, value in fields.items()}

    stated = {"datatype": "ci8", "sample_rate": 1000} | stated
    (folder / "a.sigmf-data").write_bytes(data)
    meta = folder / "a.sigmf-meta"
    meta.write_text(json.dumps({"global": core(stated), "captures": [*map(core, captures)]}))
    return meta


@pytest.mark.parametrize("kind", LETTERS)
@pytest.mark.parametrize(("suffix", "order"), [("_le", "<"), ("_be", ">")])
def test_every_datatype(tmp_path, kind, suffix, order):
    real = read(sigmf(tmp_path, packed(kind, order), datatype=f"r{kind}{suffix}"))
    assert_array_equal(real.channels["channel 1"], VALUES)
    both = read(sigmf(tmp_path, packed(kind, order), datatype=f"c{kind}{suffix}"))
    assert_array_equal([both.channels["I"], both.channels["Q"]], [VALUES[::2], VALUES[1::2]])
    assert (is_iq(real), is_iq(both), both.t[1]) == (False, True, 0.001)


def test_either_file_or_an_archive(tmp_path):
    meta = sigmf(tmp_path, packed("i8"), [{"frequency": 915e6}], num_channels=2)
    data = meta.with_suffix(".sigmf-data")
    with tarfile.open(tmp_path / "a.sigmf", "w") as archive:
        for path in (data, meta):
            archive.add(path, f"a/{path.name}")
    for recording in map(read, (meta, data, tmp_path / "a.sigmf")):
        assert iq_pairs(recording) == (("I 1", "Q 1"), ("I 2", "Q 2"))
        assert_array_equal(recording.channels["Q 2"], VALUES[3::4])
        assert "915000000 Hz" in recording.notes[0]


def test_headers_and_trailing_bytes_are_skipped(tmp_path):
    raw = packed("i8")
    (tmp_path / "b.dat").write_bytes(b"abc" + raw[:2] + b"d" + raw[2:] + b"end")
    captures = [{"header_bytes": 3}, {"sample_start": 1, "header_bytes": 1}]
    meta = sigmf(tmp_path, b"", captures, dataset="b.dat", trailing_bytes=3)
    assert_array_equal(read(meta).channels["I"], VALUES[::2])
    assert_array_equal(open_long(meta, 0).channels["Q"][2:], VALUES[5::2])


@pytest.mark.parametrize("change", [{"frequency": 2e6}, {"global_index": 9}])
def test_retuning_or_lost_samples_start_a_segment(tmp_path, change):
    meta = sigmf(tmp_path, packed("i8"), [{}, {"sample_start": 2} | change])
    with pytest.raises(InputError, match="2 segments"):
        read(meta)
    assert_array_equal(read(meta, segment=2).channels["I"], VALUES[4::2])
    assert open_long(meta, 0, segment=2).notes == read(meta, segment=2).notes


@pytest.mark.parametrize(
    "stated", [{"dataset": "../b"}, {"datatype": "cf32"}, {"num_channels": 0}, {"sample_rate": "x"}]
)
def test_bad_metadata_names_its_field(tmp_path, stated):
    with pytest.raises(InputError, match=f"core:{next(iter(stated))}"):
        read(sigmf(tmp_path, packed("i8"), **stated))


@pytest.mark.parametrize(("ending", "kind"), [("cfile", "f32"), ("SC16", "i16"), ("cu8", "u8")])
def test_raw_iq_goes_by_its_ending(tmp_path, ending, kind):
    (path := tmp_path / f"a.{ending}").write_bytes(packed(kind) + b"\0")
    recording = read(path)
    assert_array_equal(recording.channels["Q"], VALUES[1::2])
    assert recording.time_unit == "sample" and is_iq(recording)
    assert any("cut short" in note for note in recording.notes)


@pytest.mark.parametrize("opening", [b"\x1f\x8b", b"[{"])
def test_raw_samples_may_open_as_another_format_does(tmp_path, opening):
    (path := tmp_path / "a.cu8").write_bytes(opening + packed("u8"))
    assert_array_equal(read(path).channels["I"][1:], VALUES[::2])


def test_an_ambiguous_ending_lists_the_clear_ones(tmp_path):
    (path := tmp_path / "a.iq").write_bytes(np.random.default_rng(0).bytes(4000))
    with pytest.raises(InputError, match=r"\.cf32"):
        read(path)


def test_complex_arrays_are_pairs_but_not_iq(tmp_path):
    savemat(tmp_path / "a.mat", {"z": np.exp(1j * np.arange(20))})
    recording = read(tmp_path / "a.mat")
    assert iq_pairs(recording) == (("z real", "z imag"),) and not is_iq(recording)
    with pytest.importorskip("h5py").File(tmp_path / "b.mat", "w") as file:
        file["z"] = np.rec.fromarrays([VALUES, VALUES[::-1]], names="real,imag")
    assert iq_pairs(read(tmp_path / "b.mat")) == (("real", "imag"),)
