"""Seeded synthetic records whose tone starts, stops, steps or keeps poor time; and their decoys.

Time counts samples. The chooser was developed on other seeds of all these kinds.
"""

import zlib
from typing import NamedTuple

import numpy as np
from scipy.signal import lfilter

KINDS = {}


class Case(NamedTuple):
    t: np.ndarray
    y: np.ndarray
    frequencies: tuple = ()
    """The true one. With none, the record has no tone."""
    tolerance: float = 0.02
    episodes: np.ndarray | None = None
    """The start and the stop of each, where the record has sharp ones."""


def kind(generator):
    KINDS[generator.__name__.replace("_", " ")] = generator
    return generator


def make(name, seed):
    return KINDS[name](np.random.default_rng([zlib.crc32(name.encode()), seed]))


def _grid(rng, cycles=(30, 80)):
    period = rng.uniform(10, 40)
    return np.arange(float(round(period * rng.uniform(*cycles)))), period


def _rest(rng, t, noise=(0.03, 0.2)):
    """A slow trend, and white noise."""
    x = t / t[-1]
    trend = rng.normal() + rng.normal() * x + 0.5 * rng.normal() * np.sin(rng.uniform(1, 4) * x)
    return trend + rng.normal(0, np.exp(rng.uniform(*np.log(noise))), len(t))


def _edges(rng, t, period, count, cycles=4):
    """The ends of `count` stretches that fill the record, each of some cycles at least."""
    spare = t[-1] - count * cycles * period
    return np.append(0, np.cumsum(cycles * period + spare * rng.dirichlet(np.full(count, 2.0))))


def _in_stretches(rng, t, period, edges, sizes, phases):
    stretch = edges[1:-1].searchsorted(t)
    y = sizes[stretch] * np.cos(2 * np.pi * (t / period + phases[stretch])) + _rest(rng, t)
    episodes = np.column_stack((edges[:-1], edges[1:]))[sizes > 0]
    return Case(t, y, (1 / period,), episodes=episodes)


@kind
def on_and_off(rng):
    (t, period), count = _grid(rng), rng.integers(2, 7)
    sizes = (np.arange(count) + rng.integers(2)) % 2 * rng.uniform(0.8, 1.2, count)
    return _in_stretches(rng, t, period, _edges(rng, t, period, count), sizes, rng.random(count))


@kind
def steps_in_size(rng):
    (t, period), count = _grid(rng), rng.integers(2, 5)
    sizes = np.where((np.arange(count) + rng.integers(2)) % 2, rng.uniform(1.8, 4, count), 1.0)
    phases = np.full(count, rng.random())
    return _in_stretches(rng, t, period, _edges(rng, t, period, count), sizes, phases)


@kind
def steps_in_phase(rng):
    (t, period), count = _grid(rng), rng.integers(2, 6)
    phases = np.cumsum(rng.uniform(0.15, 0.85, count))
    return _in_stretches(rng, t, period, _edges(rng, t, period, count), np.ones(count), phases)


@kind
def short_burst(rng):
    t, period = _grid(rng)
    start = rng.uniform(0.2, 0.7) * t[-1]
    edges = np.array((0, start, start + rng.uniform(3.5, 8) * period, t[-1]))
    return _in_stretches(rng, t, period, edges, np.array((0, 1.5, 0)), rng.random(3))


@kind
def burst_on_a_random_walk(rng):
    case = short_burst(rng)
    return case._replace(y=case.y + rng.normal(0, 0.03, len(case.t)).cumsum())


@kind
def many_episodes(rng):
    (t, period), count = _grid(rng, (90, 160)), rng.integers(8, 15)
    sizes = (np.arange(count) + rng.integers(2)) % 2 * rng.uniform(0.8, 1.2, count)
    return _in_stretches(rng, t, period, _edges(rng, t, period, count), sizes, rng.random(count))


@kind
def spliced_captures(rng):
    (t, period), count = _grid(rng), rng.integers(2, 6)
    edges, phases = _edges(rng, t, period, count), np.cumsum(rng.uniform(0.15, 0.85, count))
    case = _in_stretches(rng, t, period, edges, rng.uniform(0.7, 1.5, count), phases)
    angle = 2 * np.pi * (t / period + phases[edges[1:-1].searchsorted(t)])
    return case._replace(y=case.y + 0.3 * np.sin(2 * angle))


@kind
def taps(rng):
    (t, period), count = _grid(rng, (60, 120)), rng.integers(1, 5)
    edges, lasts = _edges(rng, t, period, count + 1, 8), rng.uniform(2, 6) * period
    ages = np.maximum(t[:, None] - edges[1:-1], 0)
    y = (np.exp(-ages / lasts) * np.sin(2 * np.pi * ages / period)) @ rng.uniform(1, 2, count)
    episodes = np.column_stack((edges[1:-1], edges[2:]))
    return Case(t, y + _rest(rng, t, (0.01, 0.06)), (1 / period,), episodes=episodes)


