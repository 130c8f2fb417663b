"""The automatic fit, with nothing given. Records are synthetic, but for those read in place."""

import json

import numpy as np
import pytest
from numpy.testing import assert_allclose
from ordinary import NEEDLESS, is_right
from ordinary_records import KINDS, make
from records import plant, toneless
from scipy.interpolate import BSpline
from scipy.optimize import minimize_scalar

from sinetrend import fit

T = np.arange(1200) / 1200
NOISE = np.random.default_rng(0).normal(0, 0.05, len(T))


@pytest.mark.parametrize("kind", KINDS)
def test_each_ordinary_kind_is_right_and_draws_no_needless_warning(kind):
    case = make(kind, 0)
    result = fit(case.t, case.y)
    assert is_right(case, result)
    if case.frequencies and case.steady:
        assert not NEEDLESS & {note.code for note in result.warnings}


def test_every_hard_record_is_right(data):
    for entry in json.loads((data / "hard" / "expected.json").read_text()):
        path = data / "hard" / entry["file"]
        result = fit(*np.loadtxt(path, delimiter=",", skiprows=1, usecols=(0, 1), unpack=True))
        assert result.significant == bool(entry["frequency"]), path.name
        if entry["frequency"]:
            error = abs(result.frequency - entry["frequency"])
            assert error < 3 * result.stderr.frequency, path.name
        if entry["amplitude"]:
            assert result.amplitudes[0] == pytest.approx(entry["amplitude"], rel=0.05), path.name


@pytest.mark.parametrize("seed", range(8))
def test_a_steady_tone_stays_steady(seed):
    y = np.cos(200 * T) + 2 * T**2 + np.random.default_rng(seed).normal(0, 0.1, len(T))
    result = fit(T, y)
    assert (result.drift, result.envelope, result.warnings) == (False, "steady", ())


def test_a_trend_that_zigzags_is_no_waveform_of_two_cycles():
    assert not fit(*toneless(63, "white")).significant


def test_the_harmonic_at_nyquist_is_fitted():
    months = np.arange(240.0)
    y = np.cos(np.pi * months / 6) + 0.5 * np.cos(np.pi * months) + NOISE[:240]
    assert fit(months, y).residual_std < 0.06


def test_modulation_keeps_the_carriers_amplitude():
    result = fit(T, (1 + 0.6 * np.cos(2 * np.pi * 9 * T)) * np.cos(2 * np.pi * 72 * T) + NOISE)
    assert result.frequency == pytest.approx(72, abs=0.01)
    assert result.amplitudes[0] == pytest.approx(1, abs=0.01)


def test_a_tone_above_the_mean_nyquist_is_found_and_the_band_is_printed():
    t = np.sort(np.random.default_rng(1).uniform(0, 100, 150))
    result = fit(t, np.cos(2 * np.pi * 3.1 * t) + NOISE[:150])
    assert result.frequency == pytest.approx(3.1, abs=1e-3)
    assert "searched" in str(result)


def test_error_bars_hold_for_a_sharp_waveform():
    errors = []
    for rng in map(np.random.default_rng, range(10)):
        frequency = rng.uniform(8, 14)
        y = np.sign(np.sin(2 * np.pi * (frequency * T + rng.random())))
        result = fit(T, y + rng.normal(0, 0.02, len(T)))
        errors.append((result.frequency - frequency) / result.stderr.frequency)
    assert np.sqrt(np.mean(np.square(errors))) < 1.6


def test_the_chosen_trend_equals_a_dense_smoothing_spline():
    """The twin penalises the third derivative, and maximises the restricted likelihood."""
    y = np.sin(9 * T) + np.cos(23 * T) / 3 + NOISE
    result = fit(T, y, None)
    breaks = result.knots
    knots = np.r_[[breaks[0]] * 3, breaks, [breaks[-1]] * 3]
    basis = BSpline(knots, np.eye(len(knots) - 4), 3)
    columns = basis(T)
    rows = basis((breaks[1:] + breaks[:-1]) / 2, nu=3) * np.sqrt(np.diff(breaks))[:, None]

    def solved(log_weight):
        normal = columns.T @ columns + np.exp(log_weight) * rows.T @ rows
        coefficients = np.linalg.solve(normal, columns.T @ y)
        misfit = (len(T) - 3) * np.log(y @ y - y @ columns @ coefficients)
        return misfit + np.linalg.slogdet(normal)[1] - len(rows) * log_weight, coefficients

    best = minimize_scalar(lambda x: solved(x)[0], bounds=(-35, -10), method="bounded").x
    twin, (lower, upper) = columns @ solved(best)[1], result.confidence_band(of="trend")
    # The twin lacks the broad prior on the first span's slope and curvature.
    assert_allclose(result.trend()[T > 0.1], twin[T > 0.1], atol=1e-3)
    assert (np.abs(result.trend() - twin) < (upper - lower) / 4).all()


@pytest.mark.parametrize(
    ("kind", "seed"),
    [
        ("two tones", 5003),  # the weaker was reported, with a drift
        ("fringes on a peak", 22),  # harmonics took the peak before local knots could
        ("fringes on a peak", 5000),
        ("exact curve", 106),  # the spline's ripple passed for a tone
        ("exact curve", 114),
        ("few points", 7005),  # under two cycles of a clean sine
        ("two tones", 7004),  # a ratio of 3 to 10
        ("resets", 7002),  # a sawtooth that is seen twice
        ("nightly offsets", 110),
        ("moving average", 7),  # a side lobe passed for a line
    ],
)
def test_traps_among_the_ordinary_kinds(kind, seed):
    case = make(kind, seed)
    result = fit(case.t, case.y)
    assert is_right(case, result) and not (kind == "two tones" and result.drift)


@pytest.mark.parametrize("seed", [9, 16, 20, 40, 63])
def test_ringing_steps_of_the_trend_are_no_motion_of_the_tone(seed):
    t, y, trend, _, _ = plant(seed)
    result = fit(t, y)
    assert result.period == pytest.approx(1, rel=1e-3) and len(result.episodes) == 1
    assert not result.drift and np.std(result.trend() - trend) < 0.03
