"""Writes the synthetic files that the guide's examples read.

python examples/synthetic.py [FOLDER]
"""

import sys
from pathlib import Path

import numpy as np
import polars as pl


def scope(rng, frequency=1234.5):
    t = np.arange(2000) * 2e-6
    volts = 1.5 * np.tanh(8 * np.sin(2 * np.pi * frequency * t)) + rng.normal(0, 0.02, len(t))
    return {"Time (s)": t, "CH1 (V)": volts}


def plant(rng):
    """A level that cycles every 28 minutes, follows its valve, and has one short disturbance."""
    minutes = np.arange(2880)
    valve = 40 + 10 * (minutes >= 700) - 15 * (minutes >= 1900)
    lagged = 40 + np.convolve(valve - 40, np.exp(-minutes / 30) / 30)[: len(minutes)]
    bump = 2 * np.exp(-0.5 * ((minutes - 1300) / 4) ** 2)
    level = 0.4 * lagged + bump + 0.6 * np.sin(2 * np.pi * minutes / 28)
    stamps = np.datetime64("2025-03-03T00:00", "ms") + minutes.astype("m8[m]")
    return {"time": stamps, "level (%)": level + rng.normal(0, 0.05, len(level)), "valve": valve}


def ecg(rng):
    """Two leads of an irregular heartbeat, under faint mains hum."""
    t = np.arange(5000) / 500
    beats = np.cumsum(rng.uniform(0.7, 0.9, 12))
    heart = np.exp(-0.5 * ((t[:, None] - beats) / 0.015) ** 2).sum(axis=1) + 0.2 * np.sin(t)
    hum = 0.02 * np.sin(2 * np.pi * 49.985 * t)
    leads = np.outer(heart, (1, 0.6)) + np.outer(hum, (1, -2)) + rng.normal(0, 0.01, (len(t), 2))
    return {"time (s)": t, "I (mV)": leads[:, 0], "II (mV)": leads[:, 1]}


def adc(rng):
    sine = np.sin(2 * np.pi * 0.1037 * np.arange(8192))
    return {"code": np.round(2000 * sine + 4 * sine**3 + rng.normal(0, 0.3, len(sine)))}


def run_up(rng):
    """A shaft that speeds up from 20 to 50 Hz, with a tachometer and a sensor that drifts."""
    t = np.arange(8000) / 1000
    speed = 35 + 15 * np.tanh((t - 4) / 2) / np.tanh(2)
    angle = 2 * np.pi * np.cumsum(speed) / 1000
    orders = speed / 35 * (np.cos(angle) + 0.4 * np.cos(2 * angle + 1))
    shake = orders + np.sin(t / 2) + rng.normal(0, 0.2, len(t))
    return {"time (s)": t, "shake (g)": shake, "speed (rpm)": 60 * speed}


def ring_down(rng):
    """A beam that is struck at time 0, with the scope's pre-trigger."""
    t = np.arange(-400, 2000) / 2000
    ringing = (t >= 0) * np.exp(-t / 0.25) * np.sin(2 * np.pi * 62 * t)
    return {"time (s)": t, "tip (mm)": ringing + 0.5 * t**2 + rng.normal(0, 0.02, len(t))}


def tide(rng):
    """Sixty days of hourly sea level: M2, S2, K1, O1 and the overtide M4, under a surge."""
    hours = np.arange(1440)
    periods = np.array([12.4206012, 12, 23.9344697, 25.8193417, 6.2103006])
    waves = np.cos(2 * np.pi * hours[:, None] / periods + np.arange(5)) @ [
        1.2,
        0.4,
        0.15,
        0.1,
        0.05,
    ]
    level = waves + 0.5 * np.exp(-0.5 * ((hours - 900) / 60) ** 2) + rng.normal(0, 0.03, 1440)
    return {"time": np.datetime64("2025-01-01", "ms") + hours.astype("m8[h]"), "level (m)": level}


def iq(rng):
    """A carrier 12 kHz below the tuning that drifts as it warms up, on a receiver's offset."""
    t = np.arange(8000) / 100e3
    carrier = 0.3 * np.exp(2j * np.pi * (-12e3 * t + 2e3 * t**2))
    z = carrier + (0.05 - 0.02j) + rng.normal(0, 0.05, (len(t), 2)) @ [1, 1j]
    return {"time (s)": t, "I (V)": z.real, "Q (V)": z.imag}


def low_pass(rng, frequency=997.0):
    """The input and the output of a first-order low-pass, whose corner is at 997 Hz."""
    t = np.arange(2000) * 1e-5 * 997 / frequency
    drive = np.exp(2j * np.pi * frequency * t)
    both = np.real([drive, drive / (1 + 1j * frequency / 997)]) + rng.normal(0, 0.01, (2, len(t)))
    return {"time (s)": t, "in (V)": both[0], "out (V)": both[1] + 5 * t}


