"""How the automatic fit does on ordinary records of many kinds, with nothing given. Synthetic.

    python benchmarks/ordinary.py [records a kind] [first seed]

A tone is right if it is significant and its frequency is within a tenth of a cycle over the
record, four standard errors (but at most half a cycle), or the kind's own tolerance. A ring-down
must also be at least 80 % in the periodic part. A fit is confidently wrong if it claims a wrong
tone, or a tone where there is none, with no warning about the frequency.
"""

import sys
from collections import Counter

import numpy as np
from ordinary_records import KINDS, make

import sinetrend

DOUBTS = {"not_converged", "few_cycles", "band_edge", "close_rival", "subharmonic", "interaction"}
NEEDLESS = {"outliers", "not_gaussian", "other_tone", "drift"}


def is_right(case, result):
    if not case.frequencies or not result.significant:
        return result.significant == bool(case.frequencies)
    if (
        case.ringing is not None
        and np.std(result.periodic() - case.ringing) > 0.2 * case.ringing.std()
    ):
        return False
    bin_width = 1 / np.ptp(case.t)
    reach = np.clip(4 * result.stderr.frequency, 0.1 * bin_width, 0.5 * bin_width)
    return any(
        abs(result.frequency - f) <= max(reach, case.tolerance * f) for f in case.frequencies
    )


def tally(case, result):
    right, codes = is_right(case, result), {note.code for note in result.warnings}
    counts = Counter(records=1, right=right, toneless=not case.frequencies)
    counts["confidently wrong"] = not right and result.significant and not codes & DOUBTS
    counts["false tones"] = not case.frequencies and result.significant
    if right and case.frequencies and not case.tolerance:
        error = min(abs(result.frequency - f) for f in case.frequencies)
        counts.update(
            intervals=1,
            held=int(error <= 1.96 * result.stderr.frequency + 1e-12 * result.frequency),
        )
    if right and case.frequencies and case.steady:
        counts.update(steady=1, warned=int(bool(codes & NEEDLESS)))
    return counts


def report(name, c):
    shares = (
        ("right", "records"),
        ("confidently wrong", "records"),
        ("false tones", "toneless"),
        ("held", "intervals"),
        ("warned", "steady"),
    )
    print(
        f"{name:28}", *(f"{a} {c[a] / c[b]:.1%} of {c[b]};" for a, b in shares if c[b]), flush=True
    )


def main(count=20, first=0):
    total = Counter()
    for name in KINDS:
        counts = Counter()
        for seed in range(first, first + count):
            case = make(name, seed)
            counts.update(tally(case, sinetrend.fit(case.t, case.y)))
        report(name, counts)
        total.update(counts)
    report("all", total)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
