"""Episodes, irregular cycles and a size that follows the level, wherever they are shown.

The records are synthetic, and their own formulas are the truth.
"""

import csv
import json
import re

import numpy as np
import pytest
from broken import FAULT, ON, STEPS, T, fault, fault_fit, level_fit, ring_fit
from numpy.testing import assert_allclose
from scipy.interpolate import BSpline
from scipy.ndimage import gaussian_filter1d

from sinetrend import Harmonics, Polynomial, fit
from sinetrend._present.episodes import chance, percent


def rows(result):
    return dict(re.findall(r"^  (\S.*?)  +(.*)$", str(result), re.MULTILINE))


def numbers(text):
    return [float(x) for x in re.findall(r"\d+\.?\d*", text)]


def verdict(result):
    return str(result).splitlines()[0]


def test_a_fault_lists_its_episodes():
    result = fault_fit()
    sentence = verdict(result).partition("It comes in 3 episodes, of amplitude")[2]
    assert numbers(sentence) == pytest.approx([4, 24, 6], rel=0.01)
    shown = rows(result)
    assert shown["episodes"] == "3, on for 70 % of the record"
    assert numbers(shown["episode 2"]) == pytest.approx([0.3, 0.5, 24], rel=0.01)
    assert numbers(shown["share"]) == pytest.approx([100 * fault(T).var() / FAULT.var()], abs=0.1)
    assert "p-value" in shown


def test_a_ring_down_says_when_its_blows_were():
    assert "It rings after blows at 0.2 and 0.6. It decays with" in verdict(ring_fit())
    assert "for decaying amplitudes too" not in str(ring_fit())


def test_a_long_list_keeps_its_largest_episodes():
    sizes = np.random.default_rng(3).permutation(20) + 5.0
    y = sizes[(T * 20).astype(int)] * np.cos(2 * np.pi * 200 * T) + FAULT - fault(T)
    tone = Harmonics(1, frequency=200, breaks=np.arange(1, 20) / 20 - 1e-6)
    result = fit(T, y, tone, Polynomial(0))
    listed = [int(label.split()[1]) for label in rows(result) if label.startswith("episode ")]
    assert listed == (np.flatnonzero(sizes > 16) + 1).tolist()
    assert numbers(verdict(result))[-3:] == pytest.approx([20, 5, 24], rel=0.02)


def test_a_size_that_follows_the_level():
    assert verdict(level_fit()).endswith("Its size follows the level: 20 % of the trend.")


def test_irregular_cycles_are_a_result():
    rng = np.random.default_rng(0)
    wander = gaussian_filter1d(rng.normal(size=len(T)), 50)
    turns = np.cumsum(1 + 0.15 * wander / wander.std()) / 50
    lengths = np.diff(np.interp(np.arange(1, turns[-1]), turns, T))
    y = np.cos(2 * np.pi * turns) + rng.normal(0, 0.05, len(T))
    line = verdict(fit(T, y, Harmonics(1, drift=True, breaks=False), Polynomial(0)))
    period, spread = re.match(r"Oscillates irregularly: period (\S+) ± (\d+) %", line).groups()
    assert float(period) == pytest.approx(lengths.mean(), rel=0.02)
    assert float(spread) == pytest.approx(100 * lengths.std() / lengths.mean(), abs=2)


def test_chances_and_shares_at_their_ends():
    assert [chance(p) for p in (0.0, 0.0321, 1.0, np.nan)] == ["under 1e-12", "0.032", "1", ""]
    assert [percent(x) for x in (0.0012, 0.18, 0.99999, 1)] == ["0.12 %", "18 %", "99.9 %", "100 %"]


def test_the_figure_jumps_at_breaks_and_has_no_frequency_while_off():
    frequency, amplitude = (ax.lines[0].get_xydata().T for ax in fault_fit().plot().axes[3:5])
    t = frequency[0][np.isfinite(frequency[1])]
    assert not ((t >= 0.5) & (t < 0.8)).any() and np.isnan(frequency[1]).sum() == 2
    near = np.add.outer(STEPS, [-1e-6, 1e-6]).ravel()
    assert_allclose(np.interp(near, *amplitude), [4, 24, 24, 0, 0, 6], atol=0.1)


@pytest.mark.parametrize("make", [fault_fit, ring_fit, level_fit])
def test_every_figure_draws(make):
    for kind in ("components", "spectrum", "cost", "folded", "residual", "interaction"):
        assert make().plot(kind).axes


