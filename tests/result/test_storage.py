"""Stored fits. `stored/` has one set of files for each format, which must never change."""

import json
import pickle
from pathlib import Path

import numpy as np
import pytest
from broken import fault_fit, level_fit, ring_fit

import sinetrend
from sinetrend import (
    Basis,
    Exponential,
    Harmonics,
    InputError,
    Polynomial,
    Rational,
    Spline,
    Tones,
    fit,
    load,
)
from sinetrend._result.fit import outcome_of

STORED = Path(__file__).with_name("stored")
T = np.arange(400) / 40
NOISE = np.random.default_rng(0).normal(0, 0.05, (2, len(T)))
Y = np.cos(2 * np.pi * 2.3 * T) + 2 * np.exp(-T / 3) + NOISE[0]
TURNS = 2 * T + 0.1 * T**2
MOVING = (1 + 0.4 * np.sin(T / 2)) * np.cos(2 * np.pi * TURNS) + T / 5 + NOISE[0]
DATES = np.datetime64("2024-03-01", "ns") + (T * 1e9).astype("m8[ns]")
OWN = Basis(lambda t, p: np.exp(-p[0] * t), [0.3])
LEVEL = Harmonics(1, envelope="level")
PINK = np.fft.irfft(([1, 1j] @ NOISE[:, :201]) / np.sqrt(np.arange(1, 202))) * 400
FITS = {
    "automatic": lambda: fit(T, Y),
    "drift": lambda: fit(DATES, MOVING, Harmonics(2, drift=True)),
    "speed": lambda: fit(T, MOVING, Harmonics.from_speed(T, 2 + 0.2 * T, 1)),
    "decay": lambda: fit(T, Y * np.exp(-T / 4), Harmonics(1, envelope="decay"), Spline(5)),
    "complex": lambda: fit(T, np.exp(-2j * np.pi * TURNS) + 1j * T + [1, 1j] @ NOISE),
    "tones": lambda: fit(T, Y + 0.3 * np.sin(50 * T), Tones()),
    "terms": lambda: fit(T, Y, Harmonics(1), [Exponential(), Polynomial(1)]),
    "rational": lambda: fit(T, Y, Harmonics(1, frequency=2.3, fixed=True), Rational(1, 1)),
    "robust": lambda: fit(
        T[::-1],
        np.where(T == 2, np.nan, Y + 9 * (T == 5)),
        Harmonics(1),
        Spline(5),
        robust=True,
        sigma=1 + T,
    ),
    "matrix": lambda: fit(T[:60], Y[:60], Harmonics(1), Polynomial(2), noise=np.eye(60) / 400),
    "trend": lambda: fit(2**60 + np.arange(400), Y, None, Polynomial(7)),
    "tone": lambda: fit(T, Y - 2 * np.exp(-T / 3), Harmonics(1), None),
    "fault": fault_fit,
    "blows": ring_fit,
    "level": level_fit,
    "chosen_level": lambda: fit(T, (5 + T) * (1 + 0.3 * np.cos(15 * T)) + NOISE[0], LEVEL),
    "slow_noise": lambda: fit(T, Y + PINK, Harmonics(1)),
    "dated_break": lambda: fit(
        DATES,
        Y - (T < 4.01) * np.cos(2 * np.pi * 2.3 * T),
        Harmonics(1, breaks=[DATES[160] + 10**7]),
        Spline(4),
    ),
}


def as_array(values):
    array = np.array(values)
    if array.dtype.kind == "U":
        return array.astype("M8")
    return array @ [1, 1j] if array.ndim == 2 else array


