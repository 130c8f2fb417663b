"""Converter metrics, shared channels, tracks and batches."""

import os
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from numpy.testing import assert_allclose
from records import hard_record

from sinetrend import (
    Basis,
    FitError,
    Harmonics,
    InputError,
    Polynomial,
    adc_metrics,
    fit,
    fit_channels,
    fit_many,
    track,
)

N = np.arange(16384)


def decibels(power_ratio):
    return 10 * np.log10(power_ratio)


def test_metrics_of_a_quantised_half_scale_tone():
    angle, harmonics = 2 * np.pi * 0.21371 * N, {2: 1.0, 3: 2.0, 7: 0.5}  # 3 and 7 alias
    y = np.round(
        1024 * np.cos(angle) + sum(a * np.cos(k * angle + k) for k, a in harmonics.items())
    )
    m = adc_metrics(y, rate=1e6, full_scale=4096)
    signal, distortion, rounding = 1024**2 / 2, sum(a * a for a in harmonics.values()) / 2, 1 / 12
    sinad = decibels(signal / (distortion + rounding))
    theory = [sinad, decibels(signal / rounding), decibels(distortion / signal), decibels(512**2)]
    assert_allclose([m.sinad_db, m.snr_db, m.thd_db, m.sfdr_db], theory, atol=0.3)
    assert m.frequency == pytest.approx(213710, rel=1e-7)
    assert m.enob_signal == pytest.approx((sinad - 1.76) / 6.02, abs=0.05)
    assert m.enob - m.enob_signal == pytest.approx(1, abs=0.01)
    assert m.warnings == ()
    assert adc_metrics(y).enob is None


def test_a_spur_between_bins_sets_the_sfdr():
    y = np.cos(0.7 * N) + 1e-3 * np.cos(2 * np.pi * 3000.5 * N / len(N))
    assert adc_metrics(y).sfdr_db == pytest.approx(60, abs=0.05)


@pytest.mark.parametrize(
    ("y", "code"),
    [
        (np.clip(np.round(130 * np.cos(0.7 * N)), -128, 127), "clipping"),
        (np.round(99 * np.cos(np.pi * N / 4 + 1)), "harmonic_collision"),
    ],
)
def test_converter_warnings(y, code):
    assert code in [note.code for note in adc_metrics(y).warnings]


def channels(seed, sizes, amplitude=1.0):
    rng, t = np.random.default_rng(seed), np.arange(400.0)
    return t, amplitude * np.cos(0.5 * t[:, None] + rng.uniform(0, 7, len(sizes))) + rng.normal(
        0, sizes, (400, len(sizes))
    )


def test_nine_channels_are_three_times_as_precise():
    runs = [channels(seed, [0.3] * 9) for seed in range(40)]
    shared = [fit_channels(t, ys, Harmonics(1), Polynomial(0))[0] for t, ys in runs]
    single = [fit(t, y, Harmonics(1), Polynomial(0)) for t, ys in runs for y in ys.T]
    assert shared[0].stderr.omega / single[0].stderr.omega == pytest.approx(1 / 3, rel=0.1)
    errors = [np.sqrt(np.mean([(f.omega - 0.5) ** 2 for f in fits])) for fits in (shared, single)]
    assert errors[0] / errors[1] == pytest.approx(1 / 3, rel=0.3)


def test_each_channel_counts_by_its_own_noise():
    t, ys = channels(0, [0.01, 3.0])
    quiet, loud = fit_channels(t, ys * [1, 1e6])
    assert quiet.frequency == loud.frequency
    assert abs(quiet.frequency - fit(t, ys[:, 0]).frequency) < 0.1 * quiet.stderr.frequency
    assert loud.stderr.frequency == pytest.approx(quiet.stderr.frequency)


def test_channels_find_together_what_none_shows_alone():
    t, ys = channels(1, [1.0] * 16, amplitude=0.2)
    assert fit_channels(t, ys, Harmonics(1), Polynomial(0))[0].omega == pytest.approx(
        0.5, abs=0.003
    )


def test_a_track_follows_a_sweep_under_a_growing_harmonic():
    t = np.arange(20000) / 100
    phase = 2 * np.pi * (2 * t + 0.002 * t**2)
    y = (
        np.cos(phase)
        + t / 100 * np.cos(2 * phase)
        + np.random.default_rng(0).normal(0, 0.1, len(t))
    )
    result = track(t, y, window=5)
    assert_allclose(result.t, np.arange(2.5, 198, 2.5))
    assert_allclose(result.frequency, 2 + 0.004 * result.t, atol=0.01)
    assert_allclose(
        result.phases[:, 0] - result.phases[0, 0],
        np.interp(result.t, t, phase) - phase[250],
        atol=0.1,
    )
    assert result.significant.all()


def test_a_fast_sweep_does_not_bias_a_track():
    t = np.arange(3000.0)
    result = track(
        t, np.cos(2 * np.pi * (0.05 + 1e-5 * t) * t), Harmonics(1), Polynomial(0), window=300
    )
    assert_allclose(result.amplitudes, 1, atol=0.01)
    phase = 2 * np.pi * (0.05 + 1e-5 * result.t) * result.t
    assert_allclose(np.angle(np.exp(1j * (result.phases[:, 0] - phase))), 0, atol=0.05)


def test_a_track_marks_silence_and_gaps_and_finds_the_tone_again():
    t = np.arange(6000.0)
    y = np.cos(np.where(t < 3000, 0.5, 0.9) * t) * (
        (t < 2000) | (t >= 4000)
    ) + np.random.default_rng(0).normal(0, 0.1, 6000)
    y[3000:3500] = np.nan
    result = track(t.astype("M8[s]"), y, window=np.timedelta64(500, "s"), step=500)
    assert result.significant.tolist() == [True] * 4 + [False] * 4 + [True] * 4
    assert_allclose(
        result.frequency[result.significant] * 2 * np.pi, [0.5] * 4 + [0.9] * 4, atol=1e-3
    )
    assert result.to_dict()["frequency"][6] is None
    assert len(result.plot().axes) == 3


def test_a_window_longer_than_the_record_is_refused(signal):
    with pytest.raises(InputError, match="no longer than the record"):
        track(*signal, window=99)


def some_records():
    records = [hard_record("plain", seed) for seed in range(5)]
    return [(r.t, r.y) for r in records[:2]] + [([1, 2], [3])] + [(r.t, r.y) for r in records[2:]]


def outcome(results):
    return [str(r) if isinstance(r, InputError) else r.to_dict() for r in results]


@pytest.mark.slow
def test_many_records_give_the_same_list_however_they_are_run():
    serial = outcome(fit_many(some_records(), jobs=1))
    assert "unequal lengths" in serial[2]
    assert serial[3] == fit(*some_records()[3]).to_dict()
    assert outcome(fit_many(iter(some_records()), jobs=2)) == serial
    with ThreadPoolExecutor(2) as executor:
        assert outcome(fit_many(some_records(), executor=executor)) == serial


@pytest.mark.slow
def test_a_record_that_kills_its_worker_costs_only_itself():
    def fatal(t, p):
        return os._exit(1) if len(t) == 13 else t

    records = [(np.arange(n), np.cos(np.arange(n))) for n in (20, 13, 21, 22)]
    results = fit_many(records, None, Basis(fatal), jobs=2)
    assert [isinstance(result, FitError) for result in results] == [False, True, False, False]
