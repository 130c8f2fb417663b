"""Redraws the synthetic study of Handler, Ninevski and O'Leary, and prints its table beside ours.

    python examples/paper.py [FOLDER]

The paper gives neither its knots nor its length; those here are fitted to its covariance table.
Its amplitudes, trend and noise are unknown, so ours are made up.
"""

import argparse
from pathlib import Path

import numpy as np

import sinetrend
from sinetrend import Harmonics, Polynomial, Spline

OMEGA, NOISE = 36.96, 0.05
SPLINE = Spline([0, 0.214, 0.499, 0.713, 1], degree=2)
# The covariance of the spline's coefficients, in units of 1e-3, as published.
PUBLISHED = np.array(
    [
        [0.132, -0.053, 0.023, -0.010, 0.009, -0.007],
        [-0.053, 0.091, -0.044, 0.019, -0.015, 0.008],
        [0.023, -0.044, 0.063, -0.029, 0.022, -0.010],
        [-0.010, 0.019, -0.030, 0.053, -0.041, 0.019],
        [0.009, -0.015, 0.022, -0.041, 0.100, -0.054],
        [-0.007, 0.008, -0.010, 0.019, -0.054, 0.105],
    ]
)


def study(seed=0):
    """Times, values, and the true trend: a parabola on each span, joined smoothly."""
    t = np.linspace(0, 1, 600)
    bends = zip(SPLINE.knots[:-1], (-22, 45, -52, 49), strict=True)
    trend = 6 * t + sum(bend * np.maximum(t - knot, 0) ** 2 for knot, bend in bends)
    tone = 0.5 * np.cos(OMEGA * t + 1) + 0.2 * np.sin(2 * OMEGA * t) + 0.1 * np.cos(3 * OMEGA * t)
    return t, trend + tone + np.random.default_rng(seed).normal(0, NOISE, len(t)), trend


def our_table(t, y):
    result = sinetrend.fit(t, y, Harmonics(3), SPLINE, sigma=NOISE, noise="stated")
    return result.linear_covariance[6:, 6:] * 1e3


def compare_trends(t, y, truth):
    print(f"\n{'trend':24}{'coefficients':>13}{'interaction':>13}{'trend error (RMS)':>19}")
    trends = {"spline, the true knots": SPLINE}
    trends |= {f"spline, {n} even knots": Spline(n, degree=2) for n in (10, 13)}
    trends |= {f"polynomial, degree {n}": Polynomial(n) for n in (3, 5, 10, 15, 20)}
    for name, trend in trends.items():
        result = sinetrend.fit(t, y, Harmonics(3, frequency=OMEGA / (2 * np.pi), fixed=True), trend)
        error = np.sqrt(np.mean((result.trend() - truth) ** 2))
        print(
            f"{name:24}{len(result.trend_coefficients):13}{result.interaction:13.3f}{error:19.4f}"
        )


def main(folder):
    t, y, truth = study()
    result = sinetrend.fit(t, y, Harmonics(3), SPLINE, noise="white")
    print(f"omega: true {OMEGA}, fitted {result.omega:.3f} +/- {result.stderr.omega:.3f}\n")
    ours = our_table(t, y)
    print(f"{'The paper, in units of 1e-3':45}sinetrend")
    for rows in zip(PUBLISHED, ours, strict=True):
        print("   ".join("".join(f"{value:7.3f}" for value in row) for row in rows))
    print(f"largest difference: {np.abs(ours - PUBLISHED).max():.4f}")
    compare_trends(t, y, truth)
    folder.mkdir(parents=True, exist_ok=True)
    for kind in ("components", "spectrum", "cost", "residual", "interaction"):
        result.plot(kind).savefig(folder / f"{kind}.png")
    monomials = sinetrend.Basis(lambda t, p: np.vander(t, 6))
    sinetrend.fit(t, y, Harmonics(3), monomials).plot("interaction").savefig(
        folder / "monomials.png"
    )
    print(f"\nThe figures are in {folder}.")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", nargs="?", type=Path, default="paper-figures")
    main(parser.parse_args().folder)
