"""Kinds of layout that public exports showed, each in several forms around one signal."""

from datetime import datetime, timedelta

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from sinetrend import InputError
from sinetrend._readers import Doubt, first_measurement

N = np.arange(360)
Y = np.rint(400 * np.sin(N / 4) + np.random.default_rng(0).normal(50, 9, 360)).astype(int)
START = datetime(2024, 3, 1)


def rows(form, step=1):
    """Each row has its number n, seconds s, date d, and values y and z."""
    return [
        form.format(n=n, s=n * step, d=START + timedelta(seconds=n * step), y=y, z=3.5 - y / 7)
        for n, y in enumerate(Y.tolist())
    ]


def lines(width, lead="", step=1, between=" ", values=Y):
    """Lines of `width` samples, each after the `lead` of its first."""
    return [
        start + between.join(map(str, values[n * width : (n + 1) * width]))
        for n, start in enumerate(rows(lead, step)[::width])
    ]


def check(recording, step, values=Y, name=None):
    found = first_measurement(recording, list(recording.channels))
    t = recording.t - recording.t[0]
    assert_allclose(recording.channels[found], values)
    assert_allclose(t if t.dtype.kind == "f" else t / np.timedelta64(1, "s"), step * N, rtol=1e-3)
    assert name in (None, found)


def doubts(recording):
    return " ".join(note for note in recording.notes if isinstance(note, Doubt))


@pytest.mark.parametrize(
    ("header", "width", "lead", "step", "between"),
    [
        ("##XUNITS=SECONDS\n##NPOINTS=360\n##XYDATA=(X++(Y..Y))", 8, "{s:.3f} ", 0.001, " "),
        ("", 10, "{d},", 0.1, ","),
        ("", 6, "{d:%Y %m %d %H} ", 600, " "),
        ("Sample rate: 200 Hz", 10, "{n:5}: ", 0.005, " "),
    ],
)
def test_samples_run_on_after_a_time(read_text, header, width, lead, step, between):
    recording = read_text(header, lines(width, lead, step, between))
    check(recording, step)
    assert "states" not in doubts(recording)


def test_a_row_for_each_day_repeats_and_yet_runs_on(read_text):
    daily = (10 * np.sin(2 * np.pi * N / 24) + Y / 400).round(2)
    header = ",".join(["Date", *(f"H{hour}" for hour in range(1, 25))])
    body = lines(24, "{d:%Y-%m-%d},", 3600, ",", daily)
    check(read_text(header, body), 3600, daily)
    assert len(read_text(header, body, time="Date").channels) == 24


def test_a_row_for_each_month_and_a_column_for_each_day(read_text):
    days = np.datetime64("2023-01-01") + N
    months = days.astype("M8[M]")
    cells = ([*map(str, Y[months == month]), *[""] * 31][:31] for month in np.unique(months))
    body = [f"2023,{month},{','.join(row)}" for month, row in enumerate(cells, 1)]
    recording = read_text(",".join(["Year", "Month", *(f"D{n + 1}" for n in range(31))]), body)
    assert_array_equal(recording.t[:360], days)
    assert_array_equal(recording.channels["value"][:360], Y)


def test_names_say_whether_columns_are_hours_or_channels(read_text):
    noise = np.random.default_rng(1).normal(size=360).round(2)
    header = ",".join(["Date", *(f"Hour {hour}" for hour in range(24))])
    check(read_text(header, lines(24, "{d:%Y-%m-%d},", 3600, ",", noise)), 3600, noise)
    assert len(read_text("time (s),a,b,c,d", lines(4, "{s},", 1, ",")).channels) == 4


def test_noise_after_a_time_runs_on_only_by_the_flag(read_text):
    noise = np.random.default_rng(1).normal(size=360).round(2)
    body = lines(4, "{d},", 15, ",", noise)
    assert len(read_text("", body).channels) == 4
    check(read_text("", body, separator="none"), 15, noise)


@pytest.mark.parametrize("count", [3, 8, 24])
@pytest.mark.parametrize("noise", [3, 100])
def test_alike_sensors_after_a_date_stay_apart(read_text, count, noise):
    values = (Y[:, None] + np.random.default_rng(2).normal(0, noise, (360, count))).round(1)
    body = [
        ",".join([date, *map(str, row)])
        for date, row in zip(rows("{d:%Y-%m-%d}", 86_400), values, strict=True)
    ]
    assert len(read_text("", body).channels) == count


