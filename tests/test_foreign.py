"""Masks, units, zones and gaps in the arrays of other libraries, and spans of centuries."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from sinetrend import Harmonics, InputError, fit, fit_channels, track
from sinetrend._record.clock import Clock, as_times
from sinetrend._record.samples import as_values

T = np.arange(200) / 1000
Y = np.cos(2 * np.pi * 50 * T)
GAPS = np.arange(200) % 10 == 0


def test_astropys_masks_are_gaps():
    table = pytest.importorskip("astropy.table")
    column = table.MaskedColumn(T, mask=GAPS, unit="s", name="t")
    for masked in (column, table.QTable([column])["t"]):
        assert_array_equal(np.isnan(as_values(masked, "y")), GAPS)
        assert_array_equal(np.isnan(as_times(masked)), GAPS)


def test_astropys_times_are_utc_and_its_durations_seconds():
    time = pytest.importorskip("astropy.time")
    assert as_times(time.Time(["2024-01-01T00:00:37"], scale="tai")) == np.datetime64("2024-01-01")
    assert as_times(time.TimeDelta([0.5], format="jd")) == 43200


def test_units_that_would_be_dropped_are_refused_by_name():
    u = pytest.importorskip("astropy.units")
    assert Harmonics(frequency=[40, 60] * u.Hz).frequency == (40, 60)
    assert Harmonics(period=0.02 * u.s).period == 0.02
    for call, unit in (
        (lambda: fit(T * u.s, Y * u.V, sigma=20 * u.mV), "mV"),
        (lambda: fit_channels(T, np.c_[Y, Y] * u.V, sigma=20 * u.mV), "mV"),
        (lambda: track(T, Y * u.V, window=0.1, sigma=20 * u.mV), "mV"),
        (lambda: fit(T * u.d, Y), "d"),
        (lambda: Harmonics(period=20 * u.ms), "ms"),
        (lambda: Harmonics(frequency=(1 * u.kHz, 2 * u.kHz)), "kHz"),
    ):
        with pytest.raises(InputError, match=rf"is in {unit}\b"):
            call()


def test_zoned_times_are_utc_in_pandas_and_xarray():
    pd, xr = pytest.importorskip("pandas"), pytest.importorskip("xarray")
    index = pd.date_range("2024-01-01", periods=3, freq="h", tz="Europe/Berlin")
    for times in (index, pd.Series(index), xr.DataArray(Y[:3], coords={"time": index}).time):
        assert as_times(times)[1] == np.datetime64("2024-01-01T00")


def test_missing_values_of_pandas_and_xarray_are_gaps():
    pd, xr = pytest.importorskip("pandas"), pytest.importorskip("xarray")
    frame = pd.DataFrame({"a": Y, "b": Y}).astype("Float64").mask(np.c_[GAPS, GAPS])
    packed = xr.DataArray(np.where(GAPS, -1, 7), attrs={"_FillValue": -1})
    for values in (as_values(frame, "ys")[:, 0], as_values(packed, "y"), as_times(frame["a"])):
        assert_array_equal(np.isnan(values), GAPS)


def test_nanoseconds_span_more_than_292_years():
    days = np.array(["1700-01-01", "1850-06-01", "2025-01-01"], "M8[D]")
    times = days.astype("M8[ns]")
    clock = Clock.of(times)
    seconds = clock.to_float(times)
    assert_array_equal(seconds, (days - days[0]).astype(float) * 86400)
    assert_array_equal(clock.to_caller(seconds), times)


def test_periods_and_other_coordinates_are_times():
    pd, xr = pytest.importorskip("pandas"), pytest.importorskip("xarray")
    days = pd.period_range("2024-01-01", periods=200, freq="D")
    y = np.cos(2 * np.pi * np.arange(200) / 7) + np.random.default_rng(0).normal(0, 0.01, 200)
    beside = xr.DataArray(y, dims="row", coords={"when": ("row", days.to_timestamp())})
    for record in ((pd.Series(y, days),), (days, y), (pd.Series(days), y), (beside,)):
        result = fit(*record)
        assert result.period == pytest.approx(7 * 86_400, rel=1e-4)
        np.testing.assert_allclose(result.predict(days), y, atol=0.05)
    with pytest.raises(InputError, match="several levels"):
        fit(pd.Series(y, pd.MultiIndex.from_arrays([days, days])))
