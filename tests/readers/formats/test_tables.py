"""One table in every binary format."""

import io
import sys
import wave
import zipfile
from datetime import datetime, timedelta

import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.io import savemat, wavfile

from sinetrend._base.errors import InputError
from sinetrend._readers import limits, read

T = np.arange(50) / 500
Y = np.round(2 + np.sin(np.arange(50)), 3)
ROWS = [["Bench 3"], [], ["Time (ms)", "U (V)"], *np.column_stack([T * 1000, Y]).tolist()]


def write_npy(file):
    np.save(file, np.column_stack([T, Y]))


def write_structured_npy(file):
    np.save(file, np.rec.fromarrays([Y, T], names="u,time"))


def write_npz(file):
    np.savez_compressed(file, u=Y, fs=500, taps=np.ones(3))


def write_parquet(file):
    pl.DataFrame({"t (s)": T, "tag": ["a"] * 50, "u": Y, "list": [[1]] * 50}).write_parquet(file)


def write_mat4(file):
    savemat(file, {"A": Y, "Tinterval": 0.002, "Tstart": 0.0}, format="4")


def write_mat5(file):
    savemat(file, {"log": {"time": T, "signals": {"values": Y}, "name": "x"}}, do_compression=True)


def write_mat73(file):
    with pytest.importorskip("h5py").File(file, "w", userblock_size=512) as mat:
        mat["u"], mat["Fs"] = Y[None], [[500.0]]
        mat["comment"] = np.full((80, 1), ord("x"), np.uint16)
        mat["comment"].attrs["MATLAB_class"] = np.bytes_("char")


def write_xlsx(file, rows=ROWS):
    book = pytest.importorskip("openpyxl").Workbook()
    book.active.append(["Serial", 4471])
    sheet = book.create_sheet("Data")
    for row in rows:
        sheet.append(row)
    book.save(file)


def write_xls(file):
    book = pytest.importorskip("xlwt").Workbook()
    sheet = book.add_sheet("Data")
    for r, row in enumerate(ROWS):
        for c, cell in enumerate(row):
            sheet.write(r + 1, c + 2, cell)
    book.save(file)


def write_tdms(file):
    nptdms = pytest.importorskip("nptdms")
    channels = [("u", Y, 0.002), ("slow", Y, 0.5)]
    with nptdms.TdmsWriter(file) as writer:
        writer.write_segment(
            [nptdms.ChannelObject("g", n, y, {"wf_increment": dt}) for n, y, dt in channels]
        )


WRITERS = [value for name, value in globals().items() if name.startswith("write_")]


def saved(write, *arguments):
    file = io.BytesIO()
    write(file, *arguments)
    return file.getvalue()


@pytest.mark.parametrize("write", WRITERS)
def test_every_format_gives_the_same_table(read_text, write):
    recording = read_text(saved(write))
    assert_allclose(recording.t, T, rtol=1e-14)
    assert_array_equal([*recording.channels.values()], [Y])


@pytest.mark.parametrize("write", WRITERS)
def test_a_truncated_file_is_refused(read_text, write):
    with pytest.raises(InputError):
        read_text(saved(write)[:140])


@pytest.mark.parametrize(
    ("write", "module", "extra"),
    [
        (write_xlsx, "python_calamine", "excel"),
        (write_mat73, "h5py", "hdf5"),
        (write_tdms, "nptdms", "tdms"),
    ],
)
def test_a_missing_extra_gives_the_install_command(read_text, monkeypatch, write, module, extra):
    content = saved(write)
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(InputError, match=rf'pip install "sinetrend\[{extra}\]"'):
        read_text(content)


