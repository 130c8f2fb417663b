"""The formats of scopes, recorders and simulators, each written here with one known signal."""

import io
import struct
import sys

import numpy as np
import pytest
import writers
from fuzz import check_damaged, check_round_trip, random_record
from numpy.testing import assert_allclose, assert_array_equal

from sinetrend._base.errors import InputError
from sinetrend._readers import limits, read

T = np.arange(200) / 100
Y = np.rint(200 * np.sin(np.arange(200)[:, None] + [0, 1])) / 256


def flac(_):
    file = io.BytesIO()
    pytest.importorskip("soundfile").write(file, (Y * 2**15).astype("i2"), 100, format="FLAC")
    return file.getvalue()


def edf(_, kind="Edf", slow=()):
    edfio = pytest.importorskip("edfio")
    ranges = {"physical_range": (-2, 2), "digital_range": (-512, 512), "physical_dimension": "V"}
    signals = [
        getattr(edfio, f"{kind}Signal")(y, len(y) / 2, label=f"u{n}", **ranges)
        for n, y in enumerate([*Y.T, *slow], 1)
    ]
    return getattr(edfio, kind)(signals).to_bytes()


def bdf(folder):
    return edf(folder, "Bdf")


def mdf(folder, version="4.10", more=()):
    asammdf = pytest.importorskip("asammdf")
    with asammdf.MDF(version=version) as file:
        for n, y in enumerate(Y.T, 1):  # a group each, with equal times
            counts, scale = (y * 256).astype("i2"), {"a": 1 / 256, "b": 0}
            file.append(asammdf.Signal(counts, T, "V", f"u{n}", conversion=scale))
        for signal in more:
            file.append(asammdf.Signal(**signal))
        return file.save(folder / "record", overwrite=True, compression=2).read_bytes()


def mdf3(folder):
    return mdf(folder, "3.30")


def uff(_, is_binary=False, axis=17):
    content = b""
    for n, y in enumerate(Y.T, 1):
        lines = [f"{v:20.12e}" + "\n" * (k % 4 == 3) for k, v in enumerate(y)]
        data = y.astype("<f8").tobytes() if is_binary else "".join(lines).encode()
        number = f"    58b{1:6}{2:6}{11:12}{len(data):12}" if is_binary else "    58"
        head = ["    -1", number, f"u{n}", *["NONE"] * 4]
        head.append(f"{int(axis == 17):5}{0:10}{0:5}{0:10} {'NONE':10}{n:10}{1:4}")
        head.append(f"{4:10}{len(y):10}{1:10}{0:13.5e}{0.01:13.5e}{0:13.5e}")
        for kind, unit in ((axis, "s"), (1, "V"), (0, "NONE"), (0, "NONE")):
            head.append(f"{kind:10}{0:5}{0:5}{0:5} {'NONE':20} {unit:20}")
        content += "\n".join([*head, ""]).encode() + data + b"    -1\n"
    return content


def binary_uff(folder):
    return uff(folder, is_binary=True)


def keysight(_, across=2):
    body = b""
    for n, y in enumerate(Y.T, 1):
        head = struct.pack("<5If3d2I", 140, 1, 1, len(y), 1, 2.0, 0, 0.01, 0, across, 1)
        body += head + bytes(56) + struct.pack("<16sdI", b"%d" % n, 0, 0)
        body += struct.pack("<I2HI", 12, 1, 4, 4 * len(y)) + y.astype("<f4").tobytes()
    return b"AG10" + struct.pack("<II", len(body) + 12, 2) + body


def lecroy(segments=1, across=b"S"):
    block, data = bytearray(346), (Y[:, 0] * 256).astype("<i2").tobytes()
    struct.pack_into("<16s16shhi", block, 0, b"WAVEDESC", b"LECROY_2_3", 1, 1, 346)
    for at, number in ((60, len(data)), (116, len(Y)), (144, segments)):
        struct.pack_into("<i", block, at, number)
    struct.pack_into("<f", block, 156, 1 / 256)
    struct.pack_into("<fdd48s48s", block, 176, 0.125, 0, 0, b"A", across)
    return bytes(block) + data


def cff(_):
    return writers.cff(T, Y, "BINARY")


def spice(_):
    return writers.spice(T, Y, "ltspice")


NEEDS = {
    flac: ("soundfile", "flac"), edf: ("edfio", "edf"), bdf: ("edfio", "edf"),
    mdf: ("asammdf", "mdf"), mdf3: ("asammdf", "mdf"), uff: ("pyuff", "uff"),
    binary_uff: ("pyuff", "uff"), keysight: ("RigolWFM", "scope"), cff: ("comtrade", "comtrade"),
}  # fmt: skip


@pytest.mark.parametrize("write", [*NEEDS, spice])
def test_values_come_scaled_with_their_unit(read_text, tmp_path, write):
    recording = read_text(write(tmp_path))
    assert_allclose(recording.t, T, atol=1e-12)
    assert_allclose(np.column_stack([*recording.channels.values()]), Y, atol=1e-12)
    assert set(recording.units.values()) == {"FS" if write is flac else "V"}


