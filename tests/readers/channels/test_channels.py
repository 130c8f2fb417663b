"""Long tables, codes for missing values, and the channel that is fitted by default."""

import json
from datetime import datetime, timedelta

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from sinetrend._base.errors import InputError
from sinetrend._readers import first_measurement

N = np.arange(60)
SERIES = {"flow": np.round(np.sin(N / 3), 3), "level": np.round(50 + np.cos(N / 3), 3)}


def long_rows(form, lag=0.0, stacked=False):
    cells = [(n, k, tag) for n in N for k, tag in enumerate(SERIES)]
    return [
        form.format(t=n + k * lag, tag=tag, k=k + 1, y=SERIES[tag][n])
        for n, k, tag in sorted(cells, key=lambda cell: cell[stacked])
    ]


def present(recording, key):
    values = recording.column(key)[1]
    return recording.t[~np.isnan(values)], values[~np.isnan(values)]


@pytest.mark.parametrize("stacked", [False, True])
@pytest.mark.parametrize("lag", [0.0, 0.25])
@pytest.mark.parametrize(
    ("header", "form", "keys"),
    [
        ("Time (s),Tag,Value,Quality", "{t},{tag},{y},192", ["flow", "level"]),
        ("result,table,time (s),_value,_field", "r,{k},{t},{y},{tag}", ["flow", "level"]),
        ("", "{t},{tag},{y}", ["flow", "level"]),
        ("Time (s),sensor,U", "{t},{k},{y}", ["sensor 1", "sensor 2"]),
    ],
)
def test_a_long_table_has_a_channel_for_each_tag(read_text, header, form, keys, lag, stacked):
    table = header, long_rows(form, lag, stacked)
    recording = read_text(*table, time=None if header else 1)
    assert len(recording.channels) == 2
    for k, (key, values) in enumerate(zip(keys, SERIES.values(), strict=True)):
        assert_array_equal(present(recording, key), [N + k * lag, values])
    assert_array_equal(read_text(*table, time=None if header else 1, segment=2).t, N + lag)


def test_tags_in_two_columns_with_their_units(read_text):
    lines = [
        f"{n},{site},{field},{n % 7 + size},{unit}"
        for n in N
        for site in "NS"
        for field, size, unit in (("T", 20, "K"), ("p", 990, "hPa"))
    ]
    recording = read_text("t,site,field,value,unit", lines)
    assert recording.units == {"N T": "K", "N p": "hPa", "S T": "K", "S p": "hPa"}


def test_labels_that_take_turns_without_a_time(read_text):
    recording = read_text("", long_rows("{tag}: {y}"))
    assert_array_equal([*recording.channels.values()], [*SERIES.values()])


def test_a_tag_from_another_time_is_left_out_and_can_be_read(read_text):
    table = "t,tag,y", long_rows("{t},{tag},{y}", lag=-100, stacked=True)
    assert list(read_text(*table).channels) == ["flow"]
    assert any("'level' (--segment 2)" in note for note in read_text(*table).notes)
    assert_array_equal(read_text(*table, segment=2).channels["y"], SERIES["level"])


