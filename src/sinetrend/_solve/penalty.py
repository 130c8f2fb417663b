"""The priors of a model's splines, as rows beside the samples, and the choice of their spreads.

A row is penalised, with the weight `variance / spread**2`; or it is free, with a broad prior that
only damps the step; or it is a pin, which fixes what the harmonics' coefficients already say: the
phase's constant and the envelope's scale.

The spreads maximise the marginal likelihood, by MacKay's update: the penalised rows' sum of
squares, over the number of them that the data determine. It needs no further pass over the
samples, and only the band of the inverse.
"""

import math
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from sinetrend._base.types import Floats, Indices, Mask
from sinetrend._model.bases import Bases, remembered
from sinetrend._model.model import Model
from sinetrend._model.smooth import FREE, Prior, Smooth, prior_of
from sinetrend._record.parts import unstacked
from sinetrend._solve import factors
from sinetrend._solve.descent import Normal
from sinetrend._solve.factors import Layout, Pattern

_STIFFEST = 1e9
"""A row's weight over that of the data. Beyond it, the factors would lose the data's digits."""
_FINE = 40
"""Functions beyond which a spline's first span is too short to overrule its broad prior.
With fewer, the prior's damping is what keeps a few cycles locked."""
_PIN = 1e4
_TURN = 1 / 12
"""The prior variance of a jump in phase, in turns: any is as likely as another."""
_NARROWEST = 1e-200
"""Stands for a prior variance of zero, and can be divided by."""
_STEEPER = 16.0
"""The factor on a free row's prior variance, for each order of its derivative."""


class Rows(NamedTuple):
    """Linear functions of single splines, each with a weight and a residual."""

    columns: Indices
    values: Floats
    weights: Floats
    errors: Floats


class Smoothing(NamedTuple):
    """What the priors add to a solution."""

    penalty: float
    """In the unit of the sum of squares."""
    occam: float
    """Twice the log of the factor by which the data have narrowed the splines' priors."""
    free: int
    """Rows with a broad prior."""
    penalised: Floats
    """Rows with a penalty: on even and on local spans, for each spline."""
    determined: Floats
    """How many of those the data determine."""


