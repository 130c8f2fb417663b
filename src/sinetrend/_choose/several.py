"""Independent tones: found one after another, and refined together."""

from dataclasses import replace

import numpy as np

from sinetrend._choose import knots
from sinetrend._choose.order import choose_order
from sinetrend._choose.plan import Plan
from sinetrend._choose.tone import choose_tone
from sinetrend._errors import FitError
from sinetrend._evidence.length import CLOSE, white_length
from sinetrend._model.harmonics import Harmonics, Wave, band_of, guess_of
from sinetrend._samples import Samples
from sinetrend._solve import banded
from sinetrend._solve.solution import Solution


def choose_tones(samples: Samples, plan: Plan) -> Solution:
    """First each tone's strongest line; then its family, with the other tones out of the way."""
    solution = banded.solve(samples, plan.basis)
    waves: dict[int, Wave] = {}
    turns = [_turn(tone, solution) for tone in plan.tones]
    for i in sorted(range(len(turns)), key=turns.__getitem__):
        rest = samples.with_values(samples.y - solution.periodic(samples.t))
        found = _first_look(rest, plan.tones[i], plan)
        stiffer = solution.waves and solution.basis.size < found.basis.size
        waves = dict(sorted((waves | {i: found.waves[0]}).items()))
        solution = _together(
            solution if stiffer else found,
            samples,
            list(waves.values()),
            [plan.tones[k] for k in waves],
        )
        waves = dict(zip(waves, solution.waves, strict=True))
    if plan.chooses_knots:
        solution = knots.choose_even(solution)
    for i, tone in enumerate(plan.tones):
        solution = solution if tone.count == 1 else _second_look(solution, i, plan)
    _check_apart(solution)
    return solution


def _turn(tone: Harmonics, trend: Solution) -> tuple[int, float]:
    """Fixed tones go first, then guesses by their strength, then bands, then the rest."""
    if (guess := guess_of(tone)) is None:
        return 2 if band_of(tone) else 3, 0.0
    if tone.fixed:
        return 0, -guess
    near = np.abs(guess + np.linspace(-0.5, 0.5, 5) / trend.samples.span)
    return 1, -float(banded.scan(trend, near, 1).max())


def _first_look(rest: Samples, tone: Harmonics, plan: Plan) -> Solution:
    """A line and its multiples. Going below it now could take another tone for a relative."""
    if tone.count is not None:
        return choose_tone(rest, tone, plan).solution
    return choose_order(choose_tone(rest, replace(tone, count=1), plan).solution)


def _second_look(solution: Solution, i: int, plan: Plan) -> Solution:
    samples = solution.samples
    alone = samples.with_values(
        samples.y - solution.periodic(samples.t) + solution.tone(i, samples.t)
    )
    found = choose_tone(alone, plan.tones[i], plan).solution
    waves = [*solution.waves[:i], *found.waves, *solution.waves[i + 1 :]]
    trial = _together(solution, samples, waves, list(plan.tones))
    return trial if white_length(trial) < white_length(solution) + CLOSE else solution


def _together(
    on: Solution, samples: Samples, waves: list[Wave], tones: list[Harmonics]
) -> Solution:
    """Solve all waves on the basis of `on`. Chosen harmonics stop short of another tone."""
    fundamentals = np.array([wave.frequency for wave in waves])
    for i, wave in enumerate(waves):
        clash = (np.abs(wave.lines[1:, None] - fundamentals) * samples.span < 0.5).any(axis=1)
        if tones[i].count is None and clash.any():
            waves[i] = wave._replace(order=int(clash.argmax()) + 1)
    return banded.solve(samples, on.basis, tuple(waves))


def _check_apart(solution: Solution) -> None:
    cycles = np.sort([wave.frequency for wave in solution.waves]) * solution.samples.span
    if (np.diff(cycles) < 1e-3).any():
        frequency = cycles[np.diff(cycles).argmin()] / solution.samples.span
        raise FitError(
            f"Two tones coincide at {frequency:g}, and cannot be told apart. "
            "Fit one tone there, or give each a band of its own."
        )
