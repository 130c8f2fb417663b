"""The time base."""

from datetime import datetime, timedelta

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from sinetrend._base.errors import InputError

HOUR = timedelta(hours=1)


def rows(times, form=""):
    return [f"{t:{form}},{np.sin(n):.4f}" for n, t in enumerate(times)]


def every(step, count, start=datetime(2024, 5, 3)):
    return [start + n * step for n in range(count)]


def stamps(times):
    return np.array(times, "M8[ns]")


@pytest.mark.parametrize(
    ("name", "seconds", "unit"),
    [
        ("t [µs]", 1e-6, "s"), ("Time (min)", 60, "s"), ("Hours", 3600, "s"), ("t/d", 86400, "s"),
        ("Time (10 ms)", 0.01, "s"), ("Time\uff08ms\uff09", 1e-3, "s"), ("Time", 1, ""),
        ("Time (ticks)", 1, ""), ("angle", 1, ""),
    ],
)  # fmt: skip
def test_units_of_time(read_text, name, seconds, unit):
    recording = read_text(f"{name},y", rows([0, 2, 4, 6]))
    assert_allclose(recording.t, np.array([0, 2, 4, 6]) * seconds, rtol=1e-15)
    assert recording.time_unit == unit


def test_a_rising_temperature_is_not_time(read_text):
    recording = read_text("T,y", rows([20.1, 20.2, 20.9, 22.4, 22.5]))
    assert (recording.time_unit, list(recording.channels)) == ("sample", ["T", "y"])


def test_a_counter_keeps_lost_samples_as_gaps(read_text):
    counts = [n % 256 for n in range(200, 800) if n != 300]
    recording = read_text("packet,y", rows(counts), rate=10)
    assert_allclose(recording.t, np.delete(np.arange(600), 100) / 10)


def test_rate_replaces_the_files_times(read_text):
    recording = read_text("Time (s),y", rows([0, 0.5, 1.5, 2]), rate=4)
    assert_array_equal(recording.t, [0, 0.25, 0.5, 0.75])
    assert list(recording.channels) == ["y"]


@pytest.mark.parametrize(
    ("cell", "nanoseconds"),
    [
        ("170000000{}", 0),
        ("170000000{}.123", 123_000_000),
        ("170000000{}.123456789", 123_456_789),
        ("170000000{}123.456", 123_456_000),
        ("170000000{}123456", 123_456_000),
        ("170000000{}123456789", 123_456_789),
    ],
)
def test_epoch_stamps_lose_nothing(read_text, cell, nanoseconds):
    recording = read_text("time,y", rows([cell.format(n) for n in (0, 1, 5)]))
    wanted = [(1_700_000_000 + n) * 10**9 + nanoseconds for n in (0, 1, 5)]
    assert recording.t.view(np.int64).tolist() == wanted


def test_a_spreadsheets_day_numbers_are_dates(read_text):
    recording = read_text("Date,y", rows([45292, 45292.5, 45294]))
    assert_array_equal(recording.t, stamps(["2024-01-01", "2024-01-01T12", "2024-01-03"]))


@pytest.mark.parametrize("count", [300, 30_000])
@pytest.mark.parametrize(
    ("rate", "form"), [(44100, ".6f"), (1024, ".3f"), (3000, ".3f"), (777, ".4e")]
)
def test_rounded_times_return_to_their_grid(read_text, rate, form, count):
    true = np.arange(count) / rate
    t = read_text("t (s),y", rows(true, form)).t
    assert np.ptp(np.diff(t)) < 1e-9 / rate
    assert np.abs(t - true).max() < np.abs([float(f"{x:{form}}") for x in true] - true).max()


