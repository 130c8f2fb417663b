"""Seeded synthetic records of the ordinary kinds that users have, each with its truth.

Every generator takes a random generator, and returns a `Case`. Time runs from 0 to about 1 unless
the kind has a calendar, so that a frequency is also a count of cycles.
"""

import zlib
from typing import NamedTuple

import numpy as np
from moving_records import wander
from scipy.signal import butter, lfilter, sawtooth, square

KINDS = {}


class Case(NamedTuple):
    t: np.ndarray
    y: np.ndarray
    frequencies: tuple = ()
    """Each is a right answer. With none, the record has no tone."""
    tolerance: float = 0.0
    """Relative, where the frequency wanders. The least is a tenth of a cycle over the record."""
    steady: bool = True
    """Whether the record is one steady tone with well-behaved noise, and deserves no warning."""
    ringing: np.ndarray | None = None
    """A ring-down, which the trend must stay free of."""


def kind(generator):
    KINDS[generator.__name__.replace("_", " ")] = generator
    return generator


def make(name, seed):
    return KINDS[name](np.random.default_rng([zlib.crc32(name.encode()), seed]))


def _times(rng, low=300, high=2000):
    n = int(rng.integers(low, high))
    return np.arange(n) / n


def _angle(rng, t, frequency):
    return 2 * np.pi * (frequency * t + rng.random())


def _drift(rng, t, size=1.0):
    x = (t - t[0]) / (t[-1] - t[0])
    return size * (rng.normal() + rng.normal() * x + rng.normal() * np.sin(rng.uniform(1, 4) * x))


def _noise(rng, t, low=0.02, high=0.2):
    return rng.normal(0, np.exp(rng.uniform(np.log(low), np.log(high))), len(t))


def _shaped(rng, shape, cycles=(3, 30), noise=(0.01, 0.1)):
    t, f = _times(rng, 600), rng.uniform(*cycles)
    return Case(t, shape(_angle(rng, t, f)) + _drift(rng, t, 0.2) + _noise(rng, t, *noise), (f,))


def _sine_at(rng, t, f, noise=(0.05, 0.3), drift=1.0):
    return Case(t, np.cos(_angle(rng, t, f)) + _drift(rng, t, drift) + _noise(rng, t, *noise), (f,))


def _sine_on(rng, trend, **more):
    t, f = _times(rng), rng.uniform(10, 50)
    return Case(t, np.cos(_angle(rng, t, f)) + trend(t) + _noise(rng, t), (f,), **more)


# Short records


@kind
def few_points(rng):
    t = _times(rng, 10, 60)
    return _sine_at(rng, t, rng.uniform(1.2, min(5, len(t) / 4)), (0.02, 0.1), 0.05)


@kind
def one_to_three_clean_cycles(rng):
    return _sine_at(rng, _times(rng), rng.uniform(1, 3), (0.002, 0.03), 0.0)


@kind
def days_with_replicates(rng):
    hours = np.arange(0, 24 * rng.integers(2, 5) + 1, rng.choice([2.0, 3.0, 4.0]))
    return _sine_at(rng, hours.repeat(rng.integers(3, 6)), 1 / 24, (0.15, 0.35), 0.1)


@kind
def two_years_of_months(rng):
    return _sine_at(rng, np.arange(float(rng.integers(24, 31))), 1 / 12, (0.05, 0.2), 0.2)


# Shapes


@kind
def noiseless(rng):
    t, f = _times(rng), rng.uniform(3, 60)
    a = _angle(rng, t, f)
    return Case(t, np.cos(a) + rng.choice([0, 0.3]) * np.sin(2 * a) + rng.normal() * t, (f,))


@kind
def quantised(rng):
    t, f = _times(rng), rng.uniform(3, 60)
    return Case(t, np.round(rng.uniform(2, 30) * np.cos(_angle(rng, t, f)) + rng.random()), (f,))


@kind
def clipped(rng):
    return _shaped(rng, lambda a: np.clip(rng.uniform(1.2, 4) * np.cos(a), -1, 1))


