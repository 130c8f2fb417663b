"""What a tone is, whatever the score says."""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from sinetrend._choose.task import FEWEST_TO_MOVE, REPEATS, Request, Task
from sinetrend._model.smooth import probe_times
from sinetrend._model.wave import SHARP, Wave
from sinetrend._record.parts import dot
from sinetrend._solve.solution import Solution
from sinetrend._spectra.lines import LEAST_Q

_PROBES = 2048
"""Times at which a tone is looked at."""
_TURNS = 6
"""Crests and troughs in three cycles."""
_DOMINANCE = 3.0
"""By how much a tone must vary more than the trend, if it has not been seen to repeat."""
_MINUTE, _EXACT = 1e-5, 1e-10
"""Shares of the record's range: a tone's size, and a curve's eighth difference without noise."""


def is_allowed(task: Task, solution: Solution) -> bool:
    """Whether each tone keeps to the principles, as far as the caller left it open."""
    tones = ((task.request(i), wave) for i, wave in enumerate(solution.waves))
    return not (_knots_ring(task, solution) or _is_cancelled(task, solution)) and all(
        _repeats(task, solution, request, wave) and not _follows_edges(solution, request, wave)
        for request, wave in tones
        if request.band.low < request.band.high
    )


def _is_cancelled(task: Task, solution: Solution) -> bool:
    """Whether further tones stand for a tone's drift: it is then far larger than their sum."""
    if not 0 < len(task.requests) < len(solution.waves):
        return False
    t = solution.samples.t[:: len(solution.samples) // _PROBES | 1]
    own, whole = solution.tone(0, t), solution.periodic(t)
    return dot(own, own) > 2 * dot(whole, whole)


def _knots_ring(task: Task, solution: Solution) -> bool:
    """Whether local knots follow a tone for several cycles, as they could through any burst."""
    basis, waves = solution.basis, solution.waves[: len(task.requests)]
    if len(basis.inserted) < _TURNS or not task.plan.chooses_knots:
        return False
    t = probe_times(basis)
    turns = t[np.flatnonzero(np.diff(solution.model.trend(t, slope=True).real > 0))]
    if len(turns) <= _TURNS:
        return False
    periods = sliding_window_view(turns[2:] - turns[:-2], _TURNS - 1)
    tones = (*task.smooth_at, *(wave.frequency for wave in waves))
    return any((np.abs(periods * tone - 1) < 1 / LEAST_Q).all(axis=1).any() for tone in tones)


def _repeats(task: Task, solution: Solution, request: Request, wave: Wave) -> bool:
    """A waveform must repeat, also under its envelope: else harmonics and motion fit any curve.

    A lone sine need not, if it is most of the record.
    """
    cycles, (first, *_) = cycles_seen(solution, wave), request.envelopes
    chosen = wave.breaks and request.breaks is None
    if chosen or (wave.bends and not request.drifts[0]) or wave.kind == "smooth" != first:
        return cycles >= FEWEST_TO_MOVE
    if (wave.decay is not None and first != "decay") or (wave.order > 1 and not request.order):
        return cycles >= REPEATS
    left_open = task.plan.refines and request.steady and not request.aimed
    return cycles >= REPEATS or not left_open or dominates(solution)


def _follows_edges(solution: Solution, request: Request, wave: Wave) -> bool:
    """Edges are timed only to a sample, so a drift within one is no drift."""
    has_edges = solution.noise.edges or wave.order >= 4 * SHARP
    if not wave.bends or request.drifts[0] or not has_edges:
        return False
    x = np.linspace(0, 1, 64)
    turns = wave.turns(solution.samples.t[0] + x * solution.samples.span)
    ahead = turns - np.polynomial.Polynomial.fit(x, turns, 1)(x)
    return bool(np.ptp(ahead) < 1.5 * wave.frequency * solution.samples.sampling.step)


def cycles_seen(solution: Solution, wave: Wave) -> float:
    """The cycles in which a tone is present: under an envelope, fewer than the record's."""
    cycles = wave.frequency * solution.samples.span
    if wave.kind == "steady" and wave.breaks is None:
        return cycles
    size = np.abs(wave.size(np.linspace(solution.samples.t[0], solution.samples.t[-1], _PROBES)))
    return cycles * float(np.mean(size > size.max() / 20))


def dominates(solution: Solution, factor: float = _DOMINANCE) -> bool:
    """Whether the periodic part varies several times as much as the trend."""
    t = solution.samples.t[:: len(solution.samples) // _PROBES | 1]
    return bool(solution.periodic(t).std() > factor * solution.trend(t).std())


def is_owed(task: Task, old: Solution, new: Solution, is_motion: bool) -> bool:
    """Whether a move takes most of a residual that the noise should not have held.

    Whatever rings is the tone's, though on a smooth record the score sees only a break's corner.
    And a caller who has knots refined wants them to follow the trend.
    """
    is_refined = task.plan.refines and not task.plan.chooses_knots
    is_stiff = new.trend_rank < old.trend_rank + 1
    is_due = is_stiff if is_motion else is_refined and not is_stiff
    return is_due and new.scatter * _DOMINANCE < old.scatter


def is_ripple(task: Task, solution: Solution, tone: int) -> bool:
    """Whether a tone is minute, on a curve with no noise. It is then the spline's own misfit."""
    samples = solution.samples
    size = math.sqrt(solution.powers(tone)[0] / samples.observations)
    if size > _MINUTE * samples.extent or not task.plan.chooses_knots or len(samples) < 16:
        return False
    return bool(np.median(np.abs(np.diff(samples.y[:_PROBES], 8))) < _EXACT * samples.extent)
