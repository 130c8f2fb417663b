"""Real time axes, invariances, and bad input."""

import datetime
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from records import hard_record

from sinetrend import (
    Basis,
    Error,
    Exponential,
    FitError,
    Harmonics,
    InputError,
    Polynomial,
    Rational,
    Spline,
    fit,
)

quick = settings(max_examples=25, deadline=None, derandomize=True, database=None)
seeds = st.integers(0, 1000)
families = st.sampled_from(["plain", "random times", "gaps"])
T = np.arange(50.0)
Y = np.cos(T)


@quick
@given(
    families,
    seeds,
    st.floats(-1e6, 1e6),
    st.integers(-12, 12),
    st.floats(-1e4, 1e4),
    st.integers(-100, 100),
)
def test_shifting_and_scaling_change_nothing(family, seed, shift, stretch, offset, gain):
    r, stretch, gain = hard_record(family, seed), 10.0**stretch, -(10.0**gain)
    plain = fit(r.t, r.y, Harmonics(3), Spline(5, 2))
    moved = fit((r.t + shift) * stretch, (r.y + offset) * gain, Harmonics(3), Spline(5, 2))
    assert abs(moved.frequency * stretch - plain.frequency) < 0.01 * plain.stderr.frequency
    assert moved.stderr.frequency * stretch == pytest.approx(plain.stderr.frequency, rel=1e-3)
    assert_allclose(moved.residual / gain, plain.residual, atol=1e-3)


@settings(quick, max_examples=4)
@given(families, seeds)
def test_the_order_of_rows_changes_nothing(family, seed):
    r = hard_record(family, seed)
    t, order = np.round(r.t / 2), np.random.default_rng(seed).permutation(len(r.t))  # with ties
    plain, shuffled = fit(t, r.y), fit(t[order], r.y[order])
    assert shuffled.to_dict() == plain.to_dict()
    assert_array_equal(shuffled.residual, plain.residual[order])


@settings(quick, max_examples=60)
@given(st.lists(st.tuples(st.integers(0, 40), st.integers(-3, 3)), max_size=30), st.booleans())
def test_any_short_record_gives_a_finite_fit_or_an_error(rows, robust):
    t, y = np.array(rows, float).reshape(-1, 2).T
    try:
        result = fit(t, y, robust=robust)
    except Error:
        return
    assert np.isfinite(result.predict()).all()
    assert result.to_dict()["frequency"] > 0
    assert str(result)


