"""Real records, by set: the automatic fit beside the method that each field uses today.

    python benchmarks/peers.py

It needs the scoreboard in ../shared, whose labels and tolerances judge every method. sinetrend was
developed on these records, and the peers were not.
"""

import sys
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import stars
from scipy.signal import correlate, find_peaks

import sinetrend

sys.path.append(str(Path(__file__).resolve().parents[2] / "shared"))
import score


def answer(period):
    return SimpleNamespace(significant=period is not None, period=period)


def autocorrelation(values):
    values = values - values.mean()
    return correlate(values, values)[len(values) - 1 :] / (values @ values + 1e-300)


def first_peak(t, y):
    """Of the differences' autocorrelation: near the highest, and beyond twice its error."""
    found = autocorrelation(np.diff(y))[: len(y) // 2]
    peaks = find_peaks(found, height=2 / np.sqrt(len(y)))[0]
    peaks = peaks[found[peaks] > 0.8 * found[peaks].max(initial=0)]
    return answer(peaks[0] * (t[1] - t[0]) if peaks.size else None)


def regularity(t, y):
    """Thornhill, Huang and Zhang (2003): eleven zero crossings of the autocorrelation.

    The periods that they give must have a mean of over three standard deviations.
    """
    even = np.linspace(t[0], t[-1], len(t))
    values = np.interp(even, t[np.isfinite(y)], y[np.isfinite(y)])
    found = autocorrelation(values - np.polynomial.Polynomial.fit(even, values, 1)(even))
    periods = 2 * np.diff(even[np.flatnonzero(np.diff(found > 0))[:11]])
    return answer(
        periods.mean() if len(periods) >= 4 and periods.mean() > 3 * periods.std() else None
    )


def lomb_scargle(terms):
    return lambda t, y, *model: answer(stars.periodogram(terms)(t.copy(), y.copy(), None))


PEERS = {
    "seasons": {"autocorrelation": first_peak},
    "no-season": {"autocorrelation": first_peak},
    "loops": {"Thornhill": regularity},
    "quiet-loops": {"Thornhill": regularity},
    "stars": {f"Lomb-Scargle of {n}": lomb_scargle(n) for n in (1, 2, 3, 4)},
}


def main():
    for group, peers in PEERS.items():
        checks = {
            k.split("/")[1]: v for k, v in score.checks().items() if k.startswith(f"{group}/")
        }
        for name, method in ({"sinetrend": sinetrend.fit} | peers).items():
            score.sinetrend = SimpleNamespace(fit=method)
            right = np.array([bool(check()) for check in checks.values()])
            print(f"{group:12}{name:20}{right.sum():4} of {len(right)}", flush=True)


if __name__ == "__main__":
    main()
