"""What may take a tone's place: the trend's knots, the noise, or a neighbour. All are synthetic."""

from functools import partial
from itertools import combinations, pairwise

import numpy as np
import pytest
import synthetic
import unsteady
from numpy.testing import assert_allclose
from records import hard_record
from scipy.signal import lfilter
from unsteady_records import make

from sinetrend import Harmonics, fit
from sinetrend._base import limits
from sinetrend._choose import long, ringing
from sinetrend._choose.tones import from_starts
from sinetrend._record.sampling import sampling_of
from sinetrend._spectra import survey
from sinetrend._spectra.steps import plateaus


def noise(size, count, seed=0):
    return np.random.default_rng(seed).normal(0, size, count)


def codes(result):
    return {note.code for note in result.warnings}


@pytest.mark.parametrize("seed", [0, 2, 3])
def test_a_run_up_that_dwells_at_its_top_speed_is_followed(seed):
    t, y, speed = synthetic.run_up(np.random.default_rng(seed)).values()
    assert_allclose(fit(t, y).frequency_at(t), speed / 60, rtol=0.02)


@pytest.mark.parametrize("wander", [0, 0.003])
@pytest.mark.parametrize("neighbour", [38.5, 62.0])
def test_a_line_in_the_band_beats_the_skirt_of_a_stronger_one(neighbour, wander):
    t = np.arange(9000) / 1000
    strong = 2 * np.sin(2 * np.pi * (neighbour * t + noise(wander, len(t), 1).cumsum()))
    y = 0.1 * np.sin(2 * np.pi * 49.7 * t) + strong + noise(0.05, len(t))
    result = fit(t, y, Harmonics(frequency=(40, 60)))
    assert result.significant and result.frequency == pytest.approx(49.7, abs=0.02)


def test_a_fixed_frequency_gets_no_credit_for_a_tone_beside_it():
    t = np.arange(1000.0)
    y = np.sin(1.05 * t / 3) + noise(0.2, len(t))
    assert not fit(t, y, Harmonics(frequency=1 / (6 * np.pi), fixed=True)).significant


def test_a_line_is_kept_where_a_faster_one_leaks_into_the_block_means():
    t = np.arange(2.0**16) / 2**16
    y = 30 * np.cos(2 * np.pi * (1024 + 150.3) * t) + np.cos(2 * np.pi * 230.4 * t)
    result = fit(t, y + noise(0.1, len(t)), Harmonics(frequency=(140, 300)))
    assert result.significant and result.frequency == pytest.approx(230.4, abs=0.05)


@pytest.mark.parametrize("seed", range(3))
def test_a_faint_line_does_not_hide_a_strong_one_behind_steps(seed):
    rng, t = np.random.default_rng(seed), np.arange(800.0)
    steps = (t[:, None] > np.linspace(60, 740, 9) + rng.normal(0, 15, 9)) @ rng.normal(0, 4, 9)
    slow = np.sin(t / 9.5) + rng.normal(0, 0.08, len(t)).cumsum()
    result = fit(t, steps + slow + 0.12 * np.sin(1.27 * t) + rng.normal(0, 0.05, len(t)))
    assert result.period == pytest.approx(2 * np.pi * 9.5, rel=0.03)


@pytest.mark.parametrize("period", [249.9, 894.4])
def test_narrow_dips_are_not_given_half_their_period(period):
    t = np.arange(8000.0)
    y = noise(0.35, len(t)) - (t % period < 0.011 * period + 1) + np.sin(t / 1600)
    assert fit(t, y).period == pytest.approx(period, rel=0.002)


@pytest.mark.parametrize("rate", [1.5, 2.5])
def test_a_decay_of_few_cycles_is_not_left_to_the_trend(rate):
    t = np.linspace(0, 1, 85)
    result = fit(t, np.exp(-rate * t) * np.cos(2 * np.pi * 3.4 * t + 4) + noise(0.03, len(t)))
    assert result.significant and result.decay_rate == pytest.approx(rate, rel=0.15)