class Penalty:
    """The priors of one model. A group is one spline's even rows, or its local ones."""

    def __init__(self, model: Model, spread_of_values: float, span: float) -> None:
        splines, self.parts = model.real_splines, model.parts
        own = [(spline, wave) for wave in model.waves for spline in wave.splines]
        phases = tuple([spline is wave.phase for spline, wave in own])
        self.envelopes = [spline is wave.envelope for spline, wave in own]
        self.prior = prior = _priors(Bases([s.basis for s in splines]), self.parts, phases)
        self.firsts, self.columns, self.pulls = prior.firsts, prior.columns.copy(), prior.pulls
        self.spreads = [
            float(spread)
            for spline in splines[self.parts - 1 :]
            for spread in spline.basis.spread or (math.inf, math.inf)
        ]
        sizes = _sizes(model, spread_of_values, span) ** 2
        self.widths = self.breadth = sizes[prior.owner] * prior.per_size + prior.fixed
        errors = self.errors(np.concatenate([spline.coefficients for spline in splines]))
        self.roughness = np.bincount(prior.group, errors * errors, len(self.spreads)).tolist()
        self.weights: Floats = np.zeros(len(errors))
        self.determined, self.rank = [0.0] * len(self.spreads), 0.0
        self.courses, self.seen = [(0.0, 1.0)] * len(self.spreads), [n > 0 for n in prior.rows]

    def errors(self, coefficients: Floats) -> Floats:
        """Each row's residual."""
        return np.asarray(np.vecdot(self.pulls, coefficients[self.columns]))

    def cost(self, errors: Floats) -> float:
        """The penalty for these residuals, in the unit of the sum of squares."""
        return float(self.weights.dot(errors * errors))

    def rows(self, errors: Floats) -> tuple[Indices, Floats, Floats, Floats]:
        """As `Rows`, in a plain tuple."""
        return self.columns, self.prior.values, self.weights, errors

    def meet(self, diagonal: Floats, coefficients: Floats) -> bool:
        """Learn how strongly the data bear on each function. Say if `errors` have changed."""
        prior = self.prior
        totals = np.bincount(prior.owner, diagonal, len(prior.starts) - 1).tolist()
        means = [
            x / max(b - a, 1) for x, (a, b) in zip(totals, pairwise(prior.starts), strict=True)
        ]
        seen = [count > 0 and means[group // 2] > 0 for group, count in enumerate(prior.rows)]
        strengths = [means[group // 2] if on else 1.0 for group, on in enumerate(seen)]
        # The spread, in noise deviations, at which a row weighs as much as the data.
        self.even = [math.sqrt(x / y) for x, y in zip(prior.squares, strengths, strict=True)]
        self.most = np.array([*strengths, 1.0])[prior.group] * prior.stiffest
        self._pin(diagonal, coefficients)
        if changed := seen != self.seen:
            # A spline that has no carrier yet keeps its start, and does not fall back on its prior.
            self.pulls = prior.pulls * np.array([*seen, False])[prior.group, None]
        self.seen = seen
        return changed

    def _pin(self, diagonal: Floats, coefficients: Floats) -> None:
        """The pins go where the data bear most.

        An envelope's goes where it is large: held at zero, it would leave the scale free.
        """
        ends = pairwise(self.prior.starts[1:])
        for (pin, stop), is_envelope in zip(ends, self.envelopes, strict=True):
            part = diagonal[pin:stop]
            hold = part * coefficients[pin:stop] ** 2 if is_envelope else part
            self.columns[pin] = pin + hold.argmax()
            self.most[pin] = _PIN * part.item(part.argmax()) or 1.0

    def weigh(self, variance: float) -> None:
        """Set the rows' weights for noise of this variance."""
        deviation, spreads = math.sqrt(variance), self.spreads
        self.least = [even * deviation / math.sqrt(_STIFFEST) for even in self.even]
        for group, seen in enumerate(self.seen):
            if seen and math.isnan(spreads[group]):
                roughness = math.sqrt(self.roughness[group] / self.prior.rows[group])
                spreads[group] = max(self.even[group] * deviation, roughness)
            if seen and spreads[group] < self.least[group]:
                spreads[group] = self.least[group]
        squares = [spread * spread for spread in spreads]
        known = [square if square < math.inf else 0.0 for square in squares]
        self.widths = self.breadth + np.array([*squares, *known, 0.0])[self.prior.source]
        self.weights = np.fmin(variance / self.widths, self.most)

    def appraise(self, normal: Normal, pattern: Pattern, errors: Floats) -> None:
        """From the factors, count the rows that the data determine, and sum their next squares."""
        inverse, sums = factors.invert_band(normal[0], pattern), np.zeros((2, len(self.seen) + 1))
        factors.appraise(normal, inverse, pattern, self.rows(errors), self.prior.group, sums)
        shares, self.squares = sums.tolist()
        self.determined, self.rank = shares[:-1], sum(shares)

    def update(self) -> float:
        """Move the spreads towards their optimum. Return about what that gains in the score."""
        gain, spreads, squares = 0.0, self.spreads.copy(), self.squares
        for group, determined in enumerate(self.determined):
            if determined > 1e-9 and math.isfinite(spreads[group]):
                step = math.log((math.sqrt(squares[group] / determined) + 1e-150) / spreads[group])
                if step < 0 and spreads[group] <= self.least[group] * 1.001:
                    continue  # it is as stiff as it can be
                # The update creeps where a spread is far off, so a steady course gathers speed.
                last, boost = self.courses[group]
                boost = boost * 1.7 if step * last > 0.3 * last * last else 1.0
                self.courses[group] = step, boost
                taken = math.copysign(min(abs(step) * boost, max(abs(step), 1.5)), step)
                spreads[group] *= math.exp(taken)
                gain += 4 * determined * abs(step * math.tanh(3 * taken))
        self.spreads = spreads
        return gain

    def smoothing(self, band: Floats, layout: Layout, coefficients: Floats) -> Smoothing:
        """The priors' share of a solution whose factor is `band`."""
        prior = self.prior
        known = np.log(np.where(prior.free, 1 / self.widths, self.weights)).sum()
        occam = 2 * np.log(layout.diagonal(band)).sum() - known + prior.volume
        counts = np.array((prior.rows, self.determined)).reshape(2, -1, 2)
        cost = self.cost(self.errors(coefficients))
        return Smoothing(cost, float(occam), prior.free_rows, counts[0], counts[1])

    def splines(self, model: Model, coefficients: Floats) -> list[Smooth]:
        """The model's splines, with these coefficients and the present spreads."""
        spreads, ends = self.spreads, self.prior.starts
        return [
            Smooth(
                basis._replace(spread=basis.spread and (spreads[2 * s], spreads[2 * s + 1])),
                unstacked(coefficients[ends[s] : ends[s + 1]], 1 if s else self.parts),
            )
            for s, (basis, _) in enumerate(model.splines)
        ]


class _Priors(NamedTuple):
    """The rows of all of a model's splines, as far as they depend on the knots alone."""

    firsts: list[int]
    """Each real spline's first row, and the end."""
    starts: list[int]
    """The same, with the two parts of a complex trend as one spline: they share its spreads."""
    columns: Indices
    values: Floats
    pulls: Floats
    """From the coefficients to each row's residual, which only a penalised row has."""
    owner: Indices
    group: Indices
    """Of each row. Those that are not penalised are in one more."""
    free: Mask
    free_rows: int
    rows: list[float]
    squares: list[float]
    """Each group's rows, and their typical squared norm."""
    stiffest: Floats
    """A penalised row's greatest weight over that of the data; else 1."""
    per_size: Floats
    fixed: Floats
    source: Indices
    """A row's prior variance is `per_size` times its spline's squared size, plus `fixed`, plus
    this entry of: the groups' squared spreads, those again where they are finite, and zero."""
    volume: float


@remembered
def _priors(bases: Bases, parts: int, phases: tuple[bool, ...]) -> _Priors:
    """For a trend of so many `parts`, and further splines of which some are `phases`."""
    firsts = list(accumulate([basis.size for basis in bases], initial=0))
    starts, groups = [0, *firsts[parts:]], 2 * len(phases) + 2
    columns, values, kind, derivative, leading = _stacked(bases, firsts)
    lengths = np.array([stop - start for start, stop in pairwise(starts)])
    owner, smooth, pins = np.arange(len(lengths)).repeat(lengths), kind != FREE, starts[1:-1]
    group, free = np.where(smooth, 2 * owner + kind, groups), ~smooth
    norms, pulls = np.vecdot(values, values), values * -1.0 * smooth[:, None]
    free[pins], values[pins], values[pins, 0] = False, 0.0, 1.0
    count, logs = (np.bincount(group, x, groups)[:groups] for x in (smooth, np.log(norms)))
    turns = np.array((False, *phases))[owner] & (derivative == 0) & free
    # A tone's curve may start with any slope and bend that its roughness could give it later.
    rough = (owner > 0) & (derivative > 0) & (lengths[owner] > _FINE) & free
    return _Priors(
        firsts, starts, columns, values, pulls, owner, group, free, int(free.sum()),
        count.astype(float).tolist(), np.exp(logs / np.maximum(count, 1)).tolist(),
        np.where(smooth, 3 * _STIFFEST / norms, 1.0),
        _STEEPER**derivative * (free & ~turns), np.where(turns, _TURN, _NARROWEST),
        np.where(smooth, group, np.where(rough, groups + 2 * owner, -1)),
        -float(np.log(leading**2).sum()),
    )  # fmt: skip


def _stacked(bases: Bases, firsts: list[int]) -> Prior:
    priors = [_prior(Bases([basis])) for basis in bases]
    width = max(1, *(prior.values.shape[1] for prior in priors))
    columns, values = np.zeros((firsts[-1], width), np.int64), np.zeros((firsts[-1], width))
    for prior, first in zip(priors, firsts, strict=False):
        own = slice(first, first + len(prior.kind)), slice(prior.values.shape[1])
        columns[own], values[own] = prior.columns + first, prior.values
    kind, derivative, leading = map(np.concatenate, zip(*(x[2:] for x in priors), strict=True))
    return Prior(columns, values, kind, derivative, leading)


@remembered
def _prior(bases: Bases) -> Prior:
    return prior_of(*bases)


def _sizes(model: Model, spread_of_values: float, span: float) -> Floats:
    """How large each spline may be, before the data are seen."""
    sizes = [spread_of_values]
    for wave in model.waves:
        if wave.phase is not None:
            sizes.append(min(wave.high - wave.low, wave.frequency) * span / _STEEPER)
        if wave.envelope is not None:
            sizes.append(float(np.abs(wave.envelope.coefficients).max()) / 2)
        for _ in wave.departures:
            sizes += [max(float(np.abs(wave.harmonics).max()), 1e-3 * spread_of_values) / 4] * 2
    return np.array(sizes)
