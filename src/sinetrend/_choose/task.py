"""What the data are to choose, and within which limits."""

import math
from dataclasses import dataclass, field, replace
from typing import NamedTuple, cast

import numpy as np

from sinetrend._base import limits
from sinetrend._base.errors import InputError
from sinetrend._base.lazy import lazy
from sinetrend._base.types import Floats
from sinetrend._choose.band import band_for
from sinetrend._choose.plan import Plan
from sinetrend._model.harmonics import (
    Following,
    Harmonics,
    Tracked,
    band_of,
    guess_of,
    motions_of,
    seeks_breaks,
    sides_of,
)
from sinetrend._model.model import Model, Noise
from sinetrend._model.piecewise import Piecewise, bsplines, polynomial
from sinetrend._model.smooth import UNKNOWN, Smooth, apart, even_knots, level
from sinetrend._model.speed import Speed
from sinetrend._model.tones import OneOfMany
from sinetrend._model.wave import SHARP, Wave
from sinetrend._record.parts import by_parts
from sinetrend._record.samples import Samples
from sinetrend._record.stream import Sketch
from sinetrend._solve import banded
from sinetrend._solve.solution import Solution
from sinetrend._spectra import misfit
from sinetrend._spectra.onset import onset
from sinetrend._spectra.peaks import Band
from sinetrend._spectra.spectrum import Spectrum, spectrum_of

REPEATS = 1.9
"""Cycles from which a waveform has been seen to repeat, and so may have harmonics."""
FEWEST_TO_MOVE = 3.0
"""Cycles from which a tone's motion can be told from its shape and from the trend."""
SLOWEST, _SLOWEST_BESIDE_FREE_TREND = 0.25, 0.8
"""Cycles over the record from which a search starts."""
LOCAL = 6
"""Even spans to which local knots are added, when a record is searched for disturbances."""
A_HARMONIC = 6
"""Independent values that each harmonic needs."""
SHORT = 200
"""Samples under which the loop finds any motion from a steady start, and none is sought first."""
LONG = 2**15
"""Samples from which the search looks at block means, and at one spectrum."""
BLOCKS = 1024
"""Block means in which a long record's slow tones are sought."""
ROUGH_SPANS = BLOCKS // 16
"""Of the trend that its fast tones are sought beside. It takes nothing at twice as many cycles."""
_SCALE_ERROR = 0.03
"""By how much a measured speed's scale may be off."""


class Request(NamedTuple):
    """What one tone may be."""

    band: Band
    order: int | None
    drifts: tuple[bool, ...]
    envelopes: tuple[str, ...]
    guess: float | None = None
    aimed: bool = False
    """Whether the caller said where the tone is."""
    speed: Speed | None = None
    sides: tuple[tuple[int, Band], ...] = ()
    """Each sign that its frequency may have, and the band of its size there."""
    breaks: tuple[float, ...] | None = ()
    """Their times; `None` leaves them to the data."""

    @property
    def steady(self) -> bool:
        """Whether it may be steady."""
        moves = self.speed or self.breaks or self.drifts[0]
        return not moves and self.envelopes[0] == "steady"