@kind
def fault_current(rng):
    """A few cycles of a large current with a fading offset, after which the line may be dead."""
    t, period = _grid(rng)
    start, after = rng.uniform(0.15, 0.4) * t[-1], rng.integers(2)
    edges = np.array((0, start, start + rng.uniform(3, 6) * period, t[-1]))
    sizes, phases = np.array((1, rng.uniform(2, 10), after)), np.array((0, -0.2 * rng.random(), 0))
    case = _in_stretches(rng, t, period, edges, sizes, phases + rng.random())
    offset = sizes[1] * rng.uniform(-0.8, 0.8) * np.exp(-np.abs(t - start) / period)
    return case._replace(y=case.y + offset * ((t > start) & (t < edges[2])))


@kind
def ringing_steps(rng):
    """A lag of second order follows a set point. Its ringing lasts two to four cycles."""
    (t, period), count = _grid(rng, (60, 120)), rng.integers(1, 5)
    moves = (t[:, None] > _edges(rng, t, period, count + 1, 8)[1:-1]) @ rng.choice([-1, 1], count)
    radius = np.exp(-1 / period / rng.uniform(2, 4))
    poles = [1, -2 * radius * np.cos(2 * np.pi / period), radius**2]
    y = lfilter([sum(poles)], poles, moves) + rng.normal(0, 0.02, len(t))
    return Case(t, y, (1 / period,), 0.05)


@kind
def run_up(rng):
    """A shaft that dwells at a low speed and at a high one, and shakes in proportion."""
    t = np.arange(float(rng.integers(2000, 8000)))
    rate = rng.uniform(0.02, 0.06) * (1 + rng.uniform(0.2, 0.5) * np.tanh(4 * t / t[-1] - 2))
    angle = 2 * np.pi * rate.cumsum()
    y = rate / rate.mean() * (np.cos(angle) + rng.uniform(0, 0.6) * np.cos(2 * angle + 1))
    return Case(t, y + _rest(rng, t), (rate.mean(),), 0.01)


def _loose(rng, shape):
    """Cycles of uneven length and size."""
    t, period = _grid(rng, (8, 40))
    lengths = period * np.exp(rng.uniform(0.05, 0.2) * rng.normal(size=80))
    turns = np.interp(t, np.cumsum(lengths) - lengths[0] * (1 + rng.random()), np.arange(80))
    sizes = np.interp(turns, np.arange(80), np.exp(rng.uniform(0, 0.25) * rng.normal(size=80)))
    y = sizes * shape(turns) + _rest(rng, t)
    return Case(t, y, (np.ptp(turns) / t[-1],), 0.08)


@kind
def loose_cycles(rng):
    return _loose(rng, lambda turns: np.cos(2 * np.pi * turns))


@kind
def loose_sawtooth(rng):
    return _loose(rng, lambda turns: 2 * (turns % 1) - 1)


@kind
def sticking_valve(rng):
    return _loose(rng, lambda turns: np.tanh(4 * np.sin(2 * np.pi * turns)))


