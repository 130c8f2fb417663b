"""Many records at once, and fits compared with each other. Synthetic, but for the last test."""

import json
from itertools import permutations

import numpy as np
import pandas as pd
import polars as pl
import pytest
import xarray as xr
from scipy.signal import lfilter

from sinetrend import (
    Harmonics,
    InputError,
    Polynomial,
    adc_metrics,
    fit,
    fit_channels,
    fit_many,
    table,
)
from sinetrend._present.bode import draw_bode
from sinetrend._workflows.groups import grouped

T = np.arange(600.0)
NOISE = np.random.default_rng(0).normal(0, 0.1, (6, len(T)))
TAGS = pd.DataFrame(
    {
        "weak": np.sin(T / 5) + 8 * NOISE[0],
        "quiet": NOISE[1],
        "strong": np.cos(T / 5) + NOISE[2],
        "stuck": 0 * T + 4,
        "harmonic": np.cos(2 * T / 5) + 3 * NOISE[3],
        "other": np.cos(T / 3.6) + 2 * NOISE[4],
        "empty": T * np.nan,
    },
    index=T,
)
DAILY = Harmonics(1, period=24, fixed=True), Polynomial(0)


def test_a_frame_gives_a_named_and_grouped_table():
    found = table(fit_many(TAGS, jobs=1))
    assert found.columns[:4] == ["name", "file", "channel", "significant"]
    assert found["name"].to_list() == list(TAGS)
    assert found["group"].to_list() == [1, None, 1, None, 1, 2, None]
    assert "constant" in found["error"][3] and "NaN" in found["error"][6]
    assert found["share"][2] > found["share"][0] and found["time_on"][2] == 1


def test_arrays_and_dicts():
    rows, model = TAGS[["strong", "other"]].to_numpy().T, (Harmonics(1), Polynomial(0))
    labelled = xr.DataArray(rows.T, coords={"time": T, "tag": ["a", "b"]})
    for records, options, names in (
        (rows, {"t": T}, ["0", "1"]),
        (rows, {"rate": 1}, ["0", "1"]),
        (labelled, {}, ["a", "b"]),
        (pl.DataFrame(rows.T, ["a", "b"]), {"t": T}, ["a", "b"]),
    ):
        found = table(fit_many(records, *model, jobs=1, **options))
        assert found["name"].to_list() == names
        assert found["period"].to_list() == pytest.approx([10 * np.pi, 7.2 * np.pi], rel=1e-3)
    assert table({7: fit(T, rows[0], *model)})["name"].to_list() == ["7"]
    assert table([]).columns == found.columns
    with pytest.raises(InputError, match="no times"):
        fit_many(rows)
    with pytest.raises(InputError, match="fits"):
        table([1.0])


def test_a_dead_column_does_not_fail_a_batch(run, tmp_path):
    TAGS.rename_axis("time (s)").to_csv(tmp_path / "tags.csv")
    status, out, err = run("batch", tmp_path / "tags.csv", "--value", "all", "--jobs", 1, "--json")
    rows = {row["channel"]: row for row in json.loads(out)}
    assert status == 0 and "constant" in rows["stuck"]["error"] and "Constant or empty: 2" in err
    assert list(rows) == list(TAGS) and "NaN" in rows["empty"]["error"]
    assert rows["weak"]["group"] == rows["strong"]["group"] == 1


def test_a_nearly_empty_column_or_a_dead_shared_one_costs_only_its_row(run, tmp_path):
    tags = TAGS[["strong", "stuck", "empty", "weak"]].assign(few=np.where(T < 3, T, np.nan))
    tags.rename_axis("time (s)").to_csv(path := tmp_path / "tags.csv")
    for flags in ["--value", "all"], ["--shared"]:
        status, out, _ = run("batch", path, *flags, "--jobs", 1, "--json")
        assert status == 0
        assert [row["significant"] for row in json.loads(out)] == [True, None, None, True, None]
    assert json.loads(out)[3]["gain"] == pytest.approx(1, abs=0.15)


def test_a_batch_prints_its_guesses_about_the_files(run, tmp_path):
    TAGS[["strong", "weak"]].to_csv(tmp_path / "a.csv", index=False)
    assert "--rate" in run("batch", tmp_path / "a.csv", "--jobs", 1)[2]


def test_each_form_keeps_its_names_and_finds_its_time():
    frame = TAGS[["strong", "other"]].set_axis(["x", "y"], axis=1)
    array = xr.DataArray(frame.to_numpy(), {"time": T, "tag": ["x", "y"]}, name="volts")
    unnamed = array.drop_vars("tag")
    for records, options, names in (
        (frame, {}, "xy"),
        ({name: (T, frame[name].to_numpy()) for name in frame}, {}, "xy"),
        ({name: frame[name].to_numpy() for name in frame}, {"t": T}, "xy"),
        (array.T, {}, "xy"),
        (array.to_dataset("tag"), {}, "xy"),
        (unnamed.T, {}, "01"),
        (xr.DataArray(frame.to_numpy().T), {"t": T}, "01"),
    ):
        found = table(fit_many(records, Harmonics(1), Polynomial(0), jobs=1, **options))
        assert found["name"].to_list() == list(names)
        assert found["period"].to_list() == pytest.approx([10 * np.pi, 7.2 * np.pi], rel=1e-3)


