"""A moving tone in words."""

import math
from collections.abc import Iterator

import numpy as np

from sinetrend._base.types import Floats
from sinetrend._present.account import Course, ToneAccount
from sinetrend._present.episodes import percent
from sinetrend._present.summary import Row
from sinetrend._present.units import Labels, Unit, rounded

_ONE_WAY = 0.8
"""Share of its range that a curve must cover from start to end, to be said to rise or fall."""
_SLOW = 0.5
"""Cycles a unit of time, under which people speak of the period."""
_LEANING = 0.5
"""Correlation with time from which a curve that wanders is said to rise or fall on the whole."""


def _words(course: Course, unit: Unit, overall: bool = False) -> str:
    """Such as "rises from 32.3 Hz to 160.7 Hz", over the stretch where the curve is known."""
    is_known = course.errors <= 10 * np.quantile(course.errors, 0.25)
    known = course.values[is_known]
    largest = float(np.abs(known).max())
    reach = max(float(np.ptp(known)), float(np.median(course.errors)), 1e-9 * largest)
    places = max(2 - math.floor(math.log10(reach / unit.size / 3)), 0)
    style = f".{places}f" if places < 9 and largest < 1e7 * unit.size else ".4g"

    def show(value: float) -> str:
        return f"{value / unit.size:{style}} {unit.name}".rstrip()

    def way(first: float, last: float) -> str:
        return f"{'rises' if last > first else 'falls'} from {show(first)} to {show(last)}"

    if abs(known[-1] - known[0]) >= _ONE_WAY * np.ptp(known):
        return way(known[0], known[-1])
    words = f"moves between {show(known.min())} and {show(known.max())}"
    ends = _leaning(known, course.errors[is_known]) if overall else None
    return f"{words}, and on the whole {way(*ends)}" if ends else words


def _leaning(values: Floats, errors: Floats) -> tuple[float, float] | None:
    """The ends of the weighted line through a curve, if that tells much of its course."""
    x = np.linspace(-1, 1, len(values))
    weights = (errors.min() / errors) ** 2 if 0 < errors.min() < math.inf else None
    (along, both), (_, across) = np.cov(x, values, ddof=0, aweights=weights)
    if not both**2 > _LEANING**2 * along * across:
        return None
    line = np.average(values, weights=weights) + both / along * (x - np.average(x, weights=weights))
    first, last = np.clip(line[[0, -1]], values.min(), values.max())
    return first, last


def _rate(course: Course, labels: Labels) -> Unit:
    return labels.frequency(float(np.abs(course.values).mean()))


def drift_words(tone: ToneAccount, labels: Labels) -> str:
    """Such as "frequency rises from 32.3 Hz to 160.7 Hz", or of a slow tone's period; or empty."""
    if not (course := tone.frequency):
        return ""
    if not 0 < course.values.min() <= course.values.max() < _SLOW:
        return "frequency " + _words(course, _rate(course, labels), True)
    periods = Course(1 / course.values, course.errors / course.values**2)
    return "period " + _words(periods, labels.time(tone.estimate.period), True)


def size_sentence(tone: ToneAccount, labels: Labels) -> str:
    """What the user of a tone with an envelope came for; empty if there is nothing to say."""
    e = tone.estimate
    if e.decay_rate > 0:
        constant = labels.time(e.time_constant).show(e.time_constant, digits=3)
        return (
            f"It decays with a time constant of {constant}, damping ratio {e.damping_ratio:.3g}, "
            f"Q {Unit().show(e.quality_factor, digits=3)}."
        )
    if e.decay_rate < 0:
        rise = -1 / e.decay_rate
        return f"It grows with a time constant of {labels.time(rise).show(rise, digits=3)}."
    if tone.of_level is not None:
        return f"Its size follows the level: {percent(tone.of_level)} of the trend."
    if tone.amplitude and not (tone.frequency or tone.episodes):
        return f"Its amplitude {_words(tone.amplitude, labels.value(float(e.amplitudes[0])))}."
    return ""


def motion_rows(tone: ToneAccount, labels: Labels) -> Iterator[Row]:
    """Labelled rows for a tone's drift and its envelope."""
    e = tone.estimate
    if tone.irregular:
        spread = percent(tone.period_spread)
        yield "cycles", f"irregular: the standard deviation of their lengths is {spread}"
    elif tone.frequency:
        yield "drift", _words(tone.frequency, _rate(tone.frequency, labels))
    if tone.speed:
        scale = abs(e.frequency) / tone.speed
        yield "speed", f"the fundamental runs at {scale:.4f} times the measured speed"
    yield from _envelope_rows(tone, labels)
    if e.envelope == "decay":
        yield from _decay_rows(tone, labels)


def _envelope_rows(tone: ToneAccount, labels: Labels) -> Iterator[Row]:
    e = tone.estimate
    if tone.amplitude and e.envelope != "decay":
        course = _words(tone.amplitude, labels.value(float(e.amplitudes[0])))
        level = "in proportion to the trend; " * (e.envelope == "level")
        yield "envelope", f"{level}amplitude 1 {course}"
    if e.envelope != "decay" and (tone.amplitude or len(tone.episodes) > 1):
        over = "while the tone is on" if tone.episodes else "over the record"
        yield "", f"below are peak amplitudes, each averaged (RMS) {over}"
    elif e.envelope == "decay" and tone.episodes:
        yield "", "below are peak amplitudes at the start of episode 1"


def _decay_rows(tone: ToneAccount, labels: Labels) -> Iterator[Row]:
    e, errors = tone.estimate, tone.stderr
    constant = labels.time(abs(e.time_constant)).show(abs(e.time_constant), errors.time_constant)
    if e.decay_rate <= 0:
        yield "growth", f"exponential, with a time constant of {constant}"
        return
    per = {"s": " per s", "sample": " per sample"}.get(labels.time_unit, "")
    yield "time constant", constant
    yield "decay rate", rounded(e.decay_rate, errors.decay_rate) + per
    yield "damping ratio", rounded(e.damping_ratio, errors.damping_ratio)
    yield "Q factor", rounded(e.quality_factor, errors.quality_factor)
