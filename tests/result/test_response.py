"""Gain and phase between channels."""

import json

import numpy as np
import pytest
from everyday import response_errors, two_channels

from sinetrend import Harmonics, InputError, Polynomial, fit, fit_channels


def test_the_intervals_hold():
    held = np.abs([response_errors(seed, "steady") for seed in range(200)]) < 1.96
    assert all(0.92 < share < 0.98 for share in held.mean(axis=(0, 2)))


@pytest.mark.parametrize("kind", ["decaying", "drifting"])
def test_moving_tones(kind):
    assert (
        0.5 < np.sqrt(np.mean(np.square([response_errors(seed, kind) for seed in range(5)]))) < 1.6
    )


def test_the_error_of_the_shared_frequency_cancels():
    t, ys, _, _ = two_channels(0)
    near, far = (fit_channels(t, ys, Harmonics(2), Polynomial(2), t0=t0) for t0 in (0.5, -100))
    assert far[1].stderr.phases[0] > 20 * near[1].stderr.phases[0]
    a, b = near[1].relative_to(near[0]), far[1].relative_to(far[0])
    np.testing.assert_allclose([a.phase, a.stderr.phase], [b.phase, b.stderr.phase], rtol=1e-6)
    expected = np.sqrt(2 / len(t)) * np.hypot(0.05 / 1, 0.12 / 0.4)
    assert a.stderr.phase[0] == pytest.approx(expected, rel=0.1)


def test_separate_fits_are_refused():
    t, ys, _, _ = two_channels(0)
    drive, response = (fit(t, y, Harmonics(2), Polynomial(2)) for y in ys.T)
    with pytest.raises(InputError, match="fit_channels"):
        response.relative_to(drive)


def test_one_table_for_all_channels(run, tmp_path):
    t, ys, _, _ = two_channels(0)
    np.savetxt(path := tmp_path / "y.csv", np.c_[t, ys], delimiter=",", header="t,in,out")
    out = run("fit", path, "--shared")[1]
    row = next(line.split() for line in out.splitlines() if line.split()[:2] == ["out", "1"])
    assert out.count("channel ") == 1 and "phase shift" in out
    assert float(row[8]) == pytest.approx(0.4, abs=0.03)
    assert float(row[14]) == pytest.approx(np.degrees(-0.8), abs=4)


@pytest.mark.parametrize(("units", "gain"), [(("V", "mV"), "0.000"), (("A", "V"), "V/A")])
def test_the_table_allows_for_units(run, tmp_path, units, gain):
    t, ys, _, _ = two_channels(0)
    header = "t,in ({}),out ({})".format(*units)
    np.savetxt(path := tmp_path / "y.csv", np.c_[t, ys], delimiter=",", header=header)
    out = run("fit", path, "--shared")[1]
    assert gain in out and ("gain (dB)" in out) == (units[1] == "mV")
    found = json.loads(run("fit", path, "--shared", "--json")[1])[1]["relative_to_first"]
    assert found["gain"][0] == pytest.approx(0.4, abs=0.03)


@pytest.mark.parametrize("short", [0, 1])
def test_channels_of_unequal_length(short):
    t, ys, _, _ = two_channels(0, n=3000)
    ys[:2400, short] = np.nan
    drive, response = fit_channels(t, ys, Harmonics(2), Polynomial(2))
    assert drive.stderr.frequency == pytest.approx(response.stderr.frequency, rel=1e-6)
    a, b = response.relative_to(drive), drive.relative_to(response)
    np.testing.assert_allclose(a.stderr.phase, b.stderr.phase, rtol=1e-6)