@dataclass(frozen=True, eq=False)
class Task:
    """A record, and the caller's tones. A model's further tones only keep its score fair."""

    samples: Samples
    plan: Plan
    requests: tuple[Request, ...]
    judging: bool = False
    """Whether the model is chosen already, and only the verdict is sought."""
    smooth_at: tuple[float, ...] = ()
    """Frequencies where the noise may not ring, beside those of a model's own tones."""
    searched: dict[int, Solution] = field(init=False, default_factory=dict)
    """What `beside` has given so far."""

    @property
    def smooth_everywhere(self) -> bool:
        """Whether one tone is sought anywhere. Else the noise holds the lines not asked for."""
        tones = self.plan.tones
        return len(tones) == 1 and not (self.plan.counts_tones or is_aimed(tones[0]))

    def request(self, tone: int) -> Request:
        """For the caller's tones, and for further ones."""
        return self.requests[tone] if tone < len(self.requests) else self.further

    @lazy
    def further(self) -> Request:
        """A tone that the caller did not ask for."""
        band = band_for(Harmonics(), self.samples, FEWEST_TO_MOVE)
        sides = tuple((sign, band) for sign in self.samples.signs)
        return Request(band, 1, (False,), ("steady", "decay"), sides=sides)

    def facing(self, sign: int) -> "Task":
        """The task in which frequencies of this sign are positive. Searches look only there."""
        return self if sign > 0 else self._conjugate

    @lazy
    def _conjugate(self) -> "Task":
        return replace(self, samples=self.samples.with_values(self.samples.y.conj()))

    @lazy
    def specified(self) -> bool:
        """Whether nothing but frequencies is left to choose."""
        given = (r.order and r.steady and r.breaks == () for r in self.requests)
        return not self.plan.refines and all(given)

    def most_spans(self, waves: tuple[Wave, ...]) -> int:
        """Of the trend's even knots. Beside many cycles they stay over a period apart."""
        rates = (np.sort(w.rate(self._probes))[1] if w.drifts else w.frequency for w in waves)
        cycles = min(rates, default=math.inf) * self.samples.span
        # A spline's misfit ripples at its knots' rate, which must not be the tone's. Beside few
        # cycles it needs more, but from two spans a cycle on it could imitate the tone.
        spans = max(0.9 * cycles, min(2 * cycles, 20))
        return max(int(min(spans, len(self.samples) / 4, limits.TREND_SPANS)), 1)

    @lazy
    def _probes(self) -> Floats:
        return np.linspace(self.samples.t[0], self.samples.t[-1], 16)

    def trend_basis(self, spans: int, old: Piecewise | None = None) -> Piecewise:
        """A penalised spline on even knots, with an `old` one's inserted knots and smoothing."""
        knots, degree = even_knots(self.samples.t, spans), self.plan.basis.width - 1
        if old is None:
            return bsplines(knots, degree)._replace(spread=UNKNOWN)
        kept = old.knots[np.isin(old.knots, old.inserted)]
        knots = np.r_[knots[[0, -1]], apart(knots[1:-1], kept, self.samples.sampling.step), kept]
        return bsplines(np.sort(knots), degree)._replace(inserted=old.inserted, spread=old.spread)

    def afresh(self, model: Model, spans: int) -> Model:
        """A model on so many even spans, with its trend's smoothing and its noise forgotten."""
        basis = self.trend_basis(spans, model.trend.basis)._replace(spread=UNKNOWN)
        return model._replace(trend=model.trend.on(basis), noise=self.first_noise)

    def trend_for(self, waves: tuple[Wave, ...]) -> Smooth:
        """The trend to start from, beside these tones."""
        if not self.plan.chooses_knots:
            return level(self.plan.basis, self.middle)
        # A high derivative's penalty is ill-conditioned on many knots, so these are added later.
        most = limits.TREND_SPANS if self.plan.basis.width <= 4 else LOCAL
        most = min(most, BLOCKS) if len(self.samples) >= LONG else most
        return level(self.trend_basis(min(most, self.most_spans(waves))), self.middle)

    def beside(self, spans: int) -> Solution:
        """The trend alone, with so many even spans added (0: a constant).

        With `LOCAL`, spans are then split for as long as the misfit gathers in a few of them.
        """
        if spans not in self.searched:
            t = self.samples.t
            basis = self.with_even_knots(spans) if spans else polynomial(t[0], t[-1], 0)
            trend = banded.solve(self.clipped, basis)
            self.searched[spans] = misfit.split_further(trend) if spans == LOCAL else trend
        return self.searched[spans]

    def with_even_knots(self, spans: int) -> Piecewise:
        """The plan's own basis, with so many even spans added."""
        samples, basis = self.samples, self.plan.basis
        if spans <= 1:
            return basis
        even = apart(even_knots(samples.t, spans), basis.knots, samples.sampling.step)
        return bsplines(np.sort(np.append(basis.knots, even)), basis.width - 1)

    @property
    def rough_trend(self) -> Solution:
        """The trend alone, as the search first sees it."""
        return self.beside(ROUGH_SPANS if self.plan.refines and len(self.samples) >= LONG else 1)

    @property
    def may_lack_tone(self) -> bool:
        """Whether the trend alone is reported, if the one tone is noise: nobody asked for it."""
        return self.plan.refines and self.requests[0].steady and not self.requests[0].aimed

    def spectrum(self, trend: Solution) -> Spectrum:
        """Of what a trend leaves, over the caller's bands and their first harmonics."""
        if id(trend) not in self._spectra:
            lows, highs = zip(*(request.band for request in self.requests), strict=True)
            order = min(max(request.order or SHARP for request in self.requests), SHARP)
            self._spectra[id(trend)] = trend, spectrum_of(trend, min(lows), max(highs), order)
        return self._spectra[id(trend)][1]

    @lazy
    def _spectra(self) -> dict[int, tuple[Solution, Spectrum]]:
        return {}

    @lazy
    def _despiked(self) -> tuple[Samples, Noise | None]:
        if self.specified or isinstance(self.samples, Sketch):
            return self.samples, None
        return misfit.without_gross_spikes(self.samples)

    @property
    def clipped(self) -> Samples:
        """The record to search. One gross spike would mislead every search."""
        return self._despiked[0]

    @property
    def first_noise(self) -> Noise | None:
        """The noise to start from: white, but all but blind to gross spikes."""
        return self._despiked[1]

    def start(self, waves: tuple[Wave, ...]) -> Model:
        """A model with these tones, and all else yet to be estimated."""
        trend = self.trend_for(waves)
        if any(wave.level for wave in waves):  # the tone has no size until the trend has one
            plain = banded.solve(self.clipped, trend.basis._replace(spread=None))
            trend = trend._replace(coefficients=plain.spline)
        return Model(trend, waves, noise=self.first_noise)

    @lazy
    def middle(self) -> complex:
        """A typical value, where the trend is a spline."""
        some = self.samples.y[:: len(self.samples) // 256 | 1]
        return cast(complex, by_parts(np.median, some).item() * self.plan.refines)


def make_task(samples: Samples, plan: Plan) -> Task:
    """Place the caller's tones on the record."""
    return Task(samples, plan, tuple(_request(tone, samples, plan) for tone in plan.tones))


def _request(tone: Harmonics, samples: Samples, plan: Plan) -> Request:
    own = [
        (sign, _one_side(each, samples, plan)) for sign, each in sides_of(tone, samples.parts > 1)
    ]
    sides = tuple((sign, request.band) for sign, request in own)
    band = Band(min(band.low for _, band in sides), max(band.high for _, band in sides))
    return own[0][1]._replace(band=band, sides=sides)


def _one_side(tone: Harmonics, samples: Samples, plan: Plan) -> Request:
    motions, guess = motions_of(tone), guess_of(tone)
    if isinstance(tone, Following):
        band = Band(tone.speed.mean, tone.speed.mean)
        return Request(band, tone.count, (False,), tone.envelopes, aimed=True, speed=tone.speed)
    if isinstance(tone, Tracked):
        speed = tone.speed.on(samples)
        band = Band(speed.mean * (1 - _SCALE_ERROR), speed.mean * (1 + _SCALE_ERROR))
        return Request(band, tone.count, *motions, aimed=True, speed=speed)
    slowest = REPEATS if isinstance(tone, OneOfMany) else _SLOWEST_BESIDE_FREE_TREND
    band = band_for(tone, samples, slowest if plan.refines else SLOWEST)
    if tone.drift:
        require_cycles(band.high * samples.span, len(samples))
    aimed = is_aimed(tone)
    return Request(band, tone.count, *motions, guess, aimed, breaks=_breaks(tone, samples, plan))


def is_aimed(tone: Harmonics) -> bool:
    """Whether the caller said where the tone is."""
    return guess_of(tone) is not None or band_of(tone) is not None


def _breaks(tone: Harmonics, samples: Samples, plan: Plan) -> tuple[float, ...] | None:
    if isinstance(tone, OneOfMany):  # all modes of a ring-down start at one blow
        blow = onset(samples) if tone.envelope == "decay" else None
        return () if blow is None else (blow,)
    if not isinstance(tone.breaks, tuple):
        return None if seeks_breaks(tone) else ()
    times = samples.clock.to_float(tone.breaks, "breaks")
    if not np.diff(np.r_[0, samples.t.searchsorted(times), len(samples)]).all():
        first, last = samples.clock.to_caller(samples.t[[0, -1]])
        raise InputError(
            f"Each break needs samples before and after it, but the record runs from {first} to "
            f"{last}. Give breaks in the unit and origin of t, with samples between them."
        )
    return tuple(times.tolist())


def require_cycles(cycles: float, size: int) -> None:
    """Refuse a drift that the record cannot show."""
    if cycles < FEWEST_TO_MOVE or size < 8 * FEWEST_TO_MOVE:
        raise InputError(
            f"Too few cycles to drift: the record holds {cycles:.2g} at most, in {size} samples, "
            f"but needs {FEWEST_TO_MOVE:g} in {8 * FEWEST_TO_MOVE:g}. Record for longer, or fit a "
            "steady frequency."
        )
