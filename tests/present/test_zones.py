"""Date-times are shown on the user's own clock, which is named only if it is known."""

import datetime

import numpy as np
import pandas as pd
import polars as pl
import pytest

from sinetrend import Harmonics, Polynomial, fit
from sinetrend._present import zones

HOURS = np.arange(48)
Y = np.cos(HOURS) + np.random.default_rng(0).normal(0, 0.1, 48)
VIENNA = pd.date_range("2024-07-01 09:00", periods=48, freq="h", tz="Europe/Vienna")
INDIA = datetime.timezone(datetime.timedelta(hours=5, minutes=30))


def t0_of(summary):
    return next(line.split(None, 1)[1] for line in summary.splitlines() if line.startswith("  t0"))


@pytest.mark.parametrize(
    ("t", "shown"),
    [
        (VIENNA, "09:00 Europe/Vienna"),
        (pl.from_pandas(VIENNA), "09:00 Europe/Vienna"),
        (list(VIENNA.tz_convert(INDIA).to_pydatetime()), "12:30 UTC+05:30"),
        (VIENNA.tz_convert("UTC"), "07:00 UTC"),
        (VIENNA.tz_localize(None), "09:00"),
    ],
    ids=range(5),
)
def test_in_a_summary_and_a_figure(t, shown):
    result = fit(t, Y, Harmonics(1), Polynomial(0))
    assert t0_of(str(result)) == f"2024-07-01 {shown}"
    axis = result.plot().axes[-1].xaxis
    assert axis.get_label_text() == shown[6:]
    assert shown[:5] in axis.get_major_formatter().format_data_short(axis.get_data_interval()[0])


@pytest.mark.parametrize(
    ("form", "shown"),
    [
        ("%Y-%m-%d %H:%M:%S", "09:00"),
        ("%Y-%m-%dT%H:%M:%S%z", "09:00 UTC+02:00"),
        ("%Y-%m-%dT%H:%M:%S-03:30", "09:00 UTC-03:30"),
        ("%Y-%m-%dT%H:%M:%SZ", "09:00 UTC"),
        (None, "07:00 UTC"),
    ],
)
def test_from_a_file(form, shown, run, tmp_path):
    t = VIENNA.strftime(form) if form else [int(time.timestamp()) for time in VIENNA]
    pd.DataFrame({"time": t, "y": Y}).to_csv(path := tmp_path / "y.csv", index=False)
    out = run("fit", path, "--harmonics", 1, "--trend", "constant")[1]
    assert t0_of(out) == f"2024-07-01 {shown}"


def test_summer_time_is_followed():
    start, change = (int(pd.Timestamp(x).timestamp()) for x in ("2024-03-01", "2024-03-31 01:00"))
    assert zones.offsets("Europe/Vienna", start, start + 10**7) == [(start, 3600), (change, 7200)]