@pytest.mark.parametrize(
    "path",
    sorted(set(STORED.glob("*/*.json")) - set(STORED.glob("*/expected.json"))),
    ids=lambda path: f"{path.parent.name}-{path.stem}",
)
def test_every_stored_fit_opens_whole(path):
    expected = json.loads(path.with_name("expected.json").read_text())[path.name]
    result, document, t = load(path), json.loads(path.read_text()), as_array(expected.pop("t"))
    curves = {"periodic": result.periodic, "trend": result.trend}
    curves["upper"] = lambda t: result.confidence_band(t)[1]
    for name, values in expected.items():
        if values is not None and not (name == "trend" and path.stem == "basis"):
            np.testing.assert_allclose(curves[name](t), as_array(values), rtol=1e-9, atol=1e-9)
    if document.pop("saved", None) and path.stem in ("automatic", "complex", "matrix", "robust"):
        document["format"] = 2  # a dictionary has the earliest format that holds its model
    assert result.to_dict() == document and result.frequency == document["frequency"]
    assert result.stderr.amplitudes.tolist() == document["stderr"]["amplitudes"]
    assert [note.code for note in result.warnings] == [n["code"] for n in document["warnings"]]
    assert str(result) and result._repr_html_()


@pytest.mark.parametrize("kind", FITS)
def test_a_fit_comes_back_as_it_was(kind, tmp_path):
    fresh = FITS[kind]()
    fresh.save(path := tmp_path / "fit.json")
    (tmp_path / "dict.json").write_text(json.dumps(fresh.to_dict()))
    loaded, plain = pickle.loads(pickle.dumps(load(path))), load(tmp_path / "dict.json")
    t = fresh.to_frame()["t"].to_numpy()[::7]
    first, last = np.sort(t)[[0, -1]]
    beyond = np.array([first - (last - first) // 9, last + (last - first) // 3])
    t = np.concatenate((t, beyond))
    calls = [lambda f: f.predict(t), lambda f: f.trend(t), lambda f: f.trend_coefficients]
    if fresh.tones:
        calls += [
            lambda f: f.frequency_at(t),
            lambda f: f.phase_at(t),
            lambda f: f.amplitudes_at(t),
        ]
    for call in calls:
        np.testing.assert_allclose(call(plain), call(fresh), rtol=1e-7, atol=1e-7)
    calls += [lambda f: f.confidence_band(t), lambda f: f.prediction_band(), lambda f: f.residual]
    calls += [lambda f: f.confidence_band(t, of="trend"), lambda f: f.prediction_band(t)]
    calls += [lambda f: f.covariance, lambda f: f.linear_covariance, lambda f: f.outliers * 1]
    if fresh.tones:
        calls += [
            lambda f: f.confidence_band(t, of="frequency"),
            lambda f: f.confidence_band(of="amplitude"),
        ]
    for call in calls:
        np.testing.assert_allclose(call(loaded), call(fresh), rtol=1e-11, atol=1e-13)
    assert kind != "slow_noise" or outcome_of(fresh).slow_noise > 0
    version = {"format": 3 if kind in ("fault", "blows", "dated_break") or "level" in kind else 2}
    assert str(loaded) == str(fresh) and loaded.to_dict() == fresh.to_dict() | version
    for name in ("episodes", "period_spread", "share", "p_value", "significant"):
        np.testing.assert_equal(
            [getattr(f, name) for f in (loaded, plain)], [getattr(fresh, name)] * 2
        )
    assert len(loaded.plot().axes) == len(fresh.plot().axes)
    loaded.save(tmp_path / "again.json")
    assert (tmp_path / "again.json").read_bytes() == path.read_bytes()
    with pytest.raises(InputError, match="no covariance"):
        plain.confidence_band(t)
    with pytest.raises(InputError, match="without its samples"):
        plain.plot()


@pytest.mark.parametrize(
    "kind", ["automatic", "drift", "complex", "tones", "fault", "chosen_level"]
)
def test_the_model_repeats_the_fit(kind, tmp_path):
    (fresh := FITS[kind]()).save(path := tmp_path / "fit.json")
    t = fresh.to_frame()["t"].to_numpy()
    for source in (fresh, load(path)):
        again = fit(t, fresh.predict() + fresh.residual, *source.model)
        assert abs(again.frequency - fresh.frequency) < fresh.stderr.frequency
        assert len(again.episodes) == len(fresh.episodes) and again.envelope == fresh.envelope
        assert np.std(again.predict() - fresh.predict()) < fresh.residual_std / 4


@pytest.mark.parametrize(("kind", "version"), [("tone", 1), ("decay", 2), ("fault", 3)])
def test_a_dict_has_the_oldest_format_that_describes_it(kind, version, tmp_path):
    (fresh := FITS[kind]()).save(path := tmp_path / "fit.json")
    assert fresh.to_dict()["format"] == version and json.loads(path.read_text())["format"] == 3


@pytest.mark.parametrize("knots", [6, 300])
def test_the_saved_covariance_is_that_of_least_squares(knots, tmp_path):
    t = np.arange(3000) / 300
    y = 50 * np.cos(2 * np.pi * 60 * t) + np.random.default_rng(0).normal(size=len(t))
    fresh = fit(t, y, Harmonics(1, frequency=60, fixed=True), Spline(knots), noise="white")
    fresh.save(path := tmp_path / "fit.json")
    state, basis = json.loads(path.read_text())["saved"], fresh.basis()
    splines, trend = state["covariance"]["splines"], basis[:, 2:]
    held = np.linalg.inv(trend.T @ trend) * (fresh.residual_std / state["scale"]) ** 2
    pairs = splines["rows"], splines["columns"]
    np.testing.assert_allclose(splines["covariance"], held[pairs], rtol=1e-6)
    assert (splines["whole"] is None) == (knots == 300) == (splines["precision"] is not None)
    whole = np.linalg.inv(basis.T @ basis) * fresh.residual_std**2
    np.testing.assert_allclose(load(path).covariance, whole, rtol=1e-6, atol=1e-9)
    np.testing.assert_allclose(load(path).confidence_band(), fresh.confidence_band(), rtol=1e-11)


def test_loaded_channels_still_give_their_gain(tmp_path):
    fits = sinetrend.fit_channels(T, np.c_[Y, 2 * Y + NOISE[1]], Harmonics(1), Spline(5))
    for i, each in enumerate(fits):
        each.save(tmp_path / f"{i}.json")
    loaded = load(tmp_path / "1.json").relative_to(load(tmp_path / "0.json"))
    np.testing.assert_allclose(loaded.stderr.gain, fits[1].relative_to(fits[0]).stderr.gain)


@pytest.mark.parametrize("name", ["complex", "decay", "drift", "robust", "speed", "terms", "tones"])
def test_format_2_gives_its_errors_again_and_gains_the_new_members(name):
    old = load(STORED / "format2" / f"{name}.json")
    rows = [i for i, each in enumerate(old.parameter_names) if each.startswith("trend_coef")]
    errors = old.stderr.trend_coefficients
    errors = np.r_[errors.real, errors.imag] if np.iscomplexobj(errors) else errors
    np.testing.assert_allclose(
        np.sort(old.covariance.diagonal()[rows]), np.sort(errors**2), rtol=1e-6
    )
    assert len(old.episodes) == 1 and np.isnan(old.p_value) and "p-value" not in str(old)
    assert (old.period_spread > 0) == old.drift and 0 < old.share < 1.01
    assert old.plot("spectrum").axes and old.plot("cost").axes


def test_an_old_dict_gives_its_verdicts_whatever_the_wording(tmp_path):
    document = json.loads((STORED / "format1" / "two.json").read_text())
    (path := tmp_path / "fit.json").write_text(json.dumps(document))
    assert all(tone.episodes for tone in load(path).tones) and np.isnan(load(path).share)
    document["warnings"].append({"code": "no_tone", "message": "In other words."})
    path.write_text(json.dumps(document))
    assert [len(tone.episodes) for tone in load(path).tones] == [1, 0]


@pytest.mark.parametrize("junk", [{"knots": None}, {"knots": [[0]]}, {"residual_std": -1}, {}])
def test_a_damaged_dict_is_refused_at_once(junk, tmp_path):
    document = FITS["decay"]().to_dict() | junk
    document["tones"][0]["stderr"]["frequency"] *= 1 if junk else -1
    (path := tmp_path / "fit.json").write_text(json.dumps(document))
    with pytest.raises(InputError, match="damaged"):
        load(path)


def test_a_long_record_stays_out_but_its_bands_stay(tmp_path):
    t = np.arange(100_001) / 1000
    y = np.cos(40 * t) + np.random.default_rng(0).normal(0, 0.1, len(t))
    fresh = fit(t, y, Harmonics(1), Spline(9), sigma=1 + t / 50)
    fresh.save(path := tmp_path / "fit.json")
    assert path.stat().st_size < 10_000
    np.testing.assert_allclose(load(path).prediction_band(T), fresh.prediction_band(T), rtol=1e-11)


def test_a_basis_keeps_all_but_its_function(tmp_path):
    fresh = fit(T, Y, Harmonics(1), [OWN, Spline(3)])
    fresh.save(path := tmp_path / "fit.json")
    loaded = load(path)
    np.testing.assert_allclose(
        loaded.confidence_band(of="periodic"), fresh.confidence_band(of="periodic")
    )
    assert loaded.trend_parameters == fresh.trend_parameters and "basis" in str(loaded)
    with pytest.raises(InputError, match="function is not stored"):
        loaded.predict()


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "not JSON"),
        ('{"format": 1, "tones": [', "cut short"),
        ("[" * 100_000, "not JSON"),
        ('{"name": "other"}', "not a sinetrend fit"),
        ('{"format": 1, "samples": 3}', "not a sinetrend fit"),
        ('{"format": 4, "tones": []}', "newer release"),
        ('{"format": 1, "tones": []}', "damaged"),
    ],
    ids=range(7),
)
def test_a_file_that_is_no_fit(tmp_path, text, words):
    (path := tmp_path / "fit.json").write_text(text)
    with pytest.raises(InputError, match=words):
        load(path)


