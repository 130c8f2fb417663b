"""Converter metrics of synthetic records with strong harmonics, few phases or a rail."""

import numpy as np
import pytest

from sinetrend import adc_metrics


def is_clipped(y):
    return "clipping" in [note.code for note in adc_metrics(y).warnings]


@pytest.mark.parametrize(("bits", "cycles"), [(16, 13), (24, 170.7)])
def test_harmonics_do_not_lower_the_snr(bits, cycles):
    peak, angle = 0.9 * 2 ** (bits - 1), 2 * np.pi * cycles * np.arange(8192) / 8192 + 0.3
    clean = peak * (np.cos(angle) + 1e-3 * np.cos(2 * angle))
    y = np.round(clean + np.random.default_rng(0).normal(0, 0.3, 8192))
    true = 10 * np.log10(peak**2 / 2 / np.mean((y - clean) ** 2))
    assert adc_metrics(y).snr_db == pytest.approx(true, abs=0.05)


@pytest.mark.parametrize("period", [4, 8, 12, 48, 100, 47.31])
@pytest.mark.parametrize(("peak", "noise"), [(16384, 0), (16384, 0.3), (16384, 3), (30, 0.3)])
def test_a_tone_within_the_rails_is_not_clipped(period, peak, noise):
    rng = np.random.default_rng(1)
    for phase in (0, 0.3, np.pi / 4):
        angle = 2 * np.pi * np.arange(4800) / period + phase
        y = peak * (np.sin(angle) + 1e-3 * np.sin(3 * angle)) + rng.normal(0, noise, 4800)
        assert not is_clipped(np.round(y))


@pytest.mark.parametrize("period", [24, 48, 47.31])
@pytest.mark.parametrize("rails", [(-2000, 2000), (-1980, None)])
def test_a_tone_past_a_rail_is_clipped(period, rails):
    y = 2040 * np.sin(2 * np.pi * np.arange(4800) / period + 0.05)
    assert is_clipped(np.clip(np.round(y + np.random.default_rng(1).normal(0, 0.5, 4800)), *rails))
