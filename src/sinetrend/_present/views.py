"""What each figure of a fit shows, as plain arrays in the caller's units."""

from typing import NamedTuple

from sinetrend._base.types import Floats, Values
from sinetrend._present.timeline import Timeline, Trace


class Spectrogram(NamedTuple):
    """Of the data less the trend, around the first tone."""

    t: Floats
    frequency: Floats
    decibels: Floats
    """One row a time."""


class Components(NamedTuple):
    """The record, split into its parts."""

    title: str
    timeline: Timeline
    model: Trace
    periodic: Trace
    close_up: Trace | None
    """The first periods, by the time since the start, where there are too many to see."""
    knots: Floats
    disturbances: Floats
    """The start and the stop of each."""
    outliers: Trace
    spectrogram: Spectrogram | None
    """`None` if the first tone is steady."""


class Line(NamedTuple):
    """A line of a spectrum that has a name."""

    name: str
    frequency: float
    """Where it appears."""
    amplitude: float


class Spectra(NamedTuple):
    """Amplitude spectra on one grid, which for complex data has both signs."""

    frequency: Floats
    detrended: Floats
    residual: Floats
    threshold: Floats
    """What a single peak must reach to be significant."""
    fitted: Floats
    """Two rows: where each harmonic appears, and its amplitude."""
    lines: tuple[Line, ...]
    """The largest harmonics, and the other peaks that stand out."""


class Cost(NamedTuple):
    """The residual's RMS against the first tone's frequency, with all linear parts solved."""

    frequency: Floats
    rms: Floats
    fitted: float
    moves: bool
    """Whether the tone's fitted motion is held, and its whole curve shifted."""


class Folded(NamedTuple):
    """Samples by their phase in turns, less the trend and other tones; and one mean period."""

    phase: Floats
    values: Values
    shape: Values


class Residuals(NamedTuple):
    """The residual in standard deviations, sorted; and its autocorrelation by lag from 0."""

    ranked: Floats
    correlation: Floats


class Interaction(NamedTuple):
    """The spectrum of each of the trend's columns, with a peak of 1; and the tones' harmonics."""

    value: float
    frequency: Floats
    magnitudes: Floats
    harmonics: Floats
    highest: float
    """The highest fundamental."""


class AdcSpectrum(NamedTuple):
    """A converter's spectrum. Powers are shares of the sine's."""

    step: float
    """Of frequency, between the entries of `noise`, which start at zero."""
    noise: Floats
    """What the sine and its harmonics leave."""
    harmonics: Floats
    """One row each, from the sine itself: where it appears, and its power."""
    spur: Floats
    """The same, of the largest other peak."""
