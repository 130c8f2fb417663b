"""How often the 95 % intervals hold the truth, and what outliers cost. Synthetic.

python benchmarks/intervals.py [records]
"""

import sys

import numpy as np
from records import hard_record, noise, tone

import sinetrend
from sinetrend import Harmonics, Spline

MEMBERS = ("frequency", "amplitude", "phase", "trend band", "prediction band", "stated / real")


def specified(record, y=None, **options):
    y = record.y if y is None else y
    return sinetrend.fit(record.t, y, Harmonics(3), Spline(record.knots, 2), **options)


def thinned(record, sampling, seed):
    """Keep the samples of a record that a sampling would have seen."""
    n, rng = len(record.t), np.random.default_rng([7, seed])
    keep = {"even": np.ones(n, bool), "gapped": np.arange(n) * 11 // n % 4 != 1}.get(sampling)
    keep = rng.random(n) < 0.5 if keep is None else keep
    keep[[0, -1]] = True
    return np.where(keep, record.y, np.nan)


def held(seed, colour, sampling="even", automatic=False):
    """Whether each interval holds the truth; for the bands, at what share of the times.

    Last come the trend's stated variance and its real one, in those of the noise.
    """
    record = hard_record("plain", seed, colour)
    y = thinned(record, sampling, seed)
    result = sinetrend.fit(record.t, y) if automatic else specified(record, y)
    phase_error = np.angle(np.exp(1j * (result.phases[0] - record.phases[0])))
    fresh = record.trend + tone(record.t, record.frequency, record.amplitudes, record.phases)
    fresh += record.sigma * noise(np.random.default_rng([8, seed]), len(y), colour)
    bands = (result.confidence_band(of="trend"), record.trend), (result.prediction_band(), fresh)
    return (
        abs(result.frequency - record.frequency) < 1.96 * result.stderr.frequency,
        abs(result.amplitudes[0] - record.amplitudes[0]) < 1.96 * result.stderr.amplitudes[0],
        abs(phase_error) < 1.96 * result.stderr.phases[0],
        *(np.mean((low < truth) & (truth < high)) for (low, high), truth in bands),
        np.mean((np.diff(bands[0][0], axis=0) / (2 * 1.96 * record.sigma)) ** 2),
        np.mean(((result.trend(record.t) - record.trend) / record.sigma) ** 2),
    )


def coverage(count, *arguments):
    *shares, stated, real = np.mean([held(seed, *arguments) for seed in range(count)], axis=0)
    return np.array([*shares, np.sqrt(stated / real)])


def efficiency(count):
    """The frequency's RMS error over the Cramer-Rao bound, in white noise."""
    records = (hard_record("plain", seed) for seed in range(count))
    return np.sqrt(
        np.mean([((specified(r).frequency - r.frequency) / r.cramer_rao()) ** 2 for r in records])
    )


def cost_of_outliers(count, fit=specified):
    """RMS errors of the robust fit with 5 % spikes, over those of the clean record's fit."""
    errors = []
    for seed in range(count):
        record, rng = hard_record("plain", seed), np.random.default_rng([9, seed])
        n = len(record.t)
        spikes = (rng.random(n) < 0.05) * rng.uniform(2, 50, n) * rng.choice([-1, 1, 1], n)
        fits = fit(record, record.y), fit(record, record.y + spikes, robust=True)
        errors.append(
            [
                ((f.frequency - record.frequency) / record.cramer_rao(), f.amplitudes[0] - 1)
                for f in fits
            ]
        )
    clean, spiky = np.sqrt(np.mean(np.square(errors), axis=0))
    return spiky / clean


def main(count):
    print(f"{'':30}", *(f"{name:>16}" for name in MEMBERS))
    cases = [(colour, "even", False) for colour in ("white", "ar1", "pink")]
    cases += [("ar1", "gapped", False), ("ar1", "half at random", False)]
    cases += [(colour, "even", True) for colour in ("white", "ar1", "pink")]
    for colour, sampling, automatic in cases:
        name = f"{colour}, {sampling}" + ", automatic" * automatic
        print(
            f"{name:30}",
            *(f"{share:16.1%}" for share in coverage(count, colour, sampling, automatic)),
        )
    print(f"frequency error over the Cramer-Rao bound: {efficiency(count):.3f}")
    print("outliers' cost in frequency and amplitude:", cost_of_outliers(count // 2).round(2))
    print(
        "the same, automatic:",
        cost_of_outliers(count // 5, lambda r, y, **o: sinetrend.fit(r.t, y, **o)).round(2),
    )


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 500)
