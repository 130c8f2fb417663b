"""How the automatic fit does on tones that break or keep poor time, with nothing given. Synthetic.

    python benchmarks/unsteady.py [records a kind] [first seed]

A tone is right if it is significant and its frequency is within the kind's tolerance. Its
episodes are right if there are as many as in truth, and each end is within a cycle.
"""

import sys
from collections import Counter

import numpy as np
from unsteady_records import KINDS, make

import sinetrend


def has_the_tone(case, result):
    if not case.frequencies or not result.significant:
        return result.significant == bool(case.frequencies)
    return abs(result.frequency / case.frequencies[0] - 1) <= case.tolerance


def has_the_episodes(case, result):
    found = np.array([(episode.start, episode.stop) for episode in result.episodes])
    return (
        found.shape == case.episodes.shape
        and np.abs(found - case.episodes).max() * case.frequencies[0] <= 1
    )


def is_right(case, result):
    return has_the_tone(case, result) and (case.episodes is None or has_the_episodes(case, result))


def tally(case, result):
    right, tone = int(is_right(case, result)), int(has_the_tone(case, result))
    counts = Counter(records=1, right=right, tone=tone)
    if not case.frequencies:
        counts.update(toneless=1, false=int(result.significant))
    return counts


def report(name, counts):
    false = f"{counts['false'] / counts['toneless']:12.1%}" if counts["toneless"] else ""
    shares = (f"{counts[key] / counts['records']:9.1%}" for key in ("tone", "right"))
    print(f"{name:32}{counts['records']:8}{''.join(shares)}{false}")


def main(count=20, first=1000):
    print(f"{'kind':32}{'records':>8}{'tone':>9}{'and ends':>9}{'false tones':>12}")
    total = Counter()
    for name in KINDS:
        cases = (make(name, seed) for seed in range(first, first + count))
        counts = sum((tally(case, sinetrend.fit(case.t, case.y)) for case in cases), Counter())
        total += counts
        report(name, counts)
    report("all", total)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