@kind
def rectified(rng):
    return _shaped(
        rng, lambda a: np.abs(np.cos(a / 2)) if rng.random() < 0.5 else np.maximum(np.cos(a), 0)
    )


@kind
def square_wave(rng):
    return _shaped(rng, square)


@kind
def pulse_width_modulation(rng):
    return _shaped(rng, lambda a: square(a, rng.uniform(0.1, 0.9)))


@kind
def narrow_pulses(rng):
    return _shaped(rng, lambda a: np.exp(rng.uniform(30, 150) * (np.cos(a) - 1)), (5, 20))


@kind
def sawtooth_wave(rng):
    return _shaped(rng, sawtooth)


@kind
def shallow_dips(rng):
    return _shaped(rng, lambda a: -0.3 * (np.cos(a) > 0.96), (5, 15), (0.02, 0.06))


def _heartbeats(rng, jitter):
    t, f = _times(rng, 1500, 3000), rng.uniform(8, 20)
    beats = (np.cumsum(1 + jitter * rng.normal(size=30)) - 2 - rng.random()) / f
    since = (t[:, None] - beats) * f
    parts = ((1, 0, 0.018), (-0.2, 0.045, 0.018), (0.25, 0.3, 0.06), (0.1, -0.2, 0.04))
    y = sum(a * np.exp(-0.5 * ((since - at) / width) ** 2) for a, at, width in parts).sum(axis=1)
    return Case(
        t, y + _drift(rng, t, 0.2) + _noise(rng, t, 0.01, 0.04), (f,), jitter * 1.5, not jitter
    )


@kind
def heartbeats(rng):
    return _heartbeats(rng, 0.0)


@kind
def heartbeats_with_jitter(rng):
    return _heartbeats(rng, 0.02)


# Calendars


@kind
def free_week(rng):
    t = np.arange(float(rng.integers(70, 400)))
    y = rng.normal(size=7)[t.astype(int) % 7] + _drift(rng, t) + _noise(rng, t, 0.1, 0.3)
    return Case(t, y, (1 / 7,))


@kind
def one_strong_month(rng):
    t = np.arange(float(rng.integers(60, 240)))
    y = 5.0 * (t % 12 == rng.integers(12)) + _drift(rng, t, 2) + _noise(rng, t, 0.1, 0.5)
    return Case(t, y, (1 / 12,))


@kind
def one_strong_quarter(rng):
    t = np.arange(float(rng.integers(32, 120)))
    y = 3.0 * (t % 4 == rng.integers(4)) + _drift(rng, t, 2) + _noise(rng, t, 0.1, 0.4)
    return Case(t, y, (1 / 4,))


