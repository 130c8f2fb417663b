"""Errors that several tones, or several channels, have jointly, against one dense fit of all."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import least_squares

from sinetrend import Harmonics, Polynomial, Spline, Tones, fit, fit_channels

T = np.arange(600) / 50
NEAR = 0.1
"""In standard errors. A decay's descent may leave a thousandth of a variance a parameter."""
CLOSE = 0.005
"""For errors. The slopes are from `NEAR` the optimum, and no parameter is 5 % uncertain."""


def noise(columns, is_complex):
    values = np.random.default_rng(3).normal(size=(len(T), columns, 2))
    return values @ [1, 1j] if is_complex else values[..., 0]


def dense_fit(misfit, start, is_complex):
    """The optimum, its covariance in noise of variance 1, and the residual's variance."""

    def parts(p):
        errors = misfit(p).ravel()
        errors = errors[np.isfinite(errors)]
        return np.r_[errors.real, errors.imag] if is_complex else errors.real

    twin = least_squares(parts, start, "3-point", xtol=1e-14, ftol=1e-14)
    variance = 2 * twin.cost / (len(twin.fun) - len(start))
    return twin.x, np.linalg.inv(twin.jac.T @ twin.jac), variance


@pytest.mark.parametrize("is_complex", [False, True])
@pytest.mark.parametrize("decays", [False, True])
def test_tones_a_bin_and_a_half_apart(is_complex, decays):
    truth = {"amplitudes": [1, 0.6, 0.2], "phases": [2, 0.3, -1]}
    truth["frequency"] = [4.42, 4.3, -9.1 if is_complex else 9.1]
    truth |= {"decay_rate": [0.12, 0.1, 0.05]} if decays else {}
    count = 3 * len(truth)

    def model(p):
        rates = 2j * np.pi * p[6:9] - (p[9:12] if decays else 0)
        tones = np.exp(np.outer(T - 5, rates) + 1j * p[3:6]) @ p[:3]
        return tones + p[count:] @ [1, 1j][: 1 + is_complex]

    start = np.r_[np.ravel(list(truth.values())), np.ones(1 + is_complex)]
    y = model(start) + 0.02 * noise(1, is_complex)[:, 0]
    tones = Tones(envelope="decay" if decays else "steady")
    result = fit(T, y if is_complex else y.real, tones, Polynomial(0), t0=5, noise="white")
    best, covariance, variance = dense_fit(lambda p: y - model(p), start, is_complex)
    errors = np.sqrt(variance * covariance.diagonal())

    def members(holders):
        return np.hstack([getattr(holder, name) for name in truth for holder in holders])

    assert np.all(np.abs(members(result.tones) - best[:count]) < NEAR * errors[:count])
    assert_allclose(members([tone.stderr for tone in result.tones]), errors[:count], rtol=CLOSE)
    names = [tone + name for name in list(truth)[2:] for tone in ("", "tones[1].", "tones[2].")]
    rows, own = [result.parameter_names.index(name) for name in names], slice(6, count)
    sizes = np.outer(errors[own], errors[own])
    assert_allclose(
        result.covariance[np.ix_(rows, rows)] / sizes,
        variance * covariance[own, own] / sizes,
        atol=2 * CLOSE,
    )


@pytest.mark.parametrize("frequency", [4.3, -4.3], ids=["real", "complex"])
@pytest.mark.parametrize("kind", ["steady", "one is short", "decay"])
def test_gain_and_phase_between_channels(frequency, kind):
    is_complex, decays, sigma = frequency < 0, kind == "decay", np.array([0.03, 0.06])

    def model(p):
        """The frequency; gain and phase; the drive's amplitude and phase; decays; offsets."""
        phasors = p[3] * np.exp(1j * p[4]) * np.array([1, p[1] * np.exp(1j * p[2])])
        rates = 2j * np.pi * p[0] - (p[5:7] if decays else np.zeros(2))
        offsets = p[5 + 2 * decays :].reshape(2, -1) @ [1, 1j][: 1 + is_complex]
        return phasors * np.exp(np.outer(T, rates)) + offsets

    start = np.r_[frequency, 0.5, -0.8, 2, 0.4, [0.05, 0.2] * decays, np.ones(2 + 2 * is_complex)]
    ys = model(start) + sigma * noise(2, is_complex)
    if kind == "one is short":
        ys[:400, 1] = np.nan
    drive, response = fit_channels(
        T,
        ys if is_complex else ys.real,
        Harmonics(1, envelope="decay" if decays else None),
        Polynomial(0),
        sigma=np.tile(sigma, (len(T), 1)),
        noise="stated",
    )
    best, covariance, _ = dense_fit(lambda p: (ys - model(p)) / sigma, start, is_complex)
    errors, found = np.sqrt(covariance.diagonal()[:5]), response.relative_to(drive)

    def members(own, relative):
        return np.r_[own.frequency, relative.gain, relative.phase, own.amplitudes, own.phases]

    assert np.all(np.abs(members(drive, found) - best[:5]) < NEAR * errors)
    assert_allclose(members(drive.stderr, found.stderr), errors, rtol=CLOSE)


def test_channels_with_a_noise_matrix_keep_the_trends_error():
    t = np.arange(400) / 50
    noise = np.random.default_rng(0).normal(0, 0.1, (400, 2))
    ys, model = np.cos(27 * t[:, None] - [0, 0.8]) + noise, (Harmonics(1), Polynomial(1))
    dense = fit_channels(t, ys, *model, noise=0.01 * np.eye(400))[0]
    stated = fit_channels(t, ys, *model, noise="stated", sigma=0.1)[0]
    np.testing.assert_allclose(dense.stderr.trend_coefficients, stated.stderr.trend_coefficients)
    np.testing.assert_allclose(dense.confidence_band(), stated.confidence_band())


@pytest.mark.parametrize("drift", [False, True])
def test_the_covariance_of_a_moving_tone_gives_its_standard_errors(drift):
    t = np.arange(500) / 50
    y = (1 + 0.4 * np.sin(t / 1.2)) * np.cos(27 * t + 3 * drift * np.sin(t / 1.5) + 0.4)
    y += np.random.default_rng(1).normal(0, 0.1, len(t))
    result = fit(t, y, Harmonics(1, drift=drift, envelope="smooth"), Polynomial(0))
    cosine, sine, pair = np.cos(result.phases[0]), np.sin(result.phases[0]), result.covariance
    directions = np.array([[cosine, -sine], [sine, cosine] / result.amplitudes[0]])
    errors = np.sqrt((directions @ pair[:2, :2] @ directions.T).diagonal())
    np.testing.assert_allclose(errors, [*result.stderr.amplitudes, *result.stderr.phases], 1e-6)


def test_given_knots_are_as_free_at_the_start_as_at_the_end():
    t = np.arange(400) / 40
    y = 2 * np.exp(-0.3 * t) * np.cos(58 * t) + np.random.default_rng(0).normal(0, 0.5, len(t))
    result = fit(t, y, Harmonics(1, envelope="decay"), Spline(40), noise="white")
    first, last = np.ptp(result.confidence_band(t[[0, -1]], of="trend"), axis=0)
    assert first == pytest.approx(last, rel=0.1)
