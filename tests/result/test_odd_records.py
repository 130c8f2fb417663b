"""Any record and any options give a fit that can be used, or one of our own errors. Synthetic."""

import json

import numpy as np
import pytest

from sinetrend import Error, Exponential, Harmonics, Polynomial, Spline, Tones, fit, load, table
from sinetrend._result.drawing import kinds
from sinetrend._result.fit import outcome_of

TIMES = (
    lambda n, rng: np.arange(n),
    lambda n, rng: rng.uniform(0, 1e-6, n),
    lambda n, rng: 1e9 + np.arange(n) // 3,
    lambda n, rng: np.arange(n) + 5.0 * n * (np.arange(n) > n / 2),
    lambda n, rng: np.datetime64("2024-01-01") + np.arange(n) * np.timedelta64(6, "h"),
)
VALUES = (
    lambda x, rng: np.sin(60 * x),
    lambda x, rng: np.sin(x * len(x)) + 0.3 * np.exp(-(((x - 0.5) * 8) ** 2)),
    lambda x, rng: 1e-200 * rng.normal(size=len(x)),
    lambda x, rng: 1e12 + np.round(np.cos(40 * x)),
    lambda x, rng: 1.0 * (x > 0.6),
    lambda x, rng: np.exp(9 * x) * np.cos(70 * x) * (x > 0.3),
    lambda x, rng: np.exp(50j * x * x) + rng.normal(0, 0.1, len(x)),
    lambda x, rng: np.where(rng.random(len(x)) < 0.4, np.nan, x + np.cos(90 * x)),
    lambda x, rng: rng.standard_cauchy(len(x)),
    lambda x, rng: (-1.0) ** np.arange(len(x)),
)
TONES = (
    Harmonics(), Harmonics(), Harmonics(3), None, Tones(), Harmonics(drift=True),
    Harmonics(envelope="decay"), Harmonics(2, envelope="level"), Harmonics(envelope="smooth"),
    Harmonics(1, breaks=True),
)  # fmt: skip
TRENDS = Spline(), Spline(), None, Polynomial(0), Spline(4, refine=True), Exponential()
OPTIONS = {}, {}, {"robust": True}, {"noise": "white"}


def use(result, path):
    assert str(result) and result._repr_html_() and len(table([result])) == 1
    json.dumps(result.to_dict(), allow_nan=False)
    result.save(path)
    assert str(load(path)) == str(result)
    return result.to_frame()


def check(seed, path):
    rng = np.random.default_rng([41, seed])
    times, values, tones, trend, options = (
        x[rng.integers(len(x))] for x in (TIMES, VALUES, TONES, TRENDS, OPTIONS)
    )
    n = int(rng.choice([5, 12, 40, 150, 400]))
    try:
        result = fit(times(n, rng), values(np.arange(n) / n, rng), tones, trend, **options)
    except Error as error:
        assert str(error)
        return
    assert len(use(result, path)) == n
    assert result.plot(rng.choice(kinds(outcome_of(result)))).axes


@pytest.mark.parametrize(
    "seed", [*range(30), *(pytest.param(i, marks=pytest.mark.slow) for i in range(30, 300))]
)
def test_an_odd_record_gives_a_usable_fit_or_an_error(seed, tmp_path):
    check(seed, tmp_path / "fit.json")


def test_a_bump_under_an_exact_tone_prints():
    t = np.arange(400.0)
    assert "significant" in str(
        fit(t, np.sin(t) + 0.3 * np.exp(-(((t - 200) / 50) ** 2)), trend=None)
    )
