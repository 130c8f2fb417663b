"""The trend of a simulated plant with steps and short disturbances, beside statsmodels. Synthetic.

python benchmarks/plant.py [seeds]
"""

import sys
import warnings

import numpy as np
from records import plant

import sinetrend
from sinetrend import Harmonics, Spline

NOISE, AMPLITUDE, SAMPLES_A_PERIOD = 0.05, 0.5, 100


def with_control(t, y, control):
    result = sinetrend.fit(t, y, Harmonics(period=(0.8, 1.25)), Spline.from_control(t, control))
    return result.trend(), result.amplitudes[0]


def automatic(t, y, control):
    result = sinetrend.fit(t, y)
    return result.trend(), result.amplitudes[0]


def _amplitude(t, seasonal):
    return 2 * abs(np.mean(seasonal * np.exp(-2j * np.pi * t)))


def stl(t, y, control):
    from statsmodels.tsa.seasonal import STL

    parts = STL(y, period=SAMPLES_A_PERIOD).fit()
    return parts.trend, _amplitude(t, parts.seasonal)


def unobserved_components(t, y, control):
    from statsmodels.tsa.statespace.structural import UnobservedComponents

    seasonal = [{"period": SAMPLES_A_PERIOD, "harmonics": 2}]
    model = UnobservedComponents(
        y, "local linear trend", freq_seasonal=seasonal, stochastic_freq_seasonal=[False]
    )
    with warnings.catch_warnings(action="ignore"):
        parts = model.fit(disp=False)
    return parts.level.smoothed, _amplitude(t, parts.freq_seasonal[0].smoothed)


def errors(method, seed):
    """The trend's RMS error in noise deviations, and the amplitude's relative error."""
    t, y, trend, control, _ = plant(seed)
    found, amplitude = method(t, y, control)
    return np.sqrt(np.mean((found - trend) ** 2)) / NOISE, abs(amplitude / AMPLITUDE - 1)


def main(count):
    for method, seeds in (
        (with_control, count),
        (automatic, count),
        (stl, 5),
        (unobserved_components, 5),
    ):
        trend, amplitude = np.array([errors(method, seed) for seed in range(seeds)]).T
        print(
            f"{method.__name__:22} {seeds:3} seeds: trend error median {np.median(trend):.2f}, "
            f"worst {trend.max():.2f}; amplitude worst {amplitude.max():.2%}",
            flush=True,
        )


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 100)
