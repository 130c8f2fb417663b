"""What is remembered of one model's knots must never reach another model."""

import numpy as np
import pytest
from scipy.interpolate import BSpline

from sinetrend._model import piecewise, smooth
from sinetrend._model.bases import Bases
from sinetrend._model.model import Model
from sinetrend._model.wave import Wave
from sinetrend._record.samples import prepare
from sinetrend._solve import solve


def test_bases_differ_by_all_that_shapes_their_rows():
    knots = np.linspace(0, 1, 5)
    cubic = piecewise.bsplines(knots, 3)._replace(spread=smooth.UNKNOWN)
    different = [
        cubic,
        cubic._replace(spread=None),
        cubic._replace(spread=(np.inf, 1.0)),
        cubic._replace(inserted=(0.5,)),
        piecewise.bsplines(knots, 2),
        piecewise.bsplines(knots[[0, -1]], 3),
        piecewise.polynomial(0.0, 1.0, 3),
    ]
    assert len({Bases([basis]) for basis in different}) == len(different)
    assert Bases([cubic]) == Bases([cubic._replace(knots=knots.copy(), spread=(1.0, 2.0))])


@pytest.mark.parametrize("count", [6, piecewise.FEW_KNOTS + 1])
def test_knots_that_change_in_place_give_a_new_basis(count):
    knots, t = np.linspace(0, 1, count), np.linspace(0, 1, 50)
    piecewise.bsplines(knots, 3)
    knots **= 2
    truth = BSpline.design_matrix(t, piecewise.clamped(knots, 3), 3).toarray()
    assert piecewise.bsplines(knots, 3).columns(t) == pytest.approx(truth, abs=1e-10)


def test_a_solve_does_not_depend_on_earlier_ones_on_the_same_knots():
    def solved(seed):
        rng = np.random.default_rng(seed)
        t = np.r_[0, np.sort(rng.uniform(0, 200, 198)), 200]
        y = (1 + (-1) ** seed * t / 300) * np.cos(t) + np.sin(t / 30) + rng.normal(0, 0.1, 200)
        envelope = smooth.level(smooth.penalised(t, 5, 2), 1.0)
        wave = Wave(0.5 / np.pi, 1, 0.1, 0.2, envelope=envelope)
        return solve(prepare(t, y), Model(smooth.level(smooth.penalised(t, 9, 3), 0.0), (wave,)))

    first, _, again = solved(0), solved(1), solved(0)
    assert np.array_equal(first.coefficients, again.coefficients)
    assert first.smoothing.occam == again.smoothing.occam
