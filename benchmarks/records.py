"""Seeded synthetic records with a known truth, for the studies and the tests."""

from dataclasses import dataclass

import numpy as np
from scipy.interpolate import BSpline
from scipy.signal import lfilter

FAMILIES = (
    "plain",
    "weak fundamental",
    "few cycles",
    "random times",
    "gaps",
    "pulse train",
    "noisy",
    "pure sine",
    "near Nyquist",
    "epoch",
)


def spline_columns(t, knots, degree):
    """Clamped B-splines, from SciPy."""
    vector = np.r_[[knots[0]] * degree, knots, [knots[-1]] * degree]
    return BSpline.design_matrix(t, vector, degree, extrapolate=True).toarray()


def tone(t, frequency, amplitudes, phases):
    angles = 2 * np.pi * frequency * np.outer(t, np.arange(1, len(amplitudes) + 1)) + phases
    return np.cos(angles) @ amplitudes


def noise(rng, n, colour):
    """White, AR(1) at 0.9 or 1/f noise of unit variance, or a random walk of unit steps."""
    white = rng.standard_normal(n + 200)
    if colour == "ar1":
        return lfilter([np.sqrt(1 - 0.81)], [1, -0.9], white)[200:]
    if colour == "pink":
        bins = np.fft.rfft(rng.standard_normal(4 * n))
        pink = np.fft.irfft(bins / np.sqrt(np.maximum(np.arange(len(bins)), 1)))
        return pink[:n] / pink.std()
    return np.cumsum(white[:n]) if colour == "walk" else white[:n]


@dataclass
class Record:
    t: np.ndarray
    y: np.ndarray
    trend: np.ndarray
    frequency: float
    amplitudes: np.ndarray
    phases: np.ndarray
    """At the first sample."""
    sigma: float
    knots: np.ndarray
    count: int
    """Harmonics that a specified fit is allowed."""

    def cramer_rao(self):
        """The least standard deviation of an unbiased frequency estimate, in white noise."""
        x = self.t - self.t[0]
        k = np.arange(1, len(self.amplitudes) + 1)
        angles = 2 * np.pi * self.frequency * np.outer(x, k) + self.phases
        slope = -2 * np.pi * x * (np.sin(angles) @ (k * self.amplitudes))
        trend = spline_columns(x, self.knots - self.t[0], 2)
        others = np.hstack((np.cos(angles), np.sin(angles), trend))
        return self.sigma / np.linalg.norm(slope - others @ np.linalg.lstsq(others, slope)[0])


def hard_record(family, seed, colour="white"):
    """A tone on a quadratic spline several times its size."""
    rng = np.random.default_rng([FAMILIES.index(family), seed])
    n = int(rng.integers(700, 2501))
    t = np.arange(n, dtype=float)
    cycles, spans, sigma, count = rng.uniform(12, 60), 4, 0.1, 3
    amplitudes = np.array([1.0, rng.uniform(0.1, 0.6), rng.uniform(0.05, 0.4)])
    match family:
        case "weak fundamental":
            amplitudes = np.array([0.1, *rng.permutation([1.0, rng.uniform(0.3, 1.0)])])
        case "few cycles":
            cycles, spans, sigma = rng.uniform(2.2, 4.5), 2, 0.03
        case "random times":
            t, cycles = np.sort(rng.uniform(0, n, n)), rng.uniform(12, 0.45 * n)
        case "gaps":
            t = np.arange(2.0 * n)
            t = t[(t * rng.integers(3, 13) / n).astype(int) % 2 == 0]
        case "pulse train":
            amplitudes, count = np.ones(10), 10
            cycles = min(cycles, n / 22)
        case "noisy":
            sigma = np.sqrt(n / 200)
        case "pure sine":
            amplitudes, count = np.ones(1), 6
        case "near Nyquist":
            amplitudes, count = np.ones(1), 1
            cycles = (n - 1) * (0.5 - rng.uniform(0.6, 4) / n)
        case "epoch":
            t, sigma = t + 1.7e9, 1e-4
    x = t - t[0]
    phases = rng.uniform(-np.pi, np.pi, len(amplitudes))
    if family == "pulse train":
        phases = phases[0] * np.arange(1, 11)
    knots = np.linspace(0, x[-1], spans + 1)
    trend = spline_columns(x, knots, 2) @ rng.normal(0, 5, spans + 2) + 1e5 * (family == "epoch")
    y = trend + tone(x, cycles / x[-1], amplitudes, phases) + sigma * noise(rng, len(t), colour)
    return Record(t, y, trend, cycles / x[-1], amplitudes, phases, sigma, knots + t[0], count)


def toneless(seed, colour):
    """A quadratic spline and noise."""
    rng = np.random.default_rng([99, seed])
    t = np.arange(float(rng.integers(700, 2501)))
    trend = spline_columns(t, np.linspace(0, t[-1], 5), 2) @ rng.normal(0, 5, 6)
    return t, trend + 0.1 * noise(rng, len(t), colour)


def plant(seed):
    """A tone beside four ringing control steps and two disturbances. Time is in periods."""
    rng = np.random.default_rng([98, seed])
    t = np.arange(6000) / 100
    events = rng.permutation(np.linspace(6, 54, 6) + rng.uniform(-2.5, 2.5, 6))
    control, trend = np.zeros_like(t), np.zeros_like(t)
    for start in events[:4]:
        size, since = rng.uniform(2, 6) * rng.choice([-1, 1]), np.maximum(t - start, 0)
        control += size * (t >= start)
        trend += size * (1 - np.exp(-1.2 * since) * np.cos(2 * np.pi * 0.7 * since))
    for centre in events[4:]:
        trend += 1.5 * np.exp(-0.5 * ((t - centre) / 0.08) ** 2)
    periodic = tone(t, 1.0, np.array([0.5, 0.15]), rng.uniform(-np.pi, np.pi, 2))
    return t, trend + periodic + rng.normal(0, 0.05, len(t)), trend, control, events
