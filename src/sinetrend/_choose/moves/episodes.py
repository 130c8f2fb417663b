"""A steady tone between breaks, in place of all that a tone does.

`breaks.new_breaks` adds the steps that stand out singly. This places all at once, so it finds those
that hide each other, and undoes a drift or an envelope that has smoothed them over.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from sinetrend._base import limits
from sinetrend._base.types import Indices, Values
from sinetrend._choose.moves.breaks import STEP, broken, detuning, on_carrier, placed
from sinetrend._choose.score import break_price, curve_price
from sinetrend._choose.task import FEWEST_TO_MOVE, Task
from sinetrend._model.wave import Wave
from sinetrend._record.parts import dot
from sinetrend._solve.solution import Solution, robust_deviation
from sinetrend._spectra.baseband import Baseband
from sinetrend._spectra.steps import plateaus

_SHORTEST = 2 * FEWEST_TO_MOVE
"""Blocks in the usual episode. Shorter ones are a staircase along a decay or a drift."""


def episodes(
    task: Task, solution: Solution, tone: int, band: Baseband
) -> tuple[float, Callable[[], Wave]] | None:
    """What the tone in episodes should gain, and the means to build it."""
    wave, price = solution.waves[tone], break_price(task.samples) + _SHORTEST
    if not 2 * _SHORTEST <= len(band.t) <= limits.TREND_SPANS:  # the search may be quadratic
        return None
    still, edges = wave.steadied(task.samples.centre), np.arange(0, len(band.t) + 1, 3)
    for _ in range(2):  # first from short stretches, of which few hold a step
        shift = detuning(band, on_carrier(band, wave, still), band.t[edges[1:-1]])
        still = still._replace(frequency=min(max(still.frequency + shift, wave.low), wave.high))
        values = on_carrier(band, wave, still)
        variance = min(band.variance, robust_deviation(values[2:] - values[:-2]) ** 2 / 2)
        edges = plateaus(values, max(price * variance, (STEP * np.abs(values).max()) ** 2))
        if len(edges) == 2 or np.median(np.diff(edges)) < _SHORTEST:
            return None
    means = np.add.reduceat(values, edges[:-1]) / np.diff(edges)
    if _is_known(wave, band, edges) or not _all_differ(means):
        return None
    left = values - means.repeat(np.diff(edges))
    left[edges[1:-1] - 1] = left[edges[1:-1]] = 0.0  # each step lies inside one of these blocks
    gain = (dot(band.left, band.left) - dot(left, left)) / band.variance
    gain += curve_price(solution, tone) - price * (len(means) - 1)
    band = band._replace(own=values, left=np.zeros_like(values))
    return gain, partial(_in_episodes, task, solution, tone, still, band, edges, means)


def _is_known(wave: Wave, band: Baseband, edges: Indices) -> bool:
    if wave.breaks is None or wave.bends or wave.kind == "smooth":
        return False
    known = band.t.searchsorted(wave.breaks.times)
    return len(known) == len(edges) - 2 and bool(np.abs(known - edges[1:-1]).max() <= 2)


def _all_differ(means: Values) -> bool:
    sizes = np.abs(means)
    return bool((np.abs(np.diff(means)) > STEP * np.maximum(sizes[1:], sizes[:-1])).all())


def _in_episodes(
    task: Task,
    solution: Solution,
    tone: int,
    still: Wave,
    band: Baseband,
    edges: Indices,
    means: Values,
) -> Wave:
    bare = replace(solution, model=solution.model.with_wave(tone, still))
    steps = zip(edges[1:-1], means[:-1], means[1:], strict=True)
    times = [placed(bare, still, band, block, 2, *sides) for block, *sides in steps]
    return broken(task, task.request(tone), still, band, np.unique(times))
