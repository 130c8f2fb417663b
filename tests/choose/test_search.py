"""The frequency, the harmonics and the verdict, on synthetic records with a known truth."""

import accuracy
import numpy as np
import pytest
from records import FAMILIES, hard_record, noise, tone
from scipy.signal import sawtooth, square

from sinetrend import Harmonics, Polynomial, Spline, fit

T = np.arange(2000.0)


def noisy(values, size=0.05, colour="white"):
    return values + size * noise(np.random.default_rng(3), len(values), colour)


def harmonics(frequency, *amplitudes):
    return tone(T, frequency, np.array(amplitudes), np.arange(len(amplitudes)))


@pytest.mark.parametrize("family", FAMILIES)
def test_hard_records_are_found(family):
    records = [hard_record(family, seed) for seed in range(10)]
    assert all(map(accuracy.found_when_specified, records))
    assert all(accuracy.found_automatically(r, fit(r.t, r.y)) for r in records)


@pytest.mark.parametrize("colour", ["white", "ar1", "walk"])
@pytest.mark.slow
def test_noise_is_rarely_called_a_tone(colour):
    assert accuracy.false_alarms(colour, 4) == 0
    assert accuracy.false_alarms(colour, 25) <= 1


def test_a_record_with_no_tone_says_so_and_gets_its_trend():
    trend = 4 * np.tanh((T - 900) / 200)
    result = fit(T, noisy(trend))
    assert not result.significant
    assert str(result).startswith("No significant tone")
    assert np.abs(result.trend() - trend).max() < 0.05


@pytest.mark.parametrize(
    ("amplitudes", "multiple"),
    [
        ((0.1, 1, 0.5), 1),
        ((0, 1, 0.5), 1),
        ((0.2, 1), 1),
        ((0.1, 1), 2),
        ((0.3, 0.2, 0, 0, 0, 0, 1), 1),
    ],
)
def test_the_fundamental_follows_the_two_per_cent_rule(amplitudes, multiple):
    result = fit(T, noisy(harmonics(0.0117, *amplitudes), 0.02))
    assert result.frequency == pytest.approx(0.0117 * multiple, rel=1e-3)
    assert ("is the strongest" in str(result)) == (multiple == 1)


def test_a_stray_tone_at_a_simple_ratio_is_no_fundamental():
    y = harmonics(0.04, 1) + harmonics(0.06, 0.2) + harmonics(0.0213, 0.4)
    assert fit(T, noisy(y)).frequency == pytest.approx(0.04, rel=1e-3)


@pytest.mark.parametrize("count", [1, 2, 5])
def test_the_harmonics_are_counted(count):
    assert len(fit(T, noisy(harmonics(0.0117, *1 / np.arange(1, count + 1)))).amplitudes) == count


@pytest.mark.parametrize("cycles", [2.05, 3.3, 7.7, 40.2])
@pytest.mark.parametrize("shape", [square, sawtooth, lambda x: square(x, 0.07)])
def test_sharp_waveforms(shape, cycles):
    result = fit(T, noisy(shape(2 * np.pi * cycles * T / 2000 + 1), 0.02))
    assert result.frequency * 2000 == pytest.approx(cycles, rel=2e-3)
    assert result.significant


def test_a_weak_line_is_found_on_a_red_background():
    assert fit(T, noisy(harmonics(0.21, 0.3), 1, "walk")).frequency == pytest.approx(0.21, rel=1e-3)


@pytest.mark.parametrize("n", [2000, 100_000])
def test_a_faint_spur_does_not_displace_a_slow_tone(n):
    t = np.arange(float(n))
    y = noisy(np.sin(2 * np.pi * 3.4 * t / n) + 0.02 * np.cos(np.pi * t / 2), 0.01)
    assert fit(t, y).frequency * n == pytest.approx(3.4, rel=1e-3)


def test_a_guess_keeps_to_its_own_line():
    y = noisy(harmonics(0.1, 1) + harmonics(0.11, 0.2))
    assert fit(T, y, Harmonics(1, frequency=0.1102), Polynomial(0)).frequency == pytest.approx(
        0.11, rel=1e-3
    )
    assert fit(T, y, Harmonics(1, frequency=0.093), Polynomial(0)).frequency == pytest.approx(
        0.1, rel=1e-3
    )


def test_a_band_may_lie_beyond_nyquist():
    result = fit(T, noisy(harmonics(2.3, 1)), Harmonics(1, frequency=(2.1, 2.4)), Polynomial(0))
    assert result.frequency == pytest.approx(2.3, rel=1e-6)
    t = np.random.default_rng(0).uniform(0, 1000, 80)
    result = fit(
        t, noisy(np.cos(2 * np.pi * 3.21 * t)), Harmonics(period=(0.2, 1.2)), Polynomial(0)
    )
    assert result.frequency == pytest.approx(3.21, rel=1e-4)


