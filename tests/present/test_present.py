"""Summaries, figures and the exported model."""

import json
import re

import numpy as np
import pytest
from numpy.testing import assert_allclose
from records import spline_columns
from scipy.signal import lfilter

from sinetrend import Exponential, Harmonics, Polynomial, fit
from sinetrend._present.units import Labels, rounded

KINDS = ["components", "spectrum", "cost", "folded", "residual", "interaction"]


@pytest.mark.parametrize(
    ("value", "error", "text"),
    [
        (49.98512, 0.00123, "49.9851 ± 0.0012"),
        (12345.6, 340, "12350 ± 340"),
        (1.0, 0.0999, "1.00 ± 0.10"),
        (3.1234e-9, 2e-12, "(3.1234 ± 0.0020)e-9"),
        (50.0, 0.0, "50"),
        (2.0, np.inf, "2 ± ∞"),
    ],
)
def test_values_are_rounded_to_their_uncertainty(value, error, text):
    assert rounded(value, error) == text


def test_units_suit_the_size():
    labels = Labels("u", "V", "s")
    assert labels.value(0.0031).show(0.0031) == "3.1 mV"
    assert labels.time(44714).show(44714) == "12.42 h"
    assert labels.frequency(3e7).show(3e7) == "30 MHz"
    assert Labels(unit="mV").value(2500).show(2500) == "2.5 V"
    assert Labels(unit="ppm").value(2500).show(2500) == "2500 ppm"


def test_the_summary_says_what_was_chosen(signal):
    result = fit(*signal)
    assert str(result).startswith("A significant tone: period 0.4219")
    assert "2, chosen from the data" in str(result)
    assert "<table>" in result._repr_html_()


def test_the_dict_is_enough_to_evaluate_the_model(signal):
    t, y = signal
    result = fit(t, y, t0=3.0)
    d = json.loads(json.dumps(result.to_dict(), allow_nan=False))
    angles = d["omega"] * np.outer(t - d["t0"], np.arange(1, len(d["phases"]) + 1)) + d["phases"]
    trend = (
        spline_columns(t, d["knots"], d["model"]["trend"][0]["degree"]) @ d["trend_coefficients"]
    )
    assert_allclose(np.cos(angles) @ d["amplitudes"] + trend, y - result.residual, atol=1e-10)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("dated", [False, True])
def test_every_figure_draws(signal, kind, dated):
    t, y = signal
    figure = fit((t * 1e5).astype("M8[s]") if dated else t, y + 9 * (t == 5), robust=True).plot(
        kind
    )
    assert figure._repr_png_().startswith(b"\x89PNG")
    assert len(figure.axes) == {"components": 4, "residual": 3}.get(kind, 1)


def test_a_fit_with_no_tone_has_empty_members(signal):
    result = fit(*signal, None, Exponential())
    assert (result.frequency, result.period, result.omega, result.stderr.frequency) == (None,) * 4
    assert (result.amplitudes.size, result.tones, result.significant) == (0, (), False)
    assert not result.periodic().any()
    assert result.plot()._repr_png_()


def test_a_long_record_is_thinned_but_keeps_its_spike():
    t = np.arange(400_000.0)
    (data, _) = (
        fit(t, np.cos(t / 50) + 7 * (t == 123_457), Harmonics(1), Polynomial(0))
        .plot()
        .axes[0]
        .lines
    )
    assert len(data.get_ydata()) < 10_000
    assert data.get_ydata().max() > 6


def test_many_cycles_are_shown_in_close_up():
    t = np.arange(5000.0)
    assert "close-up" in fit(t, np.cos(t), Harmonics(1), Polynomial(0)).plot().axes[2].get_xlabel()


def verdict_of(t, y, *model):
    noise = np.random.default_rng(0).normal(0, 0.05, len(t))
    return str(fit(t, y + noise, *model)).splitlines()[0]


def test_the_verdict_says_when_a_tone_steps_or_is_on():
    t = np.arange(1200.0)
    is_inside, tone = (t >= 400) & (t < 700), Harmonics(1, breaks=[400, 700])
    assert "It steps at 400 and 700." in verdict_of(t, np.cos(t) * (1 + is_inside), tone)
    words = verdict_of(t, np.cos(t) * ~is_inside)
    assert re.search(r"on from 0 to [34]\S+ and from [67]\S+ to 1199\.", words)


def test_a_slow_tone_that_wanders_is_told_by_its_period_and_its_leaning():
    t = np.arange(1500.0)
    periods = 25 - t / 300 + 1.5 * np.sin(2 * np.pi * t / 500)
    words = verdict_of(t, np.cos(2 * np.pi * np.cumsum(1 / periods)), Harmonics(1, drift=True))
    assert re.search(r"period moves between .* on the whole falls from 2[56]\S+ to (19|20)", words)


def test_no_tone_says_what_was_seen_and_why_it_is_none():
    y = lfilter([1], [1, -1.7, 0.8], np.random.default_rng(2).normal(size=1000))
    words = verdict_of(np.arange(1000.0), y)
    assert re.match(r"No significant tone.* It has period .* noise is correlated", words)
