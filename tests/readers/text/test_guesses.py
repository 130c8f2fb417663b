"""Layouts that pass for others, and guesses that the rest of the file can refute."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from sinetrend import InputError
from sinetrend._readers.base.table import Conversion, Doubt

N = np.arange(240)
Y = np.round(5 * np.sin(N / 7) + N / 100, 3)
MINUTES = np.datetime64("2025-01-03T22:00") + N


def first(recording):
    return next(iter(recording.channels.values()))


def doubts(recording):
    return " ".join(note for note in recording.notes if isinstance(note, Doubt))


def in_lines(values, width, form="{:10.3f}"):
    return ["".join(map(form.format, values[i : i + width])) for i in range(0, len(values), width)]


@pytest.mark.parametrize("width", [3, 6, 7, 10])
@pytest.mark.parametrize("header", ["Sample rate: 50 Hz", "237 points, sampled at 50 Hz"])
def test_samples_that_run_on_along_the_line(read_text, width, header):
    recording = read_text(header, in_lines(Y[:237], width))
    assert_array_equal([*recording.channels.values()], [Y[:237]])
    assert_allclose(recording.t, N[:237] / 50)


def test_noise_runs_on_only_by_a_stated_count_or_a_flag(read_text):
    noise = np.random.default_rng(0).normal(size=237).round(3)
    assert_array_equal(first(read_text("NPTS= 237, DT= 0.02", in_lines(noise, 5))), noise)
    with pytest.raises(InputError, match=r"--separator none.*name the separator"):
        read_text("", in_lines(noise, 5))
    assert_array_equal(first(read_text("", in_lines(noise, 5), separator="none")), noise)


def test_alike_channels_do_not_run_on(read_text):
    phases = np.sin(N[:, None] / 7 + np.arange(6)).round(3)
    assert len(read_text("Sample rate: 50 Hz", in_lines(phases.ravel(), 6)).channels) == 6


def test_numbers_of_fixed_width_that_touch(read_text):
    lines = in_lines(Y, 6, "{: .4E}")
    assert_allclose(first(read_text("NPTS= 240, DT= 0.02", lines)), Y)


def test_a_row_for_each_year_and_a_column_for_each_month(read_text):
    rows = [f"{1990 + n}{line}" for n, line in enumerate(in_lines(Y, 12))]
    recording = read_text("Year Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec", rows)
    assert_array_equal(first(recording), Y)
    assert_array_equal(recording.t, np.datetime64("1990-01") + N)


@pytest.mark.parametrize(
    ("header", "step"),
    [
        ("# There are 128 samples per second in this file", 1 / 128),
        ("Data were recorded at 2.5 kHz with a strain gauge", 4e-4),
        ("Readings, logged every 5 minutes", 300),
        ("Force plate\n1200", 1 / 1200),
        ('"Plate"\n"500"\n"force"', 0.002),
        ("200 Hz\nforce", 0.005),
        ("subject\n03-Feb-2021\n09:30\n 2\n00\nV123456\nF", 30),
    ],
)
def test_a_rate_in_a_sentence_or_alone_on_a_line(read_text, header, step):
    recording = read_text(header, map(str, Y))
    assert_allclose(recording.t, step * N)
    assert_array_equal(first(recording), Y)


@pytest.mark.parametrize(
    "header", ["Recorded after a low-pass filter at 40 Hz", "Run\n240", "Run\n137"]
)
def test_other_numbers_are_no_rate(read_text, header):
    assert read_text(header, map(str, Y)).time_unit != "s"


def test_a_stated_count_or_rate_that_the_rows_refute_is_a_doubt(read_text):
    rows = [f"{n / 100},{y}" for n, y in enumerate(Y)]
    assert not doubts(read_text("Record Length,240\nSample Rate,100\ntime (s),y", rows))
    assert "1,000 samples" in doubts(read_text("Record Length,1000\ntime (s),y", rows))
    assert "--rate" in doubts(read_text("Sample Rate,400\ntime (s),y", rows))


@pytest.mark.parametrize(
    ("header", "step"), [("1700000000.0,1700000000.0\n32.0,32.0", 1 / 32), ("7001,2024", 1)]
)
def test_a_header_of_bare_numbers(read_text, header, step):
    recording = read_text(header, [f"{y},{y / 2 + 1:.3f}" for y in Y])
    assert_array_equal(first(recording), Y)
    assert_allclose(np.diff(recording.t), step)


@pytest.mark.parametrize(
    "message", ["INFO: gain 3, offset 4, 5", "Pump restarted, 2, 7", "lost=2,3,4"]
)
def test_messages_among_the_rows(read_text, message):
    rows = [f"{n},{y},{-y}" + f"\n{message}" * (n % 70 == 30) for n, y in enumerate(Y)]
    recording = read_text("time (s),a,b", rows)
    assert_array_equal([*recording.channels.values()], [Y, -Y])
    assert "3 lines" in doubts(recording)


def test_a_time_column_for_each_channel(read_text):
    rows = [f"{2 * n};{y};{2 * n};{-y}" for n, y in enumerate(Y)]
    recording = read_text("Name;speed;Name;torque\nUnit;rpm;Unit;Nm", rows)
    assert_array_equal([*recording.channels.values()], [Y, -Y])
    assert list(recording.channels) == ["speed", "torque"]


@pytest.mark.parametrize(
    "form",
    ["%Y %m %d %H %M", "%Y %j %m %d %H %M", "%Y %j %H%M", "%Y-%m-%d-%H-%M-%S", "%Y-%m-%d-%H:%M"],
)
def test_dates_split_over_columns_or_joined_by_dashes(read_text, form):
    rows = [f"{stamp.item():{form}} {y}" for stamp, y in zip(MINUTES, Y, strict=True)]
    recording = read_text("", rows)
    assert_array_equal(recording.t, MINUTES)
    assert_array_equal([*recording.channels.values()], [Y])


def test_parts_of_a_date_are_never_the_default_value(run, tmp_path):
    rows = [
        f"{2000 + n // 12} {n % 12 + 1} {2000 + (n + 0.5) / 12:.4f} {9 + y}"
        for n, y in enumerate(Y)
    ]
    (path := tmp_path / "monthly.txt").write_text("\n".join(rows))
    assert run("fit", path, "--output", tmp_path / "out.csv")[0] == 0
    assert_allclose(np.loadtxt(tmp_path / "out.csv", delimiter=",", skiprows=1, usecols=1), 9 + Y)


def test_stray_nul_bytes(read_text):
    rows = ["\0" * 40 * (n == 100) + f"{n},{y}" for n, y in enumerate(Y)]
    assert_array_equal(first(read_text("t,y", [*rows, "\0" * 300])), Y)


def test_rows_are_not_sorted_by_a_column_that_is_only_named_like_time(read_text):
    waits = np.random.default_rng(0).uniform(1, 2, len(Y)).round(4)
    rows = [f"{wait},{y}" for wait, y in zip(waits, Y, strict=True)]
    with pytest.raises(InputError, match=r"--time.*--rate|--rate.*--time"):
        read_text("time,y", rows)
    assert_array_equal(read_text("time,y", rows, rate=1).channels["y"], Y)


def test_tektronix_rows_of_i_and_q_in_turn(read_text):
    rows = [f"{n * 1e-6:.6e},{y}" for n, y in enumerate(Y)]
    recording = read_text("Sample Interval,1e-06\nIQ_span,4e5\nTIME,CH1", rows)
    assert_array_equal([*recording.channels.values()], [Y[::2], Y[1::2]])
    assert_allclose(np.diff(recording.t), 2e-6)


def test_a_note_has_a_kind_and_commands_print_the_doubts(read_text, run, tmp_path):
    rows = [f"{n},{y}" + "\nINFO: reset" * (n == 50) for n, y in enumerate(Y)]
    notes = read_text("time (ms),y", rows).notes
    assert {Doubt, Conversion} <= set(map(type, notes))
    _, out, err = run("fit", tmp_path / "record.csv", "--harmonics", 1)
    assert [note for note in notes if note in out + err] == [n for n in notes if type(n) is Doubt]


def test_a_note_is_printed_by_its_kind_and_not_by_its_words(read_text, run, tmp_path):
    rows = [f"{n},{Y[n]},text" for n in (0, 2, 1, *N[3:])]
    notes = read_text("time (s),y,assumed", rows).notes
    _, out, err = run("fit", tmp_path / "record.csv", "--harmonics", 1)
    (printed,) = (note for note in notes if note in out + err)
    assert "out of order" in printed