def test_only_the_episodes_are_folded():
    assert len(fault_fit().plot("folded").axes[0].lines[0].get_xdata()) == ON.sum()


def test_the_table_numbers_the_episodes():
    table = fault_fit().to_frame()
    assert table.columns[-1] == "episode" and "episode" not in level_fit().to_frame().columns
    assert_allclose(table["episode"], np.array([1, 2, 0, 3])[np.searchsorted(STEPS, T, "right")])
    assert_allclose(table["frequency"], np.where(ON, 50, np.nan), atol=0.01)


def spline(part, x):
    degree, knots = part["degree"], part["knots"]
    knots = np.r_[knots[:1] * degree, knots, knots[-1:] * degree]
    return BSpline(knots, part["coefficients"], degree)(x)


@pytest.mark.parametrize("make", [fault_fit, ring_fit, level_fit])
def test_the_dict_gives_the_tone_by_the_manuals_formula(make):
    result, t = make(), T + 1e-5
    d = json.loads(json.dumps(result.to_dict(), allow_nan=False))
    entry, x = d["model"]["periodic"][0], t - d["t0"]
    curves, size = entry["curves"], np.ones(len(t))
    turns = entry["frequency"] * (x - curves["origin"])
    turns += spline(curves["phase"], x) if curves["phase"] else 0
    size *= spline(curves["envelope"], x) if curves["envelope"] else 1
    size *= result.trend(t) if curves["level"] else 1
    if breaks := curves["breaks"]:
        stretch = np.searchsorted(breaks["times"], x, "right")
        age = x - np.r_[curves["origin"], breaks["times"]][stretch]
        size *= np.array(breaks["on"])[stretch] * np.exp(-(curves["decay_rate"] or 0) * age)
    a, b = curves["coefficients"][0]
    tone = size * (a * np.cos(2 * np.pi * turns) + b * np.sin(2 * np.pi * turns))
    assert_allclose(tone, result.periodic(t), atol=1e-9)
    assert d["format"] == 3 and len(d["episodes"]) == len(result.episodes)


@pytest.fixture
def file(tmp_path):
    path = tmp_path / "fault.csv"
    np.savetxt(path, np.c_[T, FAULT], delimiter=",", header="t (s),current (A)", comments="")
    return path


@pytest.mark.parametrize(
    "options",
    [
        ("--harmonics", 1, "--breaks-at", "0.3,500ms,0.8"),
        ("--tone", "harmonics=1,breaks-at=0.3,breaks-at=500ms,breaks-at=0.8"),
    ],
)
def test_the_command_takes_breaks(run, file, options):
    episodes = json.loads(run("fit", file, *options, "--json")[1])["episodes"]
    assert [e["start"] for e in episodes] == [0, 0.3, 0.8]
    assert [e["amplitude"] for e in episodes] == pytest.approx([4, 24, 6], rel=0.01)


@pytest.mark.parametrize(
    ("options", "breaks"),
    [
        ((), None),
        (("--breaks",), True),
        (("--no-breaks",), False),
        (("--tone", "no-breaks"), False),
    ],
)
def test_the_switch_reaches_the_model(run, file, monkeypatch, options, breaks):
    asked = []

    def record(_, periodic, *__, **___):
        asked.extend(periodic)
        return fault_fit()

    monkeypatch.setattr("sinetrend._call.fitting.fit_record", record)
    assert run("fit", file, *options)[0] == 0 and asked[0].breaks is breaks


@pytest.mark.parametrize(
    "options",
    [
        "--no-breaks --breaks-at 0.3",
        "--breaks-at soon",
        "--breaks --tones 2",
        "--breaks --harmonics 0",
        "--breaks --tone period=1",
        "--breaks --envelope level",
        "--tone breaks-at=0.3,0.5",
    ],
)
def test_options_that_clash_are_refused(run, file, options):
    assert run("fit", file, *options.split())[0] == 2


def test_the_batch_table(run, file):
    out = run("batch", file, "--harmonics", 1, "--breaks-at", "0.3,0.5,0.8", "--jobs", 1)[1]
    (row,) = csv.DictReader(out.splitlines())
    assert float(row["time_on"]) == pytest.approx(0.7, abs=0.001)
    assert float(row["share"]) == pytest.approx(fault(T).var() / FAULT.var(), abs=0.001)
    assert float(row["period_spread"]) == 0 and float(row["p_value"]) < 0.01
