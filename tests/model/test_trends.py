"""Knots from the process and from the residual, and the trends of the general engine."""

import nist
import numpy as np
import plant
import pytest
import records
from numpy.testing import assert_allclose

from sinetrend import Basis, Exponential, Harmonics, InputError, Polynomial, Rational, Spline, fit

T = np.linspace(0, 10, 2001)
NOISE = np.random.default_rng(0).normal(0, 0.01, len(T))
TONE = 0.5 * np.cos(2 * np.pi * 3.1 * T)


@pytest.mark.parametrize("seed", range(3))
def test_the_plant_is_followed(seed):
    trend_error, amplitude_error = plant.errors(plant.with_control, seed)
    assert trend_error < 0.35
    assert amplitude_error < 0.02


def test_disturbances_are_found_where_they_happen():
    t, y, _, control, events = records.plant(0)
    spline = Spline.from_control(t, control)
    result = fit(t, y, Harmonics(period=(0.8, 1.25)), spline)
    assert set(spline.knots) <= set(result.knots)
    for moment in events[4:]:
        (found,) = (d for d in result.disturbances if d.start < moment < d.stop)
        assert found.size == pytest.approx(1.5, abs=0.15)


def test_a_calm_trend_stays_stiff():
    result = fit(T, TONE + 0.3 * T + NOISE)
    assert len(result.knots) == 2
    assert fit(T, TONE + 0.3 * T + NOISE, trend=Spline(4, refine=True)).disturbances == ()


def test_a_jump_gets_its_knots():
    trend = 3.0 * (T > 4.321)
    result = fit(T, TONE + trend + NOISE)
    assert_allclose(result.trend(), trend, atol=0.005)
    assert [d.size for d in result.disturbances] == pytest.approx([3], abs=0.01)
    assert result.amplitudes[0] == pytest.approx(0.5, abs=0.002)
    assert fit(T, TONE + trend + NOISE, trend=Spline([4.321] * 4)).residual_std < 0.0105


@pytest.mark.parametrize(
    ("control", "expected"),
    [
        ((T >= 2) & (T < 7), [2, 7]),
        (np.where(T >= 3, "ON", "off"), [3]),
        (np.interp(T, [2, 4, 8], [0, 1, 0.5]), [2, 4, 8]),
        (1.0 * (T >= 2) - 0.5 * (T >= 6) + 2 * NOISE, [2, 6]),
        (NOISE, []),
    ],
)
def test_knots_lie_where_the_control_acts(control, expected):
    assert Spline.from_control(T, control).knots == pytest.approx(expected, abs=0.011)


@pytest.mark.parametrize("control", [np.sin(9 * T), NOISE.cumsum(), np.round(NOISE * 50)])
def test_a_restless_control_gives_no_flood(control):
    assert len(Spline.from_control(T, control).knots) <= 40


def test_a_control_may_have_its_own_clock():
    spline = Spline.from_control([-5, -1, 4.0, 12], [0, 1, 0, 1], refine=False)
    assert list(fit(T, TONE + NOISE, trend=spline).knots) == [0, 4, 10]


def test_exponentials_beside_a_tone():
    y = 5 * np.exp(-2 * T) + 2 * np.exp(-0.3 * T) + 1 + TONE + NOISE
    result = fit(T, y, Harmonics(), Exponential(2))
    assert (np.abs(result.trend_parameters - [0.3, 2]) < 4 * result.stderr.trend_parameters).all()
    assert_allclose(result.trend_coefficients, [2, 5, 1], atol=0.03)
    assert result.frequency == pytest.approx(3.1, rel=1e-4)


def test_a_rational_beside_a_tone():
    trend = (1 + 3 * T) / (1 + 0.2 * (T - 4) ** 2)
    assert_allclose(
        fit(T, trend + TONE + NOISE, Harmonics(1), Rational(1, 2)).trend(), trend, atol=0.005
    )


def test_trends_add_in_the_order_given():
    def load(t, p):
        return np.sign(np.sin(t**2))

    y = 0.7 * load(T, ()) + 2 + TONE + NOISE
    result = fit(T, y, Harmonics(1), [Basis(load), Polynomial(0)])
    assert_allclose(result.trend_coefficients, [0.7, 2], atol=0.002)
    assert_allclose(result.basis()[:, 2:] @ result.trend_coefficients, result.trend())
    assert_allclose(np.sqrt(result.covariance.diagonal())[2:4], result.stderr.trend_coefficients)
    free = fit(T, y + np.sin(T / 2), Harmonics(1), [Basis(load), Spline()])
    assert free.trend_coefficients[0] == pytest.approx(0.7, abs=0.002)


def test_a_basis_takes_a_jacobian_and_bounds():
    def columns(t, p):
        return np.exp(-p[0] * t)[:, None]

    def jacobian(t, p):
        return (-t * np.exp(-p[0] * t))[:, None, None]

    y = np.exp(-0.8 * T) + NOISE
    plain, exact = (fit(T, y, None, Basis(columns, [3.0], jacobian=j)) for j in (None, jacobian))
    assert_allclose(plain.covariance, exact.covariance, rtol=1e-6)
    assert exact.trend_parameters == pytest.approx(0.8, abs=0.01)
    assert fit(T, y, None, Basis(columns, [3.0], bounds=(1, 5))).trend_parameters == pytest.approx(
        1
    )


def test_a_wrong_jacobian_does_not_pass_for_converged():
    wrong = Basis(
        lambda t, p: np.exp(-p[0] * t),
        [3.0],
        jacobian=lambda t, p: (t * np.exp(-p[0] * t))[:, None, None],
    )
    result = fit(T, np.exp(-0.8 * T) + NOISE, None, wrong)
    assert result.warnings[0].code == "not_converged"
    assert str(result).startswith("The fit did not converge")


@pytest.mark.parametrize("name", nist.SEPARABLE)
def test_nist_from_both_starts(data, name):
    assert nist.reached_from_start(data / "nist", name, 0)
    assert nist.reached_from_start(data / "nist", name, 1)


@pytest.mark.parametrize("name", nist.STARTLESS)
def test_nist_from_no_start(data, name):
    assert nist.reached_without_start(data / "nist", name)


def test_enso_as_three_tones(data):
    assert nist.enso_as_tones(data / "nist")


def test_a_logged_regressor_follows_its_rows():
    rng = np.random.default_rng(1)
    order, logged = rng.permutation(len(T)), rng.normal(size=len(T))
    result = fit(
        T[order], (TONE + NOISE)[order] + 2 * logged, Harmonics(1), Basis(lambda t, p: logged)
    )
    assert result.trend_coefficients == pytest.approx(2, abs=0.001)


def test_t0_moves_an_exponentials_amplitude_and_not_its_rate():
    near, far = (fit(T, np.exp(-T) + NOISE, None, Exponential(), t0=t0) for t0 in (0, -20))
    assert far.trend_parameters == pytest.approx(near.trend_parameters, rel=1e-6)
    assert_allclose(far.trend(), near.trend(), atol=1e-6)
    with pytest.raises(InputError, match="overflow"):
        fit(T, np.exp(-T) + NOISE, None, Exponential(), t0=-1e9)


def test_every_action_of_a_busy_control_is_kept():
    assert len(Spline.from_control(np.arange(30), np.arange(30) % 2).knots) == 29
    assert len(Spline.from_control(T, np.arange(len(T)) % 80 < 40).knots) == 50
    assert Spline.from_control(T, (T >= 5) + 1000.0 * (T == 2)).knots == (5,)
