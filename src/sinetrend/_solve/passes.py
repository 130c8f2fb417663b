"""A pass over the samples for any model: in memory or streamed, real or complex."""

from typing import NamedTuple

import numpy as np

from sinetrend._base.threads import LANES, over_chunks
from sinetrend._base.types import Floats, Indices, Mask
from sinetrend._model.bases import Bases
from sinetrend._model.model import Model, Noise
from sinetrend._record.parts import split
from sinetrend._record.samples import Samples
from sinetrend._record.stream import WINDOW, Sketch, Stream
from sinetrend._solve import kernels, packing
from sinetrend._solve.descent import Normal

_ROOMY = 32
"""Samples a span from which the plain kernel is the faster one."""
_NO_COLUMNS = np.empty((0, 0)), np.empty(0, np.int64)


class _Window(NamedTuple):
    """Samples as the kernels take them."""

    first: int
    """Where they start in the record."""
    t: Floats
    values: tuple[Floats, ...]
    weights: Floats
    choice: Indices
    """Of the noise's filters."""


class Passes:
    """Sums the normal matrices of models that differ from the first only in their values."""

    def __init__(self, samples: Samples, model: Model) -> None:
        self.samples, self.noise = samples, model.noise or Noise(samples.weights)
        unfiltered = self.noise.gains.size and not self.noise.memory
        self.filters = self.noise.filters
        if isinstance(samples, Sketch) and self.noise.memory:  # a last one for missing samples
            self.filters = np.vstack((self.filters, np.zeros(self.noise.memory + 1)))
        self.weights = self.noise.weigh(self.noise.gains) if unfiltered else self.noise.weights
        self.bases = bases = Bases([spline.basis for spline in model.real_splines])
        trend = model.trend.basis
        self.layout = packing.layout_of(bases, samples.t, self.noise.memory)
        self.skipped = packing.skipped_rows(model.waves, samples, self.noise.memory)
        times = samples.stream if isinstance(samples, Sketch) else samples.t
        steady = len({wave.origin for wave in model.waves}) < 2 and not any(
            w.moves for w in model.waves
        )
        self.plain = steady and len(bases.each) == 1 and not (self.noise.memory or model.terms)
        self.plain &= len(times) >= _ROOMY * len(trend.first)
        if self.plain:
            self.basis = packing.pack_basis(trend, times)
        else:
            self.splines = packing.pack_splines(bases, times)
            self.tones = [
                packing.pack_tones(model, samples.t, p, True) for p in range(samples.parts)
            ]

    def normal(self, model: Model, coefficients: Floats, border: int) -> Normal:
        """About this model, whose `coefficients` are given packed. `border` is its size."""
        samples, self.model, self.border = self.samples, model, border
        dense = sum([len(term.coefficients) for term in model.terms])
        self.coefficients = coefficients[: len(coefficients) - dense]
        for tones in () if self.plain else self.tones:
            for i, wave in enumerate(model.waves):
                tones[0][i, 0], tones[0][i, 1] = wave.frequency, wave.decay or 0.0
        values, self.dense = _dense_columns(model, samples)
        whole = _Window(0, samples.t, values, self.weights, self.noise.choice)
        if isinstance(samples, Sketch):
            normal = packing.summed(self._of_stream(samples.stream))
        else:
            normal = packing.summed(over_chunks(lambda a, b: self._of(whole, a, b), len(samples)))
        packing.complete(normal[2], self.skipped)
        packing.leave_out(normal, model.waves)
        return normal

    def _zeros(self) -> Normal:
        band = np.zeros(self.layout.partner.shape)
        return band, np.zeros((len(band), self.border)), np.zeros((self.border, self.border))

    def _of(self, window: _Window, start: int, stop: int, total: Normal | None = None) -> Normal:
        """The normal matrix of some of a window's samples, added to `total` if there is one."""
        first, waves = window.first, self.model.waves
        if self.plain:
            record = window.t, window.values[0], window.weights, waves[0].origin if waves else 0.0
            own = kernels.accumulate(
                record, (self.basis[0] - first, *self.basis[1:]),
                packing.pack_waves(waves, 1 / self.samples.span), self.coefficients, self.skipped,
                start, stop,
            )  # fmt: skip
            return packing.summed([total, own]) if total else own
        heads, spans, ends, powers = self.splines
        splines = heads, spans - np.array([first, first, 0]) if first else spans, ends, powers
        total, noise = total or self._zeros(), (self.filters, window.choice, self.noise.gains)
        for part, y in enumerate(window.values):
            kernels.accumulate_moving(
                (window.t, y, window.weights, 0.0), splines, self.tones[part], self.dense, noise,
                self.layout[:3], self.coefficients, total, np.empty(0), (part, len(window.values)),
                self.skipped, start, stop,
            )  # fmt: skip
        return total

    def _of_stream(self, stream: Stream) -> list[Normal]:
        """Each window starts early by the noise's memory. The filter starts afresh after a gap."""
        lanes, memory = [self._zeros() for _ in range(LANES)], self.noise.memory
        unbroken = np.minimum(np.arange(WINDOW + memory), memory)

        def add(lane: int, start: int, stop: int) -> None:
            first = max(start - memory, 0)
            (t, y), weights, choice = stream.window(first, stop), np.empty(0), unbroken
            if np.isnan(y.sum()):
                missing = np.isnan(y)
                y, weights = np.where(missing, 0.0, y), 1.0 - missing
                choice = _filter_choice(missing, memory) if memory else choice
            self._of(
                _Window(first, t, split(y), weights, choice),
                start - first,
                stop - first,
                lanes[lane],
            )

        stream.scan(add, "solving")
        return lanes


def _filter_choice(missing: Mask, memory: int) -> Indices:
    """Each sample's filter reaches back to the last gap. A missing one takes that of zeros."""
    rows = np.arange(len(missing))
    depth = rows - np.maximum.accumulate(np.where(missing, rows, -1)) - 1
    return np.where(missing, memory + 1, np.minimum(depth, memory))


def _dense_columns(
    model: Model, samples: Samples
) -> tuple[tuple[Floats, ...], tuple[Floats, Indices]]:
    """The values less the terms; and the terms' columns and slopes, with their border rows."""
    if not model.terms:
        return samples.components, _NO_COLUMNS
    linear = np.hstack([term.columns(samples.t) for term in model.terms])
    columns = np.hstack([linear, *(term.slopes(samples.t) for term in model.terms)])
    rows = sum(2 * wave.order for wave in model.waves) + np.arange(columns.shape[1])
    rows[linear.shape[1] :] += sum(wave.free for wave in model.waves)
    y = samples.y - linear @ np.concatenate([term.coefficients for term in model.terms])
    return (y,), (np.ascontiguousarray(columns.T), rows)
