"""Synthetic records whose tones break or follow the level, and their fits."""

from functools import cache

import numpy as np

from sinetrend import Harmonics, Polynomial, Spline, fit

T = np.arange(2000) / 2000
STEPS, BLOWS = [0.3, 0.5, 0.8], [0.2, 0.6]
ON = (T < 0.5) | (T >= 0.8)
_NOISE = np.random.default_rng(0).normal(size=len(T))


def fault(t):
    """A current that steps up, is cut off, and comes back."""
    stretch = np.searchsorted(STEPS, t, "right")
    size, phase = np.array([[4, 24, 0, 6], [0, -1.2, 0, 0.5]])[:, stretch]
    return size * np.cos(2 * np.pi * 50 * t + phase)


def ring(t):
    """At rest, and then struck twice."""
    stretch = np.searchsorted(BLOWS, t, "right")
    age = t - np.array([0, *BLOWS])[stretch]
    return np.array([0, 1, 0.6])[stretch] * np.exp(-25 * age) * np.sin(2 * np.pi * 110 * age)


FAULT = fault(T) + 0.1 * _NOISE


@cache
def fault_fit():
    return fit(T, FAULT, Harmonics(1, breaks=STEPS), Polynomial(0))


@cache
def ring_fit():
    y = ring(T) + 0.002 * _NOISE
    return fit(T, y, Harmonics(1, breaks=BLOWS, envelope="decay"), Polynomial(0))


@cache
def level_fit():
    y = (100 + 300 * T) * (1 + 0.2 * np.cos(2 * np.pi * 12 * T)) + _NOISE
    return fit(T, y, Harmonics(1, envelope="level"), Spline(3))
