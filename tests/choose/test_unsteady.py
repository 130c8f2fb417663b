"""Tones that start, stop, step and keep poor time. All records are synthetic."""

import numpy as np
import pytest
import unsteady
from numpy.testing import assert_allclose
from scipy.signal import lfilter
from unsteady_records import KINDS, make

from sinetrend import Harmonics, Spline, fit
from sinetrend._base import limits
from sinetrend._spectra.edges import regular_edges

T = np.arange(3000) / 1000


def noise(size, seed=0, count=T.size):
    return np.random.default_rng(seed).normal(0, size, count)


@pytest.mark.parametrize("kind", KINDS)
def test_each_kind_is_right(kind):
    case = make(kind, 0)
    assert unsteady.is_right(case, fit(case.t, case.y))


@pytest.mark.parametrize("seed", range(8))
def test_a_steady_tone_has_one_episode_and_no_spread(seed):
    result = fit(T, np.cos(230 * T + seed) + noise(0.3, seed))
    assert (len(result.episodes), result.period_spread, result.warnings) == (1, 0, ())
    assert result.share == pytest.approx(0.5 / (0.5 + 0.3**2), abs=0.02)
    assert result.p_value < 1e-12


def test_a_fault_with_an_offset_belongs_to_the_tone():
    during = (T > 0.5) & (T < 0.57)
    size, offset = np.where(during, 3.2, 1.0), during * np.exp(-np.abs(T - 0.5) / 0.03)
    y = size * np.cos(2 * np.pi * 50 * T - during) + offset + noise(0.003)
    assert_allclose([episode.amplitude for episode in fit(T, y).episodes], [1, 3.2, 1], rtol=0.1)


def test_an_oversampled_blow_keeps_its_decay():
    t = np.arange(40_000) / 50_000
    since = np.maximum(t - 0.05, 0)
    y = np.sin(2 * np.pi * 90 * since) * np.exp(-6 * since) * (1 - np.exp(-400 * since))
    result = fit(t, y + lfilter([1], [1, -1.9, 0.9025], noise(2e-5, count=len(t))))
    assert result.episodes[0].start == pytest.approx(0.05, abs=1 / 90)
    assert result.decay_rate == pytest.approx(6, rel=0.05)


def test_a_clock_beside_its_sidebands_keeps_its_period():
    t = np.arange(8000.0)
    y = sum(a * np.cos(2 * np.pi * t / p) for a, p in ((1, 12.42), (0.6, 12.0), (0.45, 12.66)))
    result = fit(t, y + noise(0.1, count=len(t)))
    assert result.period == pytest.approx(12.42, rel=2e-5) and not result.drift


def test_a_season_follows_its_level_into_the_future():
    t = np.arange(144.0)
    truth = (10 + 0.3 * t) * (1 + 0.2 * np.cos(np.pi * t / 6) + 0.1 * np.sin(np.pi * t / 2))
    result = fit(t[:132], (truth * (1 + noise(0.01, count=144)))[:132])
    assert result.envelope == "level"
    assert_allclose(result.trend() + result.periodic(), result.predict(), atol=1e-9)
    assert_allclose(result.predict(t[132:]), truth[132:], rtol=0.03)


def test_a_chosen_trend_does_not_run_away_and_its_band_widens():
    t = np.arange(400.0)
    y = np.cos(t) + noise(0.3, count=400).cumsum()
    result = fit(t, y)
    assert abs(result.trend([800.0])[0] - y[-1]) < 2 * np.ptp(y)
    low, high = result.prediction_band([399.0, 420.0, 800.0])
    assert (np.diff(high - low) > 0).all()


@pytest.mark.parametrize("kind", ["on and off", "taps", "loose cycles"])
def test_units_origin_and_order_change_nothing(kind):
    case = make(kind, 1)
    rows = np.random.default_rng(0).permutation(len(case.t))
    plain, moved = fit(case.t, case.y), fit((64 * case.t + 1024)[rows], -4 * case.y[rows])
    assert 64 * moved.frequency == pytest.approx(plain.frequency, rel=1e-3)
    assert len(moved.episodes) == len(plain.episodes)
    assert moved.share == pytest.approx(plain.share, abs=0.01)


def test_the_trend_steps_with_a_set_point_that_moves_often():
    rng = np.random.default_rng(0)
    control = rng.uniform(-3, 3, 50).repeat(60)
    y = np.cos(2 * np.pi * 71 * T) + control + noise(0.1)
    result = fit(T, y, Harmonics(), Spline.from_control(T, control))
    assert np.std(result.trend() - control) < 0.04


def test_a_stream_finds_a_jump_and_a_break_and_names_what_it_left_out(monkeypatch):
    monkeypatch.setattr(limits, "IN_MEMORY", 2**20)
    t = np.arange(2**20 + 9) / 1000
    y = np.cos(2 * np.pi * 50.3 * t) * (t > 300) + 2 * (t > 700) + noise(0.1, count=len(t))
    result = fit(y, rate=1000)
    assert_allclose([(e.start, e.stop) for e in result.episodes], [(300, t[-1])], atol=0.02)
    assert np.diff(result.trend([699.999, 700.002])) == pytest.approx(2, abs=0.01)
    assert "not sought" in str(result) and "further tones" in str(result)


@pytest.mark.parametrize("seed", [7004, 7020, 5021])
def test_a_sawtooth_too_loose_for_a_line_is_found_by_its_edges(seed):
    case = make("loose sawtooth", seed)
    result = fit(case.t, case.y)
    assert unsteady.is_right(case, result) and result.period_spread > 0.05
    assert "not_converged" not in [note.code for note in result.warnings]


def test_edges_at_random_times_are_seldom_regular():
    rng, t = np.random.default_rng(0), np.arange(1000.0)
    stairs = (
        np.cumsum(rng.random(len(t)) < 0.01) + rng.normal(0, 0.05, len(t)) for _ in range(500)
    )
    found = [regular_edges(t, y) for y in stairs]
    assert sum(bool(edges and edges.surprise > np.log(100)) for edges in found) <= 5
    assert_allclose(np.diff(regular_edges(t, t % 90).times), 90, atol=1)


def test_two_blows_whose_fringes_cancel_the_steady_tone():
    case = make("taps", 1)
    assert unsteady.is_right(case, fit(case.t, case.y))
