"""Forecasts and periods of real seasonal series, from the M3 and M4 competitions.

    python benchmarks/seasons.py [--each]

It reads ../shared/data/seasons/series.json.
MASE is the mean absolute error over that of repeating the last season within the record. `ets` is
the MASE of damped Holt-Winters, which is told the period.
"""

import argparse
import json
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np

import sinetrend

SERIES = Path(__file__).resolve().parents[2] / "shared/data/seasons/series.json"
TOLERANCE = 0.03
"""A season is found if the period is within this share of the calendar's."""


class Result(NamedTuple):
    """Of one season that was found."""

    mase: float
    ets: float
    inside: float
    """The share of the future that the 95 % prediction band holds."""
    miss: float
    """The frequency's distance from the calendar's, in standard errors."""


def seasons() -> list[dict]:
    """The seasonal series."""
    return [entry for entry in json.loads(SERIES.read_text()) if entry["period"]]


def judged(entry: dict, fit: sinetrend.Fit) -> Result | None:
    """`None` if the fit did not find the season."""
    periods = [entry["period"], *entry.get("also", ())]
    found = [p for p in periods if fit.significant and abs(fit.period / p - 1) < TOLERANCE]
    if not found:
        return None
    y, future, lag = np.array(entry["y"]), np.array(entry["future"]), entry["period"]
    ahead = len(y) + np.arange(len(future))
    low, high = fit.prediction_band(ahead)
    return Result(
        np.abs(fit.predict(ahead) - future).mean() / np.abs(y[lag:] - y[:-lag]).mean(),
        entry["ets"],
        np.mean((low <= future) & (future <= high)),
        abs(fit.frequency - 1 / found[0]) / fit.stderr.frequency,
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--each", action="store_true", help="print a line for each series")
    options = parser.parse_args()
    results, times = [], []
    for entry in seasons():
        y, start = np.array(entry["y"], float), time.process_time()
        fit = sinetrend.fit(np.arange(len(y)), y)
        times.append(time.process_time() - start)
        results += [result] if (result := judged(entry, fit)) else []
        if options.each:
            print(entry["name"], result or "not found")
    mase, ets, inside, miss = np.transpose(results)
    print(f"Found {len(results)} of {len(times)}, in a median of {1e3 * np.median(times):.0f} ms")
    print(f"Median MASE {np.median(mase):.3f}, ets {np.median(ets):.3f}", end=": ")
    print(f"{np.median(mase) / np.median(ets):.2f} times. Median ratio {np.median(mase / ets):.2f}")
    print(f"The 95 % prediction band holds {inside.mean():.0%} of the future")
    print(f"The 95 % interval holds the calendar's period for {np.mean(miss < 1.96):.0%}")


if __name__ == "__main__":
    main()
