"""Headers that look like samples, settings that look like names, and series that look wide."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from sinetrend import InputError
from sinetrend._readers import Doubt

N = 360
NOISE = np.random.default_rng(3).normal(0, 1, N).round(2)
Y = (30 + 9 * np.sin(np.arange(N) / 5) + NOISE / 5).round(2)


def lines(cells, width, lead=""):
    """The cells in lines of that width, each after `lead` with the line's number modulo 3."""
    rows = np.reshape(cells, (-1, width))
    return [lead.format(n % 3) + " ".join(row) for n, row in enumerate(rows)]


def printed(values):
    return [f"{value:.4f}" for value in values]


def only(recording):
    (values,) = recording.channels.values()
    return values


def has_doubt(recording):
    return any(isinstance(note, Doubt) for note in recording.notes)


@pytest.mark.parametrize(("stated", "step"), [("#CLOCK=0.00025S", 25e-5), ("Clock: 4 us", 4e-6)])
def test_a_clock_with_a_unit_of_time_is_the_step(read_text, stated, step):
    recording = read_text(stated, printed(Y))
    assert recording.t[1] == pytest.approx(step) and has_doubt(recording)


@pytest.mark.parametrize("stated", ["Clock: 48 MHz", "Clock: 10:15:00", "Clock drift: 2 s"])
def test_another_clock_is_no_step(read_text, stated):
    assert read_text(stated, printed(Y)).time_unit == "sample"


@pytest.mark.parametrize("setting", ["Unit,mV", "Sample rate,250"])
def test_a_setting_does_not_split_decimal_commas(read_text, setting):
    assert_allclose(only(read_text(setting, [f"{y:.2f}".replace(".", ",") for y in Y])), Y)
    rows = [f"{y:.1f}".replace(".", ",") for y in Y]
    with pytest.raises(InputError, match="--decimal"):
        read_text(setting, rows)
    assert_allclose(only(read_text(setting, rows, decimal=",")), Y, atol=0.051)


@pytest.mark.parametrize("key", [";Headers", "# Columns"])
def test_names_after_a_key_and_a_comma(read_text, key):
    rows = [f"{n / 50:.2f},{y},{y / 2:.2f}" for n, y in enumerate(Y)]
    recording = read_text(f";Threshold, 4\n{key}, time,Roll,Pitch", rows)
    assert list(recording.channels) == ["Roll", "Pitch"]


def test_symbols_under_names_in_full(read_text):
    rows = [f"{n / 20}\t{y}" for n, y in enumerate(Y)]
    assert read_text("Time\tPressure\nt\tp\ns\tkPa", rows).units == {"Pressure": "kPa"}


@pytest.mark.parametrize("name", ["TagIndex", "sensor_index"])
def test_tags_under_the_name_of_an_index(read_text, name):
    rows = [f"{n / 4},{tag},{y + 40 * tag:.2f}" for n, y in enumerate(Y) for tag in (0, 1)]
    assert_allclose(read_text(f"time_s,{name},Value", rows).channels[f"{name} 1"], Y + 40)


def test_a_long_header_of_numbers_is_refused_with_the_lines_to_skip(read_text):
    header = [*lines(printed(NOISE[:64]), 4), *(f"{n} -1 -1 7" for n in range(6)), "SITE ABC"]
    rows = [*header, *lines(printed(Y), 4)]
    with pytest.raises(InputError, match="--skip 23 "):
        read_text("", rows)
    assert_allclose(only(read_text("", rows, skip=23)), Y)
    assert len(read_text("", rows, skip=0).t) > N / 4


def test_a_message_after_the_first_rows_makes_no_header_of_them(read_text):
    rows = ["0 0"] * 10 + [f"{y:.2f} {z:.2f}" for y, z in zip(Y, NOISE, strict=True)]
    assert len(read_text("", [*rows[:30], "gain is set", *rows[30:]]).t) == N + 10


@pytest.mark.parametrize("lead", ["8120 {} ", "north {} ", "2021 7 {} "])
def test_samples_that_run_on_after_labels_are_refused(read_text, lead):
    with pytest.raises(InputError, match="run on"):
        read_text("", lines(printed(Y), 12, lead))
    assert len(read_text("", lines(printed(Y), 12, lead), separator="space", segment=0).t) == 30


def test_alike_channels_after_labels_stay_apart(read_text):
    alike = (Y[:, None] + NOISE[:6] / 5).ravel()
    assert len(read_text("", lines(printed(alike), 6, "north ")).channels) == 6


@pytest.mark.parametrize("jitter", [0, 0.004])
def test_pairs_of_time_and_value_along_the_line(read_text, jitter):
    t = (np.arange(N) / 50 + jitter * np.sin(np.arange(N) ** 2)).round(4)
    rows = lines(printed(np.column_stack([t, Y]).ravel()), 8)
    rows[-1] = rows[-1].rsplit(" ", 2)[0]
    recording = read_text("", rows)
    assert_allclose(recording.t[: N - 4], t[:-4])
    assert_allclose(only(recording)[: N - 4], Y[:-4])
    assert has_doubt(recording)


def test_pairs_of_noise_could_be_channels_and_are_refused(read_text):
    rows = lines(printed(np.column_stack([np.arange(N) / 50, NOISE]).ravel()), 6)
    with pytest.raises(InputError, match=r"--separator none.*--time"):
        read_text("", rows)
    assert_allclose(only(read_text("", rows, separator="none")), NOISE)
    assert_allclose(read_text("", rows, time=1).column(2)[1], NOISE[::3])


def test_channels_that_are_scanned_in_turn_are_no_pairs(read_text):
    t = np.arange(N) / 10
    rows = lines(printed(np.column_stack([t, Y, t + 0.05, Y / 2 + 70]).ravel()), 4)
    assert_allclose(read_text("", rows).column(2)[1], Y)


@pytest.mark.parametrize("top", [["0.02"], ["31"], ["360", "", "0.005"]])
def test_numbers_in_another_form_on_top_of_one_column(read_text, top):
    recording = read_text("", [*top, *printed(Y)])
    assert_allclose(recording.channels["column 1"], Y)
    assert has_doubt(recording)


@pytest.mark.parametrize("first", ["0", "NaN"])
def test_a_first_zero_or_gap_is_a_sample(read_text, first):
    assert len(read_text("Level", [first, *printed(Y)]).t) == N + 1


def test_a_time_of_day_in_front_of_its_date_keeps_the_days_that_are_missing(read_text):
    t = np.datetime64("2023-06-01T00:00") + np.r_[:100, 172:272] * np.timedelta64(1, "h")
    rows = [f"{str(at)[11:]},{str(at)[:10]},{y}" for at, y in zip(t, Y, strict=False)]
    assert np.array_equal(read_text("Time,Date,Level", rows).t, t)
