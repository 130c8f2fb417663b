"""A move that mends a drifting tone which has lost lock somewhere.

A slip of whole cycles is an optimum of its own, which no step leaves. It shows as a short excursion
of the frequency, often where the envelope pinches to zero. A running median of the frequency has no
such excursion, and the tone is locked to that afresh.
"""

from collections.abc import Iterator

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from sinetrend._choose.moves.harmonics import restarted
from sinetrend._choose.moving_starts import along, dressed, flat
from sinetrend._choose.task import Task
from sinetrend._model.model import Model
from sinetrend._model.wave import Wave
from sinetrend._parts import facing
from sinetrend._solve.solution import Solution
from sinetrend._spectra import ridges
from sinetrend._spectra.peaks import Band
from sinetrend._spectra.recurrence import demodulate, turns_of
from sinetrend._types import Floats, Values

_PROBES = 512
_WINDOWS = (12, 64)
"""Over the record, for locking. The median takes three of them."""
_SLIP = 0.4
"""Turns by which another path must differ somewhere."""
_AS_GOOD = 0.9
"""Share of the tone's power that it must hold."""


def smoother_path(task: Task, solution: Solution, tone: int) -> Iterator[Model]:
    """The tone along a smoother path, if that differs and holds about as much."""
    wave, samples = solution.waves[tone], task.samples
    if wave.phase is None or wave.speed is not None:
        return
    values = samples.weigh(samples.weigh(solution.residual + solution.tone(tone, samples.t)))
    values = facing(values, wave.sign)
    t, powers = np.linspace(samples.t[0], samples.t[-1], _PROBES), solution.powers(tone)
    request, tried = task.request(tone)._replace(band=Band(wave.low, wave.high)), [wave]
    for count in (count for count in _WINDOWS if 2 * count < wave.frequency * samples.span):
        rate = _steadier(wave, t, 3 * _PROBES // count // 2)
        ridge = ridges.Ridge(0.0, t, rate, powers, np.empty(0), samples.span / count, values)
        new = along(task, request, ridge, *ridges.locked(samples, ridge))
        if all(np.ptp(new.turns(t) - other.turns(t)) > _SLIP for other in tried):
            tried.append(new)
            held = [
                _power(solution, each, values, int(powers.argmax()) + 1) for each in (new, wave)
            ]
            if held[0] > _AS_GOOD * held[1]:
                new = dressed(task, new.with_order(wave.order), request)._replace(sign=wave.sign)
                envelope = wave.envelope and flat(task, new, 2, 1.0)
                yield restarted(task, solution, tone, new._replace(envelope=envelope))


def _steadier(wave: Wave, t: Floats, reach: int) -> Floats:
    """The running median of the frequency, bridged where the envelope is small."""
    sizes = np.abs(wave.size(t))
    loud = sizes >= np.median(sizes) / 3
    rate = np.interp(t, t[loud], wave.rate(t[loud]))
    medians = np.median(sliding_window_view(rate, 2 * reach + 1), axis=1)
    ends = [np.median(rate[:reach]), np.median(rate[-reach:])]
    return np.interp(
        t,
        np.r_[t[reach // 2], t[reach:-reach], t[-1 - reach // 2]],
        np.r_[ends[0], medians, ends[1]],
    )


def _power(solution: Solution, wave: Wave, values: Values, harmonic: int) -> float:
    """What a steady amplitude in each of some blocks would explain, along a wave's turns."""
    t = solution.samples.t
    edges = np.linspace(0, len(t), _WINDOWS[0] + 1).astype(np.int64)
    return float(np.sum(np.abs(demodulate(harmonic * turns_of(wave, t), values, edges, 1)) ** 2))
