"""Whether the p-value is true to its name, on records with no tone. Synthetic.

python benchmarks/false_alarms.py [records a kind]
"""

import sys
from concurrent.futures import ProcessPoolExecutor

import numpy as np
from scipy.signal import lfilter

import sinetrend

POLES = {"white": 0.0, "AR(1)": 0.8, "random walk": 1.0}


def p_value(kind, seed):
    """Of a record of 60 to 1,500 samples."""
    rng = np.random.default_rng([31, seed])
    y = lfilter([1], [1, -POLES[kind]], rng.normal(size=round(60 * 25 ** rng.random())))
    return sinetrend.fit(y).p_value


def main(count=300):
    print(f"{'noise':12}{'p < 0.5':>10}{'p < 0.2':>10}{'p < 0.05':>10}{'significant':>13}")
    with ProcessPoolExecutor(2) as pool:
        for kind in POLES:
            p = np.array(list(pool.map(p_value, [kind] * count, range(count), chunksize=10)))
            shares = "".join(f"{np.mean(p < level):10.1%}" for level in (0.5, 0.2, 0.05))
            print(f"{kind:12}{shares}{np.mean(p < 0.01):13.1%}", flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
