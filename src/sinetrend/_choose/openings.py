"""From a start to the models that are solved first."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sinetrend._base.errors import FitError
from sinetrend._choose.choice import Candidate
from sinetrend._choose.evidence import FEW_CYCLES
from sinetrend._choose.loop import Log, priced, rivals
from sinetrend._choose.moves import further, harmonics, motion
from sinetrend._choose.moves.breaks import broken
from sinetrend._choose.moving_starts import dressed
from sinetrend._choose.score import CLOSE
from sinetrend._choose.search import MOST, Start
from sinetrend._choose.settle import Scored, by_score, settle_some
from sinetrend._choose.task import LONG, SHORT, Request, Task
from sinetrend._model.model import Model
from sinetrend._model.smooth import level
from sinetrend._model.wave import Wave
from sinetrend._solve import banded, solve
from sinetrend._solve.moving import BREAKDOWN
from sinetrend._solve.solution import Solution, noise_spectrum
from sinetrend._spectra.baseband import basebands
from sinetrend._spectra.surprise import SIGNIFICANT

_LARGE = 0.1
"""Share of a tone that a move must explain to be made at once."""


class Openings(NamedTuple):
    """What a start may become."""

    wave: Wave
    moved: Sequence[tuple[Wave, ...]] = ()
    """The same with a large move made, which is tried first."""


def opened(task: Task, starts: list[Start], log: Log) -> list[Scored]:
    """The first models of these starts, best first."""
    found: list[Scored] = []
    for start in starts:
        wave, moved = openings(task, task.requests[0], start)
        bar = min((scored.score + CLOSE for scored in found), default=math.inf)
        own = [x for x in settle_some(task, map(task.start, moved), bar) if x.score < math.inf]
        found += own or settle_some(task, [task.start((wave,))], bar)
    if not found:
        raise FitError(BREAKDOWN)
    log += [Candidate.of(*scored) for scored in found]
    return sorted(found, key=by_score)


def openings(task: Task, request: Request, start: Start) -> Openings:
    """The start's tone, with what the request demands.

    Where it is far from steady, it is also given its motion or its neighbours, beside the stiff
    trend that it was found with. A free trend and a free noise would each take a part of those.
    """
    wave, task = start.wave, replace(task, requests=(request,))
    wave = wave.with_order(request.order) if request.order else wave
    is_fast = wave.frequency * task.samples.span > FEW_CYCLES  # so the trend cannot take a part
    is_short = len(task.samples) < SHORT and is_fast and not request.breaks
    if task.specified or (request.steady and (start.surprise < SIGNIFICANT or is_short)):
        return Openings(wave)
    try:
        plain = solve(task.clipped, Model(level(start.basis, task.middle), (wave,)), rough=True)
    except FitError:
        return Openings(dressed(task, wave, request))
    if request.breaks:
        wave, harmonic = plain.waves[0], int(plain.powers(0).argmax()) + 1
        band = basebands(plain, wave, harmonic)[-1]
        wave = broken(task, request, wave, band, np.array(request.breaks))
    is_unrefined = task.plan.refines and not task.plan.chooses_knots  # and would pass for motion
    found = [] if request.breaks or is_unrefined else _large_moves(task, plain, start)
    moved = [(dressed(task, first, request), *others) for first, *others in found]
    return Openings(dressed(task, wave, request), moved)


def _large_moves(task: Task, plain: Solution, start: Start) -> list[tuple[Wave, ...]]:
    if plain.powers(0).sum() < _LARGE / 2 * plain.rss:  # stronger things would mislead the prices
        return []
    wave = plain.waves[0]
    if task.samples.parts > 1:  # a swing along a line is a tone and its mirror image
        mirror = banded.scan(plain, wave.multiples[:1], 1, -wave.sign).sum()
        if mirror > max(_LARGE * plain.powers(0).sum(), plain.rss / 4):
            return [
                (wave, Wave(wave.frequency, 1, *task.further.band, wave.origin, sign=-wave.sign))
            ]
    own = (plain.powers(0) / noise_spectrum(plain, plain.waves[0].multiples)).sum()
    is_line = start.share > MOST and len(task.samples) >= LONG  # pricing would cost much
    found = [] if is_line else priced(task, plain, (motion.motion, further.further_tones))
    large = [each for each in rivals(found) if each.gain > max(_LARGE * own, 10 * SIGNIFICANT)]
    if all(each.name == "further tones" for each in large):  # they only stand against motion
        large = [x for x in priced(task, plain, (harmonics.count,)) if x.name == harmonics.MORE]
    return [each.build().waves for each in large]
