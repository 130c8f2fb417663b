"""Tones whose number the data choose."""

import numpy as np
import pytest
from everyday import finds_the_set, many_tones

from sinetrend import Harmonics, InputError, Polynomial, Tones, fit, fit_channels

T = np.arange(1500) / 100


def tones(*pairs, seed=0):
    noise = np.random.default_rng(seed).normal(0, 0.02, len(T))
    return sum(a * np.cos(2 * np.pi * f * T + f) for f, a in pairs) + noise + 0.01 * T**2


def frequencies(result):
    return [round(tone.frequency, 1) for tone in result.tones]


@pytest.mark.parametrize(
    ("seed", "kind"),
    [*((seed, "white") for seed in range(7)), (12, "white"), (41, "correlated"), (27, "uneven")],
)
def test_exactly_the_true_set(seed, kind):
    assert finds_the_set(*many_tones(seed, kind))


def test_strongest_first_with_mixes_marked():
    result = fit(
        T, tones((7.3, 1), (11.1, 2), (22.2, 0.3), (18.4, 0.2), (3.8, 0.1), (31, 0.05)), Tones()
    )
    assert frequencies(result) == [11.1, 7.3, 22.2, 18.4, 3.8, 31]
    rows = str(result).splitlines()[3:9]
    assert rows[2].endswith("harmonic 2 of tone 1") and rows[3].endswith("tone 1 + tone 2")
    assert rows[4].endswith("tone 1 - tone 2") and "tone" not in rows[5]
    assert frequencies(fit(T, tones((7.3, 1), (11.1, 2)), *result.model))[:2] == [11.1, 7.3]


def test_a_count_a_band_and_listed_tones():
    y = tones((7.3, 1), (11.1, 2), (23.5, 0.3))
    assert frequencies(fit(T, y, Tones(2))) == [11.1, 7.3]
    assert frequencies(fit(T, y, Tones(frequency=(5, 9)), Polynomial(2))) == [7.3]
    assert frequencies(fit(T, y, [Tones(), Harmonics(1, frequency=11)])) == [7.3, 23.5, 11.1]
    assert [note.code for note in fit(T, y, Tones(4)).warnings] == ["no_tone"]


def test_no_tone_at_all():
    result = fit(T, tones(), Tones())
    assert result.tones == () and result.frequency is None and not result.significant
    assert result.warnings[0].code == "no_tone" and str(result).startswith("No significant")


def test_the_modes_of_a_ring_down():
    modes = [(4.0, 0.5, 2.0), (9.5, 1.2, 1.0), (21.0, 2.0, 0.6)]
    y = tones() + sum(a * np.exp(-rate * T) * np.cos(2 * np.pi * f * T) for f, rate, a in modes)
    found = fit(T, y, Tones(envelope="decay")).tones
    assert len(found) == 3
    for tone, (f, rate, _) in zip(found, modes, strict=True):
        assert abs(tone.frequency - f) < 4 * tone.stderr.frequency
        assert abs(tone.decay_rate - rate) < 4 * tone.stderr.decay_rate


def test_channels_share_the_tones_of_any():
    ys = np.column_stack((tones((7.3, 1)), tones((7.3, 0.5), (11.1, 1), seed=1)))
    drive, response = fit_channels(T, ys, Tones())
    assert frequencies(drive) == frequencies(response) == [7.3, 11.1]
    assert response.tones[0].relative_to(drive.tones[0]).gain[0] == pytest.approx(0.5, abs=0.01)


def test_the_command_line(run, tmp_path):
    np.savetxt(path := tmp_path / "y.csv", np.column_stack((T, tones((7.3, 1), (14.6, 0.2)))))
    assert "harmonic 2 of tone 1" in run("fit", path, "--tones", "auto")[1]
    assert run("fit", path, "--tones", "1")[1].startswith("A significant tone")
    assert "Give a number, or auto" in run("fit", path, "--tones", "many")[2]


@pytest.mark.parametrize("arguments", [{"count": 0}, {"frequency": 5}, {"envelope": "smooth"}])
def test_bad_arguments(arguments):
    with pytest.raises(InputError):
        Tones(**arguments)