@pytest.mark.parametrize("write", [*NEEDS, spice])
def test_a_file_cut_short_is_refused(read_text, tmp_path, write):
    content = write(tmp_path)
    with pytest.raises(InputError):
        read_text(content[: len(content) * 3 // 4])


@pytest.mark.parametrize("write", [*NEEDS, spice])
def test_too_many_samples_are_refused(read_text, tmp_path, monkeypatch, write):
    content = write(tmp_path)
    monkeypatch.setattr(limits, "SAMPLES", 100)
    with pytest.raises(InputError, match="more than 100 samples"):
        read_text(content)


@pytest.mark.parametrize("write", NEEDS)
def test_a_missing_extra_gives_the_install_command(read_text, tmp_path, monkeypatch, write):
    content, (module, extra) = write(tmp_path), NEEDS[write]
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(InputError, match=rf'pip install "sinetrend\[{extra}\]"'):
        read_text(content)


def test_random_records_read_back(tmp_path):
    assert all(check_round_trip(seed, tmp_path / "record", random_record) for seed in range(150))


def test_damaged_records_are_read_soundly_or_refused(tmp_path):
    outcomes = [check_damaged(seed, tmp_path / "record", random_record) for seed in range(200)]
    assert 0 < sum(outcomes) < len(outcomes)


def test_signals_at_another_rate_are_read_by_name(read_text, tmp_path):
    slow = {"samples": Y[:50, 0], "timestamps": 4 * T[:50], "name": "u3"}
    for content in (edf(tmp_path, slow=[Y[:50, 0]]), mdf(tmp_path, more=[slow])):
        assert list(read_text(content).channels) == ["u1", "u2"]
        assert_allclose(read_text(content, sheet="u3").t, 4 * T[:50])


def test_samples_that_mdf_marks_invalid_are_missing(read_text, tmp_path):
    signal = {"samples": Y[:, 0], "timestamps": T, "name": "w", "invalidation_bits": T > 1.5}
    assert_array_equal(np.isnan(read_text(mdf(tmp_path, more=[signal])).channels["w"]), T > 1.5)


@pytest.mark.parametrize("style", ["ASCII", "BINARY"])
def test_comtrade_is_read_from_either_of_its_files(tmp_path, style):
    paths = tmp_path / "fault.CFG", tmp_path / "fault.DAT"
    for path, content in zip(paths, writers.comtrade(T, Y, style), strict=True):
        path.write_bytes(content)
    for path in paths:
        assert_array_equal(read(path).channels["u2"], Y[:, 1])
    paths[1].unlink()
    with pytest.raises(InputError, match=r"\.dat file"):
        read(paths[0])


def test_a_scopes_own_unit_and_last_sample_are_kept(read_text):
    values = np.append(Y[:, 0], 10 / 256)  # its last byte is a line feed
    recording = read_text(writers.isf(np.arange(201) / 100, values[:, None], "A"))
    assert_array_equal(recording.channels["CH 1"], values)
    assert recording.units == {"CH 1": "A"} == read_text(lecroy()).units


def test_unsigned_isf_is_refused(read_text):
    with pytest.raises(InputError, match="RIBinary"):
        read_text(writers.isf(T, Y, "V").replace(b"BN_FMT RI", b"BN_FMT RP"))


def test_a_sequence_of_triggers_or_of_runs_is_segments(read_text):
    stepped = writers.spice(np.arange(200) % 100 / 8, Y, "binary")
    plots = b"".join(writers.spice(np.arange(100) / 8, half, "text") for half in np.split(Y, 2))
    for content in (lecroy(segments=2), stepped, plots):
        with pytest.raises(InputError, match="2 segments"):
            read_text(content)
        recording = read_text(content, segment=2)
        assert_array_equal(recording.t, np.arange(100) / 8)
        assert_array_equal(next(iter(recording.channels.values())), Y[100:, 0])


def test_spectra_are_refused(read_text, tmp_path):
    spectra = lecroy(across=b"Hz"), uff(tmp_path, axis=18), writers.spice(T, Y, "text", "frequency")
    for content in (*spectra, keysight(tmp_path, across=6)):
        with pytest.raises(InputError, match=r"not time|no time record|no transient"):
            read_text(content)


@pytest.mark.parametrize(
    ("text", "channels"),
    [
        ('{"fs": 2, "y": [1.5, null, 3.5]}', {"y": [1.5, np.nan, 3.5]}),
        ('```json\n{"fs": 2, "y": [1.5, 2.5]}\n```\n', {"y": [1.5, 2.5]}),
        ('[[0, "1.5"], [0.5, "2.5"], [1, "0.5"]]', {"column 2": [1.5, 2.5, 0.5]}),
        (
            '{"t":0,"a":[1,4]}\n{"t":0.5}\n{"t":1,"a":[2,3]}\n{"t":1.5,"a":[',
            {"a 1": [1, np.nan, 2], "a 2": [4, np.nan, 3]},
        ),
        (
            '{"10:00:00.0": {"y": 3}, "10:00:00.5": {"y": 1}, "10:00:01.0": {"y": 2}}',
            {"y": [3, 1, 2]},
        ),
    ],
)
def test_shapes_of_json(read_text, text, channels):
    recording = read_text(text)
    assert_array_equal(np.diff(recording.t), 0.5)
    np.testing.assert_equal(recording.channels, channels)


@pytest.mark.parametrize(
    "text", ['[{"t": 0, "y": 1.5}, {"t": 1, "y": 2', '{"a":' * 100_000], ids=len
)
def test_broken_json_is_never_split_as_a_table(read_text, text):
    with pytest.raises(InputError, match="JSON"):
        read_text(text)


def test_whole_numbers_that_open_like_uff_are_a_table(read_text):
    assert len(read_text("    -1\n    58\n    17\n    -1\n").t) == 4
