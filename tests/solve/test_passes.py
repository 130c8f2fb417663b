"""The parts of a pass, against dense matrices and against each other."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import least_squares
from scipy.signal import lfilter

from sinetrend import Harmonics, Polynomial, Spline, fit
from sinetrend._choose import model as choosing
from sinetrend._model.model import Noise
from sinetrend._record import stream
from sinetrend._record.samples import prepare
from sinetrend._result.fit import outcome_of
from sinetrend._solve import packing, passes, statistics
from sinetrend._solve.descent import TOLERANCE

GAPS = {
    "uneven": np.random.default_rng(0).exponential(1, 39),
    "runs of equal gaps": np.repeat([1.0, 7.0, 1.0, 0.5, 2.0, 0.5], [12, 1, 9, 4, 5, 8]),
    "ties": np.random.default_rng(1).integers(0, 3, 39).astype(float),
}


@pytest.mark.parametrize("gaps", GAPS)
@pytest.mark.parametrize("memory", [1, 4, 8, 39])
@pytest.mark.parametrize(("share", "power"), [(0.5, 1.0), (1 - 2.0**-12, 1.0), (0.9, 24.0)])
def test_the_fading_filter_is_a_row_of_an_inverse_cholesky_factor(gaps, memory, share, power):
    t, parts = np.r_[0, GAPS[gaps].cumsum()], np.random.default_rng(2).normal(size=(2, 40))
    kept = np.exp(-((GAPS[gaps] / 3) ** power))
    covariance = (1 - share) * np.eye(40) + share * np.array(
        [[kept[min(i, j) : max(i, j)].prod() for i in range(40)] for j in range(40)]
    )
    whitener, expected = np.zeros((40, 40)), np.zeros((40, memory + 1))
    for i in range(40):
        seen = slice(max(i - memory, 0), i + 1)
        whitener[i, seen] = row = np.linalg.inv(np.linalg.cholesky(covariance[seen, seen]))[-1]
        expected[i, : len(row)] = row[::-1]
    filters = np.full_like(expected, np.nan)
    found = statistics.fade(t, parts, 3.0, share, power, filters)
    rounding = 40 * np.finfo(float).eps * np.linalg.cond(covariance)
    assert_allclose(filters, expected, rtol=0, atol=rounding * np.abs(expected).max())
    assert found[0] == pytest.approx(np.sum((parts @ whitener.T) ** 2), rel=rounding)
    assert found[1] == pytest.approx(-2 * np.log(whitener.diagonal()).sum(), abs=40 * rounding)
    assert statistics.fade(t, parts, 3.0, share, power, np.empty((1, memory + 1))) == found
    if memory == 39:
        assert found[1] == pytest.approx(np.linalg.slogdet(covariance)[1], abs=40 * rounding)


@pytest.mark.parametrize("order", [3, 10, 31])
def test_the_products_of_harmonics_follow_from_the_last_two(order):
    rng = np.random.default_rng(order)
    harmonics = np.exp(1j * np.outer(rng.uniform(0, 4, 200), np.arange(1, order + 1))).view(float)
    columns = np.c_[harmonics, rng.normal(size=(200, 2))] * rng.uniform(0.1, 1, (200, 1))
    expected, skipped = columns.T @ columns, 2 * order - 4
    border = expected.copy()
    border[:skipped, :skipped] = np.nan
    packing.complete(border, skipped)
    assert_allclose(border, expected, rtol=0, atol=200 * 4 * order * 2.0**-52)


@pytest.mark.parametrize("drift", [False, True])
def test_a_pass_that_skips_those_products_equals_a_whole_one(drift, monkeypatch):
    t, rng = np.arange(900) / 100, np.random.default_rng(0)
    angle, sigma = 2 * np.pi * (2.3 * t + drift * np.sin(t / 4)), 1 + t / 9
    y = np.exp(np.cos(angle)) + sigma * rng.normal(0, 0.02, len(t))
    tone = Harmonics(10, drift=drift, envelope="smooth" if drift else "steady")
    solution = outcome_of(fit(t, y, tone, Spline(5), sigma=sigma, noise="white")).solution
    whole = passes.Passes(solution.samples, solution.model)
    monkeypatch.setattr(packing, "_LONG", len(t))
    short = passes.Passes(solution.samples, solution.model)
    assert (whole.skipped, short.skipped) == (0, 16)
    about = solution.model, solution.coefficients, len(solution.factor) + 1
    assert_same(*(dense(each, each.normal(*about)) for each in (short, whole)), len(t))


@pytest.mark.parametrize("is_complex", [False, True])
@pytest.mark.parametrize("drift", [False, True])
@pytest.mark.parametrize("noise", ["white", "gaps", "coloured"])
def test_a_streamed_pass_equals_one_in_memory(is_complex, drift, noise, monkeypatch):
    for module in (stream, passes):
        monkeypatch.setattr(module, "WINDOW", 512)
    t = np.arange(2100) / 100
    errors = np.random.default_rng(0).normal(0, 0.1, (len(t), 2)) @ [1, 1j]
    y = np.exp(-2j * np.pi * (7.3 * t + drift * np.sin(t / 4))) + t / 9
    y += lfilter([1], [1, -0.6], errors) if noise == "coloured" else errors
    y = y if is_complex else y.real.copy()
    if noise == "gaps":
        y[5::97] = y[500:530] = y[1024:1536] = np.nan
    tone = Harmonics(2, drift=drift, envelope="smooth" if drift else "steady")
    model = outcome_of(fit(t, y, tone, Spline(5), noise="white")).solution.model
    samples, sketch = prepare(t, y), stream.sketch_of(stream.Stream(y, 100.0, range(len(t))))
    assert sketch.scale == samples.scale and sketch.observations == samples.observations
    in_memory = streamed = model
    if noise == "coloured":  # the shorter filters are the longest, cut off at the first sample
        filters = np.array([[1, 0, 0], [1, -0.7, 0], [1, -0.7, 0.2]])
        in_memory = model._replace(noise=Noise(np.empty(0), filters, np.minimum(samples.depth, 2)))
        streamed = model._replace(noise=Noise(np.empty(0), filters))
    coefficients, border = packing.pack_coefficients(model), 5 + model.waves[0].free
    found, expected = (
        dense(each := passes.Passes(record, own), each.normal(own, coefficients, border))
        for record, own in ((sketch, streamed), (samples, in_memory))
    )
    assert_same(found, expected, samples.observations)


def assert_same(found, expected, terms):
    """Up to the rounding of sums with so many terms."""
    sizes = np.sqrt(np.outer(expected.diagonal(), expected.diagonal())) + 1e-300
    assert_allclose(found / sizes, expected / sizes, rtol=0, atol=terms * 2.0**-52)


def dense(each, normal):
    """The whole normal matrix, whatever the band's layout."""
    (band, cross, border), partner = normal, each.layout.partner
    splines, (rows, places) = np.zeros((len(band),) * 2), np.nonzero(partner >= 0)
    splines[rows, partner[rows, places]] = band[rows, places]
    splines += splines.T + np.diag(each.layout.diagonal(band))
    return np.block([[splines, cross], [cross.T * 0, np.triu(border)]])


