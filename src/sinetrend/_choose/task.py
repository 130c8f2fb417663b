"""What the data are to choose, and within which limits."""

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from sinetrend import _limits
from sinetrend._choose.band import band_for
from sinetrend._choose.plan import Plan
from sinetrend._errors import InputError
from sinetrend._model.harmonics import Following, Harmonics, Tracked, band_of, guess_of, motions_of
from sinetrend._model.model import Model, Noise
from sinetrend._model.piecewise import Piecewise, bsplines, polynomial
from sinetrend._model.smooth import UNKNOWN, Smooth, apart, even_knots, level
from sinetrend._model.speed import Speed
from sinetrend._model.wave import Wave
from sinetrend._samples import Samples
from sinetrend._solve import banded
from sinetrend._solve.solution import Solution, robust_deviation
from sinetrend._spectra.misfit import splits
from sinetrend._spectra.peaks import Band
from sinetrend._spectra.recurrence import are_regular
from sinetrend._spectra.spectrum import Spectrum, spectrum_of

REPEATS = 1.9
"""Cycles from which a waveform has been seen to repeat, and so may have harmonics."""
MOVES = 3.0
"""Cycles from which a tone's motion can be told from its shape and from the trend."""
_SLOWEST, _SLOWEST_BESIDE_FREE_TREND = 0.25, 0.8
"""Cycles over the record from which a search starts."""
LOCAL = 6
_SPLITS = 10
_GROSS = 12.0
"""Deviations of the change between samples."""
_MOST_MEMORY = 24
_SCALE_ERROR = 0.03
"""By how much a measured speed's scale may be off."""


class Request(NamedTuple):
    """What one tone may be."""

    band: Band
    count: int | None
    drifts: tuple[bool, ...]
    envelopes: tuple[str, ...]
    guess: float | None = None
    aimed: bool = False
    """Whether the caller said where the tone is."""
    speed: Speed | None = None

    @property
    def steady(self) -> bool:
        """Whether it may be steady."""
        return self.speed is None and not self.drifts[0] and self.envelopes[0] == "steady"


