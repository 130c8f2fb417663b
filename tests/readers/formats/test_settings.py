"""A rate, a start or a unit belongs to the array, channel, group or segment that states it."""

import datetime as dt
import io
import multiprocessing
import struct
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.io import savemat, wavfile

from sinetrend._base.errors import InputError
from sinetrend._readers import limits, read

T = np.arange(200) / 1000
Y = np.round(np.cos(np.arange(200)), 4)
START = np.datetime64("2024-01-01T12:00:00")


def saved(write, *arguments, **keywords):
    file = io.BytesIO()
    write(file, *arguments, **keywords)
    return file.getvalue()


def hdf5(file, items, attributes):
    with pytest.importorskip("h5py").File(file, "w") as root:
        root.update(items)
        for name, stated in attributes.items():
            root[name].attrs.update(stated)


def tdms(file, *channels):
    nptdms = pytest.importorskip("nptdms")
    with nptdms.TdmsWriter(file) as writer:
        writer.write_segment([nptdms.ChannelObject("g", *channel) for channel in channels])


def lvm(*segments, has_times=False):
    """Each segment has a start, a step and a count for each channel."""
    lines = []
    for channels in segments:
        starts, steps, counts = zip(*channels, strict=True)
        lines += ["\t".join(map(str, row)) for row in (("X0", *starts), ("Delta_X", *steps))]
        lines.append("\t".join(["X_Value", *"ab"[: len(channels)], "Comment"]))
        for n in range(max(counts)):
            time = f"{starts[0] + n * steps[0]:.6f}" if has_times else ""
            lines.append("\t".join([time, *(str(Y[n]) if n < count else "" for count in counts)]))
    return "\n".join(lines) + "\n"


TWO_CLOCKS = {
    "structures": lambda: saved(
        savemat, {"s": {"Fs": 250.0, "b": Y[:50]}, "v": {"Fs": 1000.0, "a": Y}}
    ),
    "structures of one length": lambda: saved(
        savemat, {"v": {"Fs": 1000.0, "a": Y}, "s": {"Fs": 250.0, "b": Y}}
    ),
    "structures with times": lambda: saved(
        savemat, {"v": {"a": Y, "t_s": T}, "s": {"b": Y, "t_s": 4 * T}}
    ),
    "suffixes": lambda: saved(savemat, {"Fs_b": 250.0, "Fs_a": 1000.0, "a": Y, "b": Y}),
    "data sets": lambda: saved(hdf5, {"a": Y, "b": Y}, {"a": {"fs": 1e3}, "b": {"fs": 250}}),
    "groups": lambda: saved(hdf5, {"v/a": Y, "s/b": Y[:50]}, {"v": {"fs": 1e3}, "s": {"fs": 250}}),
    "TDMS": lambda: saved(tdms, ("a", Y, {"wf_increment": 1e-3}), ("b", Y, {"wf_increment": 4e-3})),
    "LVM": lambda: lvm([(0, 1e-3, 200), (0, 4e-3, 50)]),
    "LVM with times": lambda: lvm([(0, 1e-3, 200), (0, 4e-3, 50)], has_times=True),
}


@pytest.mark.parametrize("form", TWO_CLOCKS)
def test_channels_on_two_clocks_are_read_one_at_a_time(read_text, form):
    content = TWO_CLOCKS[form]()
    recording = read_text(content)
    assert list(recording.channels) == ["a"]
    assert_allclose(recording.t, T)
    with pytest.raises(InputError, match="--sheet") as refusal:
        recording.column("b")
    other = read_text(content, sheet=str(refusal.value).split("'")[-2])
    assert list(other.channels) == ["b"]
    assert_allclose(other.t, 4 * T[: len(other.t)])
    assert_array_equal(other.channels["b"], Y[: len(other.t)])


@pytest.mark.parametrize(
    ("own", "names", "words"),
    [
        ({"wf_start_offset": 0.005}, ["a"], "left out"),
        ({"wf_start_time": START + np.timedelta64(5, "ms")}, ["a"], "left out"),
        ({"wf_start_offset": 0.0001}, ["a", "b"], "'b' by 0.0001 s"),
    ],
)
def test_a_later_start_is_never_shared_silently(read_text, own, names, words):
    base = {"wf_increment": 1e-3, "wf_start_offset": 0.0, "wf_start_time": START}
    recording = read_text(saved(tdms, ("a", Y, base), ("b", Y, base | own)))
    assert list(recording.channels) == names
    assert any(words in note for note in recording.notes)


def test_the_formats_own_property_beats_a_look_alike(read_text):
    assert_allclose(read_text(saved(tdms, ("a", Y, {"Interval": 5, "wf_increment": 1e-3}))).t, T)
    assert_allclose(read_text("Interval\t5\n" + lvm([(0, 1e-3, 200)])).t, T)


def test_a_segment_keeps_its_own_rate(read_text):
    text = lvm([(0, 1e-3, 200)], [(0.2, 2e-3, 200)])
    with pytest.raises(InputError, match="2 segments"):
        read_text(text)
    assert_allclose(read_text(text, segment=2).t, 0.2 + 2 * T)
    assert_allclose(read_text(text, segment=0).t, [*T, *(0.2 + 2 * T)])


def test_numbered_time_columns_are_clocks_of_their_own(read_text):
    lines = [f"{n / 2},{n % 3},{n / 4},{n % 5}" for n in range(20)]
    assert list(read_text("Time 1 (s),a,Time 2 (s),b", lines).channels) == ["a"]


