"""Third-party records, read in place. `benchmarks/real.py` has the long ones too."""

import json

import pytest
import real
import real_moving

from sinetrend import Tones, fit, read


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
    ],
)
def test_a_real_tone_that_moves(data, name, told):
    entry = next(entry for entry in real_moving.entries(data) if name in entry["file"])
    record, result = real_moving.fit_entry(data, entry, told)
    passes, figures = real_moving.outcome(entry, record, result)
    assert passes, figures
    assert "not_converged" not in [note.code for note in result.warnings]


def test_the_main_tides_are_found(data):
    recording = read(data / "signals" / "tide_can1998.dtf", time=1)
    hours = [tone.period / 3600 for tone in fit(recording.t, recording.column(6)[1], Tones()).tones]
    for period in (12.420601, 12.0, 23.934470, 25.819342):  # M2, S2, K1 and O1
        assert any(found == pytest.approx(period, rel=3e-4) for found in hours)
