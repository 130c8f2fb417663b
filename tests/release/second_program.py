"""Uses only what the second release offered. Never change it.

`second_results.json` is what it printed there: python tests/release/second_program.py, in an empty
folder.
"""

import json
import runpy
from pathlib import Path

import numpy as np

import sinetrend as st

FIRST = runpy.run_path(str(Path(__file__).with_name("program.py")))
T, NOISE, Y, command, refusal = (FIRST[name] for name in ("T", "NOISE", "Y", "command", "refusal"))
SPEED = 3 + T / 4
TURNS = 3 * T + T**2 / 8
SWEEP = np.cos(2 * np.pi * TURNS) + T / 5 + NOISE[0]
RING = np.exp(-T / 5) * np.cos(2 * np.pi * 4.2 * T) + 1 + NOISE[0]
Z = np.exp(-2j * np.pi * 7.3 * T) + 0.5j + NOISE[0] + 1j * NOISE[1]


def given():
    """Fits whose model leaves nothing to choose."""
    white, pair = {"noise": "white"}, np.c_[Y, np.roll(Y, 3) / 2 - NOISE[1]]
    ring = st.fit(T, RING, st.Harmonics(1, envelope="decay"), st.Polynomial(0), **white)
    iq = st.fit(Z, st.Harmonics(1, frequency=(-9, -5)), st.Polynomial(0), rate=100, **white)
    tones = st.fit(T, Y, st.Tones(2), st.Spline(6), **white)
    drive, response = st.fit_channels(T, pair, st.Harmonics(2), st.Spline(6), **white)
    ring.save("ring.json")
    relative, loaded = response.relative_to(drive), st.load("ring.json")
    return {
        "decay": [ring.decay_rate, ring.time_constant, ring.damping_ratio, ring.quality_factor],
        "errors": [ring.stderr.decay_rate, ring.stderr.quality_factor, iq.stderr.frequency],
        "curves": [*ring.amplitudes_at([5])[0], *ring.phase_at([5]), *ring.frequency_at([5])],
        "loaded": [*loaded.predict(T[:2]), *loaded.confidence_band(T[:2])[1]],
        "complex": [iq.frequency, *iq.amplitudes, *iq.phases, *iq.trend([0]).imag],
        "tones": [tone.frequency for tone in tones.tones],
        "response": [*relative.gain, *relative.phase],
    }


def with_band(fit, of, value):
    lower, upper = fit.confidence_band([6.0], of=of)
    return [float(value), float(upper[0] - lower[0]) / 2]


def results():
    columns, header = np.c_[T, SWEEP, RING, 60 * SPEED, Z.real, Z.imag], "t (s),a,b,n (rpm),I,Q"
    np.savetxt("y.csv", columns, delimiter=",", header=header, comments="")
    lines = {
        "drift": "fit y.csv --value a --drift --envelope steady --json",
        "speed": "fit y.csv --value a --speed n --harmonics 1 --json",
        "decay": "fit y.csv --value b --no-drift --envelope decay --json",
        "iq": "fit y.csv --iq I,Q --tones 1 --json",
    }
    printed = {name: json.loads(command(line)[1]) for name, line in lines.items()}
    statuses = [
        command(line)[0]
        for line in (
            "fit y.csv --value a --save a.json --output parts.csv --report a.html",
            "fit y.csv --value b --figure spectrum --plot b.png",
            "batch y.csv --value b --envelope decay --jobs 1 --table rows.csv",
            "fit y.csv --envelope wobbly",
        )
    ]
    headers = {
        name: Path(name).read_text().split()[0].split(",") for name in ("parts.csv", "rows.csv")
    }
    free = st.fit(T, SWEEP)
    orders = st.fit(T, SWEEP, st.Harmonics.from_speed(T, SPEED, 1))
    return {
        "exact": given(),
        "chosen": {
            "frequency": with_band(free, "frequency", free.frequency_at([6.0])[0]),
            "order": with_band(orders, "amplitude", orders.amplitudes_at([6.0])[0, 0]),
            "decay": [printed["decay"]["decay_rate"], printed["decay"]["stderr"]["decay_rate"]],
        },
        "keys": {name: list(found) for name, found in printed.items()}
        | {"curves": list(printed["drift"]["model"]["periodic"][0]["curves"])}
        | {"frame": free.to_frame().columns}
        | headers,
        "words": [
            *statuses,
            [[found[key] for key in ("format", "drift", "envelope")] for found in printed.values()],
            [free.drift, free.envelope, free.warnings[0].code, st.load("a.json").drift],
            [refusal(lambda: st.Harmonics(envelope="x")), refusal(lambda: st.load("y.csv"))],
        ],
    }


if __name__ == "__main__":
    print(json.dumps(results(), indent=1))
