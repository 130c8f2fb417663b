"""Many records at once, and fits compared with each other. Synthetic, but for the last test."""

import json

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
    assert status == 0 and "constant" in rows["stuck"]["error"] and "Constant or empty" in err
    assert rows["weak"]["group"] == rows["strong"]["group"] == 1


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