def test_tags_that_take_over_from_each_other_are_refused(read_text):
    tariffs = ["day" if n // 10 % 2 else "night" for n in N]
    lines = [f"{n},{way} {tariffs[n]},{n % 7}" for n in N for way in ("in", "out")]
    with pytest.raises(InputError, match="take over"):
        read_text("t,register,y", lines)


def test_a_tag_that_starts_after_the_clocks_change_keeps_step(read_text):
    true = [datetime(2021, 10, 30, 12) + timedelta(minutes=30 * int(n)) for n in N]
    local = [t - timedelta(hours=t >= datetime(2021, 10, 31, 3)) for t in true]
    lines = [f"{t},{tag},{n % 7}" for n, t in enumerate(local) for tag in "ab"[: 1 + (n > 40)]]
    recording = read_text("time,tag,value", lines)
    assert_array_equal(recording.t, np.array(true, "M8[ns]"))
    assert_array_equal(recording.channels["b"][41:], recording.channels["a"][41:])


@pytest.mark.parametrize(
    "labels",
    [
        np.where(N < 30, "heating", "cooling"),
        np.random.default_rng(0).choice(["Good", "Uncertain"], 60),
        np.array(["Mo", "Tu", "We", "Th", "Fr", "Sa", "Su"])[N % 7],
    ],
    ids=["phases", "qualities", "weekdays"],
)
def test_other_words_do_not_split_a_series(read_text, labels):
    lines = [f"{n},{label},{(n % 7) * 10 + n / 100}" for n, label in enumerate(labels)]
    lines.insert(20, ",paused,")
    assert list(read_text("t,remark,y", lines).channels) == ["y"]


def test_a_column_of_zones_is_no_tag(read_text):
    true = [datetime(2024, 11, 2, 20) + timedelta(minutes=15 * int(n)) for n in N]
    late = [t >= datetime(2024, 11, 3, 2) for t in true]
    lines = [
        f"{t - timedelta(hours=x)},{'EST' if x else 'EDT'},{t.minute}.5"
        for t, x in zip(true, late, strict=True)
    ]
    assert list(read_text("time,zone,y", lines).channels) == ["y"]


@pytest.mark.parametrize(
    ("low", "high", "code", "is_missing"),
    [
        (1, 3, 99, True), (0, 360, 999, True), (0, 1200, -999, True), (0, 0, -9999, True),
        (5, 9, -32768, True), (5, 9, -1e30, True), (0, 12, -200, True),
        (60, 98, 99, False), (1000, 1020, 0, False), (0, 0, 99, False), (-0.1, 0.1, 5, False),
    ],
)  # fmt: skip
def test_codes_are_known_by_standing_apart(read_text, low, high, code, is_missing):
    values = np.where(N % 9 == 4, code, np.round(np.linspace(low, high, 60)[N * 7 % 60], 3))
    found = read_text("t,y", [f"{n},{y}" for n, y in enumerate(values)]).channels["y"]
    assert_array_equal(np.isnan(found), (N % 9 == 4) & is_missing)


def test_a_far_level_that_may_be_real_is_pointed_out(read_text):
    table = "t,y", [f"{n},{0 if n % 9 == 4 else 1000 + n % 20}" for n in N]
    assert any("--missing 0" in note for note in read_text(*table).notes)
    assert np.isnan(read_text(*table, missing=[0]).channels["y"]).sum() == 7


def test_a_code_that_the_header_states_is_missing(read_text):
    recording = read_text("# missing_value = -5\nt,y\n0,-4\n1,-5\n2,-6\n")
    assert_array_equal(recording.channels["y"], [-4, np.nan, -6])


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("setpoint (V)", N * 0 + 2.5), ("valve", N // 9 % 2), ("cycle", N // 9),
        ("status", N * 7 % 5), ("day", 195.3 + N / 86400),
    ],
)  # fmt: skip
def test_the_default_channel_is_a_measurement(read_text, name, values):
    lines = [f"{n},{other},{y}" for n, other, y in zip(N, values, SERIES["flow"], strict=True)]
    recording = read_text(f"time (s),{name},y", lines)
    assert list(recording.channels) == [name, "y"]
    assert first_measurement(recording, [name, "y"]) == "y"


def test_the_command_line_fits_the_measurement(run, signal, tmp_path):
    t, y = signal
    np.savetxt(tmp_path / "a.csv", np.c_[t, 0 * t + 2, y], "%g", ",", header="t (s),range,u")
    status, out, _ = run("fit", tmp_path / "a.csv", "--harmonics", 2, "--knots", 6, "--json")
    assert status == 0
    assert json.loads(out)["frequency"] == pytest.approx(2.37, rel=1e-3)


def test_what_opens_a_name_in_brackets_is_no_unit(read_text):
    assert read_text("t,[CO2]_ppm\n0,1.5\n1,2.5\n").units == {"[CO2]_ppm": "ppm"}


@pytest.mark.parametrize(
    ("name", "tags"), [("tag", ["ns=2;i=1", "ns=2;i=2"]), ("Messstelle", ["Pump[1]", "Pump[2]"])]
)
def test_a_rare_tag_with_digits_is_a_channel(read_text, name, tags):
    lines = [f"{n},{tag},{n * n % 7}" for n in range(400) for tag in tags[: 1 + (n % 4 == 0)]]
    assert list(read_text(f"t,{name},value", lines).channels) == tags
    lines = [f"{n},{tag},{n * n % 7}" for n in range(400) for tag in "ab"[: 1 + (n % 30 == 0)]]
    assert list(read_text(f"t,{name},value", lines).channels) == ["a", "b"]


def test_labels_that_may_be_tags_are_pointed_out(read_text):
    table = "t,Messstelle,U", [f"{n},{'XY'[n % 2]},{n * n % 7}" for n in N]
    assert any("assumed to be one series" in note for note in read_text(*table).notes)
    assert_array_equal(read_text(*table, segment=2).t, N[1::2])


def test_a_long_table_on_day_numbers_has_dates(read_text):
    lines = [f"{45292 + n / 24:.8f},{tag},{n * n % 7}" for n in N for tag in "ab"]
    assert read_text("Time,tag,value", lines).t[24] == np.datetime64("2024-01-02")
