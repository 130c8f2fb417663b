"""Seeded synthetic records whose tone drifts or decays."""

from typing import NamedTuple

import numpy as np
from records import noise, spline_columns

KINDS = (
    "run-up",
    "coast-down",
    "wander",
    "vibrato",
    "ramps and holds",
    "weak fundamental",
    "heavy noise",
    "gaps",
    "AR(1) noise",
    "crossing hum",
)


class Drifting(NamedTuple):
    t: np.ndarray
    y: np.ndarray
    frequency: np.ndarray
    trend: np.ndarray


def wander(rng, x, bends=5):
    """A smooth curve with a deviation of 1."""
    waves = np.cos(2 * np.pi * (np.outer(x, rng.uniform(0.4, bends, 6)) + rng.random(6)))
    curve = waves @ rng.normal(size=6)
    return (curve - curve.mean()) / curve.std()


def _speed(kind, rng, x):
    match kind:
        case "run-up" | "crossing hum":
            return 1 + rng.uniform(1, 2) * x ** rng.uniform(1, 1.6)
        case "coast-down":
            return 0.3 + np.exp(-rng.uniform(1, 2) * x)
        case "vibrato":
            return 1 + 0.03 * np.sin(2 * np.pi * (rng.uniform(8, 12) * x + rng.random()))
        case "ramps and holds":
            corners = np.linspace(0, 1, 8) + np.r_[0, rng.uniform(-0.04, 0.04, 6), 0]
            return np.interp(x, corners, rng.uniform(0.8, 1.25, 4).repeat(2))
    return 1 + 0.04 * wander(rng, x, 3)


def drifting(kind, seed, n=8000):
    """About 200 cycles with three harmonics, on a trend several times their size."""
    rng = np.random.default_rng([20, KINDS.index(kind), seed])
    t = np.arange(n) / 1000
    x = t / t[-1]
    frequency = _speed(kind, rng, x)
    frequency *= n / 8000 * rng.uniform(180, 220) / t[-1] / frequency.mean()
    turns = np.append(0, np.cumsum((frequency[1:] + frequency[:-1]) / 2 * np.diff(t)))
    amplitudes = [0.15, 1, 0.6] if kind == "weak fundamental" else [1, 0.5, 0.25]
    y = np.cos(2 * np.pi * (np.outer(turns, [1, 2, 3]) + rng.random(3))) @ amplitudes
    if kind == "coast-down":
        y *= np.exp(-1.5 * x)
    if kind == "crossing hum":
        y += 0.8 * np.cos(2 * np.pi * (np.quantile(frequency, rng.uniform(0.3, 0.7)) * t))
    sigma = 2.5 if kind == "heavy noise" else 0.3
    trend = spline_columns(x, np.linspace(0, 1, 7), 3) @ rng.normal(0, 4, 9)
    y += trend + sigma * noise(rng, n, "ar1" if kind == "AR(1) noise" else "white")
    keep = np.ones(n, bool)
    if kind == "gaps":
        keep = (rng.random(n) < 0.5) & (np.abs(x - rng.uniform(0.3, 0.7)) > 0.025)
    return Drifting(t[keep], y[keep], frequency[keep], trend[keep])


class RingDown(NamedTuple):
    t: np.ndarray
    y: np.ndarray
    frequencies: np.ndarray
    rates: np.ndarray
    bounds: np.ndarray
    """The Cramer-Rao deviation of each frequency, then of each rate."""


def ring_down(seed):
    """One to three modes on a curved baseline. The strongest starts 10 to 30 dB over the noise."""
    rng = np.random.default_rng([21, seed])
    count, t = seed % 3 + 1, np.arange(int(rng.integers(1000, 3000))) / 1000
    x = t / t[-1]
    cycles = rng.uniform(12, 40) * np.cumprod(np.r_[1, rng.uniform(1.3, 2.3, count - 1)])
    rates = rng.uniform(2, 8, count) / t[-1]
    sizes = rng.permutation(np.r_[1, rng.uniform(0.4, 1, count - 1)])
    angles = 2 * np.pi * (np.outer(x, cycles) + rng.random(count))
    cos, sin = (sizes * np.exp(-np.outer(t, rates)) * f(angles) for f in (np.cos, np.sin))
    baseline = rng.normal(0, 2) * np.exp(-rng.uniform(1, 4) * x) + rng.normal(0, 1) * np.sin(3 * x)
    sigma = np.sqrt(0.5) * 10 ** (-rng.uniform(10, 30) / 20)
    columns = [2 * np.pi * t[:, None] * sin, t[:, None] * cos, cos, sin, np.vander(x, 4)]
    bounds = sigma * np.linalg.norm(np.linalg.pinv(np.hstack(columns)), axis=1)[: 2 * count]
    y = baseline + cos.sum(axis=1) + rng.normal(0, sigma, len(t))
    return RingDown(t, y, cycles / t[-1], rates, bounds)


def resonance(seed, n=20_000):
    """A run-up whose second order passes a resonance: times, values, speed, the order, noise."""
    rng = np.random.default_rng([22, seed])
    t = np.arange(n) / 2000
    speed = 15 + 35 * (t / t[-1]) ** rng.uniform(0.8, 1.3)
    turns = np.append(0, np.cumsum((speed[1:] + speed[:-1]) / 2 * np.diff(t)))
    ratio = 2 * speed / rng.uniform(55, 80)
    gain = 0.2 / (1 - ratio**2 + 2j * rng.uniform(0.02, 0.05) * ratio)
    orders = 0.7 * np.cos(2 * np.pi * turns + 1) + (gain * np.exp(4j * np.pi * turns)).real
    y = orders + 2 * np.sin(t / 3) + rng.normal(0, 0.2, n)
    return t, y, speed * rng.uniform(0.995, 1.005), orders, 0.2
