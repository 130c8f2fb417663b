"""Where in a record a tone is on, for what shows it. Times are on the record's clock."""

import numpy as np

from sinetrend._base.types import Floats, Mask
from sinetrend._model.wave import Wave
from sinetrend._result.outcome import Outcome

_INSTANT = 1e-9
"""Of the record: how long before a break a curve is last drawn."""
_LEAST = 16
"""Times in the shortest episode."""


def is_on(wave: Wave, t: Floats) -> Mask:
    """Whether the tone sounds at each time."""
    return wave.breaks.on[wave.breaks.stretch(t)] if wave.breaks else np.ones(len(t), bool)


def time_on(outcome: Outcome, tone: int) -> float:
    """The share of the record that the tone's episodes cover."""
    if not outcome.episodes[tone]:
        return 0.0
    ends = outcome.solution.waves[tone].episodes(*outcome.ends)
    return min(float(np.diff(ends).sum() / np.ptp(outcome.ends)), 1.0)


def _just_before(outcome: Outcome, t: Floats) -> Floats:
    return np.minimum(t - _INSTANT * np.ptp(outcome.ends), np.nextafter(t, -np.inf))


def edges(outcome: Outcome) -> Floats:
    """Both sides of every break of every tone, so that curves through them jump sharply."""
    times = np.concatenate([[], *(w.breaks.times for w in outcome.solution.waves if w.breaks)])
    return np.unique(np.clip(np.r_[_just_before(outcome, times), times], *outcome.ends))


def drawn(outcome: Outcome, tone: int) -> Floats:
    """The first and the last time at which each episode is drawn."""
    starts, stops = outcome.solution.waves[tone].episodes(*outcome.ends).T
    lasts = np.where(stops < outcome.ends[1], _just_before(outcome, stops), stops)
    return np.column_stack((starts, lasts))


def while_on(outcome: Outcome, tone: int, count: int) -> Floats:
    """About so many sorted times at which the tone is on, some in each episode."""
    if outcome.solution.waves[tone].breaks is None:
        return outcome.solution.samples.probes(count)
    ends = drawn(outcome, tone)
    counts = np.maximum(count * np.diff(ends)[:, 0] / np.diff(ends).sum(), _LEAST).astype(int)
    return np.concatenate([np.linspace(a, b, n) for (a, b), n in zip(ends, counts, strict=True)])
