"""The whole model: several tones, dense trends, and local knots."""

import numpy as np

from sinetrend._choose import insertion, knots
from sinetrend._choose.choice import Choice
from sinetrend._choose.order import choose_order
from sinetrend._choose.plan import Plan, with_free_spline
from sinetrend._choose.reviews import allowing_for_scatter, unless_swallowed
from sinetrend._choose.several import choose_tones
from sinetrend._choose.tone import choose_tone
from sinetrend._errors import FitError, InputError
from sinetrend._evidence.length import is_white, white_length
from sinetrend._evidence.verdict import BARELY_REPEATS
from sinetrend._model import piecewise
from sinetrend._samples import Samples
from sinetrend._solve import polish, solve
from sinetrend._solve.solution import Solution

_SHORT = 16
"""Samples too few for a free spline beside a tone."""


def choose(samples: Samples, plan: Plan) -> Choice:
    """Make every choice that the plan leaves open, and solve the result."""
    if not plan.terms:
        choice = _on_banded_trend(samples, plan)
        return choice._replace(solution=polish(choice.solution))
    anchored = tuple(t._replace(frame=t.frame._replace(t0=t.frame.start)) for t in plan.terms)
    choice = _with_terms(samples, plan._replace(terms=anchored))
    return choice._replace(solution=_moved_to(choice.solution, plan.t0))


def _on_banded_trend(samples: Samples, plan: Plan) -> Choice:
    choice = _tones(samples, plan)
    return _with_final_knots(choice, plan) if plan.refines else choice


def _tones(samples: Samples, plan: Plan) -> Choice:
    if len(plan.tones) != 1:
        return Choice(choose_tones(samples, plan))
    choice = allowing_for_scatter(choose_tone(samples, plan.tones[0], plan), plan)
    return choice if plan.chooses_knots else unless_swallowed(choice, plan)


def _with_final_knots(choice: Choice, plan: Plan) -> Choice:
    """Let the trend follow its wander, its steps and its knocks, now that the tones are known."""
    start = choice.solution if plan.chooses_knots else knots.rebase(choice.solution, plan.basis)
    follows = start.waves and not (choice.spurious or knots.is_coupled(start))
    if plan.chooses_knots and follows and not is_white(start):
        start = knots.choose_even(start, follow=True)
    solution = insertion.refine(insertion.add_jumps(start, plan.basis.knots), plan.basis.knots)
    open_order = len(plan.tones) == 1 and plan.tones[0].count is None and not choice.spurious
    if solution is not start and open_order:
        solution = choose_order(solution)
    return choice._replace(solution=solution)


def _with_terms(samples: Samples, plan: Plan) -> Choice:
    """Alternate between the dense trends and the banded choices, and solve all together.

    The first search has a free spline to stand in for the dense trends: fitted alone, they
    could be led astray by the tone. The second searches what they leave.
    """
    guide = None
    if plan.tones and len(samples) > _SHORT:
        guide = _tones(samples, with_free_spline(plan, samples))
    waves = guide.solution.waves if guide else ()
    first = solve(samples, plan.basis, waves, plan.terms, restart=True)
    _check_rank(first)
    if not plan.tones and not plan.refines:
        return Choice(first)
    constant = piecewise.polynomial(samples.t[0], samples.t[-1], 0)
    host = plan if plan.basis.size else plan._replace(basis=constant)
    choice = _on_banded_trend(samples.with_values(samples.y - first.curves(samples.t)), host)
    basis = choice.solution.basis if plan.basis.size else plan.basis
    second = solve(samples, basis, choice.solution.waves, first.terms, restart=True)
    if guide and not guide.spurious and not plan.refines:
        soaks_misfit = second.waves[0].frequency * samples.span < BARELY_REPEATS
        if soaks_misfit or white_length(first) < white_length(second):
            return Choice(first, guide.rivals)
    return choice._replace(solution=second, bare=None)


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
