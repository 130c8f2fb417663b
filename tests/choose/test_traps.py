"""Records that invite a confident wrong answer. All are synthetic."""

import front_page
import numpy as np
import pytest
from numpy.testing import assert_allclose
from records import toneless

from sinetrend import Harmonics, InputError, Spline, Tones, fit


def noise(size, count, seed=0):
    return np.random.default_rng(seed).normal(0, size, count)


def codes(result):
    return {note.code for note in result.warnings}


def test_months_of_unequal_length_give_no_alias():
    days = np.arange("1970-01", "2020-01", dtype="M8[M]").astype("M8[D]").astype(float)
    t = np.round(days / 365.25, 4)
    y = 3 * np.cos(2 * np.pi * t) + np.cos(4 * np.pi * t) + t**2 / 30 + noise(0.3, len(t))
    for model in (), (Harmonics(3), Spline(30)):
        assert fit(t, y, *model).period == pytest.approx(1, abs=1e-3)


def test_times_in_single_precision_give_no_alias():
    t = 900 + np.arange(4000) / 1280
    y = np.cos(2 * np.pi * 212 * t) + noise(0.05, len(t))
    assert fit(t.astype(np.float32), y).frequency == pytest.approx(212, abs=0.01)


def test_a_line_in_the_band_is_kept_beside_stronger_things():
    t = np.arange(6000) / 500
    beats = np.exp(-(((t % 0.83 - 0.4) / 0.012) ** 2)) + np.cos(2 * np.pi * 71 * t) / 4
    y = 0.01 * np.cos(2 * np.pi * 49.97 * t) + beats + noise(0.005, len(t))
    result = fit(t, y, Harmonics(frequency=(45, 55)))
    assert result.significant and result.frequency == pytest.approx(49.97, abs=0.01)


def test_narrow_dips_are_a_tone():
    t = np.arange(1500.0)
    y = 5 - 1.0 * ((t + 40) % 171.3 < 4) + noise(0.07, len(t))
    assert fit(t, y).period == pytest.approx(171.3, abs=0.5)


@pytest.mark.parametrize("height", [2, 3, 5])
def test_a_jump_of_a_few_deviations_is_found(height):
    t = np.arange(2000.0)
    trend = fit(t, 3 * np.cos(t / 3) + t / 900 + height * (t > 1234) + noise(1, len(t))).trend()
    assert np.diff(trend).max() > height / 2 and abs(np.diff(trend).argmax() - 1234) <= 3


@pytest.mark.parametrize("model", [(), (Harmonics(2),)])
@pytest.mark.parametrize("length", [150, 800])
def test_a_record_logged_in_bursts_is_steady_and_on_its_fringe(length, model):
    rows = np.arange(8 * length)
    t = rows + rows // length * length * 24.0
    result = fit(
        t, np.cos(0.31 * t) + 0.3 * np.cos(0.62 * t) + t / t[-1] + noise(0.1, len(t)), *model
    )
    assert abs(result.omega - 0.31) < 5 * result.stderr.omega and not result.drift


def test_a_stamp_from_an_unset_clock_is_refused_by_name():
    t = np.datetime64("2025-06-01", "s") + 60 * np.arange(900)
    t[0] = np.datetime64("1970-01-01")
    with pytest.raises(InputError, match="1970"):
        fit(t, np.cos(np.arange(900) / 4))


def test_clipping_is_named_and_a_square_or_rounded_wave_is_not():
    t = np.arange(1200.0)
    sine = np.sin(t / 7.3) + noise(0.01, len(t))
    assert "clipping" in codes(fit(t, sine.clip(-0.8, 0.8)))
    assert "clipping" in codes(fit(t, sine.clip(None, 0.9)))
    for y in np.sign(sine), np.round(8 * sine), np.round(100 * np.sin(t / 7.3)):
        assert "clipping" not in codes(fit(t, y))


def test_a_swing_along_a_line_in_iq_is_a_tone():
    t = np.arange(300.0)
    z = 2j + np.exp(2j) * np.sin(t / 8) + noise(0.03, 300) + 1j * noise(0.03, 300, 1)
    result = fit(t, z)
    assert result.significant and abs(result.omega) == pytest.approx(1 / 8, rel=1e-2)
    assert np.abs(result.trend() - 2j).max() < 0.1


def test_a_given_rhythm_at_four_times_a_day():
    t = np.tile([2.0, 8, 14, 20], 4)
    result = fit(
        t, 7 + 2 * np.sin(np.pi * t / 12) + noise(0.3, 16), Harmonics(period=24, fixed=True)
    )
    assert result.significant and result.amplitudes[0] == pytest.approx(2, abs=0.3)


def test_many_overlapping_modes():
    t, rng = np.arange(300) / 300, np.random.default_rng(3)
    frequencies = np.linspace(9, 130, 14) + rng.uniform(-2, 2, 14)
    y = np.exp(np.outer(t, 2j * np.pi * frequencies - rng.uniform(2, 12, 14))).real.sum(axis=1)
    tones = fit(t, y + noise(1e-3, 300), Tones(envelope="decay")).tones
    assert_allclose(sorted(tone.frequency for tone in tones), frequencies, atol=0.05)


def test_harmonics_folded_over_nyquist_are_the_tones():
    t = np.arange(2000) / 220
    hum = sum(np.cos(2 * np.pi * 50.02 * k * t + k) / k for k in (1, 3, 5))
    result = fit(t, hum + noise(0.05, len(t)), Harmonics(frequency=(45, 55)))
    assert np.std(result.periodic() - hum) < 0.02


def test_a_swing_that_loses_to_the_trend_is_named():
    result = fit(*toneless(63, "white"))
    assert not result.significant and "strongest swing" in result.warnings[0].message


def test_a_sweep_slips_no_cycle_at_a_step_of_the_trend():
    t, y, frequency, size = front_page.record()
    result = fit(t, y)
    assert np.abs(result.frequency_at() / frequency - 1)[size > 0].max() < 0.1
    assert [round(x, 1) for e in result.episodes for x in (e.start, e.stop)] == [1.4, 6.7]
