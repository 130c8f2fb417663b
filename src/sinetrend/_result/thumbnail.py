"""A fit in a few hundred plain numbers, for a page of many."""

from typing import Any

import numpy as np

from sinetrend._result.outcome import Outcome

_RUNS = 400
"""Of samples. Each gives its lowest and its highest."""
_LEVELS = 200


def thumbnail(outcome: Outcome) -> dict[str, Any]:
    """The record's `ends`, and at the shares `x` of it, three curves from 0 to 200.

    The `data` and the `trend` have one scale. The `swing`, the data less the trend, has its own.
    """
    solution = outcome.solution
    t, y = solution.samples.t, solution.samples.y.real
    trend = solution.trend(t).real
    rows = np.union1d(_extremes(y - trend), [0, len(t) - 1])
    ends, swing = outcome.clock.to_caller(t[[0, -1]]), (y - trend)[rows]
    reach = float(np.quantile(np.abs(swing), 0.99)) or 1.0  # a lone spike must not flatten it
    return {
        "dated": outcome.clock.dated,
        "zone": outcome.labels.zone,
        "ends": (
            ends.astype("M8[us]").astype(float) / 1e6 if outcome.clock.dated else ends
        ).tolist(),
        "x": np.round((t[rows] - t[0]) / solution.samples.span, 4).tolist(),
        "data": _levels(y[rows], y.min(), y.max()),
        "trend": _levels(trend[rows], y.min(), y.max()),
        "swing": _levels(swing, -reach, reach),
    }


def _extremes(values: np.ndarray) -> np.ndarray:
    size = -(-len(values) // _RUNS)
    runs = np.pad(values, (0, -len(values) % size), "edge").reshape(-1, size)
    places = np.array((runs.argmin(axis=1), runs.argmax(axis=1))) + size * np.arange(len(runs))
    return np.asarray(np.minimum(places, len(values) - 1))


def _levels(values: np.ndarray, low: float, high: float) -> Any:
    return (
        np.rint(np.clip((values - low) / (high - low or 1.0), 0, 1) * _LEVELS).astype(int).tolist()
    )
