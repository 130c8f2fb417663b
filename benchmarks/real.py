"""Real records, with at most their stated band given.

    python benchmarks/real.py FOLDER

The folder holds the third-party `signals`, `instruments` and `layouts`, with their answers.
"""

import json
import sys
from pathlib import Path

import numpy as np

import sinetrend
from sinetrend import Harmonics


def fit_signal(folder, entry):
    time = "date,time" if entry["time"] == "date + time" else entry["time"]
    recording = sinetrend.read(
        folder / "signals" / entry["file"], time=time, rate=entry.get("rate")
    )
    y = recording.column(entry["value"])[1]
    return sinetrend.fit(recording.t, y, Harmonics(period=entry["period_band"]))


def results(folder):
    """Each record's name, fit, true period (or None) and relative tolerance."""
    for entry in json.loads((folder / "signals" / "truth.json").read_text()):
        yield entry["file"], fit_signal(folder, entry), entry["period"], entry["tolerance"]
    for part in ("instruments", "layouts"):
        for entry in json.loads((folder / part / "expected.json").read_text(encoding="utf-8")):
            if entry["frequency_hz"]:
                recording = sinetrend.read(folder / part / entry["file"])
                result = sinetrend.fit(recording.t, next(iter(recording.channels.values())))
                yield entry["file"], result, 1 / entry["frequency_hz"], entry["tolerance"]


def is_right(result, period, tolerance):
    if period is None:
        return bool({"no_tone", "drift"} & {note.code for note in result.warnings})
    return abs(result.period / period - 1) <= tolerance


def co2_trend_error(folder):
    """The RMS difference, in ppm, from NOAA's own de-seasonalised series."""
    t, y, theirs = np.loadtxt(folder / "signals" / "co2_mm_mlo.txt", usecols=(2, 3, 4), unpack=True)
    return np.sqrt(np.mean((sinetrend.fit(t, y).trend() - theirs) ** 2))


def main(folder):
    right = []
    for name, result, period, tolerance in results(folder):
        right.append(is_right(result, period, tolerance))
        error = (
            f"{result.period / period - 1:9.1e} of {tolerance:<7g}" if period else "no steady tone"
        )
        print(
            f"{name:42}{'right' if right[-1] else 'WRONG'} {error:21}",
            *(n.code for n in result.warnings),
        )
    print(f"{sum(right)} of {len(right)} right")
    print(f"CO2 trend within {co2_trend_error(folder):.2f} ppm RMS of NOAA's")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