def test_the_ringing_of_steps_is_not_left_to_local_knots():
    cases = [make("ringing steps", seed) for seed in range(5)]
    assert all(unsteady.is_right(case, fit(case.t, case.y)) for case in cases)


@pytest.mark.parametrize("seed", [2006, 2012])
def test_a_line_that_no_steady_tone_shows_is_still_followed(seed):
    case = make("two days of a week", seed)
    assert unsteady.is_right(case, fit(case.t, case.y))


def test_two_swings_of_the_trend_do_not_take_a_tone_for_their_harmonics():
    record = hard_record("weak fundamental", 18)
    assert fit(record.t, record.y).frequency == pytest.approx(record.frequency, rel=1e-3)


@pytest.mark.parametrize("depth", [0, 2])
def test_a_stream_starts_from_its_ridge_if_its_line_slips_between_segments(depth, monkeypatch):
    monkeypatch.setattr(limits, "IN_MEMORY", 2**18)
    monkeypatch.setattr(survey, "SEGMENT", 2**13)
    starts = []
    monkeypatch.setattr(long, "from_starts", partial(first_start, starts))
    x = np.arange(2**19) / 2**19
    y = np.cos(2 * np.pi * (20_000 * x + depth * np.sin(9 * x))) + noise(0.05, len(x))
    assert fit(y, rate=2**19).drift == starts[0].wave.drifts == bool(depth)


def first_start(seen, task, starts, log):
    seen += starts
    return from_starts(task, starts, log)


def test_a_distorted_sine_of_five_cycles_is_not_the_trend_of_its_spurs():
    t = np.arange(12_000) / 12_000
    sine = np.cos(2 * np.pi * 5 * np.outer(t, np.arange(1, 7))) @ np.r_[1.5, [0.002] * 5]
    y = sine + 0.006 * np.sin(2 * np.pi * 2327.3 * t) + noise(0.012, len(t))
    assert fit(t, y).frequency == pytest.approx(5, rel=1e-3)


def test_times_on_a_clocks_ticks_lie_on_its_grid():
    t = np.cumsum(np.random.default_rng(0).integers(3, 12, 500)) * 0.25
    sampling = sampling_of(t)
    assert sampling.on_grid and sampling.step == pytest.approx(0.25)
    assert not sampling_of(t + np.random.default_rng(0).uniform(0, 0.1, 500)).on_grid


def test_a_coarse_log_is_not_clipped():
    t = np.arange(2000.0)
    assert "clipping" not in codes(fit(t, np.round(2.2 * np.sin(t / 7) + noise(0.1, len(t)))))


@pytest.mark.parametrize("seed", range(3))
def test_a_resonance_that_noise_drives_is_a_tone(seed):
    """Sixty cycles, with a quality factor of four."""
    y = lfilter([1], [1, -2 * 0.93 * np.cos(2 * np.pi / 11), 0.93**2], noise(1, 730, seed))[70:]
    result = fit(np.arange(len(y)), y)
    assert result.significant and result.period == pytest.approx(11, rel=0.1)


def test_noise_pays_for_a_peak_and_not_for_a_slope():
    def price(taps):
        variance = np.mean(np.abs(np.fft.fft(taps, 4096)) ** -2)
        bins = ringing.bins_of(1000, np.empty(0), everywhere=True)
        return ringing.prices(np.array([taps]), np.array([variance]), bins).item()

    peak = price([1, -2 * 0.98 * np.cos(0.5), 0.98**2])
    assert peak > 50 and max(price([1, -0.9, 0]), price([1, -1.6, 0.64])) < peak / 20


@pytest.mark.parametrize("seed", range(5))
def test_plateaus_are_the_best_of_all_partitions(seed):
    levels = np.random.default_rng(seed).permutation([0, 2, 3j])
    values, price = levels.repeat([6, 7, 5]) + noise(0.4, 18, seed), 2.0

    def cost(edges):
        return sum(values[a:b].var() * (b - a) + price for a, b in pairwise(edges))

    cuts = (each for count in range(4) for each in combinations(range(2, 17), count))
    assert tuple(plateaus(values, price)) == min(((0, *each, 18) for each in cuts), key=cost)