@dataclass(frozen=True, eq=False)
class Task:
    """A record, and the caller's tones. A model's further tones only keep its score fair."""

    samples: Samples
    plan: Plan
    requests: tuple[Request, ...]
    judging: bool = False
    """Whether the model is chosen already, and only the verdict is sought."""
    searched: dict[int, tuple[Solution, Spectrum]] = field(init=False, default_factory=dict)
    """What `beside` has given so far."""

    def request(self, tone: int) -> Request:
        """For the caller's tones, and for further ones."""
        return self.requests[tone] if tone < len(self.requests) else self.further

    @cached_property
    def further(self) -> Request:
        """A tone that the caller did not ask for."""
        band = band_for(Harmonics(), self.samples, MOVES)
        return Request(band, 1, (False,), ("steady", "decay"))

    @cached_property
    def specified(self) -> bool:
        """Whether nothing but frequencies is left to choose."""
        return not self.plan.refines and all(r.count and r.steady for r in self.requests)

    @property
    def memory(self) -> int:
        """The noise's longest autoregression. A specified fit is least squares, so it must not notch."""
        return 1 if self.specified and not self.judging else _MOST_MEMORY

    def most_spans(self, waves: tuple[Wave, ...]) -> int:
        """Of the trend's even knots. Beside many cycles they stay a period apart."""
        size, span = len(self.samples), self.samples.span
        probes = np.linspace(self.samples.t[0], self.samples.t[-1], 16)
        rates = (np.sort(w.rate(probes))[1] if w.drifts else w.frequency for w in waves)
        cycles = min(rates, default=math.inf) * span
        # A spline's misfit ripples at its knots' rate, which must not be the tone's.
        return max(
            int(min(max(0.9 * cycles, min(4 * cycles, 20)), size / 4, _limits.TREND_SPANS)), 1
        )

    def trend_basis(self, spans: int, inserted: Piecewise | None = None) -> Piecewise:
        """A penalised spline on even knots, with those that another one had `inserted`."""
        knots, degree = even_knots(self.samples.t, spans), self.plan.basis.width - 1
        if inserted is None:
            return bsplines(knots, degree)._replace(spread=UNKNOWN)
        own = inserted.knots[np.isin(inserted.knots, inserted.inserted)]
        basis = bsplines(
            np.sort(
                np.r_[knots[[0, -1]], apart(knots[1:-1], own, self.samples.sampling.step), own]
            ),
            degree,
        )
        return basis._replace(inserted=inserted.inserted, spread=inserted.spread)

    def trend_for(self, waves: tuple[Wave, ...]) -> Smooth:
        """The trend to start from, beside these tones."""
        # A high derivative's penalty is ill-conditioned on many knots, so these are added later.
        spans = min(
            _limits.TREND_SPANS if self.plan.basis.width <= 4 else 6, self.most_spans(waves)
        )
        basis = self.trend_basis(spans) if self.plan.chooses_knots else self.plan.basis
        return level(basis, self.middle)

    def beside(self, spans: int) -> tuple[Solution, Spectrum]:
        """The trend alone, with so many even spans added (0: a constant); and what it leaves.

        With `LOCAL`, spans are then split for as long as the misfit gathers in a few of them.
        """
        if spans not in self.searched:
            samples, basis = self.despiked[0], self.plan.basis
            if spans > 1:
                even = apart(even_knots(samples.t, spans), basis.knots, samples.sampling.step)
                basis = bsplines(np.sort(np.append(basis.knots, even)), basis.width - 1)
            trend = banded.solve(samples, basis if spans else polynomial(*samples.t[[0, -1]], 0))
            for _ in range(_SPLITS * (spans == LOCAL)):
                if (
                    not (new := splits(trend, anywhere=False)).size
                    or trend.basis.size > len(samples) / 8
                ):
                    break
                trend = banded.solve(
                    samples, bsplines(np.sort(np.append(trend.basis.knots, new)), basis.width - 1)
                )
            bands = [request.band for request in self.requests]
            order = min(max(request.count or 4 for request in self.requests), 4)
            self.searched[spans] = (
                trend,
                spectrum_of(trend, min(bands)[0], max(b.high for b in bands), order),
            )
        return self.searched[spans]

    @cached_property
    def despiked(self) -> tuple[Samples, Noise | None]:
        """The record with its gross, lone spikes clipped; and a noise that all but ignores them.

        One such spike would mislead every search, and bend every first trend.
        """
        samples, y = self.samples, self.samples.y
        if self.specified or len(y) < 16:
            return samples, None
        steps = np.diff(y)
        reach = _GROSS * max(
            robust_deviation(steps[:: len(y) // 4096 | 1]), math.sqrt(samples.resolution)
        )
        if max(steps.max(), -steps.min()) < reach:
            return samples, None
        before, after = np.append(y[2], y[:-1]), np.append(y[1:], y[-3])
        clipped = np.clip(y, np.minimum(before, after), np.maximum(before, after))
        far = np.flatnonzero(np.abs(y - clipped) > reach)
        if not 0 < len(far) <= len(y) / 16 or are_regular(samples.t, far):
            return samples, None
        weights, values = samples.weigh(np.ones(len(y))), y.copy()
        weights[far] *= reach / _GROSS / np.abs(y - clipped)[far]
        values[far] = clipped[far]
        return samples.with_values(values), Noise(weights, price=math.inf, spikes=far)

    def start(self, waves: tuple[Wave, ...]) -> Model:
        """A model with these tones, and all else yet to be estimated."""
        return Model(self.trend_for(waves), waves, noise=self.despiked[1])

    @cached_property
    def middle(self) -> float:
        """A typical value, where the trend is a spline."""
        return float(np.median(self.samples.y[:: len(self.samples) // 256 | 1])) * self.plan.refines


def make_task(samples: Samples, plan: Plan) -> Task:
    """Place the caller's tones on the record."""
    return Task(samples, plan, tuple(_request(tone, samples, plan) for tone in plan.tones))


def _request(tone: Harmonics, samples: Samples, plan: Plan) -> Request:
    motions, guess = motions_of(tone), guess_of(tone)
    if isinstance(tone, Following):
        band = Band(tone.speed.mean, tone.speed.mean)
        return Request(band, tone.count, (False,), tone.envelopes, aimed=True, speed=tone.speed)
    if isinstance(tone, Tracked):
        speed = tone.speed.on(samples)
        band = Band(speed.mean * (1 - _SCALE_ERROR), speed.mean * (1 + _SCALE_ERROR))
        return Request(band, tone.count, *motions, aimed=True, speed=speed)
    band = band_for(tone, samples, _SLOWEST_BESIDE_FREE_TREND if plan.refines else _SLOWEST)
    if tone.drift:
        require_cycles(band.high * samples.span, len(samples))
    return Request(
        band, tone.count, *motions, guess, guess is not None or band_of(tone) is not None
    )


def require_cycles(cycles: float, size: int) -> None:
    """Refuse a drift that the record cannot show."""
    if cycles < MOVES or size < 8 * MOVES:
        raise InputError(
            f"Too few cycles to drift: the record holds {cycles:.2g} at most, in {size} samples, but "
            f"needs {MOVES:g} in {8 * MOVES:g}. Record for longer, or fit a steady frequency."
        )
