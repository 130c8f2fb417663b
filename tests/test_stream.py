"""Records that are read in chunks, against the same records in memory."""

import json
import pickle
import wave

import numpy as np
import polars as pl
import pytest
from scipy.signal import lfilter

from sinetrend import Harmonics, InputError, Polynomial, Spline, fit, load
from sinetrend._base import limits, threads
from sinetrend._base.progress import listening
from sinetrend._record.stream import Stream
from sinetrend._result.fit import outcome_of

N, RATE = 2**20 + 12_345, 8000.0
T = np.arange(N) / RATE
X = T / T[-1]
NOISE = np.random.default_rng(0).normal(0, 0.1, N)
HUM = 50 * T + 0.4 * np.sin(T / 9)
TONES = {
    "steady": np.cos(2 * np.pi * 431.7 * T + 1) + 0.3 * np.cos(2 * np.pi * 863.4 * T),
    "hum": np.cos(2 * np.pi * HUM) + 0.2 * np.cos(6 * np.pi * HUM + 1),
    "run-up": np.cos(2 * np.pi * (100 * T + T**2)),
    "slow": np.cos(2 * np.pi * 7.3 * X),
    "complex": np.exp(-2j * np.pi * HUM) + 1j * NOISE[::-1],
    "decay": np.cos(2 * np.pi * 431.7 * T) * np.exp(-2 * X),
}


@pytest.fixture(autouse=True)
def _short_records_are_streamed(monkeypatch):
    monkeypatch.setattr(limits, "IN_MEMORY", 2**20)


def streamed(y, *model, **options):
    result = fit(y, *model, rate=RATE, **options)
    assert isinstance(outcome_of(result).held, Stream)
    return result


def assert_agree(a, b):
    assert (a.drift, a.envelope, len(a.amplitudes)) == (b.drift, b.envelope, len(b.amplitudes))
    assert abs(a.frequency - b.frequency) < 0.1 * b.stderr.frequency
    assert (abs(a.amplitudes - b.amplitudes) < 0.1 * b.stderr.amplitudes).all()
    assert a.stderr.frequency == pytest.approx(b.stderr.frequency, rel=0.05)
    assert a.n_used == b.n_used and a.residual_std == pytest.approx(b.residual_std, rel=1e-4)
    assert [note.code for note in a.warnings] == [note.code for note in b.warnings]


@pytest.mark.parametrize("kind", TONES)
def test_it_agrees_with_the_fit_in_memory(kind):
    y = TONES[kind] + 3 * X + NOISE
    model = [Harmonics(1, envelope="decay"), Polynomial(1)] * (kind == "decay")
    assert_agree(streamed(y, *model), fit(T, y, *model))


def test_a_memory_map_of_integers(tmp_path):
    np.rint(1000 * (TONES["steady"] + X + NOISE)).astype(np.int16).tofile(tmp_path / "y")
    y, model = np.memmap(tmp_path / "y", np.int16, "r"), (Harmonics(2), Spline(9))
    result, plain = streamed(y, *model), fit(T, y, *model)
    assert_agree(result, plain)
    np.testing.assert_allclose(result.residual, plain.residual, atol=1e-3)
    np.testing.assert_allclose(
        result.confidence_band(T[::9999]), plain.confidence_band(T[::9999]), atol=1e-3
    )
    with threads.one_thread():
        assert streamed(y, *model).to_dict() == result.to_dict()
    result.save(tmp_path / "fit.json")
    assert load(tmp_path / "fit.json").frequency == pickle.loads(pickle.dumps(result)).frequency


def test_missing_samples_and_coloured_noise():
    y = TONES["steady"] + lfilter([1], [1, -0.8], NOISE)
    whole = streamed(y, Harmonics(2), Polynomial(0))
    y[:1000] = y[300_000:600_000] = y[::101] = np.nan
    result, plain = streamed(y, Harmonics(2), Polynomial(0)), fit(T, y, Harmonics(2), Polynomial(0))
    assert result.n_used == plain.n_used and result.t0 == plain.t0
    assert abs(result.frequency - 431.7) < 4 * result.stderr.frequency
    level = 0.1 / np.abs(1 - 0.8 * np.exp(2j * np.pi * 431.7 / RATE * np.array([1, 2])))
    np.testing.assert_allclose(result.stderr.amplitudes, level * np.sqrt(2 / plain.n_used), 0.05)
    np.testing.assert_allclose(whole.stderr.amplitudes, level * np.sqrt(2 / N), rtol=0.03)


