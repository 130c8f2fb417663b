"""Real records whose tone moves.

    python benchmarks/real_moving.py FOLDER

Each is fitted with its band and its kind of motion given, and then with its band alone. The
folder holds the third-party `moving` and `signals`, with their answers.
"""

import json
import sys
from pathlib import Path

import numpy as np

import sinetrend
from sinetrend import Harmonics


def entries(folder):
    return json.loads((folder / "moving" / "truth.json").read_text())


def fit_entry(folder, entry, told):
    record = np.load(folder / "moving" / entry["file"])
    motion = {"drift": True} if "truth_f" in record else {"envelope": "decay"}
    tone = Harmonics(frequency=tuple(entry["band"]), **(motion if told else {}))
    return record, sinetrend.fit(record["t"], record["y"], tone)


def outcome(entry, record, result):
    """Whether the fit passes, and its figures."""
    if "truth_f" in record:
        inside = (record["truth_t"] >= record["t"][0]) & (record["truth_t"] <= record["t"][-1])
        truth = record["truth_f"][inside] * entry["truth_scale"]
        errors = np.abs(result.frequency_at(record["truth_t"][inside]) / truth - 1)
        share = np.mean(errors <= 2 * entry["tolerance"])
        return share >= 0.85, f"within twice the tolerance over {share:.0%}"
    errors = result.frequency / entry["frequency"] - 1, result.decay_rate / entry["decay_rate"] - 1
    passes = abs(errors[0]) <= entry["tolerance"] and abs(errors[1]) <= entry["decay_tolerance"]
    return passes, f"frequency off by {errors[0]:.2%}, decay by {errors[1]:.1%}"


def mains(folder, tone):
    """The amplitude and the residual, over the amplitude that the record's own RMS implies."""
    recording = sinetrend.read(folder / "signals" / "mains_400hz.wav")
    y = recording.column(1)[1]
    result, amplitude = sinetrend.fit(recording.t, y, tone), np.sqrt(2) * y.std()
    return result.amplitudes[0] / amplitude, result.residual_std / amplitude


def main(folder):
    for told in (True, False):
        print("With the band and the kind of motion:" if told else "With the band alone:")
        for entry in entries(folder):
            record, result = fit_entry(folder, entry, told)
            passes, figures = outcome(entry, record, result)
            print(f"  {entry['file']:22}{'right' if passes else 'WRONG'} {figures}", flush=True)
        amplitude, residual = mains(
            folder, Harmonics(frequency=(45, 55), drift=True) if told else Harmonics()
        )
        print(
            f"  mains{', nothing given' * (not told)}: amplitude {amplitude:.4f}, "
            f"residual {residual:.2%}"
        )


if __name__ == "__main__":
    main(Path(sys.argv[1]))