@kind
def day_and_week(rng):
    t = np.arange(24.0 * rng.integers(28, 80))
    day = np.cos(_angle(rng, t, 1 / 24)) + 0.3 * np.cos(_angle(rng, t, 1 / 12))
    y = day - rng.uniform(0.5, 1.5) * (t // 24 % 7 >= 5) + _drift(rng, t) + _noise(rng, t, 0.1, 0.3)
    return Case(t, y, (1 / 168, 1 / 24), steady=False)


@kind
def season_that_grows(rng):
    t = np.arange(float(rng.integers(96, 300)))
    a = _angle(rng, t, 1 / 12)
    level = np.exp(rng.uniform(0.5, 1.5) * t / t[-1])
    y = level * (1 + 0.2 * np.cos(a) + 0.08 * np.sin(2 * a) + _noise(rng, t, 0.01, 0.04))
    return Case(t, y, (1 / 12,), steady=False)


# Tones that move


def _ring_down(rng, rates):
    t, f = _times(rng, 600), rng.uniform(15, 50)
    ringing = np.exp(-rng.uniform(*rates) * t) * np.cos(_angle(rng, t, f))
    y = ringing + _drift(rng, t, 0.3) + _noise(rng, t, 0.005, 0.05)
    return Case(t, y, (f,), 0.02, False, ringing)


@kind
def slow_decay(rng):
    return _ring_down(rng, (0.5, 4))


@kind
def fast_decay(rng):
    return _ring_down(rng, (6, 20))


@kind
def burst(rng):
    t, f = _times(rng, 600), rng.uniform(40, 90)
    size = np.exp(-0.5 * ((t - rng.uniform(0.3, 0.7)) / rng.uniform(0.04, 0.12)) ** 2)
    y = size * np.cos(_angle(rng, t, f)) + _drift(rng, t, 0.3) + _noise(rng, t, 0.02, 0.1)
    return Case(t, y, (f,), 0.02, False)


@kind
def amplitude_modulation(rng):
    t, f = _times(rng, 600), rng.uniform(30, 90)
    size = 1 + rng.uniform(0.3, 0.9) * np.cos(_angle(rng, t, rng.uniform(2, 9)))
    return Case(t, size * np.cos(_angle(rng, t, f)) + _noise(rng, t), (f,), steady=False)


def _two_tones(rng, other):
    t, f = _times(rng, 600), rng.uniform(20, 60)
    second = rng.uniform(0.3, 0.85) * np.cos(_angle(rng, t, other(f)))
    y = np.cos(_angle(rng, t, f)) + second + _drift(rng, t) + _noise(rng, t)
    return Case(t, y, (f,), steady=False)


@kind
def beats(rng):
    return _two_tones(rng, lambda f: f + rng.uniform(1.5, 5))


@kind
def two_tones(rng):
    return _two_tones(rng, lambda f: f * rng.uniform(0.3, 2.9))


@kind
def wandering_period(rng):
    t, f = _times(rng, 500), rng.uniform(8, 50)
    turns = np.cumsum(1 + 0.03 * wander(rng, t, 3)) * f / len(t)
    y = np.cos(_angle(rng, turns, 1)) + _drift(rng, t) + _noise(rng, t)
    return Case(t, y, (f,), 0.02, False)


@kind
def chirp(rng):
    t, f, rise = _times(rng, 1000, 3000), rng.uniform(30, 80), rng.uniform(0.2, 1)
    y = np.cos(_angle(rng, t + rise * (t * t - t) / 2, f)) + _drift(rng, t) + _noise(rng, t)
    return Case(t, y, (f,), 0.01, False)


# Trends


@kind
def jumps(rng):
    at, sizes = rng.uniform(0.1, 0.9, count := rng.integers(1, 4)), rng.uniform(2, 30, count)
    return _sine_on(rng, lambda t: (t[:, None] > at) @ (sizes * rng.choice([-1, 1], count)))


@kind
def resets(rng):
    at = np.append(0, np.sort(rng.uniform(0.15, 0.9, 2)))
    return _sine_on(rng, lambda t: rng.uniform(10, 30) * (t - at[at.searchsorted(t, "right") - 1]))


@kind
def fringes_on_a_peak(rng):
    centre, width = rng.uniform(0.3, 0.7), rng.uniform(0.015, 0.08)
    return _sine_on(rng, lambda t: rng.uniform(5, 50) / (1 + ((t - centre) / width) ** 2))


@kind
def huge_curve(rng):
    return _sine_on(rng, lambda t: 1e6 * np.exp(rng.uniform(-3, 3) * t))


@kind
def spikes(rng):
    def trend(t):
        return _drift(rng, t) + (rng.random(len(t)) < 0.01) * rng.normal(0, 20, len(t))

    return _sine_on(rng, trend, steady=False)


@kind
def first_sample_of_zero(rng):
    return _sine_on(rng, lambda t: (t > 0) * rng.uniform(20, 1000) + _drift(rng, t), steady=False)


# Noise


@kind
def counts(rng):
    t, f = _times(rng), rng.uniform(5, 40)
    mean = rng.uniform(2, 30) * (1 + 0.6 * np.cos(_angle(rng, t, f)))
    return Case(t, rng.poisson(mean).astype(float), (f,), steady=False)


@kind
def noise_that_grows(rng):
    return _sine_on(
        rng, lambda t: _drift(rng, t) + 0.1 * 10**t * rng.normal(size=len(t)), steady=False
    )


# Times


@kind
def random_times(rng):
    t = np.sort(rng.random(rng.integers(60, 800)))
    return _sine_at(rng, t, rng.uniform(5, 0.4 * len(t)))


@kind
def one_long_gap(rng):
    t, start = _times(rng), rng.uniform(0.2, 0.35)
    return _sine_at(rng, t[(t < start) | (t > start + rng.uniform(0.2, 0.5))], rng.uniform(15, 60))


@kind
def whole_second_stamps(rng):
    t = np.arange(rng.integers(600, 2000)) / rng.uniform(2, 10)
    case = _sine_at(rng, t, 1 / rng.uniform(12, 25))
    return case._replace(t=np.floor(t), steady=False)


@kind
def near_nyquist(rng):
    t = _times(rng)
    return _sine_at(rng, t, len(t) / 2 - rng.uniform(1, 10))


def _nights(rng, each):
    nights = np.sort(rng.choice(120, rng.integers(20, 40), replace=False))
    return np.sort((nights[:, None] + rng.uniform(0, 0.3, (len(nights), each))).ravel())


@kind
def a_few_points_a_night(rng):
    return _sine_at(rng, _nights(rng, 3), 1 / rng.uniform(0.2, 0.9), (0.05, 0.25), 0.1)


# No tone


def _toneless(rng, noise):
    t = _times(rng)
    return Case(t, noise(rng.normal(size=len(t) + 300))[300:] + _drift(rng, t))


@kind
def white_noise(rng):
    return _toneless(rng, lambda e: e)


@kind
def random_walk(rng):
    return _toneless(rng, np.cumsum)


@kind
def low_pass_noise(rng):
    return _toneless(rng, lambda e: lfilter(*butter(rng.integers(2, 7), rng.uniform(0.04, 0.4)), e))


@kind
def moving_average(rng):
    return _toneless(rng, lambda e: lfilter(np.ones(rng.integers(3, 20)), 1, e))


@kind
def resonant_noise(rng):
    """A broad hump. A sharper one rings, and is among the tones of `unsteady_records.py`."""
    quality, angle = rng.uniform(0.5, 1.5), rng.uniform(0.3, 2)
    radius = np.exp(-angle / quality / 2)
    return _toneless(rng, lambda e: lfilter([1], [1, -2 * radius * np.cos(angle), radius**2], e))


@kind
def held_readings(rng):
    return _toneless(rng, lambda e: e.repeat(rng.integers(2, 12))[: len(e)])


@kind
def interpolated_readings(rng):
    step = rng.integers(2, 12)
    return _toneless(rng, lambda e: np.interp(np.arange(len(e)) / step, np.arange(len(e)), e))


@kind
def nightly_offsets(rng):
    t = _nights(rng, each := rng.integers(3, 10))
    return Case(t, rng.normal(size=len(t) // each).repeat(each) + _noise(rng, t, 0.05, 0.5))


@kind
def weekdays_only(rng):
    t = np.arange(float(rng.integers(200, 1500)))
    y = lfilter([1], [1, -rng.uniform(0.8, 1)], rng.normal(size=len(t)))
    return Case(t[t % 7 < 5], y[t % 7 < 5])


@kind
def one_peak(rng):
    t = _times(rng)
    peak = np.exp(-0.5 * ((t - rng.uniform(0.2, 0.8)) / rng.uniform(0.01, 0.2)) ** 2)
    return Case(t, peak + _noise(rng, t, 0.002, 0.1))


@kind
def one_step(rng):
    t = _times(rng)
    step = np.tanh((t - rng.uniform(0.2, 0.8)) / 10 ** rng.uniform(-4, -1))
    return Case(t, step + _noise(rng, t, 0.002, 0.1))


def _curve(rng, t):
    shapes = np.exp(rng.uniform(-5, 3) * t), np.log(t + 0.05), 1 / (1 + 9 * (t - 0.4) ** 2), t**3
    return shapes[rng.integers(len(shapes))]


@kind
def exact_curve(rng):
    return Case(t := _times(rng, 50), _curve(rng, t))


@kind
def rounded_curve(rng):
    return Case(t := _times(rng, 50), np.round(_curve(rng, t), rng.integers(1, 5)))
