"""The short calls: values with a rate, and labelled series."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
import xarray as xr

from sinetrend import Harmonics, InputError, Polynomial, Spline, fit, fit_channels, fit_many

MODEL = Harmonics(2), Spline(8)
COLUMNS = "t y model trend periodic residual outlier frequency amplitude".split()  # noqa: SIM905


def dated(signal):
    index = pd.date_range("2024-03-31", periods=1500, freq="10ms", tz="Europe/Oslo")
    series = pd.Series(signal[1], index, name="level")
    series.attrs["units"] = "mV"
    return series


def test_a_rate_stands_for_the_times(signal):
    t, y = signal
    expected = fit(t, y, *MODEL).to_dict()
    assert fit(y, *MODEL, rate=100).to_dict() == expected
    assert fit(y=y, periodic=MODEL[0], trend=MODEL[1], rate=100).to_dict() == expected
    assert fit(y, MODEL[0], trend=MODEL[1], rate=100).to_dict() == expected
    assert fit_many([y], *MODEL, rate=100)[0].to_dict() == expected
    assert " Hz" in str(fit(y, rate=100))


def test_values_alone_count_in_samples(signal):
    result = fit(list(signal[1]), *MODEL)
    assert result.frequency == pytest.approx(0.0237, rel=1e-3) and "per sample" in str(result)
    assert fit(signal[1], None, Polynomial(1)).tones == ()


def test_a_series_brings_its_times_name_and_unit(signal):
    result = fit(dated(signal), *MODEL)
    assert result.frequency == pytest.approx(fit(*signal, *MODEL).frequency, rel=1e-9)
    assert "level" in str(result) and "mV" in str(result) and "level" in result._repr_html_()
    assert "2024-03-31 00:00:00.000000 Europe/Oslo" in str(result)
    assert result.plot().axes[0].get_ylabel() == "level (mV)"


def test_a_data_array_does_too(signal):
    times = xr.Variable("time", signal[0], {"units": "s"})
    array = xr.DataArray(signal[1], {"time": times}, name="tip", attrs={"units": "V"})
    result = fit(array, *MODEL)
    assert result.frequency == fit(*signal, *MODEL).frequency
    assert all(word in str(result) for word in ("tip", "V", "Hz"))
    assert isinstance(result.to_frame(), pl.DataFrame)


def test_periods_are_times():
    months = pd.period_range("2000-01", periods=120, freq="M")
    y = np.cos(np.arange(120) * np.pi / 6) + np.random.default_rng(0).normal(0, 0.01, 120)
    result = fit(pd.Series(y, months), Harmonics(1), Polynomial(0))
    assert result.period / 86400 == pytest.approx(365.25, rel=1e-3)


def test_a_frame_keeps_the_index_the_order_and_the_gaps(signal):
    series = dated(signal).sample(frac=1, random_state=0)
    series.iloc[5] = np.nan
    result = fit(series, *MODEL)
    frame = result.to_frame()
    assert list(frame) == COLUMNS and frame.index.equals(series.index)
    np.testing.assert_array_equal(frame["y"], series)
    np.testing.assert_allclose(frame["residual"], result.residual, atol=1e-12)
    np.testing.assert_array_equal(frame["trend"], result.trend())


def test_a_frame_is_the_output_table(signal, run, tmp_path):
    pl.DataFrame({"t": signal[0], "y": signal[1]}).write_parquet(tmp_path / "in.parquet")
    run("fit", tmp_path / "in.parquet", "--output", tmp_path / "out.parquet")
    assert fit(*signal).to_frame().equals(pl.read_parquet(tmp_path / "out.parquet"))


def test_the_columns_of_a_data_frame_name_their_channels(signal):
    frame = pd.DataFrame({"drive": signal[1], "response": 2 * signal[1][::-1]})
    assert "response" in str(fit_channels(signal[0], frame, *MODEL)[1])


@pytest.mark.parametrize(
    ("words", "call"),
    [
        ("no record", lambda t, y: fit()),
        ("rate=100", lambda t, y: fit(y, 100)),
        ("not both", lambda t, y: fit(t, y, rate=100)),
        ("positive number", lambda t, y: fit(y, rate=0)),
        ("positive number", lambda t, y: fit(y, rate="fast")),
        ("one-dimensional", lambda t, y: fit(np.column_stack((t, y)))),
    ],
)
def test_a_wrong_call_says_how_to_call(signal, words, call):
    with pytest.raises(InputError, match=words):
        call(*signal)
