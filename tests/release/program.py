"""Uses only what the first release offered. Never change it.

`results.json` is what it printed there: python tests/release/program.py, in an empty folder.
"""

import contextlib
import io
import json
import runpy
import sys
from pathlib import Path

import numpy as np

import sinetrend as st

T = np.arange(1200) / 100
NOISE = np.random.default_rng(7).normal(0, 0.05, (2, len(T)))
TONE = np.cos(2 * np.pi * 3.1 * T + 0.5) + 0.3 * np.cos(2 * np.pi * 6.2 * T)
Y = TONE + 2 * np.exp(-T / 4) + NOISE[0]


def command(line):
    """Its exit status, and what it printed."""
    arguments, sys.argv = sys.argv, ["sinetrend", *line.split()]
    try:
        with contextlib.redirect_stdout(out := io.StringIO()):
            runpy.run_module("sinetrend", run_name="__main__")
    except SystemExit as stop:
        return stop.code, out.getvalue()
    finally:
        sys.argv = arguments


def refusal(call):
    try:
        call()
    except st.Error as error:
        return type(error).__name__


def numbers(fit):
    errors = fit.stderr.frequency, *fit.stderr.amplitudes
    curves = *fit.predict(T[:2]), *fit.confidence_band(T[:1], 0.9, "trend")[1]
    return [fit.frequency, fit.period, *fit.amplitudes, *fit.phases, *errors, *curves, fit.dof]


def library():
    model, both = (st.Harmonics(2), st.Spline(6)), np.column_stack((Y, TONE / 2 + NOISE[1]))
    own = st.Basis(lambda t, p: np.exp(-p[0] * t), [0.3])
    dates = np.datetime64("2024-01-01", "ms") + np.arange(1200).astype("m8[m]")
    fits = {
        "positional": st.fit(T, Y, *model),
        "keywords": st.fit(t=T, y=Y, periodic=model[0], trend=model[1], noise="white", t0=3),
        "sine": st.fit(T, TONE + NOISE[0], st.Harmonics(1), st.Polynomial(0), noise="white"),
        "exponential": st.fit(T, Y, st.Harmonics(2, period=(0.2, 0.5)), st.Exponential()),
        "basis": st.fit(T, Y, st.Harmonics(2, frequency=3.1, fixed=True), own),
        "dates": st.fit(dates, Y, *model, sigma=0.05, noise="stated"),
        "channels": st.fit_channels(T, both, *model)[1],
        "many": st.fit_many([(T, Y)], *model, jobs=1)[0],
    }
    exact = {name: numbers(fit) for name, fit in fits.items()}
    track = st.track(T, Y, st.Harmonics(2), st.Polynomial(2), window=4, noise="white")
    adc = st.adc_metrics(TONE + NOISE[0], rate=100, full_scale=4)
    return exact | {"track": track.frequency.tolist(), "adc": [adc.sinad_db, adc.enob]}


def results():
    np.savetxt(
        "y.csv", np.c_[T, Y, TONE + NOISE[1]], delimiter=",", header="t (s),a,b", comments=""
    )
    lines = {
        "fit": "fit y.csv --value a --harmonics 2 --knots 6 --frequency 2:4Hz --json",
        "inspect": "inspect y.csv --json",
        "adc": "adc y.csv --value b --json",
        "track": "track y.csv --window 4s --harmonics 2 --trend poly:2 --json",
    }
    printed = {name: json.loads(command(line)[1]) for name, line in lines.items()}
    statuses = [
        command(line)[0]
        for line in (
            "fit y.csv --shared --harmonics 2 --knots 6 --output parts.csv --plot f.png",
            "batch y.csv --harmonics 2 --knots 6 --jobs 1 --table rows.csv",
            "fit y.csv --harmonics many",
            "fit none.csv",
        )
    ]
    headers = {
        name: Path(name).read_text().split()[0].split(",") for name in ("parts.csv", "rows.csv")
    }
    free, nothing = st.fit(T, Y), st.fit(T, NOISE[0])
    return {
        "exact": library() | {"command": printed["fit"]["amplitudes"]},
        "chosen": {
            "thd": [printed["adc"]["thd_db"], 0.1],  # its standard error in this noise, in dB
            "frequency": [free.frequency, free.stderr.frequency],
            "amplitude": [free.amplitudes[0], free.stderr.amplitudes[0]],
        },
        "keys": {name: list(found) for name, found in printed.items()} | headers,
        "words": [
            *statuses,
            printed["fit"]["format"],
            list(st.read("y.csv").channels),
            [free.significant, len(free.amplitudes), nothing.significant, nothing.warnings[0].code],
            [refusal(lambda: st.fit(T, Y[1:])), refusal(lambda: st.Harmonics(0))],
        ],
    }


if __name__ == "__main__":
    print(json.dumps(results(), indent=1))
