"""Each header field that changes values, times or validity is honoured, or refused by name."""

import io
import struct

import numpy as np
import pytest
import writers
from numpy.testing import assert_allclose, assert_array_equal

from sinetrend import InputError
from sinetrend._readers.base.table import Doubt

T = np.arange(240) / 100
CODES = np.rint(200 * np.sin(np.arange(240) / 3)).astype("i2")
Y = CODES / 256
SECONDS, HERTZ = 2, 6


def only(recording):
    (values,) = recording.channels.values()
    return values


def doubts(recording):
    return " ".join(note for note in recording.notes if isinstance(note, Doubt))


def waveform(label, values, across=SECONDS, segment=0, origin=0.0):
    head = struct.pack("<5If3d2I", 140, 1, 1, len(values), 1, 2.4, 0, 0.01, origin, across, 1)
    head += bytes(56) + struct.pack("<16sdI", label.encode(), 0, segment)
    return head + struct.pack("<I2HI", 12, 1, 4, 4 * len(values)) + values.astype("<f4").tobytes()


def keysight(*waveforms):
    body = b"".join(waveforms)
    return b"AG10" + struct.pack("<II", len(body) + 12, len(waveforms)) + body


def test_keysight_waveforms_keep_their_labels_however_many(read_text):
    labels = ["4", "Channel 2", "Chan 3", "1", "Math 1", "Ref"]
    recording = read_text(keysight(*(waveform(x, Y + n) for n, x in enumerate(labels))))
    assert list(recording.channels) == ["CH 4", "CH 2", "CH 3", "CH 1", "Math 1", "Ref"]
    assert_allclose(recording.channels["Ref"], Y + 5)


def test_keysight_gaps_origin_and_spectra(read_text):
    values = np.where(T < 0.2, np.nan, Y)
    recording = read_text(keysight(waveform("FFT", Y, HERTZ), waveform("1", values, origin=-1)))
    assert_allclose(only(recording), values)
    assert_allclose(recording.t, T - 1, atol=1e-12)
    assert "'FFT'" in doubts(recording)


def test_keysight_segments_are_chosen_and_never_joined(read_text):
    content = keysight(*(waveform("1", n * Y, segment=n) for n in (1, 2)))
    assert_allclose(only(read_text(content, segment=2)), 2 * Y)
    with pytest.raises(InputError, match="--segment"):
        read_text(content)


def lecroy(starts=(), **fields):
    places = {"first_valid": 124, "last_valid": 128, "first_point": 132, "sparsing": 136}
    triggers = b"".join(struct.pack("<dd", 0, start) for start in starts)
    block, data = bytearray(346), CODES.astype("<i2").tobytes()
    struct.pack_into("<16s16shhi", block, 0, b"WAVEDESC", b"LECROY_2_3", 1, 1, 346)
    numbers = {48: len(triggers), 60: len(data), 116: len(Y), 144: len(starts)}
    for at, number in (numbers | {places[key]: value for key, value in fields.items()}).items():
        struct.pack_into("<i", block, at, number)
    struct.pack_into("<f", block, 156, 1 / 256)
    struct.pack_into("<fdd48s48s", block, 176, 0.01, -9, 0, b"V", b"S")
    return bytes(block) + triggers + data


def test_lecroy_valid_points_and_trigger_times(read_text):
    values = only(read_text(lecroy(first_valid=10, last_valid=199)))
    assert_allclose(values[np.isfinite(values)], Y[10:200])
    second = read_text(lecroy(starts=(-0.503, -0.507)), segment=2)
    assert_allclose(only(second), Y[120:])
    assert_allclose(second.t, T[:120] - 0.507, atol=1e-12)


@pytest.mark.parametrize("field", ["first_point", "sparsing"])
def test_a_part_of_a_lecroy_trace_is_refused_by_name(read_text, field):
    with pytest.raises(InputError, match=field.upper()):
        read_text(lecroy(**{field: 4}))


def test_an_isf_trace_has_its_sources_name(read_text):
    content = writers.isf(T, Y[:, None], "A").replace(b"PT_FMT", b'WFID "Ch4, AC coupling";PT_FMT')
    assert read_text(content).units == {"CH 4": "A"}
    with pytest.raises(InputError, match="encoding"):
        read_text(content.replace(b"BN_FMT RI", b"BN_FMT RP"))


