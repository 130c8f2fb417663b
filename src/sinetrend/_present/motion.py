"""A moving tone in words."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from sinetrend._present.units import Labels, Unit, rounded
from sinetrend._result.tone import Tone
from sinetrend._types import Floats, Times

_ONE_WAY = 0.8
"""Share of its range that a curve must cover from start to end, to be said to rise or fall."""


class Course(NamedTuple):
    """A curve at some times in order, and its standard errors."""

    values: Floats
    errors: Floats

    @classmethod
    def of(cls, tone: Tone, t: Times, quantity: str) -> "Course":
        """A tone's "frequency" or "amplitude"."""
        values = tone.frequency_at(t) if quantity == "frequency" else tone.amplitudes_at(t)[:, 0]
        return cls(values, tone.confidence_band(t, 0.6827, quantity)[1] - values)

    def words(self, unit: Unit) -> str:
        """Such as "rises from 32.3 Hz to 160.7 Hz", over the stretch where the curve is known."""
        known = self.values[self.errors <= 10 * np.quantile(self.errors, 0.25)]
        reach = max(float(np.ptp(known)), float(np.median(self.errors)), 1e-9 * float(known.max()))
        places = max(2 - math.floor(math.log10(reach / unit.size / 3)), 0)
        ends = known[0], known[-1], known.min(), known.max()
        style = f".{places}f" if places < 9 and known.max() < 1e7 * unit.size else ".4g"
        first, last, low, high = (f"{x / unit.size:{style}} {unit.name}".rstrip() for x in ends)
        if abs(known[-1] - known[0]) < _ONE_WAY * np.ptp(known):
            return f"moves between {low} and {high}"
        return f"{'rises' if known[-1] > known[0] else 'falls'} from {first} to {last}"


def headline(tone: Tone, t: Times, labels: Labels) -> list[str]:
    """What the user of a moving tone came for, as parts of a sentence."""
    parts = []
    if tone.drift:
        parts.append(
            "frequency " + Course.of(tone, t, "frequency").words(labels.frequency(tone.frequency))
        )
    if tone.decay_rate > 0:
        constant = labels.time(tone.time_constant).show(tone.time_constant, digits=3)
        parts.append(
            f"decays with a time constant of {constant}, damping ratio {tone.damping_ratio:.3g}, "
            f"Q {tone.quality_factor:.3g}"
        )
    elif tone.envelope != "steady" and not tone.drift:
        parts.append(
            "amplitude "
            + Course.of(tone, t, "amplitude").words(labels.value(float(tone.amplitudes[0])))
        )
    return parts


def motion_rows(tone: Tone, t: Times, labels: Labels) -> Iterator[tuple[str, str]]:
    """Labelled rows for a tone's drift and its envelope."""
    errors = tone.stderr
    if tone.drift:
        yield "drift", Course.of(tone, t, "frequency").words(labels.frequency(tone.frequency))
    if tone.envelope == "smooth":
        course = Course.of(tone, t, "amplitude").words(labels.value(float(tone.amplitudes[0])))
        yield "envelope", f"amplitude 1 {course}; those below are RMS over the record"
    if tone.decay_rate <= 0:
        unit = labels.time(abs(tone.time_constant))
        constant = unit.show(abs(tone.time_constant), errors.time_constant)
        yield "growth", f"exponential, with a time constant of {constant}"
    if tone.decay_rate > 0:
        yield (
            "time constant",
            labels.time(tone.time_constant).show(tone.time_constant, errors.time_constant),
        )
        per = {"s": " per s", "sample": " per sample"}.get(labels.time_unit, "")
        yield "decay rate", rounded(tone.decay_rate, errors.decay_rate) + per
        yield "damping ratio", rounded(tone.damping_ratio, errors.damping_ratio)
        yield "Q", rounded(tone.quality_factor, errors.quality_factor)