@pytest.mark.parametrize("size", [1, 2, 3, 4])
def test_wav_is_in_fractions_of_full_scale(read_text, size):
    half, zero = 2 ** (8 * size - 2), 128 * (size == 1)
    file = io.BytesIO()
    with wave.open(file, "wb") as sound:
        sound.setparams((2, size, 8000, 0, "NONE", ""))
        for code in (0, half, -2 * half, -half):
            sound.writeframes((code + zero).to_bytes(size, "little", signed=size > 1))
    recording = read_text(file.getvalue())
    assert_array_equal([*recording.channels.values()], [[0, -1], [0.5, -0.5]])
    assert recording.t[1] == 1 / 8000


def test_a_ramp_in_a_wav_is_not_time(read_text):
    recording = read_text(saved(wavfile.write, 500, np.column_stack([T, Y])))
    assert_array_equal([*recording.channels.values()], [T, Y])


def test_date_times_in_sheets_and_parquet(read_text):
    times = [datetime(2024, 5, 3, 23, 59, 50) + timedelta(seconds=n / 2) for n in range(50)]
    together = [["Time", "y"], *zip(times, Y, strict=True)]
    apart = [["Date", "Time", "y"], *((t.date(), t.time(), y) for t, y in together[1:])]
    frame = pl.DataFrame({"when": times, "y": Y})
    for content in (
        saved(write_xlsx, together),
        saved(write_xlsx, apart),
        saved(frame.write_parquet),
    ):
        assert_array_equal(read_text(content).t, np.array(times, "M8[ns]"))


def test_a_sheet_can_be_chosen(read_text):
    content = saved(write_xlsx)
    assert len(read_text(content, sheet="data").t) == len(read_text(content, sheet=2).t) == 50
    with pytest.raises(InputError, match="'Data'"):
        read_text(content, sheet="Results")


def test_pickles_are_never_loaded(read_text):
    for save in (np.save, np.savez):
        with pytest.raises(InputError, match="pickled"):
            read_text(saved(save, np.array([{}, {}])))


def test_an_array_that_announces_too_much_is_refused(read_text):
    header = {"descr": "<f8", "fortran_order": False, "shape": (10**12,)}
    with pytest.raises(InputError, match="limit"):
        read_text(saved(np.lib.format.write_array_header_1_0, header))


def test_a_data_set_that_announces_too_much_is_refused(tmp_path):
    with pytest.importorskip("h5py").File(tmp_path / "huge.mat", "w") as file:
        file.create_dataset("y", (10**12,), "f8", chunks=(1024,))
    with pytest.raises(InputError, match="limit"):
        read(tmp_path / "huge.mat")


def test_a_workbook_too_large_unpacked_is_refused(read_text, monkeypatch):
    content = saved(write_xlsx)
    monkeypatch.setattr(limits, "WORKBOOK_BYTES", len(content))
    with pytest.raises(InputError, match="unpacked"):
        read_text(content)


def test_a_sheet_with_one_far_cell_is_refused(read_text):
    pytest.importorskip("python_calamine")
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        archive.writestr("xl/worksheets/sheet1.xml", '<c r="A1"/><c r="XFD1048576"/>')
    with pytest.raises(InputError, match="cells in a sheet"):
        read_text(file.getvalue())


def test_a_large_file_is_read_whole(tmp_path):
    values = np.random.default_rng(0).normal(size=2**21 + 3)
    np.save(tmp_path / "large.npy", values)
    (found,) = read(tmp_path / "large.npy").channels.values()
    np.testing.assert_array_equal(found, values)


def test_arrays_that_are_left_out_are_noted(read_text):
    cube = saved(lambda file: np.savez(file, u=Y, frames=np.ones((50, 3, 2))))
    assert "left out: 'frames'" in read_text(cube).notes[0]
    one = saved(np.save, Y)
    assert read_text(one + one).notes[0].startswith(f"{len(one)} bytes after")


def test_a_slow_complex_signal_is_not_its_own_time(read_text):
    z = np.exp(1j * np.linspace(1.2, 1.9, 50))
    recording = read_text(saved(np.save, z), rate=500)
    assert_array_equal([*recording.channels.values()], [z.real, z.imag])
    assert_array_equal(read_text(saved(np.save, np.column_stack([T, z]))).t, T)
