"""Tones that drift and decay, on synthetic records with a known truth."""

import json
import pickle
import re

import moving
import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from moving_records import KINDS, drifting
from numpy.testing import assert_allclose
from scipy.interpolate import BSpline

from sinetrend import (
    Exponential,
    Harmonics,
    InputError,
    Polynomial,
    Spline,
    fit,
    fit_channels,
    fit_many,
    track,
)

T = np.arange(3000) / 300
NOISE = np.random.default_rng(0).normal(0, 0.05, len(T))
SPEED = 6 + 0.8 * T
PHASE = 2 * np.pi * (6 * T + 0.4 * T**2) + 0.5
CHIRP = np.cos(PHASE) + 0.3 * np.cos(2 * PHASE + 1)
RINGING = 2 * np.exp(-0.4 * T) * np.cos(2 * np.pi * 7 * T + 0.5)
TREND = 3 * np.sin(T / 3)
DRIFT, DECAY = Harmonics(drift=True), Harmonics(1, envelope="decay")


def follows(tone, t=T, speed=SPEED):
    return np.abs(tone.frequency_at(t) / speed - 1).max() < 0.003


@pytest.mark.parametrize("kind", KINDS)
def test_each_kind_of_drift_locks(kind):
    error, held = moving.ours(kind, drifting(kind, 0))
    assert error < (0.5 if kind == "heavy noise" else 0.2)
    assert held > 0.75


def test_ring_downs_reach_their_bound():
    bounds, errors = (
        np.concatenate(x) for x in zip(*map(moving.ring_down_errors, range(9)), strict=True)
    )
    assert np.abs(bounds).max() < 5
    assert 0.6 < np.sqrt(np.mean(errors**2)) < 1.4


def test_an_order_is_followed_through_a_resonance():
    assert moving.order_error(0) < 0.2


def test_the_members_of_a_chirp():
    result = fit(T, CHIRP + TREND + NOISE, DRIFT)
    assert (result.drift, result.envelope, result.warnings) == (True, "steady", ())
    assert follows(result)
    assert abs(result.frequency - SPEED.mean()) < 4 * result.stderr.frequency < 0.002
    assert_allclose(result.phase_at(), PHASE, atol=0.03)
    assert_allclose(result.amplitudes_at([1.0, 2.0]), [[1, 0.3]] * 2, atol=0.01)
    assert_allclose(result.trend(), TREND, atol=0.03)
    assert np.isnan([result.decay_rate, result.stderr.quality_factor]).all()
    assert "rises from 6" in str(result).splitlines()[0]


def test_the_members_of_a_ring_down():
    result = fit(T, RINGING + TREND + NOISE, DECAY, t0=1.0)
    ratio = 0.4 / np.hypot(0.4, 14 * np.pi)
    names = "decay_rate", "time_constant", "damping_ratio", "quality_factor"
    for name, truth in zip(names, (0.4, 2.5, ratio, 0.5 / ratio), strict=True):
        assert abs(getattr(result, name) - truth) < 4 * getattr(result.stderr, name) < 0.03 * truth
    assert_allclose([*result.amplitudes, *result.phases], [2 * np.exp(-0.4), 0.5], atol=0.015)
    assert not result.drift
    assert all(words in str(result).splitlines()[0] for words in ("time constant", "damping", "Q"))
    assert fit(T, RINGING[::-1] + NOISE, DECAY).decay_rate == pytest.approx(-0.4, rel=0.02)


def test_a_smooth_envelope_gives_its_rms_and_a_band():
    size = 1 + 0.5 * np.sin(T)
    result = fit(T, size * np.cos(50 * T) + NOISE, Harmonics(1, envelope="smooth", drift=False))
    assert (
        abs(result.amplitudes[0] - np.sqrt(np.mean(size**2)))
        < 4 * result.stderr.amplitudes[0]
        < 0.01
    )
    lower, upper = result.confidence_band(of="amplitude")
    assert np.mean((lower < size) & (size < upper)) > 0.85
    assert np.median(upper - lower) < 0.04


def test_a_decay_may_drift():
    result = fit(T, np.exp(-0.2 * T) * CHIRP + NOISE, Harmonics(2, drift=True, envelope="decay"))
    assert result.decay_rate == pytest.approx(0.2, rel=0.02)
    assert follows(result)


def test_a_steady_tone_has_curves_too(signal):
    t, y = signal
    result = fit(t, y)
    assert (result.drift, result.envelope) == (False, "steady")
    assert_allclose(result.frequency_at(t[:3]), result.frequency)
    assert_allclose(result.phase_at(t[:3]), result.omega * t[:3] + result.phases[0])
    lower, upper = result.confidence_band(t[:3], 0.6827, "frequency")
    assert_allclose((upper - lower) / 2, result.stderr.frequency, rtol=1e-2)


