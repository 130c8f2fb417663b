"""Gauss-Newton steps in what several channels share: their frequencies, and their phase curves.

Each channel is solved with the shared parts held. Its pull on them, weighted by its information,
then moves them.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sinetrend._base.types import Floats
from sinetrend._model.model import Model
from sinetrend._model.smooth import Smooth
from sinetrend._model.wave import Wave
from sinetrend._record.parts import dot, products
from sinetrend._result.assessment import Assessment
from sinetrend._solve import moving, solve
from sinetrend._solve.penalty import Rows
from sinetrend._solve.solution import Solution
from sinetrend._uncertainty.covariance import Covariance, frequency_rows, from_levels
from sinetrend._uncertainty.gradients import first_spline
from sinetrend._uncertainty.noise import Levels

_MOST_STEPS = 40
_CURVE_STEPS = 6
_TOLERANCE = 1e-6
"""The square of the last step, in standard errors."""
_LONGEST_STEP = 0.2
"""In cycles over the record."""
_BLOCKS_A_SPAN = 4


class _Pull(NamedTuple):
    """What one channel says of a phase curve, in each of some blocks of time."""

    t: Floats
    information: Floats
    gradient: Floats


def refine_together(parts: list[Assessment], waves: list[Wave]) -> list[Assessment]:
    """The channels, at the frequencies and phase curves that suit them all."""
    curves = [i for i, wave in enumerate(waves) if wave.phase is not None]
    free = [i for i, wave in enumerate(waves) if wave.free]
    shared, converged = None, True
    for step in range(_MOST_STEPS):
        parts = [_with_shared(part, waves) for part in parts]
        pulls = [{i: _pull(part.solution, i) for i in curves} for part in parts]
        parts = [
            _pinned(part, _borrowed(part.solution, own, pulls))
            for part, own in zip(parts, pulls, strict=True)
        ]
        if free:
            waves, shared, converged = _frequency_step(parts, waves, free)
        if converged and step >= _CURVE_STEPS * bool(curves):
            break
        for i in curves if step < _CURVE_STEPS else ():
            waves[i] = _curve_step(
                parts[0].solution, waves[i], [_pull(p.solution, i) for p in parts]
            )
    solutions = [replace(p.solution, converged=converged and p.solution.converged) for p in parts]
    return [
        replace(
            part.with_solution(solution),
            shared=None if shared is None else shared * solution.samples.span**2,
        )
        for part, solution in zip(parts, solutions, strict=True)
    ]


def _with_shared(part: Assessment, waves: list[Wave]) -> Assessment:
    """A channel's own waveforms and envelopes, on the shared turns."""
    own = []
    for wave, new in zip(part.solution.waves, waves, strict=True):
        phase = new.phase
        if phase is not None:  # the channel's own constant stays
            t = np.linspace(phase.basis.knots[0], phase.basis.knots[-1], 64)
            offset = np.median(wave.turns(t) - new._replace(origin=wave.origin).turns(t))
            phase = phase._replace(coefficients=phase.coefficients + offset)
        own.append(
            wave._replace(
                frequency=new.frequency, low=new.low, high=new.high, phase=phase, speed=new.speed
            )
        )
    solution = replace(part.solution, model=part.solution.model._replace(waves=tuple(own)))
    return part.with_solution(solution)


def _pinned(part: Assessment, borrowed: Rows | None) -> Assessment:
    """A channel solved with the shared parts held, but with their slopes in its factors."""
    old = part.solution
    tight = tuple(
        w._replace(low=w.frequency * (1 - 2e-15), high=w.frequency * (1 + 2e-15)) if w.free else w
        for w in old.waves
    )
    model = old.model._replace(waves=tight)
    if borrowed is None:
        new = solve(old.samples, model, tune=False)
    else:
        new = moving.solve(old.samples, model, moving.FINE, tune=False, borrowed=borrowed)
    waves = tuple(
        w._replace(low=was.low, high=was.high, frequency=was.frequency, phase=was.phase)
        for w, was in zip(new.waves, old.waves, strict=True)
    )
    solution = replace(new, model=new.model._replace(waves=waves))
    return part.with_solution(solution)


