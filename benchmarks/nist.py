"""NIST's certified nonlinear regressions, from both published starts and from none.

python benchmarks/nist.py FOLDER
"""

import re
import sys
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy import exp

import sinetrend
from sinetrend import Basis, Exponential, Harmonics, Polynomial, Rational


def _ratio(degree):
    return lambda x, p: [x**k / np.polyval([*p[::-1], 1], x) for k in range(degree + 1)]


def _decays(x, p):
    return [exp(-rate * x) for rate in p]


def _peaks(x, p):
    return [exp(-p[0] * x), exp(-(((x - p[1]) / p[2]) ** 2)), exp(-(((x - p[3]) / p[4]) ** 2))]


def _cycles(x, p):
    return [x**0, *(f(2 * np.pi * x / period) for period in (12, *p) for f in (np.cos, np.sin))]


# Each set's columns, and which of NIST's parameters (from 1) are the nonlinear ones.
SEPARABLE = {
    "Bennett5": (lambda x, p: [(p[0] + x) ** (-1 / p[1])], (2, 3)),
    "BoxBOD": (lambda x, p: [1 - exp(-p[0] * x)], (2,)),
    "DanWood": (lambda x, p: [x ** p[0]], (2,)),
    "ENSO": (_cycles, (4, 7)),
    "Eckerle4": (lambda x, p: [exp(-0.5 * ((x - p[1]) / p[0]) ** 2) / p[0]], (2, 3)),
    **dict.fromkeys(("Gauss1", "Gauss2", "Gauss3"), (_peaks, (2, 4, 5, 7, 8))),
    **dict.fromkeys(("Hahn1", "Thurber"), (_ratio(3), (5, 6, 7))),
    "Kirby2": (_ratio(2), (4, 5)),
    **dict.fromkeys(("Lanczos1", "Lanczos2", "Lanczos3"), (_decays, (2, 4, 6))),
    "MGH09": (lambda x, p: [(x**2 + x * p[0]) / (x**2 + x * p[1] + p[2])], (2, 3, 4)),
    "MGH10": (lambda x, p: [exp(p[0] / (x + p[1]))], (2, 3)),
    "MGH17": (lambda x, p: [x**0, *_decays(x, p)], (4, 5)),
    "Misra1a": (lambda x, p: [1 - exp(-p[0] * x)], (2,)),
    "Misra1b": (lambda x, p: [1 - (1 + p[0] * x / 2) ** -2], (2,)),
    "Misra1c": (lambda x, p: [1 - (1 + 2 * p[0] * x) ** -0.5], (2,)),
    "Misra1d": (lambda x, p: [p[0] * x / (1 + p[0] * x)], (2,)),
    "Rat42": (lambda x, p: [1 / (1 + exp(p[0] - p[1] * x))], (2, 3)),
    "Rat43": (lambda x, p: [(1 + exp(p[0] - p[1] * x)) ** (-1 / p[2])], (2, 3, 4)),
}
STARTLESS = {
    "Thurber": Rational(3, 3),
    "Hahn1": Rational(3, 3),
    "Kirby2": Rational(2, 2),
    "MGH17": Exponential(2),
    "Lanczos2": Exponential(3, offset=False),
    "Lanczos3": Exponential(3, offset=False),
}


class Certified(NamedTuple):
    x: np.ndarray
    y: np.ndarray
    table: np.ndarray
    """A row a parameter: both starts, the certified value and its deviation."""
    rss: float


def load(folder, name):
    text = (Path(folder) / f"{name}.dat").read_text()
    table = np.array([row.split() for row in re.findall(r"^\s*b\d+ =(.*)$", text, re.M)], float)
    y, x = np.loadtxt(text.splitlines()[60:], unpack=True)
    return Certified(x, y, table, float(re.search(r"Sum of Squares:\s*(\S+)", text)[1]))


def reached_from_start(folder, name, start):
    """Whether the sum of squares agrees to 8 digits and the deviations to 3."""
    data, (columns, nonlinear) = load(folder, name), SEPARABLE[name]
    basis = Basis(
        lambda x, p: np.column_stack(columns(x, p)), data.table[np.array(nonlinear) - 1, start]
    )
    result = sinetrend.fit(data.x, data.y, None, basis, noise="white")
    if name == "Lanczos1":
        return result.rss < 1e-22
    errors = np.sort(np.append(result.stderr.trend_coefficients, result.stderr.trend_parameters))
    return abs(result.rss / data.rss - 1) < 1e-8 and np.allclose(
        errors, np.sort(data.table[:, 3]), 1e-3, 0
    )


def reached_without_start(folder, name):
    data = load(folder, name)
    return abs(sinetrend.fit(data.x, data.y, None, STARTLESS[name]).rss / data.rss - 1) < 1e-8


def enso_as_tones(folder):
    """Whether three tones give the certified periods to 5 digits, and their deviations to 3."""
    data = load(folder, "ENSO")
    tones = [Harmonics(1, period=12, fixed=True), Harmonics(1, period=40), Harmonics(1, period=25)]
    found = sinetrend.fit(data.x, data.y, tones, Polynomial(0), noise="white").tones[1:]
    ours = np.array([(tone.period, tone.stderr.period) for tone in found])
    return np.allclose(ours, data.table[[3, 6], 2:], (1e-5, 1e-3), 0)


def main(folder):
    starts = {(n, s + 1): reached_from_start(folder, n, s) for n in SEPARABLE for s in (0, 1)}
    print(
        f"Basis: {sum(starts.values())} of {len(starts)} starts; missed:",
        [k for k in starts if not starts[k]],
    )
    for name, trend in STARTLESS.items():
        print(f"{name}, {trend}, no start: {reached_without_start(folder, name)}")
    print("ENSO as three tones:", enso_as_tones(folder))


if __name__ == "__main__":
    main(sys.argv[1])