@pytest.mark.parametrize("size", [64, 257])
@pytest.mark.parametrize("degree", [0, 2])
@pytest.mark.parametrize("bins", [1.3, 3.4, 9.6, -9.6, -3.4, -0.7])
def test_a_short_sine_fit_near_zero_or_nyquist_is_scipys(size, degree, bins, monkeypatch):
    cycles, x = bins % (size / 2), np.arange(size) / size
    y = np.cos(2 * np.pi * cycles * x + 1) + 3 + np.random.default_rng(size).normal(0, 0.01, size)

    def misfit(p):
        return y - p[1] * np.cos(2 * np.pi * p[0] * x + p[2]) - np.polyval(p[3:], x)

    twin = least_squares(misfit, [cycles, 1, 1, *[0] * degree, 3], "cs", xtol=1e-15, ftol=1e-15)
    variance = 2 * twin.cost / (size - len(twin.x))
    errors = np.sqrt(variance * np.linalg.inv(twin.jac.T @ twin.jac).diagonal()[:3])
    choices, direct = [], choosing.direct
    monkeypatch.setattr(choosing, "direct", lambda *a: choices.append(direct(*a)) or choices[-1])
    result = fit(x, y, Harmonics(1), Polynomial(degree), noise="white")
    assert choices[0] is not None or abs(bins) < 9
    found = [result.frequency, *result.amplitudes, *result.phases]
    # The descent's own tolerance is an estimate, so it is given a factor of three.
    assert np.all(np.abs(found - twin.x[:3]) < 3 * np.sqrt(TOLERANCE) * errors)
    # The factors are from before the last step, which gains under a thousandth of the squares.
    stderr = [result.stderr.frequency, *result.stderr.amplitudes, *result.stderr.phases]
    assert_allclose(stderr, errors, rtol=2 * np.pi * np.sqrt(1e-3 * size) * errors[0])