def test_a_mistake_in_the_form_is_named():
    with pytest.raises(InputError, match="Transpose"):
        fit_many(TAGS.to_numpy(), t=T)
    with pytest.raises(InputError, match="one record"):
        fit_many(TAGS["strong"])
    dates = pd.DataFrame({"when": pd.date_range("2024", periods=len(T))})
    assert "set_index" in str(fit_many(dates, jobs=1)[0])


def groups_of(*tones):
    names = "period", "period_stderr", "period_spread", "share"
    known = {"significant": True, "time_unit": "s"}
    rows = [dict(zip(names, tone, strict=True)) | known for tone in tones]
    return [row["group"] for row in grouped(rows)]


def test_harmonics_find_their_fundamental_whichever_is_strongest():
    for shares in permutations((0.9, 0.8, 0.7)):
        tones = [(60 / k, 0.01, 0, share) for k, share in enumerate(shares, 1)]
        assert groups_of(*tones, (43, 0.01, 0, 0.95)) == [2, 2, 2, 1]


def test_groups_allow_for_spreads_and_for_unknown_errors():
    assert groups_of((60, 0.01, 0.1, 0.9), (63, 0.01, 0, 0.5)) == [1, 1]
    assert groups_of((60, 0.01, 0.1, 0.9), (31, 0.01, 0, 0.5)) == [1, 2]
    assert groups_of((60, 0.01, 0.1, 0.9), (31, 0.01, 0.1, 0.5)) == [1, 1]
    assert groups_of((60.2, None, 0, 0.9), (60, 0.01, 0, 0.5), (65, 0.01, 0, 0.4)) == [1, 1, 2]


def test_a_bode_plot_allows_for_prefixes(run, tmp_path):
    for name, omega in ("a", 0.9), ("b", 0.3):
        columns = {"in (V)": np.cos(omega * T) + NOISE[0], "out (mV)": 500 * np.sin(omega * T)}
        columns["out (mV)"] += 100 * NOISE[1]
        pl.DataFrame({"time (s)": T} | columns).write_csv(tmp_path / f"{name}.csv")
    page = tmp_path / "bode.html"
    rows = json.loads(
        run("batch", tmp_path, "--shared", "--jobs", 1, "--json", "--report", page)[1]
    )
    assert [row["gain"] for row in rows] == pytest.approx([1, 0.5] * 2, rel=0.03)
    assert rows[0]["relative_phase"] == 0
    gains = draw_bode(rows).axes[0]
    assert gains.lines[0].get_ydata() == pytest.approx([-6, -6], abs=0.3)
    assert gains.get_legend_handles_labels()[1] == ["out / in"]
    text = page.read_text("utf-8")
    assert "from 2 captures" in text and text.index("b.csv: in") < text.index("a.csv: in")


def test_there_is_no_gain_against_a_harmonic_that_the_drive_lacks(run, tmp_path):
    TAGS[["harmonic", "strong"]].rename_axis("time (s)").to_csv(path := tmp_path / "a.csv")
    rows = json.loads(run("batch", path, "--shared", "--jobs", 1, "--json")[1])
    assert rows[1]["period"] == pytest.approx(10 * np.pi, rel=0.01) and rows[1]["gain"] is None
    assert "gain (dB)" not in run("fit", path, "--shared")[1]


def test_a_bode_table_matches_its_formula(run, tmp_path):
    rng, omegas = np.random.default_rng(1), np.geomspace(0.05, 1.5, 12)
    for i, omega in enumerate(omegas):
        drive = np.cos(omega * np.arange(800)) + rng.normal(0, 0.05, 800)
        out = lfilter([0.2], [1, -0.8], drive) + rng.normal(0, 0.005, 800)
        columns = {"time (s)": T, "in": drive[200:], "out": out[200:], "idle": NOISE[0]}
        pl.DataFrame(columns).write_csv(tmp_path / f"{i:02}.csv")
    outputs = "--table", tmp_path / "bode.csv", "--report", tmp_path / "bode.html"
    assert run("batch", tmp_path, "--shared", "--value", "all", "--jobs", 1, *outputs)[0] == 0
    found = pl.read_csv(tmp_path / "bode.csv")
    out, truth = found.filter(channel="out"), 0.2 / (1 - 0.8 * np.exp(-1j * omegas))
    misses = [
        (out[name].to_numpy() - value) / out[f"{name}_stderr"].to_numpy()
        for name, value in (("gain", np.abs(truth)), ("relative_phase", np.angle(truth)))
    ]
    assert np.abs(misses).max() < 3.5 and 0.3 < np.sqrt(np.mean(np.square(misses))) < 1.5
    assert found.filter(channel="idle")["gain"].null_count() >= 11
    assert 'alt="Bode figure"' in (tmp_path / "bode.html").read_text("utf-8")


