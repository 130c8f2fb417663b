"""Draws the README's figure: a synthetic tone that starts, drifts and stops, on a stepping trend.

python examples/front_page.py docs/front_page.png
"""

import sys

import numpy as np
from matplotlib.figure import Figure

import sinetrend


def record():
    """Times and values; and the true frequency and amplitude."""
    t = np.arange(4000) / 500
    frequency, size = 4 + 6 / (1 + np.exp(6 - 1.5 * t)), 1.0 * ((t > 1.4) & (t < 6.7))
    angle = 2 * np.pi * np.cumsum(frequency) / 500
    trend = 1.5 * np.sin(t / 1.6) + 3 * (t > 3.1) - 2 * (t > 5.4)
    y = size * (np.cos(angle) + 0.3 * np.cos(2 * angle + 1)) + trend
    y += np.random.default_rng(0).normal(0, 0.2, len(t))
    return t, y, frequency, size


def main(path):
    t, y, frequency, size = record()
    fit = sinetrend.fit(t, y)
    print(fit)

    figure = Figure(figsize=(10, 4.2), dpi=110, layout="constrained")
    axes = figure.subplot_mosaic(
        [["data", "frequency"], ["tone", "amplitude"]], sharex=True, width_ratios=(3, 2)
    )
    axes["data"].plot(t, y, color="#8a929c", lw=0.5, label="record")
    axes["data"].plot(t, fit.trend(), color="#d9730d", label="fitted trend")
    axes["tone"].plot(t, fit.periodic(), color="#1b8a6b", lw=0.7, label="fitted tone")
    amplitude = fit.amplitudes_at()[:, 0]
    curves = {
        "frequency": np.where([amplitude > 0, size > 0], [fit.frequency_at(), frequency], np.nan),
        "amplitude": (amplitude, size),
    }
    for name, (fitted, truth) in curves.items():
        band = fit.confidence_band(of=name)
        axes[name].fill_between(t, *band, ~np.isnan(fitted), color="#1f5fa8", alpha=0.25, lw=0)
        axes[name].plot(t, fitted, color="#1f5fa8", label=f"fitted {name}, 95 % band")
        axes[name].plot(t, truth, "k:", lw=1, label="truth")
    for ax in axes.values():
        ax.spines[["top", "right"]].set_visible(False)
        ax.legend(loc="lower left", bbox_to_anchor=(0, 0.97), ncols=2, frameon=False)
    axes["frequency"].set_ylabel("Hz")
    axes["tone"].set_xlabel("time (s)")
    axes["amplitude"].set_xlabel("time (s)")
    figure.savefig(path)


if __name__ == "__main__":
    main(sys.argv[1])
