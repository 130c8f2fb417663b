"""Complex records, against a dense twin, the truth, and their own conjugates."""

import json

import numpy as np
import pytest
from everyday import complex_tone
from scipy.interpolate import BSpline
from scipy.optimize import least_squares

from sinetrend import (
    Exponential,
    Harmonics,
    InputError,
    Polynomial,
    Spline,
    Tones,
    fit,
    fit_channels,
    load,
)

T = np.arange(1200) / 100


def noise(seed=0, size=0.1):
    return np.random.default_rng(seed).normal(0, size, (len(T), 2)) @ [1, 1j]


def turning(turns, amplitudes=(1.0,), phases=(0.4,)):
    numbers = np.arange(1, len(amplitudes) + 1)
    return np.exp(1j * (2 * np.pi * np.outer(turns, numbers) + phases)) @ amplitudes


TREND = (2 + 1j) * np.sin(T / 5) - 3j
KINDS = {
    "steady": turning(-7.3 * T, (1, 0.3), (0.4, -1)),
    "decay": turning(-7.3 * T) * 2 * np.exp(-0.4 * T),
    "drift": turning(-5 * T - 0.3 * T**2),
}


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("decay", [False, True])
def test_the_dense_twin(sign, decay):
    y = turning(sign * 7.3 * T, (1, 0.3), (0.4, -1)) * np.exp(-0.2 * decay * T) + TREND + noise()
    sigma = 1 + T / 6
    tone = Harmonics(2, envelope="decay" if decay else None)
    result = fit(T, y, tone, Spline(4), sigma=sigma, noise="white")
    spline = BSpline.design_matrix(T, np.r_[[0] * 3, result.knots, [T[-1]] * 3], 3).toarray()

    def misfit(p):
        tone = np.exp(2j * np.pi * p[16] * np.outer(T, [1, 2])) @ (p[:4:2] - 1j * p[1:4:2])
        tone *= np.exp(-p[17] * T) if decay else 1
        errors = (y - tone - spline @ (p[4:10] + 1j * p[10:16])) / sigma
        return np.r_[errors.real, errors.imag]

    start = np.r_[1, -0.4, 0.1, 0.2, np.zeros(12), sign * 7.3, [0.2] * decay]
    twin = least_squares(misfit, start, "3-point", xtol=1e-14, ftol=1e-14)
    covariance = np.linalg.inv(twin.jac.T @ twin.jac) * 2 * twin.cost / (2 * len(T) - len(start))
    errors = np.sqrt(covariance.diagonal())
    assert abs(result.frequency - twin.x[16]) < 0.03 * errors[16]
    assert result.dof == 2 * len(T) - len(start) and len(result.parameter_names) == len(start)
    np.testing.assert_allclose(
        result.covariance / np.outer(errors, errors),
        covariance / np.outer(errors, errors),
        atol=5e-3,
    )
    np.testing.assert_allclose(result.phases, np.arctan2(-twin.x[1:4:2], twin.x[:4:2]), atol=1e-3)
    np.testing.assert_allclose(result.basis() @ twin.x[:16], result.predict(), atol=1e-3)
    lower, upper = result.confidence_band(of="trend")
    reach = 1.961 * np.sqrt(np.sum(spline @ covariance[10:16, 10:16] * spline, axis=1))
    np.testing.assert_allclose((upper - lower).imag / 2, reach, rtol=5e-3)


@pytest.mark.parametrize("kind", KINDS)
def test_the_data_choose_and_the_conjugate_mirrors(kind):
    y = KINDS[kind] + TREND + noise()
    result, mirror = fit(T, y), fit(T, y.conj())
    assert (result.drift, result.envelope == "decay") == (kind == "drift", kind == "decay")
    assert result.frequency < 0 < result.period
    assert np.abs(result.periodic() - KINDS[kind]).max() < 0.06
    assert np.abs(result.trend() - TREND).max() < 0.06
    assert mirror.frequency == pytest.approx(-result.frequency, abs=0.1 * result.stderr.frequency)
    np.testing.assert_allclose(mirror.phase_at(), -result.phase_at(), atol=5e-3)
    lower, upper = result.confidence_band(of="frequency")
    assert (lower < result.frequency_at()).all() and (result.frequency_at() < upper).all()
    for figure in ("components", "spectrum", "folded", "residual", "cost", "interaction"):
        assert result.plot(figure).axes


