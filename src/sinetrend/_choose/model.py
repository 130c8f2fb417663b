"""The whole model: several tones, dense trends, and local knots."""

from dataclasses import replace

import numpy as np

from sinetrend._choose import insertion, knots
from sinetrend._choose.order import choose_order
from sinetrend._choose.plan import Plan
from sinetrend._choose.tone import Choice, choose_tone
from sinetrend._errors import FitError
from sinetrend._evidence.length import is_white, white_length
from sinetrend._evidence.spectrum import Spectrum
from sinetrend._evidence.verdict import is_significant
from sinetrend._model import piecewise
from sinetrend._model.harmonics import Harmonics, Wave, band_of, guess_of
from sinetrend._samples import Samples
from sinetrend._solve import banded, polish, solve
from sinetrend._solve.solution import Solution


def choose(samples: Samples, plan: Plan) -> Choice:
    """Make every choice that the plan leaves open, and solve the result."""
    choice = _with_terms(samples, plan) if plan.terms else _banded(samples, plan)
    return choice._replace(solution=polish(choice.solution))


def significance(choice: Choice, spectrum: Spectrum, tone: int) -> bool:
    """Whether one tone of the chosen model is more than noise."""
    solution = choice.solution
    if choice.spurious and tone == 0:
        return False
    return is_significant(solution, spectrum, tone, choice.bare)


def _banded(samples: Samples, plan: Plan) -> Choice:
    if len(plan.tones) == 1:
        choice = _allowing_for_scatter(choose_tone(samples, plan.tones[0], plan), plan)
    else:
        choice = Choice(_several(samples, plan))
    if not plan.refines:
        return choice
    start = choice.solution if plan.chooses_knots else knots.rebase(choice.solution, plan.basis)
    follows = start.waves and not (choice.spurious or knots.is_coupled(start))
    if plan.chooses_knots and follows and not is_white(start):
        start = knots.choose_even(start, follow=True)
    solution = insertion.refine(insertion.add_jumps(start, plan.basis.knots), plan.basis.knots)
    open_order = len(plan.tones) == 1 and plan.tones[0].count is None and not choice.spurious
    if solution is not start and open_order:
        solution = choose_order(solution)
    return choice._replace(solution=solution)


def _allowing_for_scatter(choice: Choice, plan: Plan) -> Choice:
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


def _several(samples: Samples, plan: Plan) -> Solution:
    """Find the tones one after another, the best known first, and refine them together."""
    solution = banded.solve(samples, plan.basis)
    waves: dict[int, Wave] = {}
    for i in sorted(range(len(plan.tones)), key=lambda i: _freedom(plan.tones[i])):
        rest = samples.with_values(samples.y - solution.periodic(samples.t))
        found = choose_tone(rest, plan.tones[i], plan).solution
        waves[i] = found.waves[0]
        basis = (
            min(found.basis, solution.basis, key=lambda b: b.size)
            if solution.waves
            else found.basis
        )
        solution = banded.solve(samples, basis, tuple(waves[k] for k in sorted(waves)))
        waves = dict(zip(sorted(waves), solution.waves, strict=True))
    if plan.chooses_knots:
        solution = knots.choose_even(solution)
    _check_apart(solution)
    return solution


def _freedom(tone: Harmonics) -> int:
    return 0 if tone.fixed else 1 if guess_of(tone) else 2 if band_of(tone) else 3


def _check_apart(solution: Solution) -> None:
    cycles = np.sort([wave.frequency for wave in solution.waves]) * solution.samples.span
    if (np.diff(cycles) < 1e-3).any():
        frequency = cycles[np.diff(cycles).argmin()] / solution.samples.span
        raise FitError(
            f"Two tones coincide at {frequency:g}, and cannot be told apart. "
            "Fit one tone there, or give each a band of its own."
        )


def _with_terms(samples: Samples, plan: Plan) -> Choice:
    """Alternate between the dense trends and the banded choices, then solve all together.

    The first search has a free spline to stand in for the dense trends: fitted alone, they
    could be led astray by the tone.
    """
    waves: tuple[Wave, ...] = ()
    ends = samples.t[[0, -1]]
    rounds = []
    if plan.tones and len(samples) > 16:
        stand_in = plan._replace(
            basis=piecewise.bsplines(ends, 3), chooses_knots=True, refines=True
        )
        waves = _tones_only(samples, stand_in)
    solution = solve(samples, plan.basis, waves, plan.terms, restart=True)
    _check_rank(solution)
    if not plan.tones and not plan.refines:
        return Choice(solution)
    if waves and not plan.refines:
        rounds.append(Choice(solution))
    host = (
        plan if plan.basis.size else plan._replace(basis=piecewise.polynomial(ends[0], ends[1], 0))
    )
    choice = _banded(samples.with_values(samples.y - solution.curves(samples.t)), host)
    basis = choice.solution.basis if plan.basis.size else plan.basis
    solution = solve(samples, basis, choice.solution.waves, solution.terms, restart=True)
    rounds.append(choice._replace(solution=solution, bare=None))
    return min(reversed(rounds), key=lambda choice: round(white_length(choice.solution), 3))


def _tones_only(samples: Samples, plan: Plan) -> tuple[Wave, ...]:
    if len(plan.tones) == 1:
        return choose_tone(samples, plan.tones[0], plan).solution.waves
    return _several(samples, plan).waves


def _check_rank(solution: Solution) -> None:
    """Refuse trend columns that repeat others whatever the parameters are."""
    start = len(solution.coefficients) - solution.basis.size
    for term in solution.terms:
        stop = start + len(term.coefficients)
        if not term.parameters.size and not solution.factor.diagonal()[start:stop].all():
            raise FitError(
                "The trend is rank deficient: some of its columns are zero or depend on others, "
                "so their coefficients cannot be told apart. Remove the redundant ones."
            )
        start = stop