def _frequency_step(
    parts: list[Assessment], waves: list[Wave], free: list[int]
) -> tuple[list[Wave], Floats, bool]:
    """The waves after a step, their frequencies' covariance, and whether they have arrived."""
    information = [_information(part.joint) for part in parts]
    shared = np.linalg.pinv(np.sum(information, axis=0))
    pull = sum(h @ _own_step(p.solution) for h, p in zip(information, parts, strict=True))
    reach, moved = _LONGEST_STEP / parts[0].solution.samples.span, list(waves)
    for i, change in zip(free, np.clip(shared @ pull, -reach, reach).tolist(), strict=True):
        frequency = min(max(waves[i].frequency + change, waves[i].low), waves[i].high)
        moved[i] = waves[i]._replace(frequency=frequency)
    step = np.array([moved[i].frequency - waves[i].frequency for i in free])
    floor = 1e-14 * np.array([waves[i].frequency for i in free])
    tolerance = _TOLERANCE if all(p.solution.smoothing is None for p in parts) else moving.FINE
    converged = bool((step**2 <= tolerance * shared.diagonal() + floor**2).all())
    return waves if converged else moved, shared, converged


def _information(covariance: Covariance) -> Floats:
    rows, span = frequency_rows(covariance.solution), covariance.solution.samples.span
    return np.asarray(np.linalg.pinv(covariance.border[rows, rows]) * span**2)


def _own_step(solution: Solution) -> Floats:
    t = solution.samples.t
    rows = frequency_rows(solution)
    residual = solution.whitened(solution.residual)
    slopes = (
        solution.whitened(solution.slope(i) * w.axis(t))
        for i, w in enumerate(solution.waves)
        if w.free
    )
    inverse = from_levels(solution, Levels(1.0), len(solution.factor)).border[rows, rows]
    return np.asarray(
        inverse @ [dot(slope, residual) for slope in slopes] / solution.samples.span**2
    )


def _pull(solution: Solution, tone: int) -> _Pull:
    phase, t = solution.waves[tone].phase, solution.samples.t
    assert phase is not None
    breaks = phase.basis.breaks
    bounds = np.interp(
        np.arange(0, len(breaks) - 0.99, 1 / _BLOCKS_A_SPAN), np.arange(len(breaks)), breaks
    )
    block, slope = bounds[1:-1].searchsorted(t), solution.whitened(solution.slope(tone))
    both = (
        products(slope, x) * solution.samples.parts
        for x in (slope, solution.whitened(solution.residual))
    )
    sums = (np.bincount(block, each, len(bounds) - 1) / solution.variance for each in both)
    return _Pull((bounds[1:] + bounds[:-1]) / 2, *sums)


def _borrowed(
    solution: Solution, own: dict[int, _Pull], pulls: list[dict[int, _Pull]]
) -> Rows | None:
    """What the other channels know of this one's phase curves."""
    splines, found = solution.model.real_splines, []
    for tone, pull in own.items():
        others = sum(other[tone].information for other in pulls if other is not own)
        s = first_spline(solution, tone)
        columns, values = splines[s].basis.rows(pull.t)
        columns += sum(spline.basis.size for spline in splines[:s])
        weights = (others + 1e-3 * pull.information.mean()) * solution.variance
        found.append(Rows(columns, values, weights, np.zeros(len(pull.t))))
    return Rows(*map(np.concatenate, zip(*found, strict=True))) if found else None


def _curve_step(first: Solution, wave: Wave, pulls: list[_Pull]) -> Wave:
    """Smooth the phase that the channels together suggest in each block, by its information."""
    assert wave.phase is not None
    information, gradient = (np.sum([pull[k] for pull in pulls], axis=0) for k in (1, 2))
    seen = information > 1e-9 * information.max()
    t, weights = pulls[0].t[seen], np.sqrt(information[seen] / information.mean())
    suggested = replace(
        first.samples, t=t, y=wave.phase(t) + gradient[seen] / information[seen], weights=weights
    )
    phase: Smooth = solve(suggested, Model(wave.phase)).model.trend
    return moving.about_its_mean(wave._replace(phase=phase), first.samples)
