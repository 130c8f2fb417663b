"""Drifting, decaying and order-tracked tones, beside the peers. Synthetic.

    python benchmarks/moving.py [drift] [decay] [order]

sinetrend is told only that the tone drifts. Each peer gets the true band, the record less its
true trend, and for each kind the window that does best against the truth. `track`
is slow, so it sees four records of a kind, at the ridge's best window and at two thirds of it.
"""

import sys
from functools import partial

import numpy as np
from moving_records import KINDS, drifting, resonance, ring_down
from scipy.signal import ShortTimeFFT
from scipy.signal.windows import hann

import sinetrend
from sinetrend import Harmonics, Polynomial

RATE = 1000
LOCKED = 1.0
"""Per cent of RMS error within which a record counts as locked."""


def error(record, frequency):
    """The RMS error of a frequency curve, in per cent."""
    return 100 * np.sqrt(np.mean((frequency / record.frequency - 1) ** 2))


def ours(kind, record):
    tones = [Harmonics(drift=True), *[Harmonics()] * (kind == "crossing hum")]
    result = sinetrend.fit(record.t, record.y, tones)
    lower, upper = result.confidence_band(of="frequency")
    held = np.mean((lower < record.frequency) & (record.frequency < upper))
    return error(record, result.frequency_at()), held


def _band(record):
    return 0.95 * record.frequency.min(), 1.05 * record.frequency.max()


def stft_ridge(record, length):
    """The peak of each frame's power, summed over three harmonics, on a fine grid."""
    even = np.bincount(np.rint(record.t * RATE).astype(int), record.y - record.trend)
    transform = ShortTimeFFT(hann(length), length // 16, RATE, mfft=2**15)
    power = transform.spectrogram(even, p0=0, p1=len(even) // transform.hop + 1)
    rows = np.arange(*transform.f.searchsorted(_band(record)))
    peaks = rows[sum(power[k * rows] for k in (1, 2, 3)).argmax(axis=0)]
    times = np.arange(len(peaks)) * transform.delta_t
    whole = (times > length / RATE / 3) & (times < record.t[-1] - length / RATE / 3)
    return _extended(record.t, times[whole], transform.f[peaks[whole]])


def track(record, length):
    tone = Harmonics(3, frequency=_band(record))
    window = length / RATE
    y = record.y - record.trend
    found = sinetrend.track(record.t, y, tone, Polynomial(0), window=window, step=window / 4)
    return _extended(record.t, found.t[found.significant], found.frequency[found.significant])


def _extended(t, times, values):
    """Interpolated, and continued to the record's ends along a straight line."""
    if len(times) < 4:
        return np.full(len(t), np.inf)
    reach = max(np.count_nonzero(times < 2 * times[0] - t[0]), 3)
    first, last = (
        np.polyval(np.polyfit(times[part], values[part], 1), end)
        for part, end in ((slice(reach), t[0]), (slice(-reach, None), t[-1]))
    )
    return np.interp(t, np.r_[t[0], times, t[-1]], np.r_[first, values, last])


def tuned(peer, records, lengths=(128, 192, 256, 384, 512, 768, 1024, 1536)):
    """The least median error, and the window that gives it."""
    return min((np.median([error(r, peer(r, n)) for r in records]), n) for n in lengths)


def drift(count=10, first=100):
    print(
        f"{'median error, %':20}{'sinetrend':>10}{'STFT ridge':>12}{'track':>8}"
        f"{'locked':>8}{'band':>8}"
    )
    medians, every = [], []
    for kind in KINDS:
        records = [drifting(kind, seed) for seed in range(first, first + count)]
        errors, held = np.array(list(map(partial(ours, kind), records))).T
        ridge, n = tuned(stft_ridge, records)
        row = np.median(errors), ridge, tuned(track, records[:4], (2 * n // 3, n))[0]
        medians.append(row)
        every.append((np.mean(errors < LOCKED), held.mean()))
        print(
            f"{kind:20}{row[0]:10.3f}{row[1]:12.3f}{row[2]:8.3f}{every[-1][0]:8.0%}{held.mean():8.1%}",
            flush=True,
        )
    means, (locked, held) = np.exp(np.log(medians).mean(axis=0)), np.mean(every, axis=0)
    print(
        f"{'geometric mean':20}{means[0]:10.3f}{means[1]:12.3f}{means[2]:8.3f}"
        f"{locked:8.1%}{held:8.1%}"
    )


def ring_down_errors(seed):
    """Errors of each frequency and decay rate: in Cramer-Rao deviations, and in standard errors."""
    record = ring_down(seed)
    tones = [Harmonics(1, envelope="decay")] * len(record.rates)
    found = sorted(sinetrend.fit(record.t, record.y, tones).tones, key=lambda tone: tone.frequency)
    values, errors = (
        np.array([[part.frequency for part in parts], [part.decay_rate for part in parts]]).ravel()
        for parts in (found, [tone.stderr for tone in found])
    )
    off = values - np.append(record.frequencies, record.rates)
    return off / record.bounds, off / errors


def decay(count=200):
    bounds, errors = zip(*map(ring_down_errors, range(count)), strict=True)
    near = np.array([np.abs(each).max() < 5 for each in bounds])
    print(f"ring-downs within five Cramer-Rao deviations: {near.mean():.1%} of {count}")
    ratio = np.sqrt(
        np.mean(np.concatenate([b for b, ok in zip(bounds, near, strict=True) if ok]) ** 2)
    )
    print(f"their RMS error over the bound: {ratio:.2f}")
    print(f"95 % intervals that hold, of all: {np.mean(np.abs(np.concatenate(errors)) < 1.96):.1%}")


def order_error(seed):
    """The RMS error of the tracked orders, in noise deviations."""
    t, y, speed, orders, sigma = resonance(seed)
    result = sinetrend.fit(t, y, Harmonics.from_speed(t[::20], speed[::20]))
    return np.sqrt(np.mean((result.periodic() - orders) ** 2)) / sigma


def order(count=10):
    errors = [order_error(seed) for seed in range(count)]
    print(f"an order through a resonance: median {np.median(errors):.3f}, worst {max(errors):.3f}")


if __name__ == "__main__":
    for section in sys.argv[1:] or ("drift", "decay", "order"):
        {"drift": drift, "decay": decay, "order": order}[section]()