def test_a_count_alone_keeps_a_tone_steady():
    result = fit(T, RINGING + NOISE, Harmonics(1))
    assert result.envelope == "steady"
    assert "drift" in [note.code for note in result.warnings]


@pytest.mark.parametrize(("y", "kind"), [(CHIRP, (True, "steady")), (RINGING, (False, "decay"))])
def test_chosen_motion_warns_programs_but_not_readers(y, kind):
    result = fit(T, y + TREND + NOISE)
    assert (result.drift, result.envelope) == kind
    assert [note.code for note in result.warnings] == ["drift"]
    assert "Warning" not in str(result)


def test_a_band_bounds_the_whole_curve():
    result = fit(T, CHIRP + NOISE, Harmonics(2, frequency=(5, 12.5), drift=True))
    assert np.gradient(result.phase_at(), T).max() / (2 * np.pi) < 12.55
    assert follows(result, T[:2000], SPEED[:2000]) or result.envelope == "smooth"
    assert "band_edge" in [note.code for note in result.warnings]


def test_where_the_tone_stops_the_band_widens_and_the_rest_is_not_spoilt():
    on = np.abs(T - 5) > 1
    result = fit(T, on * np.cos(PHASE + 2.0 * (T > 5)) + NOISE, DRIFT)
    clear = np.abs(T - 5) > 1.6
    assert follows(result, T[clear], SPEED[clear])
    width = np.subtract(*result.confidence_band([5.0, 2.0], of="frequency")[::-1])
    assert width[0] > 3 * width[1]


def test_dates_weights_and_uneven_times():
    rng = np.random.default_rng(1)
    rows = rng.permutation(len(T))[:1500]
    t = T[rows] + rng.uniform(0, 1 / 300, len(rows))
    sigma = rng.choice([0.03, 0.5], len(t))
    dates = np.datetime64("2025-01-01") + (t * 1e9).astype("m8[ns]")
    y = np.cos(2 * np.pi * (6 * t + 0.4 * t**2)) + rng.normal(0, sigma)
    result = fit(dates, y, DRIFT, sigma=sigma)
    assert follows(result, dates, 6 + 0.8 * t)
    assert result.residual_std == pytest.approx(1, abs=0.1)


@pytest.mark.parametrize("trend", [Polynomial(7), Spline(8), Exponential(1), None], ids=str)
def test_beside_any_trend(trend):
    truth = 4 * np.exp(-0.5 * T) * (trend is not None)
    result = fit(T, CHIRP + truth + NOISE, Harmonics(2, drift=True), trend)
    assert follows(result)
    assert_allclose(result.trend(), truth, atol=0.04)
    assert result.covariance.shape == (len(result.parameter_names),) * 2


def test_tones_of_different_kinds_keep_their_order():
    y = CHIRP + RINGING + 0.5 * np.cos(2 * np.pi * 50 * T) + NOISE
    decay, drift, hum = fit(T, y, [DECAY, DRIFT, Harmonics(1, frequency=50)]).tones
    assert decay.decay_rate == pytest.approx(0.4, rel=0.03)
    assert follows(drift)
    assert hum.amplitudes[0] == pytest.approx(0.5, abs=0.01)


def test_a_robust_fit_drifts():
    bad = np.random.default_rng(2).random(len(T)) < 0.02
    result = fit(T, CHIRP + NOISE + 15 * bad, Harmonics(2, drift=True), robust=True)
    assert follows(result)
    assert result.outliers[bad].all()


def test_channels_share_one_curve():
    rng = np.random.default_rng(3)
    ys = np.cos(PHASE[:, None] + [0, 1, 2, 3]) * [1, 1, 1, 0.05] + rng.normal(0, 0.3, (len(T), 4))
    tone = Harmonics(1, drift=True, envelope="steady")
    fits, alone = fit_channels(T, ys, tone), fit(T, ys[:, 0], tone)
    assert_allclose(fits[0].frequency_at(), fits[3].frequency_at(), rtol=1e-9)
    assert follows(fits[3])
    assert [f.amplitudes[0] for f in fits] == pytest.approx([1, 1, 1, 0.05], abs=0.025)
    # Not by a fixed ratio: each fit chooses its own smoothing, which sets the error at the ends.
    assert fits[3].stderr.frequency < alone.stderr.frequency
    assert abs(fits[3].frequency - SPEED.mean()) < 3 * fits[3].stderr.frequency


