"""Impact tests, bursts and order tracking, on synthetic records with a known truth."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from sinetrend import Harmonics, Polynomial, Tones, fit, load
from sinetrend._record.samples import prepare
from sinetrend._spectra.misfit import without_gross_spikes
from sinetrend._spectra.onset import onset

TAP = np.arange(-200, 1800) / 2000
AFTER = np.maximum(TAP, 0)
RINGING = np.exp((-7 + 2j * np.pi * 87) * AFTER) * (TAP >= 0)
T = np.arange(4096) / 512
SPEED, ANGLE = 10 + 2.5 * T, 2 * np.pi * (10 * T + 1.25 * T**2)


def noisy(y, size=0.01):
    return y + np.random.default_rng(0).normal(0, size, len(y))


def codes(result):
    return [note.code for note in result.warnings]


@pytest.mark.parametrize(
    "y",
    [RINGING.imag + 3, -RINGING.real, (TAP >= 0) - RINGING.real, RINGING],
    ids=["sine", "cosine", "step", "complex"],
)
def test_the_blow_is_found(y):
    assert 0 <= onset(prepare(TAP, noisy(y))) < 0.25 / 87  # within the first quarter of a cycle


@pytest.mark.parametrize(
    "y",
    [
        np.exp(-3 * (TAP + 0.1)) * np.sin(20 * (TAP + 0.1)),
        np.exp(-3 * (TAP + 0.1)) * np.sin(300 * TAP) * np.sin(12 * (TAP + 0.1)),
        np.exp(9 * (TAP - 0.9)) * np.sin(300 * TAP),
        np.exp(-3 * TAP) * np.sin(300 * TAP) + (TAP > 0.4) * (30 + 20 * TAP),
    ],
    ids=["from zero", "beats", "growth", "a later step"],
)
def test_other_starts_are_no_blow(y):
    assert onset(prepare(TAP, noisy(y))) is None


def test_a_decay_starts_at_its_blow():
    y, decay = noisy(RINGING.imag), Harmonics(1, envelope="decay")
    for model in (decay, Polynomial(0)), (Tones(envelope="decay"),), ():
        result = fit(TAP, y, *model)
        (episode,) = result.episodes
        assert episode.start == pytest.approx(0, abs=0.001) and "onset" not in codes(result)
        assert abs(result.decay_rate - 7) < 4 * result.stderr.decay_rate
        assert result.amplitudes[0] == pytest.approx(1, abs=0.01)


def test_an_unbroken_decay_from_before_the_blow_is_flagged():
    y, decay = noisy(RINGING.imag), Harmonics(1, envelope="decay", breaks=False)
    assert codes(fit(TAP, y, decay, Polynomial(0)))[0] == "onset"
    assert not codes(fit(TAP[200:], y[200:], decay, Polynomial(0)))


def test_no_mode_is_invented_at_nyquist():
    t, modes = np.arange(1000) / 2000, [(87.3, 0.012, 5), (243.1, 0.008, 3), (611.7, 0.015, 4)]
    y = sum(a * np.exp(2 * np.pi * f * (1j - z) * t + 0.1j).imag for f, z, a in modes)
    result = fit(t, y + np.random.default_rng(10).normal(0, 0.02, len(t)), Tones(envelope="decay"))
    assert [round(tone.frequency) for tone in result.tones] == [87, 612, 243]


def test_the_crests_of_a_loud_ring_down_are_no_spikes():
    n = np.arange(4000)
    y = noisy(60 * np.exp(-n / 30) * np.cos(1.9 * n))
    y[2000] += 5
    assert without_gross_spikes(prepare(n, y))[1].spikes.tolist() == [2000]


@pytest.mark.parametrize(("cycles", "start", "stop"), [(245.0, 0.3, 0.58), (683.7, 0.5, 0.62)])
def test_a_gated_burst_keeps_its_frequency(cycles, start, stop):
    x = np.arange(6000) / 6000
    result = fit(x, noisy(np.cos(2 * np.pi * cycles * x) * (x > start) * (x < stop) + x, 0.1))
    assert result.significant and (result.drift, result.envelope) == (False, "steady")
    assert_allclose([(e.start, e.stop) for e in result.episodes], [(start, stop)], atol=1 / cycles)
    assert abs(result.frequency - cycles) < 4 * result.stderr.frequency < 0.2


def test_the_mean_frequency_is_doubtful_where_the_tone_is_silent():
    tone = Harmonics(1, drift=True, envelope="smooth", breaks=False)
    result = fit(T, noisy(np.cos(ANGLE) * (T < 4), 0.1), tone, Polynomial(0))
    assert result.stderr.frequency > np.std(SPEED[T < 4]) / 4


def test_an_order_that_is_no_whole_number_is_flagged():
    y = noisy(0.1 * np.cos(ANGLE) + 0.4 * np.cos(3.06 * ANGLE + 2))
    result = fit(T, y, Harmonics.from_speed(T, SPEED))
    assert codes(result) == ["not_a_harmonic"]
    assert "3.060 times its frequency" in result.warnings[0].message
    assert "1.0200 times the measured speed" in str(result)


def test_orders_through_a_resonance_with_a_noisy_speed(tmp_path):
    sizes = np.column_stack((SPEED / 40, 0.1 / (1 - (SPEED / 22) ** 2 + 0.1j * SPEED / 22)))
    y = noisy((sizes * np.exp(1j * np.outer(ANGLE, [1, 2]))).sum(axis=1).real)
    measured = SPEED + np.random.default_rng(1).normal(0, 0.03, len(T))
    result = fit(T, y, Harmonics.from_speed(T, measured, 2))
    assert not codes(result)
    assert abs(result.frequency - SPEED.mean()) < 4 * result.stderr.frequency
    lower, upper = result.confidence_band(of="frequency")
    assert np.mean((lower < SPEED) & (upper > SPEED)) == pytest.approx(0.95, abs=0.02)
    assert_allclose(result.to_frame()["amplitude_2"], np.abs(sizes[:, 1]), atol=0.02)
    frequency_panel, amplitude_panel = result.plot().axes[3:5]
    assert frequency_panel.get_ylim()[0] < SPEED[0]
    assert [line.get_label() for line in amplitude_panel.lines] == ["harmonic 1", "harmonic 2"]
    result.save(tmp_path / "orders.json")
    assert str(load(tmp_path / "orders.json")) == str(result)