def test_pickles_and_large_or_missing_files(tmp_path):
    (path := tmp_path / "fit.json").write_bytes(pickle.dumps(FITS["tone"]()))
    with pytest.raises(InputError, match="not JSON"):
        load(path)
    with path.open("wb") as stream:
        stream.truncate(2**27 + 1)
    with pytest.raises(InputError, match="too large"):
        load(path)
    with pytest.raises(InputError, match="Cannot read"):
        load(tmp_path / "none.json")


def places(value, path=()):
    yield path
    if isinstance(value, dict | list):
        for key in value if isinstance(value, dict) else range(min(len(value), 1)):
            yield from places(value[key], (*path, key))


@pytest.mark.parametrize("name", ["format1/two.json", "format2/drift_dict.json", "blows"])
def test_any_damage_is_refused_or_harmless(name, tmp_path):
    text = json.dumps(FITS[name]().to_dict()) if name in FITS else (STORED / name).read_text()
    refused = 0
    for *parents, last in list(places(json.loads(text)))[1:]:
        for junk in (None, "x", [], -1):
            inner = document = json.loads(text)
            for key in parents:
                inner = inner[key]
            inner[last] = junk
            (path := tmp_path / "fit.json").write_text(json.dumps(document))
            try:
                loaded = load(path)
                assert loaded.periodic([1.0]).size and str(loaded)
            except InputError:
                refused += 1
    assert refused > 150


def test_a_changed_digit_is_noticed(tmp_path):
    document = json.loads((STORED / "format2" / "drift.json").read_text())
    (path := tmp_path / "fit.json").write_text(json.dumps(document, indent=1, sort_keys=True))
    assert load(path).drift
    document["saved"]["factors"]["band"][3][0] *= 1.001
    path.write_text(json.dumps(document))
    with pytest.raises(InputError, match="changed since"):
        load(path)


def test_saving_is_atomic(tmp_path, monkeypatch):
    (path := tmp_path / "fit.json").write_text("old")

    def full(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("os.fsync", full)
    with pytest.raises(InputError, match="No space"):
        FITS["tone"]().save(path)
    assert path.read_text() == "old" and list(tmp_path.iterdir()) == [path]


def test_the_command_line_saves(run, tmp_path):
    np.savetxt(path := tmp_path / "y.csv", np.c_[T, Y], delimiter=",", header="t (s),level (V)")
    out = run("fit", path, "--save", tmp_path / "fit.json", "--json")[1]
    loaded = sinetrend.load(tmp_path / "fit.json")
    assert loaded.frequency == json.loads(out)["frequency"] and "level" in str(loaded)