START = np.datetime64("2024-03-01T00:00:00.000000001")
CLOCKS = {
    "numpy": lambda ns: START + ns.astype("m8[ns]"),
    "durations": lambda ns: ns.astype("m8[ns]"),
    "pandas": lambda ns: pd.Series(START + ns.astype("m8[ns]")),
    "zoned": lambda ns: pd.DatetimeIndex(START + ns.astype("m8[ns]"), tz="Asia/Tokyo"),
    "polars": lambda ns: pl.Series(START + ns.astype("m8[ns]")).dt.replace_time_zone("UTC"),
    "python": lambda ns: [
        datetime.datetime(2024, 3, 1) + datetime.timedelta(microseconds=int(n) // 1000) for n in ns
    ],
}


@pytest.mark.parametrize("clock", CLOCKS)
def test_date_times_count_in_seconds(signal, clock):
    t, y = signal
    times = CLOCKS[clock](np.arange(len(t)) * 10_000_000)
    tone = Harmonics(2, period=datetime.timedelta(seconds=0.42))
    result = fit(times, y, tone, Spline([times[500], times[1000]]), t0=times[100])
    expected = fit(t, y, Harmonics(2), Spline([5, 10]), t0=1)
    assert result.frequency == pytest.approx(expected.frequency, rel=1e-7)
    assert_allclose(result.phases, expected.phases, atol=1e-4)
    assert_allclose(result.predict(times[3:9]), expected.predict(t[3:9]), atol=1e-4)
    assert fit(times, y, *result.model).rss == pytest.approx(result.rss)


def test_integer_stamps_lose_no_digits(signal):
    stamps = 1_700_000_000_000_000_001 + np.arange(1500) * 10
    result = fit(stamps, signal[1])
    assert result.frequency == pytest.approx(fit(*signal).frequency / 1000, rel=1e-7)
    assert result.t0 == stamps[0]


def test_missing_samples_are_left_out_and_inputs_untouched(signal):
    t, y = signal
    y = np.ma.array(np.where(t < 1, np.nan, y), mask=t > 14)
    before = t.copy(), y.copy()
    result = fit(t, y)
    assert_array_equal(t, before[0])
    assert_array_equal(y.data, before[1].data)
    assert (result.n_used, result.t0) == (1301, 1.0)
    assert_array_equal(np.isnan(result.residual), (t < 1) | (t > 14))


def test_a_fit_is_immutable_and_pickles(signal):
    t, y = signal
    result, expected = fit(t, y), fit(t, y).to_dict()
    t[:], y[:] = 0, 0
    assert pickle.loads(pickle.dumps(result)).to_dict() == result.to_dict() == expected
    with pytest.raises(AttributeError):
        result.stderr = None
    with pytest.raises(ValueError, match="read-only"):
        result.residual[0] = 0


def test_threads_may_fit_at_once():
    records = [hard_record(family, 0) for family in ("plain", "random times") * 4]
    with ThreadPoolExecutor(4) as pool:
        together = list(pool.map(lambda r: fit(r.t, r.y).to_dict(), records))
    assert together == [fit(r.t, r.y).to_dict() for r in records]


BAD = {
    "unequal lengths": lambda: fit(T, Y[1:]),
    "one-dimensional": lambda: fit(T, np.c_[Y, Y]),
    "Too few samples: 0": lambda: fit([], []),
    "cannot determine": lambda: fit(T, Y, Harmonics(30)),
    "NaN or masked": lambda: fit(T, Y * np.nan),
    "y is infinite": lambda: fit(T, np.where(T == 3, np.inf, Y)),
    "t is infinite": lambda: fit(np.append(T[1:], np.inf), Y),
    "constant": lambda: fit(T, T * 0),
    "same time": lambda: fit(T * 0, Y),
    "real numbers": lambda: fit(T, ["a"] * len(T)),
    "Convert text": lambda: fit(T.astype(str), Y),
    "outside the record": lambda: fit(T, Y, trend=Spline([10, 80])),
    "repeated more": lambda: fit(T, Y, trend=Spline([10] * 5)),
    "knot count": lambda: Spline(10**9),
    "is empty or negative": lambda: Harmonics(frequency=(5, 5)),
    "not both": lambda: Harmonics(frequency=1, period=1),
    "fixed tone": lambda: Harmonics(fixed=True),
    "harmonic count": lambda: Harmonics(0),
    "trial frequencies": lambda: fit(T**1.1, Y, Harmonics(frequency=(1, 1e12))),
    "coincide": lambda: fit(T, Y, [Harmonics(1, period=5), Harmonics(1, frequency=0.2)]),
    "model is empty": lambda: fit(T, Y, None, None),
    "periodic cannot be": lambda: fit(T, Y, 3),
    "sigma must be positive": lambda: fit(T, Y, sigma=T),
    "give sigma too": lambda: fit(T, Y, noise="stated"),
    "not positive definite": lambda: fit(T, Y, noise=-np.eye(50)),
    "one row for each": lambda: fit(T, Y, None, Basis(lambda t, p: np.ones((2, len(t))))),
    "at its start": lambda: fit(T, Y, None, Basis(lambda t, p: np.log(t - p), [10.0])),
    "cannot be told apart": lambda: fit(T, Y, None, [Spline(3), Polynomial(1)]),
    "number of exponentials": lambda: Exponential(0),
    "denominator": lambda: Rational(1, -1),
    "no figure": lambda: fit(T, Y).plot("pie"),
    "level must": lambda: fit(T, Y).confidence_band(level=95),
}


@pytest.mark.parametrize("message", BAD)
def test_bad_input_names_its_cause(message):
    with pytest.raises(InputError, match=message):
        BAD[message]()


def test_dependent_columns_are_refused():
    with pytest.raises(FitError, match="rank deficient"):
        fit(T, Y, None, Basis(lambda t, p: np.c_[t, 2 * t]))


def test_fewer_samples_than_blocks():
    rows = [(0, -1), (3, -2), (9, 2), (9, 2), (10, 1), (12, -2), (1, 1), (17, -2), (18, 0)]
    assert np.isfinite(fit(*np.transpose(rows)).predict()).all()
