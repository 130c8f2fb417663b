"""Variable projection for any separable model.

The banded trend is projected out first, so it never becomes dense. The other columns are scaled
and solved through their singular values. SciPy's trust-region solver moves the nonlinear
parameters, given the projected residual and Kaufman's Jacobian.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import least_squares
from scipy.sparse import csr_array

from sinetrend._base import limits
from sinetrend._base.errors import FitError, InputError
from sinetrend._base.types import Floats
from sinetrend._model.curves import Term
from sinetrend._model.model import Model
from sinetrend._model.piecewise import Piecewise
from sinetrend._model.smooth import Smooth
from sinetrend._model.wave import Wave
from sinetrend._record.samples import Samples
from sinetrend._solve import banded, factors
from sinetrend._solve.solution import Solution, rounding

_RANK_TOLERANCE = 1e-13
_STATIONARY = 1e-3
"""At an optimum a further step is shorter than the root of this, in standard errors."""
_MOST_EVALUATIONS = 1000
_RANKING_SAMPLES = 500
_STARTS_REFINED = 6
_DOUBTFUL = 1e-14
"""An optimum whose columns are less independent than this is worth a second look."""


class _Point(NamedTuple):
    """The linear optimum at one value of the nonlinear parameters."""

    model: Solution
    residual: Floats
    space: Floats
    """An orthonormal basis of the dense columns, outside the banded trend."""


class _Problem:
    """The projected residual as a function of z: the free frequencies, then the parameters."""

    def __init__(
        self, samples: Samples, basis: Piecewise, waves: tuple[Wave, ...], terms: tuple[Term, ...]
    ) -> None:
        self.samples = samples
        waves = tuple(wave._replace(origin=samples.centre) for wave in waves)
        trend = banded.solve(samples, basis)
        self.template = replace(trend, model=trend.model._replace(waves=waves, terms=terms))
        index, values = basis.rows(samples.t)
        starts = np.arange(len(samples) + 1) * basis.width
        self.sparse = csr_array(
            (samples.weigh(values).ravel(), index.ravel(), starts), (len(samples), basis.size)
        )
        self.data = self.project(samples.weigh(samples.y)[:, None])
        free = [wave for wave in waves if wave.free]
        bounds = [([w.low * samples.span], [w.high * samples.span]) for w in free]
        ranges = [term.bounds for term in terms]
        self.lower, self.upper = (
            np.concatenate([[], *(b[i] for b in [*bounds, *ranges])]) for i in (0, 1)
        )
        cycles = [wave.frequency * samples.span for wave in free]
        self.start = np.concatenate([cycles, *(term.parameters for term in terms)])
        self._last: tuple[bytes, _Point | None] | None = None

    def project(self, columns: Floats) -> tuple[Floats, Floats]:
        """What the banded trend leaves of weighted columns, and its coefficients for them."""
        total = np.zeros((self.template.basis.size, columns.shape[1]))
        for _ in range(2 if total.size else 0):  # the second round refines the first
            change = np.ascontiguousarray(self.sparse.T @ columns)
            factors.solve_lower(self.template.band, self.template.layout.pattern, change)
            factors.solve_upper(self.template.band, self.template.layout.pattern, change)
            columns, total = columns - self.sparse @ change, total + change
        return columns, total

    def at(self, z: Floats) -> _Point | None:
        """The linear optimum at `z`; `None` where the model is not defined."""
        if self._last is None or self._last[0] != z.tobytes():
            waves, terms = self.unpack(z)
            allowed = all(term.allowed for term in terms) or np.array_equal(z, self.start)
            self._last = z.tobytes(), self.solve_linear(waves, terms) if allowed else None
        return self._last[1]

    def residual(self, z: Floats) -> Floats:
        point = self.at(z)
        return np.full(len(self.samples), 1e3) if point is None else point.residual

    def jacobian(self, z: Floats) -> Floats:
        if (point := self.at(z)) is None:
            return np.zeros((len(self.samples), len(z)))
        slopes = self.samples.weigh(point.model.border(self.samples.t)[:, -len(z) :])
        slopes = self.project(np.nan_to_num(slopes, posinf=0.0, neginf=0.0))[0]
        return np.asarray(point.space @ (point.space.T @ slopes) - slopes)

    def unpack(self, z: Floats) -> tuple[list[Wave], list[Term]]:
        values = iter(z.tolist())
        waves = [
            wave._replace(frequency=next(values) / self.samples.span) if wave.free else wave
            for wave in self.template.waves
        ]
        terms = [
            term._replace(parameters=np.array([next(values) for _ in term.parameters]))
            for term in self.template.terms
        ]
        return waves, terms

    def solve_linear(self, waves: list[Wave], terms: list[Term]) -> _Point | None:
        samples = self.samples
        blocks = [wave.columns(samples.t) for wave in waves]
        blocks += [term.columns(samples.t) for term in terms]
        columns = samples.weigh(np.hstack(blocks))
        if not np.isfinite(columns).all():
            return None
        sizes = np.abs(columns).max(axis=0)
        sizes[sizes < 1e-290] = np.inf
        outside, imitation = self.project(columns / sizes)
        left, singular, right = np.linalg.svd(outside, full_matrices=False)
        keep = singular > _RANK_TOLERANCE * max(singular[0], 1.0)
        along = left[:, keep].T @ self.data[0][:, 0]
        scaled = right[keep].T @ (along / singular[keep])
        parts = np.split(scaled / sizes, np.cumsum([block.shape[1] for block in blocks])[:-1])
        spline = self.data[1][:, 0] - imitation @ scaled
        own = iter(parts)
        solved = Model(
            Smooth(self.template.basis, spline),
            tuple(wave._replace(coefficients=next(own)) for wave in waves),
            tuple(term._replace(coefficients=next(own)) for term in terms),
        )
        model = replace(self.template, model=solved)
        return _Point(model, self.data[0][:, 0] - left[:, keep] @ along, left[:, keep])


def solve(
    samples: Samples, basis: Piecewise, waves: tuple[Wave, ...], terms: tuple[Term, ...]
) -> Solution:
    """Descend from the waves' frequencies and the terms' parameters to an optimum."""
    width = sum(2 * wave.order + 1 for wave in waves) + 4 * len(terms)
    limits.require_at_most(
        len(samples) * width, limits.DENSE_CELLS, "matrix entries", "Decimate, or use a Spline."
    )
    problem = _Problem(samples, basis, waves, terms)
    if problem.at(problem.start) is None:
        raise InputError(
            "The trend's basis has NaN or infinite values at its start. Change the start values."
        )
    found = []
    for z in _descents(problem):
        found.append(_assess(problem, z))
        if found[-1].converged and found[-1].independence > _DOUBTFUL:
            break
    return _best(found)


def solve_from_scratch(
    samples: Samples, basis: Piecewise, waves: tuple[Wave, ...], terms: tuple[Term, ...]
) -> Solution:
    """As `solve`, but from the best of each term's own start values as well."""
    stride = len(samples) // _RANKING_SAMPLES + 1
    few = samples.subset(np.arange(len(samples)) % stride == 0) if stride > 1 else samples
    held = tuple(wave.held() for wave in waves)
    found = []
    for i, term in enumerate(terms):
        trials = [
            (*terms[:i], term._replace(parameters=start), *terms[i + 1 :])
            for start in term.starts(few.t, few.y)
        ]
        if len(trials) > 1:
            problem = _Problem(few, basis, held, terms)
            starts = [np.concatenate([term.parameters for term in trial]) for trial in trials]
            costs = [float(np.sum(problem.residual(start) ** 2)) for start in starts]
            ranked = [k for k in np.argsort(costs)[:_STARTS_REFINED] if problem.at(starts[k])]
            found += [solve(samples, basis, waves, trials[k]) for k in ranked]
            terms = _best(found).terms if found else terms
    return _best(found) if found else solve(samples, basis, waves, terms)


