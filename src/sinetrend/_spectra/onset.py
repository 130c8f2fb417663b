"""Where a ring-down starts, in a record that began before the blow or the step."""

import numpy as np

from sinetrend._base.types import Floats, Values
from sinetrend._record.samples import Samples

_FEWEST = 8
"""Samples that give the level at rest."""
_START, _SWING, _REST = 0.3, 0.1, 0.05
"""Shares of the largest excursion: the first one, a later swing, and the RMS of the rest before."""


def onset(samples: Samples) -> float | None:
    """The time of the first swing, if the record is at rest until then, and then rings down.

    The rest must outlast half a cycle: a sine that starts at zero is small for a moment too.
    """
    t, y = samples.t, samples.y
    excursion = np.abs(y - y[:_FEWEST].mean())
    first = int(np.argmax(excursion > _START * excursion.max()))
    if first < _FEWEST or (noise := y[: first * 4 // 5].std()) > _REST * excursion.max():
        return None
    last_quarter = slice(3 * (len(t) - first) // 4, None)
    ringing = y[first:] - y[first:][last_quarter].mean()
    largest = np.abs(ringing).max()
    turns = _reversals(t[first:], ringing, max(_SWING * largest, 5 * noise))
    rings_down = len(turns) > 1 and np.abs(ringing[last_quarter]).max() < largest / 2
    return float(t[first]) if rings_down and t[first] - t[0] > turns[1] - turns[0] else None


def _reversals(t: Floats, values: Values, least: float) -> Floats:
    """When the values have swung from over `least` on one side of zero to as much on the other."""
    along = (values * np.exp(-1j * np.angle(values[np.abs(values).argmax()]))).real
    far = np.flatnonzero(np.abs(along) > least)
    return np.asarray(t[far[1:][np.diff(along[far] > 0)]])


def advice(samples: Samples, time: float) -> str:
    """What to tell the caller about an onset at this time."""
    shown = samples.clock.to_caller(time)
    if isinstance(shown, float):
        shown = round(shown, 2 - int(np.floor(np.log10(samples.sampling.step))))
    return (
        f"The record is at rest until t = {shown}, and no decay describes that stretch. "
        "Fit only from there on, as with --start."
    )
