"""A tone with every choice made."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sinetrend._base.types import Floats, Mask
from sinetrend._model.smooth import Smooth
from sinetrend._model.speed import Speed

SHARP = 4
"""Harmonics from which a waveform may have edges."""


class Departure(NamedTuple):
    """What one harmonic, counted from 0, adds to its share of the tone's envelope."""

    harmonic: int
    cosine: Smooth
    sine: Smooth


class Breaks(NamedTuple):
    """Where a tone starts, stops or steps. They cut the record into stretches."""

    times: Floats
    on: Mask
    """For each stretch, whether the tone sounds there."""

    def stretch(self, t: Floats) -> NDArray[np.intp]:
        """The stretch that each time lies in."""
        return self.times.searchsorted(t, side="right")


class Wave(NamedTuple):
    """The sum over k of `size(t) (a_k cos + b_k sin)(2 pi k turns(t))`, and the departures.

    The frequency may lie from `low` to `high`. With a `phase`, it is the mean over the record;
    but the mean of its size, if `low` is negative and so lets a complex tone pass through zero.

    At its `breaks`, the phase and the envelope may jump, and a decay starts afresh. If they do
    nothing else, they are staircases: splines of degree 0.
    """

    frequency: float
    order: int
    low: float
    high: float
    origin: float = 0.0
    """The time from which turns and decay count."""
    coefficients: Floats = np.empty(0)
    """a and b of each harmonic in turn, as far as they are known."""
    decay: float | None = None
    phase: Smooth | None = None
    """Turns ahead of the frequency."""
    envelope: Smooth | None = None
    departures: tuple[Departure, ...] = ()
    speed: Speed | None = None
    unseen: int | None = None
    """The column that is left out, because its harmonic lies at Nyquist and the samples miss it."""
    sign: int = 1
    """In a complex record, the way it turns. With -1, it is the conjugate of the tone with 1."""
    imaginary: bool = False
    """Whether this stands for the imaginary part of the tone, and not for the real one."""
    breaks: Breaks | None = None
    level: Smooth | None = None
    """The model's trend, if the tone's size is in proportion to it."""

    @property
    def signed(self) -> float:
        """The frequency, with its sign."""
        return self.sign * self.frequency

    @property
    def quadrature(self) -> int:
        """0 for the real part. Else cosine and sine become this times sine and minus cosine."""
        return self.sign * self.imaginary

    def steadied(self, origin: float = 0.0) -> "Wave":
        """A steady tone with the same frequency and band, and no coefficients yet."""
        return Wave(self.frequency, self.order, self.low, self.high, origin, sign=self.sign)

    @property
    def free(self) -> bool:
        """Whether the frequency is a parameter of its own: neither fixed nor part of a curve."""
        return self.low < self.high and not self.bends

    @property
    def bends(self) -> bool:
        """Whether the phase is a curve, and not only a staircase."""
        return self.phase is not None and self.phase.basis.width > 1

    @property
    def drifts(self) -> bool:
        """Whether the frequency changes."""
        return self.bends or self.speed is not None

    @property
    def is_mean(self) -> bool:
        """Whether a `phase` is kept such that `frequency` is the mean frequency."""
        return self.speed is None and self.low >= 0 and self.breaks is None

    @property
    def kind(self) -> str:
        """Of the envelope: "steady", "decay", "smooth" or "level"."""
        if self.envelope and self.envelope.basis.width > 1:
            return "smooth"
        return "level" if self.level else "steady" if self.decay is None else "decay"

    @property
    def sharp(self) -> bool:
        """Whether it has enough harmonics for edges, where the residual is not the noise."""
        return self.order >= SHARP

    @property
    def moves(self) -> bool:
        """Whether the frequency or the amplitude changes."""
        curves = self.phase or self.envelope or self.speed or self.breaks or self.level
        return bool(curves) or self.decay is not None

    @property
    def multiples(self) -> Floats:
        """The frequency of each harmonic."""
        return self.frequency * np.arange(1.0, self.order + 1)

    @property
    def harmonics(self) -> Floats:
        """The coefficients, with zeros for those that are not known."""
        if len(known := self.coefficients[: 2 * self.order]) == 2 * self.order:
            return known
        return np.concatenate((known, np.zeros(2 * self.order - len(known))))

    @property
    def splines(self) -> list[Smooth]:
        """The phase, the envelope and the departures' parts, as far as there are any."""
        own = [spline for spline in (self.phase, self.envelope) if spline is not None]
        return own + [spline for departure in self.departures for spline in departure[1:]]

    def with_splines(self, splines: list[Smooth]) -> "Wave":
        """The same wave with other `splines`."""
        new = iter(splines)
        return self._replace(
            phase=self.phase and next(new),
            envelope=self.envelope and next(new),
            departures=tuple(Departure(d.harmonic, next(new), next(new)) for d in self.departures),
        )

    def with_order(self, order: int) -> "Wave":
        """The same wave with more or fewer harmonics."""
        kept = tuple(departure for departure in self.departures if departure.harmonic < order)
        return self._replace(order=order, departures=kept, unseen=None)

    def held(self) -> "Wave":
        """The same wave, with its frequency fixed."""
        return self._replace(low=self.frequency, high=self.frequency)

    def axis(self, t: Floats) -> Floats:
        """The time since the origin; with a speed, as the mean speed would have taken."""
        if self.speed is None:
            return t - self.origin
        return np.asarray(self.speed.axis(t) - self.speed.axis(np.array([self.origin])))

    def turns(self, t: Floats) -> Floats:
        """The fundamental's turns, apart from its coefficients' own phase."""
        turns = self.frequency * self.axis(t)
        return turns if self.phase is None else turns + self.phase(t)

    def rate(self, t: Floats) -> Floats:
        """The frequency at each time."""
        rate = self.frequency * (np.ones(len(t)) if self.speed is None else self.speed.at(t))
        return rate if self.phase is None else rate + self.phase(t, slope=True)

    def size(self, t: Floats) -> Floats:
        """The envelope that the harmonics share."""
        curve = self.envelope or self.level
        return self.gate(t) * curve(t) if curve else self.gate(t)

    def age(self, t: Floats) -> Floats:
        """The time since the last break; before the first, since the origin."""
        if self.breaks is None:
            return t - self.origin
        return np.asarray(t - np.append(self.origin, self.breaks.times)[self.breaks.stretch(t)])

    def gate(self, t: Floats) -> Floats:
        """The factor that a decay and the breaks put on the size."""
        fading: Floats = np.exp(np.minimum(-(self.decay or 0.0) * self.age(t), 600.0))
        return fading * self.breaks.on[self.breaks.stretch(t)] if self.breaks else fading

    def episodes(self, start: float, stop: float) -> Floats:
        """The two ends of each stretch in which the tone is on, for a record with these ends."""
        if self.breaks is None:
            return np.array([[start, stop]])
        edges = np.r_[start, self.breaks.times, stop]
        return np.asarray(np.column_stack((edges[:-1], edges[1:]))[self.breaks.on])

    def rotations(self, t: Floats) -> NDArray[Any]:
        """exp(2 pi i k turns), with a column for each harmonic."""
        turns = np.outer(self.turns(t), np.arange(1, self.order + 1))
        return np.asarray(np.exp(2j * np.pi * (turns - np.rint(turns) - self.quadrature / 4)))

    def phasors(self, t: Floats) -> NDArray[Any]:
        """Each harmonic's complex amplitude. The tone is the real part of these times rotations."""
        phasors = np.outer(self.size(t), self.harmonics.view(np.complex128).conj())
        for harmonic, cosine, sine in self.departures:
            phasors[:, harmonic] += cosine(t) - 1j * sine(t)
        return phasors

    def columns(self, t: Floats) -> Floats:
        """Cosine and sine of each harmonic in turn, under the envelope."""
        return np.asarray((self.rotations(t) * self.size(t)[:, None]).view(np.float64))

    def slope(self, t: Floats) -> Floats:
        """The tone's derivative by its turns."""
        numbers = np.arange(1, self.order + 1)
        return np.asarray((self.phasors(t) * self.rotations(t)).imag @ (-2 * np.pi * numbers))

    def moved_to(self, origin: float) -> "Wave":
        """The same curve, counted from another origin. It must have no departures or breaks."""
        moved, at = self._replace(origin=origin), np.array([origin])
        turns = (self.turns(at) - moved.turns(at)) * np.arange(1, self.order + 1)
        factor = np.exp(-2j * np.pi * turns) * (self.size(at) if self.decay else 1.0)
        pairs = self.harmonics.view(np.complex128) * factor
        return moved._replace(coefficients=pairs.view(np.float64))


def part_of(waves: tuple[Wave, ...], part: int) -> tuple[Wave, ...]:
    """The real (0) or the imaginary (1) part of each of these tones."""
    return tuple(wave._replace(imaginary=True) for wave in waves) if part else waves
