"""Second looks at a chosen tone, for two cases in which the first is misled."""

from dataclasses import replace

import numpy as np

from sinetrend._choose.choice import Choice
from sinetrend._choose.plan import Plan, with_free_spline
from sinetrend._choose.tone import choose_tone
from sinetrend._solve import banded
from sinetrend._solve.solution import Solution

_ONE_LINE = 0.6
"""Share of a spline's bending that lies within one bin, when it follows a tone."""
_FAINT = 50
"""Variances that the highest peak of pure noise does not explain, in any record."""
_SUPPLE = 7
"""Knots from which a spline can hold several cycles of a tone."""


def allowing_for_scatter(choice: Choice, plan: Plan) -> Choice:
    """Settle a close race again, if the samples scatter by more than their sigmas account for.

    Otherwise a few samples with tiny sigmas decide it. The final fit has the caller's weights.
    """
    samples = choice.solution.samples
    if not choice.rivals or not samples.weights.size:
        return choice
    variances = samples.weights**-2 + np.append(0.0, np.geomspace(0.1, 100, 10))[:, None]
    variances *= np.mean(choice.solution.residual**2 / variances, axis=1, keepdims=True)
    if not (best := int(np.log(variances).sum(axis=1).argmin())):
        return choice
    weights = np.sqrt(1 / variances[best] / np.mean(1 / variances[best]))
    other = choose_tone(replace(samples, weights=weights), plan.tones[0], plan)
    return other._replace(
        solution=banded.solve(samples, other.solution.basis, other.solution.waves)
    )


def unless_swallowed(choice: Choice, plan: Plan) -> Choice:
    """Look again without the caller's knots, if they may have swallowed the tone.

    The true tone is then reported, with its interaction, and not the ripple that it leaves.
    """
    solution, samples = choice.solution, choice.solution.samples
    if len(plan.basis.breaks) < _SUPPLE or not solution.waves[0].free or not _is_ripple(solution):
        return choice
    free = choose_tone(samples, plan.tones[0], with_free_spline(plan, samples))
    (found,) = free.solution.waves
    if free.spurious or free.solution.powers(0).sum() < 2 * solution.powers(0).sum():
        return choice
    reach = 0.25 / samples.span
    near = found._replace(low=found.frequency - reach, high=found.frequency + reach)
    return Choice(banded.solve(samples, plan.basis, (near,)))


def _is_ripple(solution: Solution) -> bool:
    """Whether the tone is faint, or is the mirror image of a line that the spline follows."""
    if solution.gains(0).sum() < _FAINT * solution.variance:
        return True
    spans = len(solution.basis.breaks) - 1
    cycles = solution.waves[0].frequency * solution.samples.span
    if cycles > spans or spans < 2 * _SUPPLE:
        return False
    bending = np.abs(np.fft.rfft(np.diff(solution.spline[2:-2], 2), 4 * spans)) ** 2
    is_line = np.convolve(bending, np.ones(9), "same").max() > _ONE_LINE * bending.sum()
    return bool(is_line and abs(spans - bending.argmax() / 4 - cycles) < 1)
