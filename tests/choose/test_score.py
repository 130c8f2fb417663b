"""The score against a dense marginal likelihood, and the p-value against noise."""

import false_alarms
import numpy as np
import pytest
from scipy.interpolate import BSpline
from scipy.optimize import minimize_scalar
from scipy.signal import lfilter

from sinetrend._choose.score import score
from sinetrend._model.model import Model, Noise
from sinetrend._model.piecewise import bsplines
from sinetrend._model.smooth import level
from sinetrend._record.samples import prepare
from sinetrend._solve import penalty, solve

T = np.linspace(0, 1, 300)
Y = np.sin(9 * T) + lfilter([1], [1, -0.5], np.random.default_rng(0).normal(0, 0.1, len(T)))
KNOTS = np.linspace(0, 1, 13)


def solved(pole, spread):
    samples, gain = prepare(T, Y), np.sqrt(1 - pole**2)
    filters, choice = np.array([[gain, 0], [1, -pole]]), np.minimum(np.arange(len(T)), 1)
    noise = Noise(samples.weights, filters, choice, price=-2 * np.log(gain))
    basis = bsplines(KNOTS, 3)._replace(spread=(spread, np.nan))
    first = solve(samples, Model(level(basis, 0.0), noise=noise), tune=False)
    return solve(samples, first.model, tune=False)


def dense_deviance(solution, pole, spread):
    """Minus twice the log density of the data, at the best size of noise and roughness.

    Independent beforehand are the spline's third derivative on each span, and its lower ones at 0.
    """
    functions = BSpline(np.pad(KNOTS, 3, "edge"), np.eye(len(KNOTS) + 2), 3)
    rough = functions((KNOTS[1:] + KNOTS[:-1]) / 2, 3) * np.sqrt(np.diff(KNOTS))[:, None] / spread
    start = [
        functions(0.0, k) / solution.samples.extent / penalty._STEEPER ** (k / 2) for k in range(3)
    ]
    shapes = functions(T) @ np.linalg.inv(np.vstack((*start, rough)))
    lags, y = np.abs(np.subtract.outer(*[np.arange(len(T))] * 2)), solution.samples.y
    scaled = shapes[:, 3:] @ shapes[:, 3:].T + solution.variance * pole**lags / (1 - pole**2)

    def deviance(scale):
        covariance = shapes[:, :3] @ shapes[:, :3].T + scale * scaled
        return np.linalg.slogdet(covariance)[1] + y @ np.linalg.solve(covariance, y)

    return minimize_scalar(deviance, bounds=(0.5, 2)).fun


def test_the_score_is_the_marginal_likelihood_up_to_a_constant():
    ours, twins = [], []
    for pole, spread in (0.5, 300.0), (0.5, 3000.0), (0.2, 300.0), (0.8, 1000.0):
        solution = solved(pole, spread)
        price_of_smoothing = np.log1p(solution.smoothing.determined).sum()
        ours.append(score(solution) - price_of_smoothing)
        twins.append(dense_deviance(solution, pole, spread))
    assert np.ptp(twins) > 20
    assert np.ptp(np.subtract(ours, twins)) < 1  # the least gain that counts


@pytest.mark.slow
@pytest.mark.parametrize("kind", false_alarms.POLES)
def test_the_p_value_is_true_to_its_name(kind):
    chances = np.array([false_alarms.p_value(kind, seed) for seed in range(300)])
    assert 0.01 <= np.mean(chances < 0.05) <= 0.09
    assert np.mean(chances < 0.01) <= 0.03
