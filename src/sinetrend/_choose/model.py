"""The whole model: the banded choices, and the dense trends beside them."""

import numpy as np

from sinetrend._base.errors import FitError, InputError
from sinetrend._choose.choice import Choice
from sinetrend._choose.direct import direct
from sinetrend._choose.long import choose_long, is_long
from sinetrend._choose.noise import best_noise
from sinetrend._choose.plan import Plan, with_free_spline
from sinetrend._choose.record import fresh_readings, with_stiff_trend, with_suitable_degree
from sinetrend._choose.task import REPEATS, Task, make_task
from sinetrend._choose.tones import choose_tones
from sinetrend._model import piecewise
from sinetrend._model.curves import Term
from sinetrend._model.model import Model
from sinetrend._model.smooth import level
from sinetrend._record.samples import Samples
from sinetrend._record.stream import Sketch
from sinetrend._solve import polish, solve, solve_dense
from sinetrend._solve.solution import Solution, subtract

_FEW = 16
"""Samples too few for a free spline beside a tone."""


def choose(samples: Samples, plan: Plan) -> Choice:
    """Make every choice that the plan leaves open, and solve the result."""
    if isinstance(samples, Sketch):
        return _of_task(make_task(samples, plan))
    if plain := direct(samples, plan):
        return plain
    if not plan.terms:
        choice = _on_banded_trend(samples, plan)
        return choice._replace(solution=polish(choice.solution))
    anchored = tuple(t._replace(frame=t.frame._replace(t0=t.frame.start)) for t in plan.terms)
    choice = _with_terms(samples, plan._replace(terms=anchored))
    return choice._replace(solution=_moved_to(choice.solution, plan.t0))


def _on_banded_trend(samples: Samples, plan: Plan) -> Choice:
    if plan.tones and plan.refines and (fresh := fresh_readings(samples)) is not None:
        choice = _on_banded_trend(samples.subset(fresh), plan)
        first = solve(samples, choice.solution.model._replace(noise=None), tune=False)
        model = first.model._replace(
            noise=None if first.model.plain else best_noise(make_task(samples, plan), first)[0]
        )
        return choice._replace(solution=solve(samples, model, tune=False))
    if plan.chooses_knots:
        plan = with_suitable_degree(samples, with_stiff_trend(samples, plan))
    return _of_task(make_task(samples, plan))


def _of_task(task: Task) -> Choice:
    return choose_long(task) if is_long(task) else choose_tones(task)


def _with_terms(samples: Samples, plan: Plan) -> Choice:
    """Alternate between the dense trends and the banded choices, and solve all together.

    The first search has a free spline to stand in for the dense trends: fitted alone, they
    could be led astray by the tone. The second searches what they leave.
    """
    guide, trend = None, level(plan.basis, 0.0)
    if plan.tones and len(samples) > _FEW:
        guide = _on_banded_trend(samples, with_free_spline(plan, samples))
    first = _jointly(samples, Model(trend, guide.solution.waves if guide else (), plan.terms))
    _check_rank(first)
    if not plan.tones and not plan.refines:
        return Choice(first, first, plan, ())
    constant = piecewise.polynomial(samples.t[0], samples.t[-1], 0)
    host = plan if plan.basis.size else plan._replace(basis=constant)
    choice = _on_banded_trend(samples.with_values(samples.y - first.curves(samples.t)), host)
    model = choice.solution.model._replace(terms=first.terms)
    second = _jointly(samples, model if plan.basis.size else model._replace(trend=trend))
    if guide and first.waves and second.waves and not guide.is_toneless and not plan.refines:
        soaks_misfit = second.waves[0].frequency * samples.span < REPEATS + 0.5
        if soaks_misfit or _length(first) < _length(second):
            return guide._replace(solution=first)
    return choice._replace(solution=second)


def _length(solution: Solution) -> float:
    size = len(solution.samples)
    return float(
        size * np.log(solution.scatter * solution.dof + 1e-300) + solution.rank * np.log(size)
    )


def _jointly(samples: Samples, model: Model) -> Solution:
    """Solve with the terms from their own starts. These are tried with all that moves held."""
    if model.plain:
        return solve_dense(samples, model, restart=True)
    still = subtract(Model(level(model.trend.basis, 0.0), model.waves), samples.t, samples.y)
    stiff = model.trend.basis._replace(spread=None)
    found = solve_dense(
        samples.with_values(still), Model(level(stiff, 0.0), (), model.terms), restart=True
    )
    trend = model.trend._replace(coefficients=found.spline)
    return solve(samples, model._replace(trend=trend, terms=found.terms))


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
    return solve(solution.samples, solution.model._replace(terms=tuple(map(_cleared, terms))))


def _cleared(term: Term) -> Term:
    return term._replace(coefficients=0 * term.coefficients)


def _check_rank(solution: Solution) -> None:
    """Refuse trend columns that repeat others whatever the parameters are."""
    start = sum(2 * wave.order for wave in solution.waves)
    for term in solution.terms:
        stop = start + len(term.coefficients)
        if not term.parameters.size and not solution.factor.diagonal()[start:stop].all():
            raise FitError(
                "The trend is rank deficient: some of its columns are zero or depend on others, "
                "so their coefficients cannot be told apart. Remove the redundant ones."
            )
        start = stop
