"""How often the true frequency is found, and how often a tone is claimed in noise. Synthetic.

python benchmarks/accuracy.py [records a family]
"""

import sys
from collections import Counter

from records import FAMILIES, hard_record, toneless

import sinetrend
from sinetrend import Harmonics, Spline


def found_when_specified(record):
    result = sinetrend.fit(record.t, record.y, Harmonics(record.count), Spline(record.knots, 2))
    return abs(result.frequency - record.frequency) <= 5 * record.cramer_rao()


def found_automatically(record, result):
    reach = max(5 * record.cramer_rao(), 0.05 / (record.t[-1] - record.t[0]))
    return abs(result.frequency - record.frequency) <= reach and result.significant


def false_alarms(colour, count):
    return sum(sinetrend.fit(*toneless(seed, colour)).significant for seed in range(count))


def main(count):
    print(f"{'family':18}{'specified':>10}{'automatic':>10}{'warned':>8}   of {count}")
    totals = Counter()
    for family in FAMILIES:
        row = Counter()
        for seed in range(count):
            record = hard_record(family, seed)
            result = sinetrend.fit(record.t, record.y)
            row["specified"] += found_when_specified(record)
            row["automatic"] += found_automatically(record, result)
            row["warned"] += bool(result.warnings)
        print(f"{family:18}{row['specified']:10}{row['automatic']:10}{row['warned']:8}")
        totals.update(row)
    for kind in ("specified", "automatic"):
        print(f"found, {kind}: {totals[kind] / count / len(FAMILIES):.1%}")
    for colour in ("white", "ar1", "pink", "walk"):
        alarms = false_alarms(colour, 3 * count)
        print(f"called significant with no tone, {colour}: {alarms} of {3 * count}")


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 100)