@kind
def loose_cycles_on_random_times(rng):
    case = loose_cycles(rng)
    rows = np.sort(rng.uniform(0, len(case.t) - 1, len(case.t) // 2))
    return case._replace(t=rows, y=np.interp(rows, case.t, case.y))


@kind
def two_days_of_a_week(rng):
    """A loop that cycles for a part of its log, while its set point moves."""
    case = sticking_valve(rng)
    t, start = np.arange(3.5 * len(case.t)), rng.integers(2 * len(case.t))
    y = (t[:, None] > rng.random(6) * t[-1]) @ rng.normal(0, 3, 6) + _rest(rng, t)
    y[start : start + len(case.t)] += case.y - case.y.mean()
    return Case(t, y, case.frequencies, 0.1)


@kind
def logged_on_change(rng):
    """Whole units, stamped in whole seconds, and only when they change."""
    case = loose_cycles(rng)
    y = np.round(case.y * rng.uniform(1.5, 4))
    rows = np.flatnonzero(np.diff(y, prepend=np.inf))
    return case._replace(t=case.t[rows], y=y[rows])


@kind
def heartbeat(rng):
    """Narrow pulses at uneven intervals, on the slower swing of the breath."""
    t, period = np.arange(float(rng.integers(2000, 6000))), rng.uniform(60, 200)
    gaps = period * (1 + rng.uniform(0.02, 0.08) * rng.normal(size=int(t[-1] / period) + 1))
    since = (t[:, None] - gaps.cumsum() + period / 2) / period
    beats = np.exp(-0.5 * (since / 0.02) ** 2) + 0.25 * np.exp(-0.5 * ((since - 0.3) / 0.07) ** 2)
    y = beats.sum(axis=1) + 0.2 * rng.random() * np.sin(1.5 * t / period)
    return Case(t, y + rng.normal(0, 0.02, len(t)), (1 / gaps.mean(),), 0.05)


@kind
def thermostat(rng):
    """A lag that is switched on and off at two limits, and is disturbed all the time."""
    t, period = _grid(rng, (10, 40))
    level, heat, y, switched = 0.0, 1.0, np.empty(len(t)), []
    up, down = 4 / period * rng.uniform(0.8, 2), 4 / period * rng.uniform(0.7, 1)
    for i, push in enumerate(rng.normal(0, rng.uniform(0.1, 0.4) / np.sqrt(period), len(t))):
        y[i] = level = level + (up if heat else -down) * (1 - 0.2 * level * (2 * heat - 1)) + push
        if abs(level) > 1 and heat == (level > 0):
            heat = float(level < 0)
            switched += [i] * int(level < 0)
    mean = (len(switched) - 1) / (switched[-1] - switched[0])
    return Case(t, y + _rest(rng, t, (0.02, 0.1)), (mean,), 0.08)


@kind
def noisy_resonance(rng):
    t, period = _grid(rng, (40, 120))
    radius, angle = np.exp(-np.pi / period / rng.uniform(8, 30)), 2 * np.pi / period
    y = lfilter([1], [1, -2 * radius * np.cos(angle), radius**2], rng.normal(size=2 * len(t)))
    return Case(t, y[len(t) :] / y.std() + _rest(rng, t), (1 / period,), 0.08)


@kind
def relaxation_oscillator(rng):
    """Van der Pol's, driven by noise."""
    steps, damping = int(rng.integers(4000, 12_000)), rng.uniform(1, 4)
    x, speed, y = 2.0, 0.0, np.empty(steps)
    for i, push in enumerate(rng.normal(0, rng.uniform(0.01, 0.06), steps)):
        speed += 0.02 * (damping * (1 - x * x) * speed - x) + push
        y[i] = x = x + 0.02 * speed
    y = y[::12]
    t, side = np.arange(float(len(y))), np.flatnonzero(np.abs(y) > 1.5)
    rises = side[1:][np.diff(np.sign(y[side])) > 0]
    return Case(t, y + _rest(rng, t), ((len(rises) - 1) / np.ptp(rises),), 0.08)


@kind
def growing_season(rng):
    period = rng.choice([4, 7, 12, 12])
    t = np.arange(float(period * rng.integers(6, 16)))
    level = np.exp(rng.uniform(0.5, 2) * t / t[-1] + np.cumsum(rng.normal(0, 0.01, len(t))))
    season = 1 + rng.uniform(0.08, 0.25) * _pattern(rng, period)[t.astype(int) % period]
    return Case(t, 100 * level * (season + rng.normal(0, 0.03, len(t))), (1 / period,))


def _pattern(rng, period):
    pattern = np.cos(2 * np.pi * (np.arange(period) / period + rng.random()))
    return pattern + rng.normal(0, 0.4, period)


def _toneless(rng, event):
    t = np.arange(float(rng.integers(400, 2500)))
    noise = lfilter([1], [1, -rng.choice([0, 0, 0.7, 0.95])], rng.normal(0, 0.1, len(t)))
    return Case(t, event(t / t[-1]) + noise + _rest(rng, t, (0.01, 0.05)))


@kind
def bumps(rng):
    def event(x):
        at, widths = rng.random(count := rng.integers(1, 7)), rng.uniform(0.003, 0.04, count)
        return np.exp(-0.5 * ((x[:, None] - at) / widths) ** 2) @ rng.normal(0, 3, count)

    return _toneless(rng, event)


@kind
def steps(rng):
    count = rng.integers(1, 9)
    return _toneless(rng, lambda x: (x[:, None] > rng.random(count)) @ rng.normal(0, 2, count))


@kind
def bursts_of_noise(rng):
    def event(x):
        at, widths = rng.random(count := rng.integers(1, 5)), rng.uniform(0.01, 0.08, count)
        loud = (np.abs(x[:, None] - at) < widths).any(axis=1)
        return loud * lfilter([1], [1, -rng.uniform(0, 0.8)], rng.normal(size=len(x)))

    return _toneless(rng, event)


@kind
def lagged_steps(rng):
    def event(x):
        moves = (x[:, None] > rng.random(count := rng.integers(2, 9))) @ rng.normal(0, 2, count)
        lag = rng.uniform(3, 30)
        return lfilter([1 / lag], [1, 1 / lag - 1], moves)

    return _toneless(rng, event)
