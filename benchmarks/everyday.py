"""Many tones, complex tones, and gain and phase, on synthetic records with a known truth.

python benchmarks/everyday.py [RECORDS [FIRST_SEED]]
"""

import sys

import numpy as np
from scipy.signal import lfilter

import sinetrend
from sinetrend import Harmonics, Polynomial, Tones


def many_tones(seed, kind="white"):
    """Zero to six tones over 40 dB, three bins apart or more, on a curved trend."""
    rng = np.random.default_rng(seed)
    n, count = int(rng.choice([500, 2000, 8000])), seed % 7
    t = np.sort(rng.uniform(0, n, n)) if kind == "uneven" else np.arange(float(n))
    x, cycles = t / n, np.zeros(2)
    while np.diff(np.sort(cycles)).min(initial=3) < 3:
        cycles = np.exp(rng.uniform(np.log(8), np.log(0.45 * n), count))
    amplitudes = np.r_[1, 0.01, 10 ** rng.uniform(-2, 0, 4)][:count]
    angles = 2 * np.pi * (np.outer(x, cycles) + rng.uniform(size=count))
    y = np.cos(angles) @ amplitudes + rng.normal(0, 3) * x**2 + np.exp(-3 * x) * rng.normal(0, 2)
    noise = rng.normal(0, 0.01 * np.sqrt(n / 400), n)  # the weakest explains 200 variances
    if kind == "correlated":
        noise = lfilter([0.3], [1, -0.7], noise)
    return t, y + 0.5 * np.sin(5 * x + seed) + noise, cycles / n


def finds_the_set(t, y, frequencies):
    found = np.sort([tone.frequency for tone in sinetrend.fit(t, y, Tones()).tones])
    return len(found) == len(frequencies) and np.allclose(
        found, np.sort(frequencies), rtol=0, atol=0.3 / len(t)
    )


def complex_tone(seed, n=512, sigma=0.3):
    """The record, its frequency, and the Cramér-Rao bound on that (Rife and Boorstyn, 1974)."""
    rng = np.random.default_rng(seed)
    frequency = rng.uniform(0.03, 0.47) * rng.choice([-1, 1])
    tone = np.exp(2j * np.pi * (frequency * np.arange(n) + rng.uniform()))
    y = tone + (2 - 1j) + rng.normal(0, sigma, (n, 2)) @ [1, 1j]
    return y, frequency, np.sqrt(12 / (n * (n * n - 1))) * sigma / (2 * np.pi)


def two_channels(seed, kind="steady", n=600):
    """Times, a drive and a response with two harmonics, and the true gains and phases."""
    rng = np.random.default_rng(seed)
    x, ratio = np.arange(n) / n, np.array([0.4 * np.exp(-0.8j), 1.5 * np.exp(2j)])
    turns = rng.uniform(25, 40) * (x + 0.1 * x * x * (kind == "drifting")) + rng.uniform()
    tone = np.exp(2j * np.pi * np.outer(turns, [1, 2])) * [1, 0.4]
    tone *= np.exp(-2 * x * (kind == "decaying"))[:, None]
    noise = rng.normal(0, [0.05, 0.12], (n, 2))
    if kind == "correlated":
        noise = lfilter([0.5], [1, -0.7], noise, axis=0)
    ys = np.column_stack((tone.sum(axis=1).real + x, (tone @ ratio).real - 2 * x * x)) + noise
    return x, ys, np.abs(ratio), np.angle(ratio)


MOTIONS = {"drifting": {"drift": True, "envelope": "steady"}, "decaying": {"envelope": "decay"}}


def response_errors(seed, kind):
    """Of the gains and the phases, in standard errors."""
    t, ys, gain, phase = two_channels(seed, kind)
    drive, response = sinetrend.fit_channels(
        t, ys, Harmonics(2, **MOTIONS.get(kind, {})), Polynomial(2)
    )
    found = response.relative_to(drive)
    return (found.gain - gain) / found.stderr.gain, (found.phase - phase) / found.stderr.phase


def main(count=210, first=0):
    seeds = range(first, first + count)
    for kind in ("white", "correlated", "uneven"):
        missed = [seed for seed in seeds if not finds_the_set(*many_tones(seed, kind))]
        print(f"Tones(), {kind}: the exact set in {1 - len(missed) / count:.1%}; missed {missed}")
    for name, model in (("specified", (Harmonics(1), Polynomial(0))), ("automatic", ())):
        records = [complex_tone(seed) for seed in range(first, first + 5 * count)]
        errors = [(sinetrend.fit(y, *model).frequency - f) / bound for y, f, bound in records]
        print(f"complex tone, {name}: RMS error {np.sqrt(np.mean(np.square(errors))):.3f} bounds")
    for kind in ("steady", "correlated", "decaying", "drifting"):
        held = np.abs([response_errors(seed, kind) for seed in seeds]) < 1.96
        gain, phase = held.mean(axis=(0, 2))
        print(
            f"{kind} response: 95 % intervals hold gain {gain:.1%}, phase {phase:.1%}", flush=True
        )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