def test_channels_share_a_decays_frequency():
    ys = np.column_stack((RINGING + NOISE, 0.3 * RINGING * np.exp(-0.1 * T) - NOISE[::-1]))
    a, b = fit_channels(T, ys, DECAY)
    assert a.frequency == b.frequency == pytest.approx(7, abs=0.002)
    assert (a.decay_rate, b.decay_rate) == pytest.approx((0.4, 0.5), rel=0.05)


def test_a_speed_with_its_own_clock_and_a_wrong_scale():
    slow = np.linspace(0, 10, 41)
    tone = Harmonics.from_speed(slow, 1.02 * (6 + 0.8 * slow))
    (result,) = fit_many([(T, CHIRP + TREND + NOISE)], tone)
    assert (result.drift, result.envelope) == (True, "smooth")
    assert follows(result)
    assert_allclose(result.amplitudes, [1, 0.3], atol=0.01)
    assert follows(fit(T, CHIRP + TREND + NOISE, *pickle.loads(pickle.dumps(result)).model))


@settings(max_examples=6, deadline=None, derandomize=True, database=None)
@given(st.floats(-1e5, 1e5), st.integers(-9, 9), st.integers(-50, 50), st.integers(0, 99))
def test_shifting_scaling_and_shuffling_change_nothing(shift, stretch, gain, seed):
    y, tone = np.exp(-0.1 * T) * CHIRP + NOISE, Harmonics(2, drift=True, envelope="decay")
    rows, stretch = np.random.default_rng(seed).permutation(len(T)), 10.0**stretch
    plain, moved = fit(T, y, tone), fit((T[rows] + shift) * stretch, -(10.0**gain) * y[rows], tone)
    lower, upper = plain.confidence_band(T[rows], 0.3, "frequency")
    assert (
        (lower < moved.frequency_at() * stretch) & (moved.frequency_at() * stretch < upper)
    ).all()
    assert abs(moved.decay_rate * stretch - plain.decay_rate) < 0.1 * plain.stderr.decay_rate


def test_the_dict_is_enough_to_evaluate_a_moving_tone():
    result = fit(T, (1 + 0.5 * np.sin(T)) * CHIRP + NOISE, DRIFT, t0=2.0)
    d = json.loads(json.dumps(result.to_dict(), allow_nan=False))
    curves, x = d["model"]["periodic"][0]["curves"], T - d["t0"]

    def spline(part):
        k, degree = part["knots"], part["degree"]
        return BSpline(k[:1] * degree + k + k[-1:] * degree, part["coefficients"], degree)(x)

    turns = d["model"]["periodic"][0]["frequency"] * (x - curves["origin"]) + spline(
        curves["phase"]
    )
    angles, (a, b) = 2 * np.pi * np.outer(turns, [1, 2]), np.transpose(curves["coefficients"])
    assert (d["format"], curves["departures"]) == (2, [])
    assert_allclose(
        spline(curves["envelope"]) * (np.cos(angles) @ a + np.sin(angles) @ b),
        result.periodic(),
        atol=1e-9,
    )


@pytest.mark.parametrize(
    "kind", ["components", "spectrum", "cost", "folded", "residual", "interaction"]
)
def test_every_figure_of_a_moving_tone_draws(kind):
    figure = fit((T * 1e5).astype("M8[s]"), CHIRP + NOISE, Harmonics(2, drift=True)).plot(kind)
    assert figure._repr_png_().startswith(b"\x89PNG")
    if kind == "components":
        assert [ax.get_ylabel().split()[0] for ax in figure.axes[3:5]] == ["frequency", "amplitude"]
    if kind == "folded":
        dots, shape = figure.axes[0].lines
        assert np.std(dots.get_ydata() - np.interp(dots.get_xdata(), *shape.get_data())) < 0.06


BAD = {
    "cannot drift": lambda: Harmonics(frequency=5, fixed=True, drift=True),
    "drift must be": lambda: Harmonics(drift="yes"),
    "envelope must be": lambda: Harmonics(envelope="linear"),
    "speed is missing": lambda: Harmonics.from_speed(T, T * np.nan),
    "but is 0 at": lambda: Harmonics.from_speed(T, T),
    "but is -1 at": lambda: Harmonics.from_speed(T, T - 1),
    "equal length": lambda: Harmonics.from_speed(T, SPEED[1:]),
    "does not cover": lambda: fit(T, CHIRP, Harmonics.from_speed(T[:2500], SPEED[:2500])),
    "Too few cycles": lambda: fit(T, np.cos(T) + NOISE, DRIFT, Polynomial(0)),
    "needs 3 in 24": lambda: fit(T, CHIRP, Harmonics(frequency=(0.1, 0.2), drift=True)),
    "steady tone in each window": lambda: track(T, CHIRP, DRIFT, window=1),
    "no periodic part": lambda: fit(T, TREND, None).frequency_at(),
}