@pytest.mark.parametrize(
    ("pole", "gap", "kind", "tone"),
    [
        (0.995, slice(1000, None, 2200), "steady", Harmonics(2)),
        (0.9, slice(5000, 39_000), "decay", Harmonics(1, envelope="decay")),
    ],
)
@pytest.mark.slow
def test_a_filter_starts_afresh_after_a_gap(pole, gap, kind, tone):
    y = TONES[kind] + lfilter([1], [1, -pole], NOISE)
    y[gap] = np.nan
    result = streamed(y, tone, Polynomial(0))
    slowest = 0.1 / (1 - pole) / np.sqrt(result.n_used)  # the mean's error; restarts lower it a bit
    assert result.stderr.trend_coefficients[0] == pytest.approx(slowest, rel=0.2)
    if kind == "decay":
        plain = fit(T, y, tone, Polynomial(0))
        assert result.stderr.decay_rate == pytest.approx(plain.stderr.decay_rate, rel=0.05)


def test_a_ring_down_at_the_start():
    result = streamed(np.cos(2 * np.pi * 431.7 * T) * np.exp(-T / 0.6) + NOISE / 10)
    assert abs(result.decay_rate - 1 / 0.6) < 4 * result.stderr.decay_rate


def test_a_slow_wave_does_not_hide_a_fast_tone():
    fast = np.cos(2 * np.pi * 431.7 * T) + NOISE
    assert streamed(fast + 1.5 * np.sin(17 * X)).frequency == pytest.approx(431.7)
    assert "other_tone" in str(streamed(fast + 1.5 * np.sin(170 * X)))


@pytest.mark.parametrize(("sweep", "swell"), [(0.06, 0), (2.0, 0), (9.0, 3)])
def test_a_sweep_is_neither_a_steady_peak_nor_weaker_than_a_ripple(sweep, swell):
    tone = np.cos(2 * np.pi * (400 * T + sweep * T**2)) * (1 + swell * X)
    result = streamed(tone + 0.02 * np.cos(250 * X) + NOISE)
    np.testing.assert_allclose(result.frequency_at(T[::999]), 400 + 2 * sweep * T[::999], 1e-4)


def test_no_tone_and_a_faint_one():
    assert [note.code for note in streamed(3 * X + NOISE).warnings] == ["no_tone"]
    result = streamed(0.003 * TONES["steady"] + NOISE)
    assert result.significant and abs(result.frequency - 431.7) < 4 * result.stderr.frequency


def test_doubts_are_raised():
    def codes(y, *model):
        return [note.code for note in streamed(y + NOISE, *model).warnings]

    assert "drift" in codes(
        TONES["steady"], Harmonics(1, frequency=431.69, fixed=True, envelope="smooth")
    )
    assert "drift" in codes(TONES["hum"], Harmonics(1))
    assert "other_tone" in codes(TONES["steady"] + 0.5 * np.cos(9000 * T), Harmonics(2))
    assert "outliers" in codes(TONES["steady"] + 60 * (np.arange(N) == 77), Harmonics(2))


def test_bad_records_are_refused(monkeypatch):
    with pytest.raises(InputError, match="infinite at index 700000"):
        fit(np.where(np.arange(N) == 700_000, np.inf, NOISE), rate=RATE)
    with pytest.raises(InputError, match="constant"):
        fit(np.zeros(N), rate=RATE)
    with pytest.raises(InputError, match="over the limit"):
        fit(np.broadcast_to(np.int8(0), 2**35), rate=RATE)
    with pytest.raises(InputError, match="read in chunks instead"):
        fit(np.broadcast_to(np.int8(0), 2**30), rate=RATE, robust=True)
    monkeypatch.setattr(limits, "usable_memory", lambda: 2**20)
    with pytest.raises(InputError, match="GiB of memory"):
        fit(T, NOISE)


@pytest.fixture
def recording(tmp_path):
    with wave.open(str(path := tmp_path / "hum.wav"), "wb") as file:
        file.setparams((1, 2, int(RATE), 0, "NONE", ""))
        file.writeframes(np.rint(4096 * (TONES["hum"] + X + NOISE)).astype("<i2").tobytes())
    return path


@pytest.mark.slow
def test_a_long_file_with_all_outputs(run, recording):
    table, page = recording.with_suffix(".parquet"), recording.with_suffix(".html")
    status, out, _ = run(
        "fit", recording, "--start", 0.5, "--json", "--output", table, "--report", page
    )
    assert status == 0 and json.loads(out)["amplitudes"][0] == pytest.approx(0.125, rel=1e-3)
    rows = pl.read_parquet(table)
    assert np.array_equal(rows["t"], T[4000:]) and rows["residual"].std() == pytest.approx(
        0.0125, rel=0.01
    )
    assert page.stat().st_size < 10e6 and len(list(recording.parent.iterdir())) == 3
    assert json.loads(run("inspect", recording, "--json")[1])["samples"] == N


def test_an_interruption_leaves_nothing(run, recording):
    def interrupt(stage):
        if stage.startswith("writing") and not stage.endswith(" 0%"):
            raise KeyboardInterrupt

    with listening(interrupt):
        assert (
            run("fit", recording, "--harmonics", 1, "--output", recording.with_suffix(".csv"))[0]
            == 130
        )
    assert list(recording.parent.iterdir()) == [recording]
