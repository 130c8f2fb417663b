"""The whole model: several tones, dense trends, and local knots."""

from dataclasses import replace

import numpy as np

from sinetrend._choose import insertion, knots
from sinetrend._choose.order import choose_order
from sinetrend._choose.plan import Plan
from sinetrend._choose.several import choose_tones
from sinetrend._choose.tone import Choice, choose_tone
from sinetrend._errors import FitError, InputError
from sinetrend._evidence.length import is_white, white_length
from sinetrend._evidence.spectrum import Spectrum
from sinetrend._evidence.verdict import is_significant
from sinetrend._model import piecewise
from sinetrend._model.harmonics import Wave
from sinetrend._samples import Samples
from sinetrend._solve import banded, polish, solve
from sinetrend._solve.solution import Solution

_ONE_LINE = 0.6
"""Share of a spline's bending that lies within one bin, when it follows a tone."""
_SUPPLE = 12
"""Knots from which a spline can hold several cycles of a tone."""


def choose(samples: Samples, plan: Plan) -> Choice:
    """Make every choice that the plan leaves open, and solve the result."""
    if not plan.terms:
        choice = _banded(samples, plan)
        return choice._replace(solution=polish(choice.solution))
    anchored = tuple(t._replace(frame=t.frame._replace(t0=t.frame.start)) for t in plan.terms)
    choice = _with_terms(samples, plan._replace(terms=anchored))
    return choice._replace(solution=_moved_to(choice.solution, plan.t0))


def significance(choice: Choice, spectrum: Spectrum, tone: int) -> bool:
    """Whether one tone of the chosen model is more than noise."""
    solution = choice.solution
    if choice.spurious and tone == 0:
        return False
    return is_significant(solution, spectrum, tone, choice.bare)


def _banded(samples: Samples, plan: Plan) -> Choice:
    if len(plan.tones) == 1:
        choice = _allowing_for_scatter(choose_tone(samples, plan.tones[0], plan), plan)
        choice = choice if plan.refines else _unless_swallowed(choice, plan)
    else:
        choice = Choice(choose_tones(samples, plan))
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


def _unless_swallowed(choice: Choice, plan: Plan) -> Choice:
    """Look again without the caller's knots, if the spline's own coefficients hold a line.

    The true tone is then reported, with its interaction, and not the ripple that it leaves.
    """
    solution, wave = choice.solution, choice.solution.waves[0]
    if len(plan.basis.knots) < _SUPPLE or not wave.free:
        return choice
    power = np.abs(np.fft.rfft(np.diff(solution.spline[2:-2], 2), 4 * len(plan.basis.knots))) ** 2
    if np.convolve(power, np.ones(9), "same").max() <= _ONE_LINE * power.sum():
        return choice
    samples = solution.samples
    free = choose_tone(samples, plan.tones[0], _freed(plan, samples))
    (found,) = free.solution.waves
    if free.spurious or free.solution.powers(0).sum() < 2 * solution.powers(0).sum():
        return choice
    reach = 0.25 / samples.span
    near = found._replace(low=found.frequency - reach, high=found.frequency + reach)
    return Choice(banded.solve(samples, plan.basis, (near,)))


def _freed(plan: Plan, samples: Samples) -> Plan:
    """The same tones, beside a spline that the data choose."""
    basis = piecewise.bsplines(samples.t[[0, -1]], 3)
    return plan._replace(basis=basis, chooses_knots=True, refines=True)


def _with_terms(samples: Samples, plan: Plan) -> Choice:
    """Alternate between the dense trends and the banded choices, then solve all together.

    The first search has a free spline to stand in for the dense trends: fitted alone, they
    could be led astray by the tone.
    """
    waves: tuple[Wave, ...] = ()
    ends = samples.t[[0, -1]]
    rounds = []
    if plan.tones and len(samples) > 16:
        waves = _tones_only(samples, _freed(plan, samples))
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


def _moved_to(solution: Solution, t0: float) -> Solution:
    """Refer the terms to `t0`. They are sought from the record's start, where none overflows."""
    t = solution.samples.t
    terms = tuple(term._replace(frame=term.frame._replace(t0=t0)) for term in solution.terms)
    pairs = zip(terms, solution.terms, strict=True)
    moved = [
        new.columns(t)
        for new, old in pairs
        if t0 != t[0] and not np.array_equal(new.columns(t), old.columns(t))
    ]
    if not moved:
        return solution
    sizes = np.abs(np.hstack(moved)).max(axis=0)
    if not ((sizes > 1e-100) & (sizes < 1e100)).all():
        raise InputError("The trend's amplitudes overflow at this t0. Move t0 nearer the record.")
    return solve(solution.samples, solution.basis, solution.waves, terms)


def _tones_only(samples: Samples, plan: Plan) -> tuple[Wave, ...]:
    if len(plan.tones) == 1:
        return choose_tone(samples, plan.tones[0], plan).solution.waves
    return choose_tones(samples, plan).waves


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
