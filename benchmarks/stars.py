"""Catalogue periods of irregularly sampled RR Lyrae stars, beside nifty-ls.

python benchmarks/stars.py rr_lyrae.csv
"""

import sys

import nifty_ls
import polars as pl

import sinetrend
from sinetrend import Harmonics, Polynomial

BAND = (0.2, 1.2)


def ours(t, y, sigma):
    return sinetrend.fit(t, y, Harmonics(period=BAND), Polynomial(0), sigma=sigma).period


def periodogram(terms):
    def period(t, y, sigma):
        count = int(10 * (t.max() - t.min()) * (1 / BAND[0] - 1 / BAND[1]))
        found = nifty_ls.lombscargle(
            t, y, sigma, fmin=1 / BAND[1], fmax=1 / BAND[0], Nf=count, nterms=terms
        )
        return 1 / found.freq()[found.power.argmax()]

    return period


def main(path):
    stars = [star.sort("mjd") for star in pl.read_csv(path).partition_by("star")]
    methods = {"sinetrend": ours} | {f"nifty-ls, nterms={n}": periodogram(n) for n in range(1, 5)}
    for name, method in methods.items():
        right = [0, 0]
        for star in stars:
            t, y, sigma = (star[c].to_numpy(writable=True) for c in ("mjd", "g_mag", "g_err"))
            for i, weights in enumerate((sigma, None)):
                right[i] += abs(method(t, y, weights) / star["catalogue_period_days"][0] - 1) < 1e-3
        print(f"{name:20} weighted {right[0]}, unweighted {right[1]}, of {len(stars)}", flush=True)


if __name__ == "__main__":
    main(sys.argv[1])