def test_the_error_is_at_the_bound():
    records = [complex_tone(seed) for seed in range(400)]
    errors = [
        (fit(y, Harmonics(1), Polynomial(0)).frequency - f) / bound for y, f, bound in records
    ]
    assert 0.9 < np.sqrt(np.mean(np.square(errors))) < 1.1


def test_an_alias_does_not_pass_for_a_harmonic():
    y, frequency, bound = complex_tone(326)
    assert abs(fit(y).frequency - frequency) < 4 * bound


def test_signed_guesses_and_bands():
    y = turning(7.3 * T) + turning(-7.3 * T, (0.3,)) + turning(-20 * T, (0.5,)) + noise()
    for given, found in ((-7, -7.3), ((-30, -10), -20), ((-30, 5), -20), ((-30, 9), 7.3)):
        assert fit(T, y, Harmonics(1, frequency=given)).frequency == pytest.approx(found, abs=0.02)
    result = fit(T, y, Tones())
    assert [round(tone.frequency, 1) for tone in result.tones] == [7.3, -20, -7.3]
    assert "image of tone 1" in str(result)


def test_gaps_uneven_times_and_spikes():
    keep = np.random.default_rng(1).uniform(size=len(T)) < 0.6
    t = T + np.random.default_rng(2).uniform(0, 0.01, len(T))
    y = np.where(keep, turning(-7.3 * t) + TREND + noise(), np.nan)
    y[np.flatnonzero(keep)[50::97]] += 9j
    result = fit(t, y, robust=True)
    assert abs(result.frequency + 7.3) < 4 * result.stderr.frequency
    assert result.outliers.sum() == len(np.flatnonzero(keep)[50::97])
    assert np.array_equal(np.isnan(result.residual), ~keep)


@pytest.mark.parametrize("kind", ["steady", "drift"])
def test_gain_and_phase_between_complex_channels(kind):
    ys = np.column_stack((KINDS[kind] + noise(), 0.5j * KINDS[kind] + noise(1)))
    drive, response = fit_channels(T, ys, Harmonics(1, drift=kind == "drift"), Polynomial(0))
    found = response.relative_to(drive)
    assert abs(found.phase[0] - np.pi / 2) < 4 * found.stderr.phase[0] < 0.04
    assert abs(found.gain[0] - 0.5) < 4 * found.stderr.gain[0] < 0.02


def test_what_needs_real_data_says_so():
    with pytest.raises(InputError, match="Spline"):
        fit(T, KINDS["steady"], trend=Exponential())
    with pytest.raises(InputError, match="Only complex data"):
        fit(T, KINDS["steady"].real, Harmonics(frequency=-7))


def test_the_command_line(run, tmp_path):
    y = KINDS["steady"] + noise()
    np.savetxt(path := tmp_path / "y.csv", np.c_[T, y.real, y.imag], delimiter=",", header="t,I,Q")
    y.astype(np.complex64).tofile(raw := tmp_path / "y.cf32")
    for arguments in ((path, "--iq", "I,Q", "--frequency", "-9:-5"), (raw, "--rate", 100)):
        out = run(
            "fit",
            *arguments,
            "--json",
            "--output",
            tmp_path / "o.csv",
            "--report",
            tmp_path / "r.html",
        )[1]
        assert json.loads(out)["frequency"] == pytest.approx(-7.3, abs=1e-3)
        assert "trend_q" in (tmp_path / "o.csv").read_text().splitlines()[0]
    assert "Name two columns" in run("fit", path, "--iq", "I")[2]


@pytest.mark.parametrize(("start", "stop"), [(-12, 18), (9, -9), (-15, 5)])
def test_a_sweep_through_zero(start, stop, tmp_path):
    rate = start + (stop - start) * T / T[-1]
    result = fit(T, turning(start * T + (rate - start) * T / 2) + 0.5 - 1j + noise())
    assert np.abs(result.frequency_at() - rate).max() < 0.02
    assert abs(result.frequency - (start + stop) / 2) < 4 * result.stderr.frequency
    assert np.abs(result.trend() - (0.5 - 1j)).max() < 0.05 and result.plot().axes
    lower, upper = result.confidence_band(of="frequency")
    assert lower.min() < 0 < upper.max() and (upper - lower).max() < 0.05
    result.save(tmp_path / "fit.json")
    assert np.array_equal(load(tmp_path / "fit.json").frequency_at(), result.frequency_at())