def hdf5(fill, **options):
    stream = io.BytesIO()
    with pytest.importorskip("h5py").File(stream, "w", **options) as file:
        fill(file)
    return stream.getvalue()


def variable(values, units="s", **attributes):
    def fill(file):
        file["time"], file["level"] = 1e9 + 60.0 * np.arange(len(values)), values
        file["time"].attrs["units"] = units
        file["level"].attrs.update(attributes)

    return hdf5(fill)


@pytest.mark.parametrize(
    ("stored", "attributes", "expected"),
    [
        (CODES, {"scale_factor": 0.5, "add_offset": 7.0}, CODES / 2 + 7),
        (
            CODES,
            {"valid_range": np.int16([-150, 190])},
            np.where(abs(CODES - 20) > 170, np.nan, CODES),
        ),
        (
            CODES,
            {"valid_min": np.int16(-150), "scale_factor": 2.0},
            np.where(CODES < -150, np.nan, 2 * CODES),
        ),
        (CODES, {"missing_value": CODES[1:3]}, np.where(np.isin(CODES, CODES[1:3]), np.nan, CODES)),
        ((CODES + 32_768.0).astype("u2").view("i2"), {"_Unsigned": "true"}, CODES + 32_768.0),
    ],
    ids=["scale", "range", "range of stored numbers", "two codes", "unsigned"],
)
def test_netcdf_packing(read_text, stored, attributes, expected):
    assert_array_equal(only(read_text(variable(stored, **attributes))), expected)


def test_netcdf_times_from_another_epoch_are_not_dated_from_1970(read_text):
    recording = read_text(variable(Y, "seconds since 1950-01-01 00:00:00"))
    assert_array_equal(recording.t, 1e9 + 60 * np.arange(len(Y)))


@pytest.mark.parametrize("order", [("time", "height"), ("height", "time")])
def test_netcdf_dimensions_say_which_axis_is_time(read_text, order):
    matrix = Y[:40, None] * np.linspace(1, 2, 60)

    def fill(file):
        file["wind"] = matrix if order[0] == "time" else matrix.T
        for axis, name in enumerate(order):
            file[name] = 2.0 * np.arange(file["wind"].shape[axis])
            file[name].make_scale(name)
            file["wind"].dims[axis].attach_scale(file[name])

    assert_allclose(np.column_stack([*read_text(hdf5(fill)).channels.values()]), matrix)


def test_infiniium_codes_become_volts_from_the_trigger(read_text):
    def fill(file):
        file["Waveforms/Channel 2/Channel 2Data"] = CODES
        stated = {"YInc": 1 / 256, "YOrg": 3.0, "XInc": 0.01, "XOrg": -1.0, "Start": 0}
        file["Waveforms/Channel 2"].attrs.update(stated)

    recording = read_text(hdf5(fill))
    assert_allclose(only(recording), Y + 3)
    assert_allclose(recording.t, T - 1, atol=1e-12)


def test_nwb_conversion_and_offset(read_text):
    def fill(file):
        file["acquisition/a/data"], file["acquisition/a/starting_time"] = CODES, 0.0
        file["acquisition/a"].attrs["neurodata_type"] = "TimeSeries"
        file["acquisition/a/data"].attrs.update(conversion=1 / 256, offset=-2.0, unit="volts")
        file["acquisition/a/starting_time"].attrs["rate"] = 100.0

    recording = read_text(hdf5(fill))
    assert_allclose(only(recording), Y - 2)
    assert_allclose(recording.t, T)


def test_an_unknown_scale_is_not_passed_over(read_text):
    assert "'gain'" in doubts(read_text(variable(Y, gain=3.5)))


def test_hdf5_stamps_as_text_behind_a_user_block(read_text):
    stamps = np.datetime64("2025-03-01T00:00") + np.arange(len(Y))
    content = hdf5(lambda f: f.update(time=stamps.astype("S19"), flow=Y), userblock_size=4096)
    assert_array_equal(read_text(content).t, stamps)


def test_matlab_cells_are_followed(read_text):
    def fill(file):
        file["#refs#/a"] = Y[None]
        file["trials"] = np.array([[file["#refs#/a"].ref]], pytest.importorskip("h5py").ref_dtype)

    assert_allclose(only(read_text(hdf5(fill, userblock_size=512))), Y)


