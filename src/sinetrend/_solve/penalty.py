"""The priors of a model's splines, as rows beside the samples, and the choice of their spreads.

A row is penalised, with the weight `variance / spread**2`; or it is free, with a broad prior that
only damps the step; or it is a pin, which fixes what the harmonics' coefficients already say: the
phase's constant and the envelope's scale.

The spreads maximise the marginal likelihood, by MacKay's update: the penalised rows' sum of
squares, over the number of them that the data determine. It needs no further pass over the
samples, and only the band of the inverse.
"""

import math
from typing import NamedTuple

import numpy as np

from sinetrend._model.model import Model
from sinetrend._model.smooth import FREE, Prior, Smooth, prior_of
from sinetrend._parts import unstacked
from sinetrend._solve import factors
from sinetrend._solve.descent import Normal
from sinetrend._solve.factors import Layout
from sinetrend._types import Floats, Indices

_STIFFEST = 1e9
"""A row's weight over that of the data. Beyond it, the factors would lose the data's digits."""
_FINE = 40
"""Functions beyond which a spline's first span is too short to overrule its broad prior.
With fewer, the prior's damping is what keeps a few cycles locked."""
_PIN = 1e4
_TURN = 1 / 12
"""The prior variance of a jump in phase, in turns: any is as likely as another."""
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
    """The priors of one model."""

    def __init__(self, model: Model, spread_of_values: float, span: float) -> None:
        splines, self.parts = model.real_splines, model.parts
        self.firsts = np.cumsum([0] + [spline.basis.size for spline in splines])
        priors = [prior_of(spline.basis) for spline in splines]
        self.columns, self.values = _stacked(priors, self.firsts)
        # The two parts of a complex trend count as one spline, and share its spreads.
        self.starts = self.firsts[np.r_[0, self.parts : len(self.firsts)]]
        owner = np.repeat(np.arange(len(model.splines)), np.diff(self.starts))
        kind = np.concatenate([prior.kind for prior in priors])
        self.spreads = np.array([s.basis.spread or (math.inf,) * 2 for s in model.splines]).ravel()
        self.group = np.where(kind == FREE, len(self.spreads), 2 * owner + kind)
        self.smooth = kind != FREE
        self.smooth_group = self.group[self.smooth]
        self.pins = self.starts[1:-1]
        self.envelopes = [each is wave.envelope for wave in model.waves for each in wave.splines]
        self.free, self.active = ~self.smooth, self.smooth
        self.free[self.pins] = False
        derivative = np.concatenate([prior.derivative for prior in priors])
        self.breadth = (_sizes(model, spread_of_values, span)[owner] ** 2 * _STEEPER**derivative)[
            self.free
        ]
        turns = np.array([False, *(x is w.phase for w in model.waves for x in w.splines)])
        self.breadth[(turns[owner] & (derivative == 0))[self.free]] = _TURN
        leading = np.concatenate([prior.leading for prior in priors])
        self.volume, self.widths = -float(np.log(leading**2).sum()), self.breadth
        # A tone's curve may start with any slope and bend that its roughness could give it later.
        fine = np.diff(self.starts)[owner] > _FINE
        self.rough = np.where((owner > 0) & (derivative > 0) & fine, 2 * owner, -1)[self.free]
        self.count = self._sums(np.ones(len(kind)))
        self.norms = (self.values**2).sum(axis=1)
        self.squares = np.exp(self._sums(np.log(self.norms)) / np.maximum(self.count, 1))
        own = self.errors(np.concatenate([spline.coefficients for spline in splines]))
        self.roughness = np.sqrt(self._sums(own**2) / np.maximum(self.count, 1))
        self.values[self.pins] = np.eye(1, self.values.shape[1])
        self.weights: Floats = np.zeros(len(kind))
        self.determined: Floats = np.zeros(len(self.spreads))
        self.courses = [(0.0, 1.0)] * len(self.spreads)

    def _sums(self, values: Floats) -> Floats:
        return np.asarray(np.bincount(self.group, values, len(self.spreads) + 1)[:-1], np.float64)

    def errors(self, coefficients: Floats) -> Floats:
        """Each row's residual."""
        return np.asarray(-(self.values * coefficients[self.columns]).sum(axis=1) * self.active)

    def cost(self, coefficients: Floats) -> float:
        """The penalty, in the unit of the sum of squares."""
        return float(self.weights @ self.errors(coefficients) ** 2)

    def meet(self, diagonal: Floats, coefficients: Floats) -> None:
        """Learn how strongly the data bear on each function. The pins go where they bear most.

        An envelope's goes where it is large: held at zero, it would leave the scale free.
        """
        parts = np.split(diagonal, self.starts[1:-1])
        strength = np.array([part.sum() / max(len(part), 1) for part in parts]).repeat(2)
        seen = (strength > 0) & (self.count > 0)
        # The spread, in noise deviations, at which a row weighs as much as the data.
        self.even = np.sqrt(self.squares / np.where(seen, strength, np.inf))
        self.even[~seen & np.isnan(self.spreads)] = np.nan
        self.stiffest = (
            3
            * _STIFFEST
            * np.where(seen, strength, 1.0)[self.smooth_group]
            / self.norms[self.smooth]
        )
        # A spline that has no carrier yet keeps its start, and does not fall back on its prior.
        self.active = self.smooth & np.append(seen, False)[self.group]
        for pin, part, is_envelope in zip(self.pins, parts[1:], self.envelopes, strict=True):
            hold = part * coefficients[pin : pin + len(part)] ** 2 if is_envelope else part
            self.columns[pin], self.weights[pin] = pin + hold.argmax(), _PIN * part.max() or 1.0

    def weigh(self, variance: float) -> None:
        """Set the rows' weights for noise of this variance."""
        even = self.even * math.sqrt(variance)
        self.least = even / math.sqrt(_STIFFEST)
        self.spreads = np.maximum(
            np.where(np.isnan(self.spreads), np.maximum(even, self.roughness), self.spreads),
            self.least,
        )
        smooth = np.fmin(variance / self.spreads[self.smooth_group] ** 2, self.stiffest)
        self.weights[self.smooth] = smooth
        if (self.rough >= 0).any():
            known = np.where(np.isfinite(self.spreads), self.spreads, 0.0)
            self.widths = self.breadth + np.append(known, 0.0)[self.rough] ** 2
        self.weights[self.free] = np.minimum(variance / self.widths, 1.0)

    def appraise(self, normal: Normal, layout: Layout, errors: Floats) -> Floats:
        """From the factors, count the rows that the data determine. Return their next values."""
        pattern = layout.pattern
        inverse = factors.invert_band(normal[0], pattern)
        changes, variances = factors.through_border(normal, self.columns, self.values)
        variances += factors.band_form(inverse, pattern, self.columns, self.values)
        self.shares = np.maximum(1 - self.weights * variances, 0.0)
        self.determined = self._sums(self.shares)
        return np.asarray(changes - errors)

    def update(self, values: Floats) -> float:
        """Move the spreads towards their optimum. Return about what that gains in the score."""
        gain, spreads, squares = 0.0, self.spreads.copy(), self._sums(values * values).tolist()
        for group, determined in enumerate(self.determined.tolist()):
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
        known = np.log(self.weights[~self.free]).sum()
        occam = (
            2 * np.log(layout.diagonal(band)).sum()
            - known
            + self.volume
            + np.log(self.widths).sum()
        )
        counts = self.count.reshape(-1, 2), self.determined.reshape(-1, 2)
        return Smoothing(self.cost(coefficients), float(occam), int(self.free.sum()), *counts)

    def splines(self, model: Model, coefficients: Floats) -> list[Smooth]:
        """The model's splines, with these coefficients and the present spreads."""
        spreads, ends = self.spreads.reshape(-1, 2).tolist(), self.starts.tolist()
        return [
            Smooth(
                basis._replace(spread=basis.spread and (*spreads[s],)),
                unstacked(coefficients[ends[s] : ends[s + 1]], 1 if s else self.parts),
            )
            for s, (basis, _) in enumerate(model.splines)
        ]


def _stacked(priors: list[Prior], firsts: Indices) -> tuple[Indices, Floats]:
    width = max(1, *(prior.values.shape[1] for prior in priors))
    columns, values = np.zeros((firsts[-1], width), np.int64), np.zeros((firsts[-1], width))
    for prior, first in zip(priors, firsts.tolist(), strict=False):
        own = slice(first, first + len(prior.kind)), slice(prior.values.shape[1])
        columns[own], values[own] = prior.columns + first, prior.values
    return columns, values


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