def test_tones_come_back_in_the_order_given():
    y = noisy(
        harmonics(0.031, 1, 0.3) + harmonics(0.1013, 0.5) + harmonics(0.2, 0.1) + np.sin(T / 400)
    )
    tones = [Harmonics(1, period=(8, 12)), Harmonics(), Harmonics(1, frequency=0.2, fixed=True)]
    result = fit(T, y, tones, Spline())
    assert [t.frequency for t in result.tones] == pytest.approx([0.1013, 0.031, 0.2], rel=1e-4)
    assert [t.amplitudes[0] for t in result.tones] == pytest.approx([0.5, 1, 0.1], abs=0.01)
    assert not result.warnings


@pytest.mark.parametrize("pair", [(0.01677, 0.01843), (0.03366, 0.01714)])
def test_free_tones_are_not_taken_for_one_family(pair):
    result = fit(
        T, noisy(harmonics(pair[0], 1) + harmonics(pair[1], 0.6)), [Harmonics(), Harmonics()]
    )
    assert [t.frequency for t in result.tones] == pytest.approx(pair, rel=1e-3)


def test_a_weak_guess_is_not_captured_by_its_strong_neighbour():
    tones = [Harmonics(1, frequency=0.0124), Harmonics(1, frequency=0.0142)]
    result = fit(T, noisy(harmonics(0.0124, 0.2) + harmonics(0.0142, 1)), tones)
    assert [t.amplitudes[0] for t in result.tones] == pytest.approx([0.2, 1], abs=0.01)


def test_a_week_leaves_the_day_its_line():
    tones = [Harmonics(period=period, fixed=True) for period in (168, 24)]
    result = fit(T, noisy(harmonics(1 / 168, 1) + harmonics(1 / 24, 0.5)), tones)
    assert [t.amplitudes[0] for t in result.tones] == pytest.approx([1, 0.5], abs=0.01)


@pytest.mark.parametrize("model", [(), (Harmonics(1), Polynomial(0))])
@pytest.mark.parametrize("gap", [1e5, 2e5])
def test_bursts_far_apart_land_on_the_right_fringe(gap, model):
    t = np.append(T[:1000], T[:1000] + gap)
    result = fit(t, noisy(np.sin(2 * np.pi * 0.01237 * t), 0.02), *model)
    assert abs(result.frequency - 0.01237) < 5 * result.stderr.frequency
    assert len(result.amplitudes) == 1


@pytest.mark.parametrize(
    "y",
    [
        T,
        np.exp(T / 400),
        noisy(np.tanh((T - 1000) / 200), 1e-3),
        noisy(np.log(T + 10), 0.02),
        noisy(1.0 * (T > 600) + (T > 1400), 0.02),
    ],
)
@pytest.mark.parametrize("count", [None, 1])
def test_a_trend_alone_is_no_tone(y, count):
    assert not fit(T, y, Harmonics(count)).significant


@pytest.mark.parametrize("knots", [70, 100])
def test_a_tone_that_the_given_spline_swallows_is_still_named(knots):
    result = fit(T, noisy(harmonics(0.01237, 1)), trend=Spline(knots))
    assert result.frequency == pytest.approx(0.01237, rel=0.01)
    assert "interaction" in [note.code for note in result.warnings]


def test_a_slow_wave_that_the_given_spline_is_meant_to_hold_stays_trend():
    result = fit(T, noisy(harmonics(0.002, 5) + harmonics(0.11, 0.5)), trend=Spline(50))
    assert result.frequency == pytest.approx(0.11, rel=1e-4)


def test_aliased_harmonics_do_not_lower_the_fundamental():
    assert fit(T, noisy(harmonics(0.4291, 1, 0.5, 0.25))).frequency == pytest.approx(
        0.4291, rel=1e-4
    )


@pytest.mark.parametrize("gaps", [13.6, 27.2])
def test_a_trend_seen_through_gaps_is_no_tone(gaps):
    seen = T * gaps / 2000 % 1 < 0.5
    y = noisy(harmonics(0.0244, 1, 0.5) + 4 * np.sin(T / 190))
    result = fit(T[seen], y[seen])
    assert result.frequency == pytest.approx(0.0244, rel=1e-3)
    assert result.significant


def test_a_long_records_leakage_is_not_taken_for_tones():
    t = np.arange(2**18) / 2**18
    result = fit(t, noisy(np.cos(2 * np.pi * 83.3 * t) + 9 * t), Harmonics(1), Polynomial(0))
    assert result.frequency == pytest.approx(83.3, abs=0.05)
    assert result.alternatives == ()