def test_the_errors_of_a_gain_allow_for_shared_noise():
    misses = []
    for rng in map(np.random.default_rng, range(60)):
        common, own = rng.normal(0, 0.3, len(T)), rng.normal(0, 0.1, (2, len(T)))
        ys = np.cos(T) + common + own[0], 2 * (np.cos(T) + common) + own[1]
        drive, result = fit_channels(T, np.column_stack(ys), Harmonics(1), Polynomial(0))
        found = result.relative_to(drive)
        misses.append(((found.gain - 2) / found.stderr.gain, found.phase / found.stderr.phase))
    assert np.sqrt(np.mean(np.square(misses))) == pytest.approx(1, abs=0.2)


def test_a_channel_with_no_tone_is_not_said_to_share_it(run, tmp_path):
    TAGS[["strong", "quiet", "weak"]].rename_axis("time (s)").to_csv(tmp_path / "a.csv")
    out = run("fit", tmp_path / "a.csv", "--shared", "--value", "all")[1]
    assert out.startswith("2 of 3 channels share one frequency. It is not found in quiet.")


@pytest.mark.parametrize("ratio", [1.04, 1.08, 1.15])
def test_a_neighbouring_tone_is_not_the_shared_one(ratio):
    ys = np.sin(T / 3) + NOISE[0], np.sin(ratio * T / 3) + 2 * NOISE[1]
    assert [each.significant for each in fit_channels(T, np.column_stack(ys))] == [True, False]


def test_a_faint_response_under_hum_is_the_shared_one():
    ys = np.sin(T / 3) + NOISE[0] / 10, 0.1 * np.sin(T / 3) + np.sin(1.3 * T) + NOISE[1]
    drive, result = fit_channels(T, np.column_stack(ys))
    assert result.significant and result.relative_to(drive).gain[0] == pytest.approx(0.1, abs=0.02)


def group(rng, count, size=2.0, phase=1.0, start=0.0):
    t = start + rng.uniform(0, 48, count)
    return fit(t, 9 + size * np.cos(2 * np.pi * t / 24 + phase) + rng.normal(size=count), *DAILY)


def test_like_groups_differ_as_often_as_the_p_value_says():
    rng = np.random.default_rng(0)
    chances = [group(rng, 18).relative_to(group(rng, 30, start=101)).p_value for _ in range(300)]
    assert 0.02 <= np.mean(np.less(chances, 0.05)) <= 0.09
    assert 0.4 < np.median(chances) < 0.6


def test_unlike_groups_on_other_times():
    rng = np.random.default_rng(1)
    found = group(rng, 300, 3, 0.4, start=1007).relative_to(group(rng, 300))
    assert abs(found.gain[0] - 1.5) < 3 * found.stderr.gain[0]
    assert abs(found.phase[0] + 0.6) < 3 * found.stderr.phase[0] and found.p_value < 1e-9


def test_groups_on_dates_share_one_clock():
    def on(day):
        hours = np.arange(0, 60, 2)
        t = np.datetime64(day, "h") + hours
        y = np.cos(2 * np.pi * t.astype(int) / 24) + NOISE[0, :30] / 10
        return fit(t, y, Harmonics(1, period=86400, fixed=True), Polynomial(0))

    assert on("2024-01-01T05").relative_to(on("2025-03-09T19")).phase == pytest.approx(0, abs=0.02)
    with pytest.raises(InputError, match="one frequency"):
        on("2024-01-01").relative_to(group(np.random.default_rng(0), 20))


def test_a_test_tone_beside_stronger_hum(run, tmp_path):
    t = np.arange(5000) / 20_000
    y = 0.1 * np.sin(2 * np.pi * 1013 * t) + 3e-4 * np.sin(2 * np.pi * 3039 * t)
    y += 0.7 * np.sin(2 * np.pi * 61 * t) + np.random.default_rng(0).normal(0, 1e-5, len(t))
    assert "other_tone" in [note.code for note in adc_metrics(y, rate=2e4).warnings]
    for frequency in 1000, (900, 1100):
        metrics = adc_metrics(y, rate=2e4, frequency=frequency)
        assert metrics.frequency == pytest.approx(1013, abs=0.1)
        assert metrics.harmonics_db[1] == pytest.approx(20 * np.log10(3e-3), abs=0.3)
        assert "stronger tone lies at 61" in metrics.warnings[-1].message
    pl.DataFrame({"time (s)": t, "v": y}).write_csv(tmp_path / "a.csv")
    out = run("adc", tmp_path / "a.csv", "--frequency", "1kHz", "--report", tmp_path / "a.html")[1]
    assert "harmonic 3" in out and "harmonic 10" in (tmp_path / "a.html").read_text("utf-8")


def test_a_real_stack_of_sweeps(data):
    stack = np.load(data / "lab" / "stack.npz")
    found = table(fit_many(stack["y"], t=stack["t"], jobs=1))
    assert np.sum(np.abs(found["frequency"].to_numpy() / stack["frequency"] - 1) < 0.03) >= 57