def test_samples_run_on_past_a_comment_or_on_one_line(read_text):
    body = lines(6)
    check(read_text("Sample rate: 50 Hz", [*body[:30], "# block 2", *body[30:]]), 0.02)
    check(read_text("Sample rate: 50 Hz", lines(360, between=",")), 0.02)


def test_time_along_the_rows_is_refused(read_text):
    body = [",".join(map(str, ["time", *N / 100])), ",".join(map(str, ["U", *Y]))]
    with pytest.raises(InputError, match=r"--separator none.*name the separator"):
        read_text("", body)


def test_fields_of_fixed_width_that_touch_or_are_empty_are_refused(read_text):
    body = ["".join(f"{y:4}" for y in Y[n : n + 12]) for n in N[::12]]
    with pytest.raises(InputError, match="fixed width"):
        read_text("", body)


@pytest.mark.parametrize(
    ("header", "step"),
    [
        ("Points=360 Channels=1 SamplingInterval[ms]=2.000 Bins/uV=1.000", 0.002),
        ("# rate: 250 gain: 3", 0.004),
        ("NO_OF_FRAMES\t360\nFREQUENCY\t200", 0.005),
        ("Sample rate: 10 samples/min", 6),
        ("Samples per second: 250", 0.004),
        ("Interval: 1 min 30 s", 90),
        ("Logging interval: 1h 30m", 5400),
        ("Interval: PT10S", 10),
        ("SampleRate_kHz=2", 5e-4),
        ("SAMPLING_INTERVAL_S: 0.005", 0.005),
        ("SamplePeriodMs=4", 0.004),
        ("ADC sample rate: 500 Hz", 0.002),
        ("采样率: 250 Hz", 0.004),
        ("Sample interval (ms)\n20", 0.02),
        ("Recorded at 1000 Hz, downsampled to 250 Hz", 0.004),
    ],
)
def test_spellings_of_a_rate(read_text, header, step):
    check(read_text(header + "\nforce", rows("{y}")), step)


@pytest.mark.parametrize("header", ["Serial number\n2000", "Gain:\n1000", "x=3 Heart rate=72"])
def test_a_labelled_number_is_no_rate(read_text, header):
    assert read_text(header + "\nforce", rows("{y}")).time_unit == "sample"


def test_a_stated_decimation_is_a_doubt(read_text):
    assert "decimation" in doubts(read_text("Rate: 250 Hz\nDecimation: 5\nU", rows("{y}")))


def test_a_stated_multiplier_scales_counts_but_not_codes_or_times(read_text):
    body = rows("{n}\t{y}")
    body[7] = "7\t-9999"
    header = "End Time(min)\t2.99\nIntensity Units\tmV\nIntensity Multiplier\t0.001\n"
    header += "R.Time (min)\tIntensity"
    check(read_text(header, body), 60, np.where(N == 7, np.nan, Y / 1000), "Intensity")
    assert "already" in doubts(recording := read_text(header, rows("{n}.5\t{y}.5")))
    assert recording.channels["Intensity"][0] == Y[0] + 0.5


def test_a_scale_factor_may_be_a_divisor_and_so_is_only_a_doubt(read_text):
    check(recording := read_text("# sample_rate_hz: 40\n# scale_factor: 6.2E8", rows("{y}")), 0.025)
    assert "scale_factor" in doubts(recording)


def test_nasa_ames_states_a_scale_and_a_code_for_each_column(read_text):
    header = "17 1001\nName\nPlace\nSource\nMission\n1 1\n2024 03 01 2024 03 05\n10\n"
    header += "Time (minutes since 00:00)\n2\n0.1 1\n1234 9999\nOzone\nPressure\n0\n1\nUT O3 P"
    body = rows("{s} {y} {z:.0f}", 10)
    body[7] = "70 1234 5"
    check(read_text(header, body), 600, np.where(N == 7, np.nan, Y / 10))


@pytest.mark.parametrize(
    ("header", "form"),
    [
        ("Vertical Offset,CH1:0.00000\nSecond,Volt", "{s},{y}"),
        ("FREQUENCY\t1\nDATA_INCLUDED\t3D", "{y}\t{z}\t{z}\t{y}\t{z}\t{z}"),
    ],
)
def test_a_setting_gives_no_name(read_text, header, form):
    assert not {"CH1:0.00000", "3D"} & read_text(header, rows(form)).channels.keys()