def test_attributes_belong_to_their_data_set(read_text):
    units = {"time": {"units": "ms"}, "v": {"units": "V", "scale_factor": 0.5, "_FillValue": Y[3]}}
    recording = read_text(saved(hdf5, {"time": T * 1000, "v": Y, "w": Y}, units))
    assert_allclose(recording.t, T)
    assert recording.units == {"v": "V", "w": ""}
    assert_array_equal(recording.channels["v"][:5], [*Y[:3] / 2, np.nan, Y[4] / 2])
    recording = read_text(saved(hdf5, {"fs": 1.0, "v": Y}, {"fs": {"units": "kHz"}}))
    assert (recording.t[1], recording.units) == (0.001, {"v": ""})


def test_a_complex_channel_keeps_both_parts(read_text):
    recording = read_text(saved(tdms, ("iq", Y + 2j * Y, {"wf_increment": 1e-3})))
    assert_array_equal([recording.channels[f"iq {part}"] for part in ("real", "imag")], [Y, 2 * Y])


def test_matlab_objects_are_passed_over(read_text):
    def element(kind, data):
        return struct.pack("<II", kind, len(data)) + data + bytes(-len(data) % 8)

    empty = element(6, struct.pack("<II", 13, 0)) + element(5, bytes(8))
    empty += element(1, b"") + element(6, b"")
    names = b"".join(element(1, word) for word in (b"note", b"MCOS", b"string"))
    opaque = element(14, element(6, struct.pack("<II", 17, 0)) + names + element(14, empty))
    recording = read_text(saved(savemat, {"y": Y}) + opaque * 2)
    assert_array_equal(recording.channels["y"], Y)
    assert any("2 MATLAB objects" in note for note in recording.notes)


def test_the_items_of_a_cell_are_channels(read_text):
    cell = np.empty(2, object)
    cell[:] = Y, Y[:-5]
    assert len(read_text(saved(savemat, {"c": cell}), sheet="c2").channels["c2"]) == 195


def test_a_packed_structure_over_the_limit_is_not_unpacked(read_text, monkeypatch):
    content = saved(savemat, {"s": {"y": np.zeros(10**5)}}, do_compression=True)
    monkeypatch.setattr(limits, "FILE_BYTES", 10**5)
    with pytest.raises(InputError, match="unpacked"):
        read_text(content)


def test_the_parts_of_a_sparse_matrix_are_no_channels(read_text):
    content = saved(hdf5, {"y": Y, "S/jc": np.arange(900) % 3}, {"S": {"MATLAB_sparse": 900}})
    assert list(read_text(content).channels) == ["y"]


def test_a_sheets_times_count_on_past_midnight(read_text):
    book = pytest.importorskip("openpyxl").Workbook()
    book.active.append(["Time", "y"])
    for n, y in enumerate(Y):
        book.active.append([(44 + n) / 48, y])
        book.active.cell(n + 2, 1).number_format = "h:mm:ss"
    assert_allclose(read_text(saved(book.save)).t, (44 + np.arange(200)) * 1800)


def test_a_fixed_offset_in_parquet_is_read_as_utc(read_text):
    pd = pytest.importorskip("pandas")
    pytest.importorskip("pyarrow")
    zone = dt.timezone(dt.timedelta(hours=5, minutes=30))
    frame = pd.DataFrame(
        {"time": pd.date_range("2024-01-02", periods=200, freq="s", tz=zone), "y": Y}
    )
    assert read_text(saved(frame.to_parquet)).t[0] == np.datetime64("2024-01-01T18:30")


def test_a_wav_with_odd_chunks_or_cut_short(read_text):
    whole = saved(wavfile.write, 1000, (Y * 1e4).astype("i2"))
    marked = whole[:36] + b"bext\3\0\0\0abc\0" + whole[36:] + b"id3 \2\0\0\0ab"
    assert_allclose(read_text(marked).t, T)
    assert any("51 of 200 samples are missing" in note for note in read_text(whole[:-101]).notes)


def test_reading_in_threads_leaves_the_warning_filters_alone(tmp_path):
    savemat(tmp_path / "a.mat", {"y": np.tile(Y, 200)}, do_compression=True)
    read(tmp_path / "a.mat")
    before = list(warnings.filters)
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(read, [tmp_path / "a.mat"] * 60))
    assert warnings.filters == before


@pytest.mark.skipif("fork" not in multiprocessing.get_all_start_methods(), reason="no fork here")
@pytest.mark.filterwarnings("ignore:.*fork")
def test_a_forked_process_can_read(tmp_path):
    np.savetxt(tmp_path / "a.csv", np.c_[T, Y], delimiter=",")
    (tmp_path / "b.csv").write_text("no table")
    expected = read(tmp_path / "a.csv").t
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert_array_equal(pool.apply_async(read, [tmp_path / "a.csv"]).get(60).t, expected)
        with pytest.raises(InputError, match="No table"):
            pool.apply_async(read, [tmp_path / "b.csv"]).get(60)


@pytest.mark.parametrize(
    ("unit", "step"),
    [("msps", 1e-7), ("mhz", 1e-7), ("gsps", 1e-10), ("ksps", 1e-4), ("mHz", 100), ("m", 1)],
)
def test_a_rates_prefix_in_lower_case(read_text, unit, step):
    assert_allclose(read_text(f"Sample rate: 10 {unit}\nU", map(str, Y)).t[1], step)
