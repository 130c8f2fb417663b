"""Third-party records, read in place. `benchmarks/real.py` has the long ones too."""

import json

import numpy as np
import pytest
import real
import real_moving
import seasons

from sinetrend import Harmonics, Spline, Tones, fit, read


def test_the_co2_trend_follows_noaa(data):
    assert real.co2_trend_error(data) < 0.4  # NOAA's series keeps about 0.3 ppm of monthly noise


def test_the_published_sinad(data, run):
    out = run("adc", data / "signals" / "adc_30MHz.lvm", "--json")[1]
    assert json.loads(out)["sinad_db"] == pytest.approx(39.215, abs=0.005)


@pytest.mark.parametrize(
    ("name", "told"),
    [
        ("torsion", True),
        ("circadian", True),
        ("ramsey_a", False),
        ("wheel_iq", True),
        ("nmr", True),
        ("ppg", True),
        pytest.param("video", False, marks=pytest.mark.slow),
    ],
)
def test_a_real_tone_that_moves(data, name, told):
    entry = next(entry for entry in real_moving.entries(data) if name in entry["file"])
    record, result = real_moving.fit_entry(data, entry, told)
    passes, figures = real_moving.outcome(entry, record, result)
    assert passes, figures
    assert "not_converged" not in [note.code for note in result.warnings]


@pytest.mark.slow
def test_the_main_tides_are_found(data):
    recording = read(data / "signals" / "tide_can1998.dtf", time=1)
    hours = [tone.period / 3600 for tone in fit(recording.t, recording.column(6)[1], Tones()).tones]
    for period in (12.420601, 12.0, 23.934470, 25.819342):  # M2, S2, K1 and O1
        assert any(found == pytest.approx(period, rel=3e-4) for found in hours)


@pytest.mark.slow
def test_every_real_signal_is_right(data):
    for name, result, period, tolerance in real.results(data):
        assert real.is_right(result, period, tolerance), name


def test_the_three_amplitudes_of_a_real_fault(data):
    record = np.load(data / "lab" / "fault_current.npz")
    amplitudes = [episode.amplitude for episode in fit(record["t"], record["y"]).episodes]
    assert amplitudes == pytest.approx([755, 2450, 729], rel=0.15)


def test_a_smooth_ring_down_is_not_given_back_to_the_noise(data):
    t, y = (np.load(data / "lab" / "drum_stroke.npz")[name][:28_224] for name in "ty")
    result = fit(t, y)
    assert result.envelope == "decay" and result.share > 0.9


def test_further_tones_do_not_swell_a_drifting_hum(data):
    t, y = (np.load(data / "lab" / "ecg_hum_50hz.npz")[name] for name in "ty")
    whole, part = (fit(t[:n], y[:n], Harmonics(frequency=(40, 70))) for n in (None, 34_560))
    assert part.amplitudes[0] == pytest.approx(whole.amplitudes[0], rel=0.1)


def test_a_real_set_point_is_followed(data):
    t, y, control = (np.load(data / "loops" / "mount_6.npz")[name] for name in ("t", "y", "sp"))
    model = Harmonics(2, period=(100, 150)), Spline.from_control(t, control)
    assert fit(t, y, *model).residual_std < 0.35


@pytest.mark.slow
@pytest.mark.usefixtures("data")
def test_real_seasons_are_forecast_and_their_periods_covered():
    pairs = ((entry, fit(np.array(entry["y"], float))) for entry in seasons.seasons())
    mase, ets, _, miss = np.transpose([found for pair in pairs if (found := seasons.judged(*pair))])
    assert np.median(mase) < 1.15 * np.median(ets) and np.mean(miss < 1.96) >= 0.88