def _best(found: list[Solution]) -> Solution:
    """The lowest cost; among equal ones, a converged one."""
    return min(found, key=lambda s: s.variance * max(s.dof, 1) * (1 - 1e-6 * s.converged))


def _descents(problem: _Problem) -> Iterator[Floats]:
    """Where the solver ends under each of several scalings, which lead down different valleys."""
    start = np.clip(problem.start, problem.lower, problem.upper)
    if not start.size:
        yield start
        return
    sizes = np.where(start == 0, 1.0, np.abs(start))
    tight: dict[str, Any] = {"ftol": 1e-15, "xtol": 1e-15, "gtol": None}
    for scale in ("jac", sizes, 1.0):
        with np.errstate(all="ignore"):
            yield least_squares(
                problem.residual, start, problem.jacobian, (problem.lower, problem.upper),
                x_scale=scale, max_nfev=_MOST_EVALUATIONS, **tight,
            ).x  # fmt: skip


def _assess(problem: _Problem, z: Floats) -> Solution:
    """Factor the whole Jacobian at `z`, and check that `z` is an optimum."""
    samples = problem.samples
    waves, terms = problem.unpack(z)
    terms = [term.tidied() for term in terms]
    point = problem.solve_linear(waves, terms)
    border = None if point is None else samples.weigh(point.model.border(samples.t))
    if point is None or border is None or not np.isfinite(border).all():
        raise FitError("The trend's derivative is not finite. Give bounds that keep it defined.")
    outside, coupling = problem.project(border)
    sizes = np.maximum(np.abs(border).max(axis=0), 1e-290)
    shares = np.abs(np.diag(np.linalg.qr(outside / sizes, mode="r")))
    shares /= np.maximum(np.linalg.norm(border / sizes, axis=0), 1.0)
    keep = shares > _RANK_TOLERANCE
    space, triangle = np.linalg.qr((outside / sizes)[:, keep])
    factor = np.zeros((len(keep), len(keep)))
    factor[np.ix_(keep, keep)] = triangle * sizes[keep]
    rss = float(np.sum(point.residual**2))
    margin = 1e-8 * (np.abs(z) + np.abs(problem.start))
    at_bound = ((z - problem.lower <= margin) | (problem.upper - z <= margin)).any()
    gain = float(np.sum((space.T @ point.residual) ** 2))
    floor = 1e4 * len(samples) * rounding(samples, point.model.waves)
    return replace(
        point.model,
        rss=rss,
        rank=problem.template.rank + int(keep.sum()),
        coupling=coupling,
        factor=factor,
        independence=float(shares.min() ** 2),
        converged=bool(at_bound or gain <= _STATIONARY * rss / len(samples) + floor),
    )