def tags(rng):
    """A day of five tags: three share a cycle of 41 minutes, one has its own, and one is quiet."""
    minutes = np.arange(1440)
    cycle = 2 * np.pi * minutes / 41 + np.cumsum(rng.normal(0, 0.02, len(minutes)))
    swings = np.sin(cycle), np.tanh(4 * np.cos(cycle)), 0.3 * np.sin(cycle - 1), np.sin(minutes), 0
    columns = {"time": np.datetime64("2025-03-03", "ms") + minutes.astype("m8[m]")}
    for name, swing in zip(("FC101", "PC102", "LC103", "TC201", "FC301"), swings, strict=True):
        columns[name] = 50 + np.sin(minutes / 400) + swing + rng.normal(0, 0.15, len(minutes))
    return columns


def sweeps(rng):
    """Twelve Rabi oscillations of 100 points, each at a stronger drive."""
    t, rates = np.arange(100) * 2e-8, np.linspace(2e6, 6e6, 12)[:, None]
    return t, 0.5 - 0.4 * np.exp(-t / 2e-6) * np.cos(2 * np.pi * rates * t) + rng.normal(
        0, 0.03, (12, 100)
    )


def groups(rng):
    """Two groups of three animals, measured every four hours. The treated ones peak 3 h later."""
    hours = np.tile(np.arange(0, 48, 4), 6)
    is_treated = np.arange(len(hours)) >= len(hours) / 2
    level = 5 + np.cos(2 * np.pi * (hours - 3 * is_treated) / 24) + rng.normal(0, 0.4, len(hours))
    return {"hour": hours, "group": np.where(is_treated, "treated", "control"), "level": level}


def fault(rng):
    """A 50 Hz current of 100 A, which a fault raises to 600 A from 0.3 s to 0.4 s."""
    t = np.arange(2000) / 2000
    current = np.where((t >= 0.3) & (t < 0.4), 600, 100) * np.sin(2 * np.pi * 50 * t + 1)
    return {"time (s)": t, "current (A)": current + rng.normal(0, 3, len(t))}


def blows(rng):
    """The beam of `ring_down`, struck three times."""
    t = np.arange(6000) / 2000
    since = np.maximum(t[:, None] - [0.2, 1.1, 2.0], 0)
    ringing = (np.exp(-since / 0.15) * np.sin(2 * np.pi * 62 * since)) @ [1, 0.6, 0.8]
    return {"time (s)": t, "tip (mm)": ringing + rng.normal(0, 0.02, len(t))}


def loop(rng):
    """A flow behind a sticking valve. Its cycles last 10 minutes, give or take a sixth."""
    t, ends = np.arange(1500) * 10.0, np.cumsum(np.r_[0, rng.normal(600, 100, 35)])
    swing = np.tanh(3 * np.sin(2 * np.pi * np.interp(t, ends, np.arange(len(ends)))))
    return {"time (s)": t, "flow (t/h)": 40 + t / 5000 + swing + rng.normal(0, 0.15, len(t))}


def sales(rng):
    """Twelve years of monthly sales, whose season grows with them."""
    months = np.arange(144)
    season = 0.2 * np.cos(2 * np.pi * months / 12) + 0.08 * np.sin(4 * np.pi * months / 12)
    values = (100 + 2.5 * months) * (1 + season) + rng.normal(0, 4, len(months))
    return {"month": (np.datetime64("2013-01") + months).astype("M8[D]"), "sales": values}


def main(folder):
    rng = np.random.default_rng(0)
    (folder / "captures").mkdir(parents=True, exist_ok=True)
    for record in (scope, plant, ecg, adc):
        pl.DataFrame(record(rng)).write_csv(folder / f"{record.__name__}.csv")
    for i in range(4):
        pl.DataFrame(scope(rng, 1500 + 100 * i)).write_csv(folder / "captures" / f"{i}.csv")
    for record in (run_up, ring_down, tide, iq, low_pass, tags, groups):
        pl.DataFrame(record(rng)).write_csv(folder / f"{record.__name__}.csv")
    (folder / "bode").mkdir(exist_ok=True)
    for hertz in (100, 200, 500, 1000, 2000, 5000, 10_000):
        pl.DataFrame(low_pass(rng, hertz)).write_csv(folder / "bode" / f"{hertz}.csv")
    np.savez(folder / "sweeps.npz", **dict(zip("ty", sweeps(rng), strict=True)))
    for record in (fault, blows, loop, sales):
        pl.DataFrame(record(np.random.default_rng(0))).write_csv(folder / f"{record.__name__}.csv")


if __name__ == "__main__":
    main(Path(sys.argv[1] if len(sys.argv) > 1 else "samples"))
