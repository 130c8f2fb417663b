"""The tuned path, judged by a dense twin and by the paper."""

import listings
import numpy as np
import paper
import pytest
from numpy.testing import assert_allclose
from records import hard_record, spline_columns, tone
from scipy.optimize import brentq

from sinetrend import Basis, Harmonics, Polynomial, Spline, fit
from sinetrend._base.threads import one_thread
from sinetrend._result.fit import outcome_of
from sinetrend._solve import general, kernels
from sinetrend._spectra.spectrum import spectrum_of


def dense_twin(t, y, sigma, count, knots, degree, near):
    """The frequency, all coefficients, and the joint covariance, by plain linear algebra."""
    spline, x = spline_columns(t, knots, degree), t - t[0]

    def solve(frequency):
        columns = listings.basis(x, 2 * np.pi * frequency, count, spline)
        c = np.linalg.lstsq(columns / sigma[:, None], y / sigma)[0]
        k = np.arange(1, count + 1)
        cos, sin = columns[:, : 2 * count : 2], columns[:, 1 : 2 * count : 2]
        slope = 2 * np.pi * x * (cos @ (k * c[1 : 2 * count : 2]) - sin @ (k * c[: 2 * count : 2]))
        return c, (y - columns @ c) / sigma, np.column_stack((columns, slope)) / sigma[:, None]

    def gradient(frequency):
        _, residual, jacobian = solve(frequency)
        return residual @ jacobian[:, -1]

    frequency = brentq(gradient, near - 0.05 / x[-1], near + 0.05 / x[-1], xtol=1e-16)
    c, residual, jacobian = solve(frequency)
    inverse = np.linalg.pinv(jacobian)
    variance = residual @ residual / (len(t) - jacobian.shape[1])
    return frequency, c, variance * inverse @ inverse.T, jacobian * sigma[:, None]


@pytest.mark.parametrize("degree", [0, 1, 2, 3, 5])
@pytest.mark.parametrize("family", ["plain", "random times", "epoch"])
def test_the_banded_path_equals_its_dense_twin(family, degree, monkeypatch):
    monkeypatch.setattr(general, "solve", None)  # proves that the banded path ran
    record = hard_record(family, degree)
    t, y = record.t, record.y - (record.trend - record.trend[0]) * (degree < 2)
    sigma = np.random.default_rng(0).uniform(0.5, 2, len(t))
    knots = np.sort(np.append(record.knots, [record.knots[1]] * (degree > 0)))
    result = fit(t, y, Harmonics(3), Spline(knots, degree), sigma=sigma, noise="white")
    frequency, c, covariance, jacobian = dense_twin(t, y, sigma, 3, knots, degree, record.frequency)
    errors = np.sqrt(covariance.diagonal())
    assert abs(result.frequency - frequency) < 0.01 * errors[-1]
    assert (np.abs(result.trend_coefficients - c[6:]) < 0.01 * errors[6:-1]).all()
    assert_allclose(result.amplitudes, np.hypot(c[:6:2], c[1:6:2]), atol=0.01 * errors[0])
    assert_allclose((result.covariance - covariance) / np.outer(errors, errors), 0, atol=2e-3)
    assert_allclose(result.stderr.trend_coefficients, errors[6:-1], rtol=1e-3)
    gradient = np.array([c[1], -c[0]]) / (c[0] ** 2 + c[1] ** 2)
    assert result.stderr.phases[0] == pytest.approx(
        np.sqrt(gradient @ covariance[:2, :2] @ gradient), rel=1e-3
    )
    lower, upper = result.confidence_band(level=0.6827)
    assert_allclose(
        (upper - lower) / 2, np.sqrt(((jacobian @ covariance) * jacobian).sum(axis=1)), rtol=3e-3
    )
    assert_allclose(result.basis(), jacobian[:, :-1], atol=1e-3)


def test_the_general_engine_agrees_with_the_banded_path():
    record = hard_record("plain", 0)
    columns = Basis(lambda t, p: spline_columns(t, record.knots, 2))
    dense, fast = (
        fit(record.t, record.y, Harmonics(3), trend) for trend in (columns, Spline(record.knots, 2))
    )
    assert abs(dense.frequency - fast.frequency) < 0.01 * fast.stderr.frequency
    assert_allclose(dense.stderr.trend_coefficients, fast.stderr.trend_coefficients, rtol=1e-3)
    assert dense.interaction == pytest.approx(fast.interaction, rel=1e-4)