@pytest.mark.parametrize(
    "ticks",
    [
        np.delete(np.arange(400), 200),
        np.delete(np.arange(400), [130, 270]),
        np.delete(np.arange(0, 4000, 10), 200),
        np.arange(0, 4000, 10) + np.random.default_rng(0).integers(-1, 2, 400),
        np.cumsum(np.arange(400) // 100 + 1),
    ],
    ids=["one lost", "two lost", "one gap", "jitter", "slowing"],
)
def test_uneven_times_stay_as_written(read_text, ticks):
    assert_array_equal(read_text("t (s),y", rows(ticks / 1000, ".3f")).t, ticks / 1000)


@pytest.mark.parametrize(
    "form", ["%d/%m/%Y %H:%M", "%m/%d/%Y %H:%M", "%y/%m/%d %H:%M", "%d-%m-%y %H:%M"]
)
def test_regularity_settles_the_date_order(read_text, form):
    times = every(HOUR, 24 * 40, datetime(2011, 5, 3))
    assert_array_equal(read_text("time,y", rows(times, form)).t, stamps(times))


def test_two_days_of_hours_settle_the_date_order(read_text):
    times = every(HOUR, 48)
    assert_array_equal(read_text("time,y", rows(times, "%m/%d/%Y %H:%M")).t, stamps(times))


def test_days_that_could_be_months_are_refused(read_text):
    times = every(24 * HOUR, 9)
    lines = rows(times, "%d/%m/%Y")
    with pytest.raises(InputError, match="--date-order dmy or --date-order mdy"):
        read_text("date,y", lines)
    assert_array_equal(read_text("date,y", lines, date_order="dmy").t, stamps(times))
    assert_array_equal(read_text("date (dd/mm/yyyy),y", lines).t, stamps(times))


def test_within_one_day_the_date_order_is_only_noted(read_text):
    recording = read_text("time,y", rows(every(HOUR, 9), "%d/%m/%Y %H:%M"))
    assert any("ambiguous" in note and "--date-order" in note for note in recording.notes)


def test_a_wrong_date_order_is_refused(read_text):
    with pytest.raises(InputError, match="--date-order mdy"):
        read_text("date,y", rows(every(24 * HOUR, 20), "%d/%m/%Y"), date_order="mdy")


@pytest.mark.parametrize("minutes", [1, 15, 60, 180])
@pytest.mark.parametrize(
    ("change", "shift"),
    [
        (datetime(2024, 3, 31, 2), HOUR), (datetime(2024, 10, 27, 3), -HOUR),
        (datetime(2024, 3, 10, 2), HOUR), (datetime(2024, 11, 3, 2), -HOUR),
    ],
)  # fmt: skip
@pytest.mark.parametrize("direction", [1, -1])
def test_a_change_of_the_local_clock_is_undone(read_text, minutes, change, shift, direction):
    true = every(timedelta(minutes=minutes), 300, change - timedelta(minutes=100 * minutes))
    local = [time + shift * (time >= change) for time in true]
    assert_array_equal(read_text("time,y", rows(local)[::direction]).t, stamps(true))


@pytest.mark.parametrize(
    ("name", "lost"), [("time", datetime(2024, 3, 27, 2)), ("time (UTC)", datetime(2024, 3, 31, 2))]
)
def test_a_lost_hour_that_no_clock_change_explains_is_a_gap(read_text, name, lost):
    times = [time for time in every(HOUR, 300, datetime(2024, 3, 24)) if time != lost]
    assert_array_equal(read_text(f"{name},y", rows(times)).t, stamps(times))


def test_offsets_give_utc(read_text):
    cells = ["2024-10-27T02:30:00+02:00", "2024-10-27T02:00:00+0100", "2024-10-26T22:00:00-03:30"]
    wanted = stamps(["2024-10-27T00:30", "2024-10-27T01:00", "2024-10-27T01:30"])
    assert_array_equal(read_text("time,y", rows(cells)).t, wanted)


def test_named_parts_of_a_date_are_joined(read_text):
    recording = read_text("2024 2 28 1.5\n2024 2 29 2.5\n2024 3 1 0.5\n", time="1,2,3")
    assert_array_equal(recording.t, stamps(["2024-02-28", "2024-02-29", "2024-03-01"]))
    assert list(recording.channels) == ["column 4"]


def test_elapsed_seconds_beside_a_date_are_not_hours(read_text):
    recording = read_text("Date,Time,y", rows([f"2024-05-03,{n / 2}" for n in range(30)]))
    assert_array_equal(recording.t, np.arange(30) / 2)


@pytest.mark.parametrize("between", [[], [""], ["t,y"], ["", "Sweep 2", "t,y"]])
def test_stacked_segments_must_be_chosen(read_text, between):
    lines = [*rows(np.arange(30) / 2), *between, *rows(np.arange(1, 26) / 2)]
    with pytest.raises(InputError, match=r"2 segments.*--segment"):
        read_text("t,y", lines)
    lengths = [len(read_text("t,y", lines, segment=number).t) for number in (1, 2, 0)]
    assert lengths == [30, 25, 55]


def test_interleaved_tags_are_channels_or_segments(read_text):
    lines = [f"{n},{tag},{n % 3 + size}" for n in range(20) for tag, size in (("a", 0), ("b", 9))]
    assert list(read_text("t,tag,y", lines).channels) == ["a", "b"]
    assert len(read_text("t,tag,y", lines, segment=0).t) == 40
    assert read_text("t,tag,y", lines, segment=2).channels["y"].min() == 9


@pytest.mark.parametrize(("start", "is_joined"), [("3.0", True), ("0.0", False)])
def test_repeated_headers_join_only_where_time_goes_on(read_text, start, is_joined):
    block = "X0\t{}\nDelta_X\t0.1\nX_Value\tU\n" + "".join(
        f"\t{np.sin(n):.4f}\n" for n in range(30)
    )
    text = block.format("0.0") + "\n" + block.format(start)
    if is_joined:
        assert_allclose(read_text(text).t, np.arange(60) / 10)
    else:
        with pytest.raises(InputError, match="--segment"):
            read_text(text)


def test_rows_out_of_order_are_sorted_with_their_values(read_text):
    order = np.random.default_rng(0).permutation(100)
    recording = read_text("t,y", [f"{n},{n % 7}" for n in order])
    assert_array_equal(recording.channels["y"], np.arange(100) % 7)


def test_a_channel_with_its_own_times_is_not_put_on_anothers(read_text):
    table = ("Time,a,Time,b", [f"{n / 2},{n % 3},{n / 4},{n % 5}" for n in range(20)])
    with pytest.raises(InputError, match="--time 3"):
        read_text(*table).column("b")
    recording = read_text(*table, time=3)
    assert (list(recording.channels), recording.t[1]) == (["b"], 0.25)


@pytest.mark.parametrize(
    ("header", "step", "doubt"),
    [
        ("Interval,0.000977\nSample rate,1024", 1 / 1024, None),
        ("Interval,0.000977", 0.000977, "three digits"),
        ("Interval,0.01\nSample rate,1000", 0.01, "disagrees"),
        ("Interval,0.01,0.02", 0.01, "several"),
    ],
)
def test_doubts_about_a_stated_interval_are_noted(read_text, header, step, doubt):
    recording = read_text(f"{header}\nU", [f"{np.sin(n):.4f}" for n in range(30)])
    assert recording.t[1] == step
    assert [doubt in note for note in recording.notes if "give --rate" in note] == [True] * bool(
        doubt
    )


def test_the_time_of_day_in_its_own_column_settles_the_date_order(read_text):
    times = every(HOUR, 100)
    recording = read_text("Date,Time,y", rows(times, "%m/%d/%Y,%H:%M"))
    assert_array_equal(recording.t, stamps(times))


def test_nanoseconds_from_boot_are_not_microseconds_from_1970(read_text):
    recording = read_text("timestamp,y", rows([912_345_678_901_234 + n * 10**7 for n in range(9)]))
    assert recording.time_unit == ""


@pytest.mark.parametrize(
    "fractions", [(".125", ".5", ".750001"), (".125", ".500", ""), (".5", ".25", "")]
)
def test_fractions_of_any_width_keep_their_value(read_text, fractions):
    cells = [f"2024-05-03T10:00:0{n}{fraction}" for n, fraction in enumerate(fractions)]
    assert_array_equal(read_text("time,y", rows(cells)).t, stamps(cells))


def test_an_uneven_clock_is_found_under_an_unknown_name(read_text):
    times = np.cumsum(np.random.default_rng(0).integers(1, 9, 80))
    assert_array_equal(read_text("zaman,y", rows(times)).t, times)


@pytest.mark.parametrize(
    ("name", "ticks", "form"),
    [
        ("t (s)", np.arange(60) * 3 // 2, ".9f"),
        ("t (s)", np.arange(60) * 3 // 2, ""),
        ("t (s)", np.arange(60) * 5 // 2 / 1000, ".6f"),
        ("t (s)", np.arange(60) * 5 // 2 / 1000, ".6e"),
    ],
)
def test_exact_uneven_times_are_not_moved_to_a_grid(read_text, name, ticks, form):
    assert_array_equal(read_text(f"{name},y", rows(ticks, form)).t, ticks)


def test_exact_uneven_stamps_are_not_moved_to_a_grid(read_text):
    times = [datetime(2024, 5, 3) + timedelta(seconds=n * 3 // 2) for n in range(60)]
    assert_array_equal(read_text("time,y", rows(times, "%F %T.000")).t, stamps(times))


@pytest.mark.parametrize(
    ("name", "first", "step", "period"),
    [("nSeq", 0, 1, 16), ("", 3, 1, 64), ("millis", 60_000, 250, 2**16), ("Minute", 0, 5, 60)],
)
def test_an_overflow_is_counted_on(read_text, name, first, step, period):
    counts = first + step * np.arange(400)
    recording = read_text(name and f"{name},y", rows(counts % period))
    assert_allclose(np.diff(recording.t), recording.t[1] - recording.t[0])
    assert_allclose([*recording.channels.values()], [np.sin(np.arange(400))], atol=1e-4)


def test_records_that_only_look_like_overflows_are_segments(read_text):
    with pytest.raises(InputError, match="3 segments"):
        read_text("Time (ms),y", rows(np.arange(768) % 256))
    assert len(read_text("index,y", rows(np.arange(768) % 256), segment=2).t) == 256


def test_a_timer_that_restarts_yields_to_one_that_runs_on(read_text):
    table = "Step time (s),Total time (s),y", rows([f"{n % 50},{n}" for n in range(200)])
    assert_array_equal(read_text(*table).t, np.arange(200))
    assert_array_equal(read_text(*table, segment=2).t, np.arange(50))


def test_the_stamps_of_packets_yield_to_the_stated_rate(read_text):
    kept = np.delete(np.arange(900), [400, 401, 402])
    arrivals = (kept // 6 * 6 + 5) * 0.004 + np.random.default_rng(0).uniform(0, 0.01, 150)[
        kept // 6
    ]
    lines = rows([f"{n % 256},10:00:{t:06.3f}" for n, t in zip(kept, arrivals, strict=True)])
    t = read_text("% Sample Rate = 250 Hz", lines).t
    assert_allclose(t - t[0], kept * 0.004, atol=1e-9)
    assert (np.diff(read_text("% Sample Rate = 100 Hz", lines).t) == 0).any()


def test_a_measurement_after_coarse_stamps_is_no_fraction(read_text):
    for values in (np.linspace(0.1, 0.9, 200), np.arange(200) % 10):
        lines = [f"10:00:{n // 10:02},{value:.4f}" for n, value in enumerate(values)]
        assert list(read_text("time,y", lines).channels) == ["y"]
    lines = [f"2024-05-03 10:{n:02}:00,{400 + n % 7}" for n in range(50)]
    assert list(read_text("time,uS", lines).channels) == ["uS"]


def test_date_fields_need_not_reach_a_second_day(read_text):
    lines = [f"BRW 2020 01 01 {n:02} {n % 7}.5" for n in range(20)]
    assert_array_equal(read_text("", lines).t, stamps(every(HOUR, 20, datetime(2020, 1, 1))))


def test_hhmm_is_a_time_of_day_unless_a_unit_is_given(read_text):
    digits = [n // 6 * 100 + n % 6 * 10 for n in range(100)]
    assert_array_equal(read_text("time,y", rows(digits)).t, np.arange(100) * 600)
    assert_array_equal(read_text("time,y", rows(digits), time_unit="s").t, digits)


@pytest.mark.parametrize(
    ("names", "cells"),
    [
        ("Time", [f"{45292 + n / 144:.8f}" for n in range(300)]),
        ("t", [f"{739252 + n / 144:.8f}" for n in range(300)]),
        ("Date,Time", [f"{45292 + n // 144},{n % 144 / 144:.10f}" for n in range(300)]),
    ],
    ids=["spreadsheet", "MATLAB", "two columns"],
)
def test_day_numbers_are_known_by_their_step(read_text, names, cells):
    true = stamps(every(HOUR / 6, 300, datetime(2024, 1, 1)))
    assert np.abs(read_text(f"{names},y", rows(cells)).t - true).max() <= np.timedelta64(1, "ms")


def test_seconds_as_large_as_day_numbers_stay(read_text):
    assert read_text("Time,y", rows(45292 + np.arange(300) / 100, ".2f")).t[0] == 45292


def test_coarse_times_are_found_under_any_name(read_text):
    recording = read_text("T,y", rows(np.arange(3000) / 1e5 - 0.01, ".3f"))
    assert_allclose(np.diff(recording.t), 1e-5)


def test_a_blank_row_for_the_skipped_hour_is_no_sample(read_text):
    times = every(HOUR, 60, datetime(2022, 3, 26))
    lines = [f"{t},{'' if t == datetime(2022, 3, 27, 2) else n % 5}" for n, t in enumerate(times)]
    recording = read_text("time,y", lines)
    assert_array_equal(recording.t, stamps(times[:-1]))
    assert not np.isnan(recording.channels["y"]).any()


def test_a_repeated_hour_that_was_sorted_is_put_back(read_text):
    true = every(HOUR / 4, 60, datetime(2021, 10, 30, 20))
    local = [(t - HOUR * (t >= datetime(2021, 10, 31, 3)), n) for n, t in enumerate(true)]
    recording = read_text("time,y", [f"{t},{n % 7}" for t, n in sorted(local)])
    assert_array_equal(recording.t, stamps(true))
    assert_array_equal(recording.channels["y"], np.arange(60) % 7)


def test_a_start_and_a_rate_in_bare_rows_are_no_samples(read_text):
    samples = [f"{np.sin(n):.3f},{np.cos(n):.3f}" for n in range(40)]
    recording = read_text("1700000000.0,1700000000.0\n4.0,4.0", samples)
    assert_array_equal(recording.t, np.arange(40) / 4)
    assert len(read_text("400", [str(n * n % 7) for n in range(400)]).t) == 400
    assert len(read_text("900", [str(n * n % 7) for n in range(400)]).t) == 401


def test_a_plain_clock_beside_unnamed_date_fields_stays(read_text):
    lines = [
        f"{1990 + n // 12} {n % 12 + 1} {1990 + n / 12:.4f} {np.sin(n):.2f}" for n in range(60)
    ]
    recording = read_text("# decimal monthly mean\n# date", lines)
    assert (recording.t[0], list(recording.channels)[-1]) == (pytest.approx(1990), "column 4")


def test_the_bounds_of_a_query_are_no_part_of_the_time(read_text):
    times = every(HOUR, 60)
    lines = rows([f"2024-05-01T00:00:00Z,2024-05-09T00:00:00Z,{t:%FT%TZ}" for t in times])
    assert_array_equal(read_text("_start,_stop,_time,_value", lines).t, stamps(times))


def test_bursts_without_a_stated_rate_are_pointed_out(read_text):
    n = np.arange(200)
    notes = read_text("t (s),y", rows(n // 8 * 0.032 + n % 8 * 1e-5, ".6f")).notes
    assert any("bursts" in note and "--rate" in note for note in notes)


def test_rows_that_share_a_time_and_no_channel_stay_together(read_text):
    lines = [line for n in range(30) for line in (f"{n},{n % 3}.5,", f"{n},,{n % 5}.5")]
    assert_array_equal(read_text("t (s),a,b", lines).t, np.arange(60) // 2)


@pytest.mark.parametrize("header", ["1,2", "a,b\n10,10", "60,0.01"])
def test_a_row_of_numbers_in_another_form_is_a_header(read_text, header):
    form = "" if "." in header else ".4f"
    lines = [f"{np.sin(n):{form}},{np.cos(n):{form}}" for n in range(60)]
    assert len(read_text(header, lines).t) == 60