@pytest.mark.parametrize(
    "message", ["Overflow at 123", "12 samples lost", "--- restart ---", "[1.5] ready", "Wait..."]
)
@pytest.mark.parametrize("form", ["{y}", "{y},{z:.2f}"])
def test_a_message_takes_no_samples_place(read_text, message, form):
    body = [row + f"\n{message}" * (n % 70 == 30) for n, row in enumerate(rows(form))]
    check(recording := read_text("Rate: 100 Hz", body), 0.01)
    assert "5 lines" in doubts(recording)


def test_a_strange_word_in_a_samples_place_is_a_doubt(read_text):
    assert "'Battery'" in doubts(read_text("Rate: 9 Hz", [*rows("{y}"), "Battery", *rows("{y}")]))


def test_messages_above_and_among_the_rows_are_no_repeated_header(read_text):
    body = rows("{s}\t{y}.0\t{z:.1f}\t...", 2)
    body[1:1], body[200:200] = ["MSG\t1 SYNC"], ["EFIX L   5\t395\t139.5"]
    check(
        read_text(
            "MSG\t0 CONFIG\nSAMPLES\tGAZE\tLEFT\tRATE\t 500.00\tFILTER\t2\nINPUT\t0\t0", body
        ),
        0.002,
    )


@pytest.mark.parametrize(
    ("header", "form", "step"),
    [
        ("", "{d:%d %m %Y %H %M} {y}", 600),
        ("", "{d:%m %d %Y} {y}", 86_400),
        ("", "{d:%Y %b %d %H %M} {y}", 600),
        ("", "{d:%y%m%d%H%M} {y}", 600),
        ("", "{d:%a %b %d %H:%M:%S %Y} {y}", 600),
        ("年,月,日,時,T", "{d:%Y,%m,%d,%H},{y}", 3600),
        ("obs_year,obs_month,obs_day,T", "{d:%Y,%m,%d},{y}", 86_400),
        ("Year (UTC),Month (UTC),Day (UTC),Hour (UTC),T", "{d:%Y,%m,%d,%H},{y}", 3600),
        ("Date,Time,T", "{d:%d-%m-%Y,%H-%M-%S},{y}", 7200),
        ("Date,Time,T", "{d:%Y-%m-%d,%H.%M.%S},{y}", 60),
        ("date,dayofweek,weekofyear,T", "{d:%Y-%m-%d,%w,%U},{y}", 86_400),
    ],
)
def test_dates_in_fields(read_text, header, form, step):
    check(read_text(header, rows(form, step)), step)


@pytest.mark.parametrize(("between", "am", "pm"), [("\t", "a", "p"), (" ", "am", "pm")])
def test_halves_of_the_day_in_small_letters(read_text, between, am, pm):
    body = rows(between.join(["{d:%Y-%m-%d}", "{d:%I:%M %p}", "{y}"]), 1800)
    check(read_text("", [row.replace("AM", am).replace("PM", pm) for row in body]), 1800)


@pytest.mark.parametrize("form", ["{d:%y %m %d %H} {y}", "{d:%H %M %S} {y}"])
def test_fields_that_make_no_clock_are_not_the_default(read_text, form):
    check(read_text("", rows(form, 3605), rate=1), 1)


def test_a_decimal_date_after_year_and_month_is_no_second_clock(read_text):
    body = [f"{1990 + n // 12},{n % 12 + 1},{1990 + (n + 0.5) / 12:.4f},{Y[n]}" for n in N]
    assert_array_equal(read_text("year,month,decimal date,mean", body).channels["mean"], Y)


@pytest.mark.parametrize("form", ["{},{d.month},{d.day},{hour},60,{y}", "{}{d:%m%d:%H%M},{y}"])
def test_a_typical_year_takes_its_months_from_several(read_text, form):
    dates = [datetime(2023, 1, 25) + timedelta(hours=n) for n in range(360)]
    body = [
        form.format(1999 if d.month == 1 else 1986, d=d, hour=d.hour + 1, y=y)
        for d, y in zip(dates, Y, strict=True)
    ]
    check(read_text("", body), 3600)


def test_a_number_that_falls_is_reversed_with_a_doubt(read_text):
    assert "reversed" in doubts(read_text("Time left (s),y", rows("{n},{y}")[::-1]))


def test_nul_as_padding_of_a_name_or_as_the_end_of_a_line(read_text):
    check(read_text("time (s)\0\0\0\0\0\0,U", rows("{s},{y}")), 1, name="U")
    check(read_text("\0".join(["time (s),U", *rows("{s},{y}")])), 1, name="U")


def test_a_header_of_more_numbers_than_columns(read_text):
    check(read_text("2 360 100", rows("{y}.25 {z:.2f}"), rate=1), 1, Y + np.copysign(0.25, Y + 0.1))
