"""From a start to the models that are solved first."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from sinetrend._choose.loop import priced, rivals
from sinetrend._choose.moves import further, harmonics, motion
from sinetrend._choose.moves.breaks import broken
from sinetrend._choose.moving_starts import dressed
from sinetrend._choose.search import Start
from sinetrend._choose.task import Request, Task
from sinetrend._errors import FitError
from sinetrend._model.model import Model
from sinetrend._model.smooth import level
from sinetrend._model.wave import Wave
from sinetrend._solve import solve
from sinetrend._solve.solution import Solution, noise_spectrum
from sinetrend._spectra.baseband import basebands
from sinetrend._spectra.surprise import SIGNIFICANT

_LARGE = 0.1
"""Share of a tone that a move must explain to be made at once."""


def openings(task: Task, request: Request, start: Start) -> list[tuple[Wave, ...]]:
    """The start's tone, with what the request demands.

    Where it is far from steady, it is given its motion or its neighbours first, beside the stiff
    trend that it was found with. A free trend and a free noise would each take a part of those.
    """
    wave, task = start.wave, replace(task, requests=(request,))
    wave = wave.with_order(request.order) if request.order else wave
    if task.specified or (request.steady and start.surprise < SIGNIFICANT):
        return [(wave,)]
    with suppress(FitError):
        plain = solve(task.clipped, Model(level(start.basis, task.middle), (wave,)), rough=True)
        if request.breaks:
            wave, k = plain.waves[0], int(plain.powers(0).argmax()) + 1
            band = basebands(plain, wave, k)[-1]
            wave = broken(task, request, wave, band, np.array(request.breaks))
        elif found := _large_moves(task, plain):
            return [(dressed(task, waves[0], request), *waves[1:]) for waves in found]
    return [(dressed(task, wave, request),)]


def _large_moves(task: Task, plain: Solution) -> list[tuple[Wave, ...]]:
    own = (plain.powers(0) / noise_spectrum(plain, plain.waves[0].multiples)).sum()
    found = priced(task, plain, (motion.motion, further.further_tones))
    large = [each for each in rivals(found) if each.gain > max(_LARGE * own, 10 * SIGNIFICANT)]
    if all(each.name == "further tones" for each in large):  # they only stand against motion
        large = [x for x in priced(task, plain, (harmonics.count,)) if x.name == "more harmonics"]
    return [each.build().waves for each in large]