@pytest.mark.parametrize("message", BAD)
def test_bad_input_names_its_cause(message):
    with pytest.raises(InputError, match=message):
        BAD[message]()


@pytest.fixture
def log(tmp_path):
    columns = {
        "time (s)": T,
        "n (rpm)": 60 * SPEED,
        "a (V)": CHIRP + NOISE,
        "b": RINGING + NOISE,
        "c": SPEED,
    }
    pl.DataFrame(columns).write_csv(tmp_path / "log.csv")
    return tmp_path / "log.csv"


@pytest.mark.parametrize("options", ["--drift --value a", "--speed n", "--speed c:Hz --value a"])
def test_the_command_line_follows_a_chirp(run, log, tmp_path, options):
    status, out, err = run("fit", log, *options.split(), "--output", tmp_path / "parts.csv")
    assert status == 0, err
    assert re.search(r"rises from (5.99|6.0).* to 1(3.99|4.0)", out)
    parts = pl.read_csv(tmp_path / "parts.csv")
    orders = ["amplitude_2"] * ("--speed" in options)
    assert parts.columns[6:] == ["outlier", "frequency", "amplitude", *orders]
    assert_allclose(parts["frequency"], SPEED, rtol=0.003)
    assert_allclose(parts["amplitude"], 1, atol=0.02)


def test_a_batch_gives_the_decay_and_a_report_the_models(run, log, tmp_path):
    (row,) = json.loads(run("batch", log, "--value", "b", "--envelope", "decay", "--json")[1])
    assert row["decay_rate"] == pytest.approx(0.4, rel=0.02)
    pl.read_csv(log).with_columns(pl.col("b") + (pl.col("time (s)") > 6)).write_csv(log)
    assert run("fit", log, "--value", "b", "--no-drift", "--report", tmp_path / "r.html")[0] == 0
    assert (
        "Models compared" in (page := (tmp_path / "r.html").read_text("utf-8"))
        and "decaying" in page
    )


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--speed c", "c:rpm"),
        ("--speed n --frequency 5", "--speed sets"),
        ("--envelope wavy", "wavy"),
    ],
)
def test_bad_options_exit_with_2(run, log, options, words):
    status, _, err = run("fit", log, *options.split())
    assert status == 2
    assert words in err


def test_a_lost_lock_is_mended():
    t = np.arange(4000) / 500
    frequency, size = 3 + 9 / (1 + np.exp(4 - t)), 0.6 + 0.9 * np.exp(-((t - 5) ** 2) / 2)
    angle, trend = 2 * np.pi * np.cumsum(frequency) / 500, 2.5 * np.sin(t / 1.6) + 3 * (t > 6.3)
    y = size * (np.cos(angle) + 0.3 * np.cos(2 * angle + 1)) + trend
    result = fit(t, y + np.random.default_rng(0).normal(0, 0.25, len(t)))
    assert np.abs(result.frequency_at() - frequency).max() < 0.2


@pytest.mark.parametrize("seed", range(3))
def test_a_curve_is_as_free_at_its_start_as_at_its_end(seed):
    t = np.arange(8000) / 100e3
    noise = np.random.default_rng(seed).normal(0, 0.05, (len(t), 2)) @ [1, 1j]
    result = fit(
        t, 0.3 * np.exp(2j * np.pi * (2e3 * t**2 - 12e3 * t)) + noise, Harmonics(1, drift=True)
    )
    assert np.abs(result.frequency_at() - (4e3 * t - 12e3)).max() < 5


def test_the_band_widens_where_a_tone_is_buried():
    t = np.arange(8000) / 100
    frequency, size = 10 + 0.5 * np.sin(t / 6), np.clip((t - 20) / 10, 0, 1)
    y = size * np.cos(2 * np.pi * np.cumsum(frequency) / 100)
    tone = Harmonics(1, frequency=(8, 12), drift=True, envelope="smooth")
    result = fit(t, y + np.random.default_rng(0).normal(0, 0.5, len(t)), tone, Polynomial(0))
    lower, upper = result.confidence_band(of="frequency")
    assert (upper - lower)[t < 15].min() > 1 and (upper - lower)[t > 35].max() < 0.2