def test_the_papers_covariance_table_is_reproduced():
    assert np.abs(paper.our_table(*paper.study()[:2]) - paper.PUBLISHED).max() < 0.002


@pytest.mark.parametrize("seed", range(3))
def test_the_optimum_is_that_of_the_papers_listings(seed):
    t, y, _ = paper.study(seed)
    omega, _, covariance = listings.fit(
        t, y, 3, paper.SPLINE.knots, 2, ftol=1e-14, xtol=1e-14, gtol=1e-14
    )
    result = fit(t, y, Harmonics(3), paper.SPLINE, noise="white")
    assert abs(result.omega - omega) < 0.02 * result.stderr.omega
    assert_allclose(result.linear_covariance, covariance, atol=1e-3 * covariance.max())


def test_the_papers_example_runs(tmp_path, capsys):
    paper.main(tmp_path)
    assert "0.309" in capsys.readouterr().out
    assert len(list(tmp_path.glob("*.png"))) == 6


def test_exact_data_give_exact_answers():
    t = np.arange(5000.0)
    result = fit(
        t,
        7 + tone(t, 0.0123, np.array([1, 1e-7]), np.array([0.5, -1])),
        Harmonics(2),
        Polynomial(0),
    )
    assert result.frequency == pytest.approx(0.0123, rel=1e-13)
    assert_allclose(result.amplitudes, [1, 1e-7], rtol=1e-6)
    assert result.residual_std < 1e-13
    assert not result.warnings


def test_three_parameter_fit_is_linear_least_squares(signal):
    t, y = signal
    result = fit(t, y, Harmonics(1, frequency=2.4, fixed=True), Polynomial(0))
    a, b, c = np.linalg.lstsq(listings.basis(t, 2 * np.pi * 2.4, 1, t**0), y)[0]
    assert (result.frequency, result.stderr.frequency, result.dof) == (2.4, 0, len(t) - 3)
    assert_allclose(
        [*result.amplitudes, *result.phases, *result.trend_coefficients],
        [np.hypot(a, b), np.arctan2(-b, a), c],
    )


def test_spans_in_a_gap_are_bridged(signal):
    t, y = (x[(signal[0] < 5) | (signal[0] > 10)] for x in signal)
    result = fit(t, y, Harmonics(2), Spline(31))
    assert result.frequency == pytest.approx(2.37, abs=1e-3)
    assert result.dof == len(t) - np.linalg.matrix_rank(result.basis(), tol=1e-5) - 1
    assert np.abs(result.trend(np.linspace(5, 10))).max() < 10


def test_a_polynomial_of_high_degree_on_clustered_times_keeps_its_digits():
    t = np.sort(np.random.default_rng(0).random(300) ** 3)
    y = np.exp(t) + np.random.default_rng(1).normal(0, 0.01, 300)
    expected = np.polynomial.Chebyshev.fit(t, y, 25)
    assert_allclose(fit(t, y, None, Polynomial(25)).trend(), expected(t), atol=1e-9)


def test_long_records_do_not_depend_on_the_threads():
    t = np.arange(300_000.0)
    y = np.cos(0.05 * t) + np.sin(t / 5e4) + np.random.default_rng(0).normal(0, 0.1, len(t))
    threaded = fit(t, y, Harmonics(2), Spline(20))
    with one_thread():
        assert fit(t, y, Harmonics(2), Spline(20)).to_dict() == threaded.to_dict()
    assert abs(threaded.omega - 0.05) < 4 * threaded.stderr.omega


def test_each_kernel_is_compiled_once(signal):
    t, y = (np.repeat(x, 2)[::2] for x in signal)
    t.setflags(write=False)
    fit(t, y.astype(np.float32), sigma=1 + t).predict(t[::3])
    assert len(kernels.accumulate.signatures) == len(kernels.subtract_model.signatures) == 1


@pytest.mark.parametrize("family", ["plain", "gaps", "random times"])
def test_the_spectrum_equals_its_defining_sum(family):
    record = hard_record(family, 0)
    solution = outcome_of(fit(record.t, record.y, None, Polynomial(3))).solution
    spectrum = spectrum_of(solution, 0.0, 0.45)
    frequencies = spectrum.grid(0.0, 0.45)[::37]
    sums = np.exp(-2j * np.pi * np.outer(frequencies, record.t)) @ solution.residual
    expected = 2 * np.abs(sums) ** 2 / len(record.t)
    assert_allclose(
        np.sqrt(spectrum.at(frequencies)), np.sqrt(expected), atol=1e-3 * np.sqrt(solution.rss)
    )
