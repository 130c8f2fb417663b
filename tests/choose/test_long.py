"""The shortcuts for long and for short records, against the general path."""

import numpy as np
import pytest
from speed import long_records

from sinetrend import Harmonics, Polynomial, Spline, fit
from sinetrend._choose import model
from sinetrend._solve import packing

N = 2**17
T = np.arange(float(N))


def taken(monkeypatch, name):
    """What a shortcut returns from now on."""
    results, shortcut = [], getattr(model, name)
    monkeypatch.setattr(model, name, lambda *given: results.append(shortcut(*given)) or results[-1])
    return results


@pytest.mark.parametrize("kind", ["3.3 cycles", "no tone", "run-up"])
@pytest.mark.slow
def test_the_search_in_a_long_record_agrees_with_the_full_one(kind, monkeypatch):
    y, is_right, _ = long_records(N)[kind]
    results = taken(monkeypatch, "choose_long")
    result = fit(T, y)
    assert results and is_right(result)
    assert result.residual_std == pytest.approx(0.1, rel=0.01)
    monkeypatch.setattr(model, "is_long", lambda _: False)
    slow = fit(T, y)
    assert len(results) == 1 and slow.significant == result.significant
    assert np.std(slow.trend() - result.trend()) < 0.003
    assert np.std(slow.periodic() - result.periodic()) < 0.003


def test_a_run_up_that_swells_is_followed_along_its_ridge(monkeypatch):
    x, results = T / N, taken(monkeypatch, "choose_long")
    tone = np.cos(2 * np.pi * 3000 * (0.5 * x + x * x)) * (0.2 + x)
    result = fit(T, tone + x + np.random.default_rng(0).normal(0, 0.1, N))
    assert results[0] is not None and np.std(result.periodic() - tone) < 0.003


def test_what_the_reduced_record_misses_is_found():
    noise = np.random.default_rng(0).normal(0, 0.1, N)
    step = fit(T, np.cos(T / 4000) + 2.0 * (T > 70_001) + noise)
    assert step.omega == pytest.approx(1 / 4000, rel=1e-3)
    assert np.diff(step.trend([70_001, 70_002])) == pytest.approx(2, abs=0.02)
    faint = fit(T, 0.004 * np.cos(0.7 * T) + T / N + noise)
    assert faint.significant and faint.omega == pytest.approx(0.7, rel=1e-4)


@pytest.mark.parametrize("tone", [Harmonics(12), Harmonics(12, envelope="decay")])
def test_products_of_many_harmonics_follow_from_the_last_two(tone, monkeypatch):
    t, rng = T[: 2**14], np.random.default_rng(0)
    y = np.tanh(5 * np.cos(t / 30)) * np.exp(-t / 1e5) + rng.normal(0, 0.1, len(t))
    arguments = {"sigma": rng.uniform(1, 2, len(t)), "noise": "white"}
    skipped, complete = [], packing.complete
    monkeypatch.setattr(packing, "complete", lambda b, n: skipped.append(n) or complete(b, n))
    quick = fit(t, y, tone, Spline(5), **arguments)
    assert max(skipped) == 20
    monkeypatch.setattr(packing, "skipped_rows", lambda *_: 0)
    slow = fit(t, y, tone, Spline(5), **arguments)
    errors = np.sqrt(slow.covariance.diagonal())
    assert np.abs((quick.covariance - slow.covariance) / np.outer(errors, errors)).max() < 1e-6
    np.testing.assert_allclose(quick.amplitudes, slow.amplitudes, atol=1e-8)


@pytest.mark.parametrize("seed", range(12))
def test_a_short_sine_fit_is_the_general_one(seed, monkeypatch):
    rng = np.random.default_rng(seed)
    t, parts = 5 + T[: rng.integers(200, 3000)] / 7, (Harmonics(1), Polynomial(seed % 3))
    y = np.cos(rng.uniform(3, 18) * t + seed) + 4 + rng.normal(0, 10.0 ** -(seed % 4), len(t))
    results = taken(monkeypatch, "direct")
    quick = fit(t, y, *parts)
    assert results[0] is not None
    monkeypatch.setattr(model, "direct", lambda *_: None)
    slow = fit(t, y, *parts)
    assert abs(quick.frequency - slow.frequency) < 0.003 * slow.stderr.frequency
    assert quick.stderr.frequency == pytest.approx(slow.stderr.frequency, rel=1e-3)
    assert (quick.dof, quick.warnings) == (slow.dof, slow.warnings)
    assert quick.rss == pytest.approx(slow.rss, rel=1e-7)


@pytest.mark.parametrize("frequency", [0.45, 0.48])
def test_a_short_sine_fit_stays_direct_near_nyquist(frequency, monkeypatch):
    y = np.cos(2 * np.pi * frequency * T[:1024]) + np.random.default_rng(0).normal(0, 0.1, 1024)
    results = taken(monkeypatch, "direct")
    result = fit(y, Harmonics(1), Polynomial(0))
    assert results[0] is not None
    assert abs(result.frequency - frequency) < 4 * result.stderr.frequency


def test_a_slow_tones_leakage_is_no_ridge():
    t = np.arange(N + 77) / 1000
    tone = np.cos(2 * np.pi * (0.5 * t + 0.5 * np.sin(t / 15)))
    result = fit(t, tone + 0.3 * np.sin(t / 40) + np.random.default_rng(0).normal(0, 0.1, len(t)))
    assert np.std(result.periodic() - tone) < 0.01


def test_a_fast_tone_does_not_alias_into_the_block_means():
    y = 30 * np.cos(2 * np.pi * (2048 + 60.3) * T / N) + np.random.default_rng(0).normal(0, 0.1, N)
    result = fit(T, y, Harmonics(1, frequency=(20 / N, 150 / N)))
    assert not result.significant