def mdf(folder, samples, conversion=None, flags=0):
    asammdf = pytest.importorskip("asammdf")
    with asammdf.MDF(version="4.20") as file:
        own = asammdf.Signal(samples, T, name="own", conversion=conversion)
        file.append([own, asammdf.Signal(Y, T, name="other")])
        file.groups[0].channels[1].flags |= flags
        return file.save(folder / "record", overwrite=True).read_bytes()


def test_mdf_named_codes_invalid_channels_and_complex_ones(read_text, tmp_path):
    conversion = {"val_0": int(CODES[5]), "text_0": b"error", "default_addr": {"a": 2, "b": 1}}
    scaled = read_text(mdf(tmp_path, CODES, conversion)).channels["own"]
    assert_array_equal(scaled, np.where(CODES[5] == CODES, np.nan, 2 * CODES + 1))
    assert list(read_text(mdf(tmp_path, CODES, flags=1)).channels) == ["other"]
    parts = [*read_text(mdf(tmp_path, (Y - 3j * Y).astype("c8"))).channels.values()]
    assert_allclose(parts[:2], [Y, -3 * Y])


@pytest.mark.parametrize(
    ("year", "code"), [(b"", b"999999"), (b",1999", b"99999"), (b",2013", b"")]
)
def test_each_revision_of_comtrade_has_its_own_gaps(read_text, year, code):
    content = writers.cff(T, Y[:, None], "ASCII").replace(b"Relay,1999", b"Relay" + year)
    content = content.replace(b"\n4,30000,%d\r" % CODES[3], b"\n4,30000,%b\r" % code)
    assert_allclose(only(read_text(content)), np.where(np.arange(len(Y)) == 3, np.nan, Y))


def uff(step, axis, unit):
    head = [
        "    -1",
        "    58",
        "u",
        *["NONE"] * 4,
        f"{1:5}{0:10}{0:5}{0:10} {'NONE':10}{1:10}{1:4}",
    ]
    head.append(f"{4:10}{len(Y):10}{1:10}{0:13.5e}{step:13.5e}{0:13.5e}")
    for kind, own in ((axis, unit), (1, "V"), (0, "NONE"), (0, "NONE")):
        head.append(f"{kind:10}{0:5}{0:5}{0:5} {'NONE':20} {own:20}")
    rows = ["".join(f"{v:20.12e}" for v in row) for row in Y.reshape(-1, 4)]
    return "\n".join([*head, *rows, "    -1", ""])


def test_a_uff_axis_has_its_unit_and_a_rounded_step(read_text):
    assert_allclose(read_text(uff(10, 17, "ms")).t, T)
    assert read_text(uff(1 / 25_600, 17, "s")).t[-1] == pytest.approx(239 / 25_600, rel=1e-12)
    with pytest.raises(InputError, match="over mm"):
        read_text(uff(0.5, 0, "mm"))


def test_flac_behind_a_tag_and_of_unknown_length(read_text):
    stream = io.BytesIO()
    pytest.importorskip("soundfile").write(stream, CODES * 128, 100, format="FLAC")
    content = bytearray(stream.getvalue())
    assert_allclose(only(read_text(b"ID3\3\0\0\0\0\1\2" + bytes(130) + content)), Y)
    content[22:26] = bytes(4)
    with pytest.raises(InputError, match="length"):
        read_text(bytes(content))


def test_an_index_that_parquet_holds_only_as_a_range(read_text):
    pd = pytest.importorskip("pandas")
    frame = pd.DataFrame({"y": Y}, pd.RangeIndex(0, 10 * len(Y), 10, name="time (ms)"))
    assert_allclose(read_text(frame.to_parquet()).t, T)


def test_times_past_midnight_in_a_workbook_that_counts_from_1904(read_text):
    openpyxl = pytest.importorskip("openpyxl")
    book, stream = openpyxl.Workbook(), io.BytesIO()
    book.epoch = openpyxl.utils.datetime.CALENDAR_MAC_1904
    for row in [("time", "y"), *zip(0.75 + np.arange(len(Y)) / 96, Y, strict=True)]:
        book.active.append(row)
        book.active.cell(book.active.max_row, 1).number_format = "hh:mm"
    book.save(stream)
    assert_allclose(np.diff(read_text(stream.getvalue()).t), np.full(len(Y) - 1, 900))
