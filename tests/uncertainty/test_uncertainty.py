"""Error bars, the robust fit and the warnings."""

import intervals
import numpy as np
import pytest
from numpy.testing import assert_allclose
from records import hard_record
from scipy.linalg import subspace_angles

from sinetrend import Harmonics, Polynomial, Spline, fit

T = np.arange(1200.0)
RNG = np.random.default_rng(5)
NOISE = RNG.normal(0, 0.05, len(T))
TONE = np.cos(2 * np.pi * 0.0313 * T)
SINE = (Harmonics(1), Polynomial(0))


@pytest.mark.parametrize(
    ("colour", "sampling"),
    [("white", "even"), ("ar1", "even"), ("ar1", "gapped"), ("pink", "even")],
)
def test_intervals_hold_the_truth(colour, sampling):
    shares = intervals.coverage(150, colour, sampling)[:-1]
    assert ((shares > 0.89) & (shares < 0.995)).all()  # three binomial deviations about 95 %


def test_a_pulse_that_the_samples_resolve_is_timed_to_its_bound():
    record = hard_record("pulse train", 1)
    result = fit(record.t, record.y, Harmonics(10), Spline(record.knots, 2))
    assert result.stderr.frequency == pytest.approx(record.cramer_rao(), rel=0.1)


def test_the_frequency_is_efficient():
    assert intervals.efficiency(150) == pytest.approx(1, abs=0.17)  # three deviations


def test_outliers_cost_little():
    assert (intervals.cost_of_outliers(20) < 1.5).all()


def test_spikes_and_a_drop_out_are_marked():
    bad = (T % 97 == 5) | ((T > 600) & (T < 630))
    result = fit(T, np.where(bad, -20, TONE + 5 + np.sin(T / 300) + NOISE), robust=True)
    assert (result.outliers == bad).all()
    assert result.n_used == (~bad).sum()
    assert result.amplitudes[0] == pytest.approx(1, abs=0.01)
    assert (result.residual[bad] < -20).all()
    assert [note.code for note in result.warnings] == ["outliers"]


@pytest.mark.parametrize(("bad", "value"), [(T == 77, 9.9e37), (T < 40, 0), (abs(T - 500) < 90, 0)])
def test_freak_values_and_long_drop_outs_change_nothing(bad, value):
    result = fit(T, np.where(bad, value, 10 + TONE + NOISE), robust=True)
    clean = fit(T, np.where(bad, np.nan, 10 + TONE + NOISE))
    assert result.stderr.frequency == pytest.approx(clean.stderr.frequency)
    assert_allclose(result.trend(), 10, atol=0.03)


def test_stated_noise_ignores_the_residual():
    result = fit(T, TONE + NOISE, *SINE, sigma=0.5, noise="stated")
    assert result.stderr.amplitudes[0] == pytest.approx(0.5 * np.sqrt(2 / len(T)), rel=0.01)
    assert result.rss == pytest.approx(np.sum((result.residual / 0.5) ** 2))


def test_a_covariance_is_propagated_in_the_callers_order():
    t = RNG.permutation(T[:300])
    covariance = 0.01 * 0.8 ** np.abs(t[:, None] - t) * np.outer(1 + t / 300, 1 + t / 300)
    result = fit(t, (TONE + NOISE)[t.astype(int)], Harmonics(1), Spline(4), noise=covariance)
    inverse = np.linalg.pinv(result.basis())
    assert_allclose(result.linear_covariance, inverse @ covariance @ inverse.T, atol=1e-7)
    assert result.stderr.phases[0] > np.sqrt(result.linear_covariance[1, 1])


@pytest.mark.parametrize("knots", [2, 30, 76])
def test_interaction_is_the_cosine_of_the_smallest_angle(knots):
    result = fit(T, TONE + NOISE, Harmonics(2, frequency=0.0313, fixed=True), Spline(knots))
    angle = subspace_angles(result.basis()[:, :4], result.basis()[:, 4:]).min()
    assert result.interaction == pytest.approx(np.cos(angle), rel=1e-6)


CASES = {
    "no_tone": (NOISE, SINE, {}),
    "few_cycles": (np.cos(T / 150) + NOISE, SINE, {}),
    "band_edge": (TONE + NOISE, (Harmonics(1, frequency=(0.02, 0.0311)), Polynomial(0)), {}),
    "past_nyquist": (np.cos(1.9 * T) + NOISE, (Harmonics(2), Polynomial(0)), {}),
    "close_rival": (TONE + NOISE, (Harmonics(1, frequency=(0.01, 0.99)), Polynomial(0)), {}),
    "rank_deficient": (
        np.cos(T * np.pi / 2) + NOISE,
        (Harmonics(3, period=4, fixed=True), None),
        {},
    ),
    "interaction": (TONE + NOISE, (Harmonics(1, frequency=0.0313, fixed=True), Spline(90)), {}),
    "drift": (TONE * (1 + T / 4000) + NOISE, SINE, {}),
    "other_tone": (TONE + 0.4 * np.sin(1.1 * T) + NOISE, SINE, {}),
    "outliers": (TONE + NOISE + (T == 77), SINE, {}),
    "not_gaussian": (TONE + RNG.uniform(-0.1, 0.1, len(T)), SINE, {}),
    "subharmonic": (TONE + NOISE, (Harmonics(2, frequency=0.0313 / 2), Polynomial(0)), {}),
    "sigma_too_small": (TONE + NOISE, SINE, {"noise": "stated", "sigma": 0.01}),
    "offset": (TONE + NOISE + 1, (Harmonics(1), None), {}),
    "correlated_noise": (TONE + NOISE + np.roll(NOISE, 1), SINE, {"noise": "white"}),
}


@pytest.mark.parametrize("code", CASES)
def test_each_warning_fires(code):
    y, model, options = CASES[code]
    assert code in [note.code for note in fit(T, y, *model, **options).warnings]


@pytest.mark.parametrize("sweep", [1e-7, 1e-6, 1e-5])
def test_a_sweep_never_passes_for_steady(sweep):
    result = fit(T, np.cos(2 * np.pi * (0.05 + sweep * T) * T) + NOISE)
    assert {"drift", "no_tone"} & {note.code for note in result.warnings}


def test_a_clean_fit_has_no_warning_and_no_rival():
    result = fit(T, TONE + NOISE + T / 300)
    assert result.warnings == result.alternatives == ()


def test_alternatives_name_their_kind():
    y = TONE + 0.3 * np.cos(2 * np.pi * 0.0939 * T) + 0.2 * np.sin(1.1 * T) + NOISE
    found = [(round(a.frequency, 3), a.kind) for a in fit(T, y, *SINE).alternatives]
    assert found == [(0.094, "harmonic"), (0.175, "other line")]
