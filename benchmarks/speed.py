"""Speed beside the peers, as ratios from one run. All records are synthetic.

    python benchmarks/speed.py [section ...]

Each time is the best of several, for the whole call: checks, global search, fit and standard
error. Each answer is verified. Leave the machine otherwise idle.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
import tracemalloc
import wave
from functools import partial
from pathlib import Path

import listings
import numpy as np
import scipy.fft
from records import tone
from scipy.interpolate import BSpline
from scipy.ndimage import uniform_filter1d

import sinetrend
from sinetrend import Harmonics, Polynomial, Spline

EXAMPLE = Path(__file__).parents[1] / "examples" / "co2.csv"
COMMAND = [sys.executable, "-m", "sinetrend"]
PEAK_MEMORY = """
import atexit, re, sys
from sinetrend._cli import main
status = lambda: open("/proc/self/status").read()
atexit.register(lambda: print(re.search("VmHWM.*", status())[0], file=sys.stderr))
main()
"""
FREQUENCY = 0.0123457


def record(n, uneven=False, seed=0):
    """Three harmonics on a wandering trend, which 50 cubic knots describe exactly."""
    rng = np.random.default_rng(seed)
    t = np.sort(rng.uniform(0, n, n)) if uneven else np.arange(float(n))
    knots = np.r_[[t[0]] * 3, np.linspace(t[0], t[-1], 50), [t[-1]] * 3]
    trend = BSpline(knots, rng.normal(0, 3, 52), 3)(t)
    periodic = tone(t, FREQUENCY, np.array([1, 0.4, 0.2]), np.array([0.3, 1.0, -2.0]))
    return t, trend + periodic + rng.normal(0, 0.1, n)


def verified(t, y, *model):
    result = sinetrend.fit(t, y, *model)
    assert abs(result.frequency - FREQUENCY) < 5 * result.stderr.frequency < 0.1 / len(t)


def specified(t, y, knots=50):
    verified(t, y, Harmonics(3), Spline(knots))


def compare(name, first, second, target, repeats=9):
    """Time two calls in turn, so that both see the same machine."""
    best = [np.inf, np.inf]
    for _ in range(repeats):
        for i, call in enumerate((first, second)):
            start = time.perf_counter()
            call()
            best[i] = min(best[i], time.perf_counter() - start)
    times = f"{best[0] * 1e3:.4g} ms over {best[1] * 1e3:.4g} ms"
    print(f"{name:58}{best[0] / best[1]:8.2f}  target {target:8} {times}", flush=True)


def reference():
    t, y = record(2**20)
    ours = partial(specified, t, y)
    compare("reference record / one rfft", ours, partial(scipy.fft.rfft, y), "<= 10")
    compare("2,000 knots / 50 knots", partial(specified, t, y, 2000), ours, "<= 2")
    compare("10 times the samples", partial(specified, *record(10 * 2**20)), ours, "<= 14", 4)


def long_records(n=2**20):
    """For each kind: its values, a check of the answer, and its target in specified fits."""
    x, rng = np.arange(n) / n, np.random.default_rng(1)
    base = 2 * x - 3 * (x - 0.4) ** 2 + rng.normal(0, 0.1, n)
    wander = record(n)[1] - tone(
        np.arange(n), FREQUENCY, np.array([1, 0.4, 0.2]), np.array([0.3, 1.0, -2.0])
    )
    turns = FREQUENCY * n * (0.5 * x + 0.5 * x * x)

    def near(frequency):
        return lambda r: r.significant and abs(r.frequency / frequency - 1) * frequency * n < 0.01

    def follows(result):
        at = np.linspace(0, n - 1, 99)
        return np.abs(result.frequency_at(at) / (FREQUENCY * (0.5 + at / n)) - 1).max() < 1e-3

    square = np.sign(np.sin(2 * np.pi * FREQUENCY / 10 * np.arange(n) + 1))
    return {
        "reference record": (record(n)[1], near(FREQUENCY), 6),
        "3.3 cycles": (base + np.cos(2 * np.pi * 3.3 * x + 1), near(3.3 / n), 12),
        "no tone": (wander, lambda result: not result.significant, 12),
        "no tone, smooth trend": (base, lambda result: not result.significant, 12),
        "square wave": (base + square, near(FREQUENCY / 10), 25),
        "run-up": (base + tone(turns, 1.0, np.array([1, 0.4]), np.array([0.3, 1.0])), follows, 30),
    }


def automatic():
    t, y = record(2**20)

    for name, (values, is_right, target) in long_records().items():
        ours, unit = partial(checked, t, values, is_right), partial(specified, t, y)
        compare(f"automatic, {name} / specified", ours, unit, f"<= {target}", 4)


def drifting_record(n):
    """The reference record, with a frequency that rises by a fifth and wavers; and that curve."""
    t, x = np.arange(float(n)), np.arange(n) / n
    rate = FREQUENCY * (0.9 + 0.2 * x + 0.01 * np.sin(20 * x))
    y = record(n)[1]
    for sign, turns in ((-1, FREQUENCY * t), (1, np.cumsum(rate))):
        y += sign * tone(turns, 1.0, np.array([1, 0.4, 0.2]), np.array([0.3, 1.0, -2.0]))
    return t, y, rate


def drifting(n):
    t, y, rate = drifting_record(n)

    def call():
        result = sinetrend.fit(t, y, Harmonics(3, drift=True), Spline(50))
        assert np.abs(result.frequency_at(t[::100]) / rate[::100] - 1).max() < 0.01

    return call


def unsteady_records(n):
    """Tones whose number of events grows with the record, each with a check of the answer."""
    t, rng = np.arange(float(n)), np.random.default_rng(2)
    base = t / n + rng.normal(0, 0.1, n)
    wander = uniform_filter1d(rng.normal(size=n), 400) * 20 * 0.1
    steady, sweep = np.cos(2 * np.pi * FREQUENCY * t), FREQUENCY * t * (0.5 + 0.5 * t / n)
    return t, {
        "breaks": (base + steady * (t // 9000 % 3 > 0), lambda r: len(r.episodes) >= n // 27_000),
        "irregular cycles": (
            base + np.cos(2 * np.pi * FREQUENCY * np.cumsum(1 + wander)),
            lambda r: abs(r.frequency / FREQUENCY - 1) < 0.02 and r.period_spread > 0.05,
        ),
        "a run-up": (base + np.cos(2 * np.pi * sweep), lambda r: r.drift),
        "a steady tone": (base + steady, lambda r: not r.drift and r.significant),
    }


def checked(t, y, is_right):
    result = sinetrend.fit(t, y)
    assert is_right(result) and result.stderr.frequency > 0


def peak_bytes(call):
    tracemalloc.start()
    call()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def cliffs():
    """One missing sample, and ten times the samples, with nothing given."""
    t, records = unsteady_records(2**17)
    for name, (y, is_right) in records.items():
        holed = partial(checked, t, np.where(t == 54_321, np.nan, y), is_right)
        compare(f"one NaN / none, {name}", holed, partial(checked, t, y, is_right), "<= 1.5", 3)
    (t, records), (long_t, long) = unsteady_records(2**16), unsteady_records(10 * 2**16)
    for name in ("breaks", "irregular cycles"):
        calls = partial(checked, long_t, *long[name]), partial(checked, t, *records[name])
        compare(f"10 times 2^16 samples, {name}", *calls, "<= 15", 2)
        memory = peak_bytes(calls[0]) / peak_bytes(calls[1])
        print(f"{'  their peak memory':58}{memory:8.2f}  target <= 15")


def drift_peers():
    """All three get the band. The peers' windows suit the sweep, and `track` gets the harmonics."""
    from ssqueezepy import extract_ridges, ssq_stft

    band = (FREQUENCY / 2, 1.5 * FREQUENCY)
    for n, window in ((8000, 512), (2**18, 4096)):
        t, y, rate = drifting_record(n)

        def check(times, found, tolerance, t=t, rate=rate):
            assert np.median(np.abs(found / np.interp(times, t, rate) - 1)) < tolerance

        def ours(t=t, y=y):
            result = sinetrend.fit(t, y, Harmonics(3, frequency=band, drift=True))
            check(t[::100], result.frequency_at(t[::100]), 0.002)

        def track(t=t, y=y, window=window):
            found = sinetrend.track(t, y, Harmonics(3, frequency=band), window=window)
            check(found.t, found.frequency, 0.01)

        def ridge(t=t, y=y, window=window):
            hop, length = window // 8, 2 * window
            level = y - uniform_filter1d(y, round(1 / FREQUENCY))
            squeezed, _, frequencies, _ = ssq_stft(level, n_fft=length, hop_len=hop)
            rows = slice(*frequencies.searchsorted(band))
            path = extract_ridges(squeezed[rows], frequencies[rows], transform="stft")[:, 0]
            check(t[::hop], frequencies[rows][path], 0.05)

        compare(f"track / drifting fit, {n:,} samples", track, ours, "> 1", 3)
        compare(f"ssqueezepy's ridge / drifting fit, {n:,} samples", ridge, ours, "none", 3)


def drift():
    short, long, steady = drifting(2**17), drifting(10 * 2**17), record(2**20)
    compare(
        "drifting / steady, 2^20 samples", drifting(2**20), partial(specified, *steady), "none", 3
    )
    compare("drifting: 10 times the samples", long, short, "<= 14", 3)
    memory = peak_bytes(long) / peak_bytes(short)
    print(f"{'drifting: their peak memory':58}{memory:8.2f}  target <= 14")


def four_parameters():
    from adctoolbox import fit_sine_4param

    def theirs(y):
        assert abs(fit_sine_4param(y, max_iterations=100)["frequency"] - FREQUENCY) < 0.1 / len(y)

    for n, target, repeats in ((2**20, ">= 6", 7), (1024, ">= 1.5", 1000)):
        t = np.arange(float(n))
        y = np.cos(2 * np.pi * FREQUENCY * t + 1) + np.random.default_rng(0).normal(0.2, 0.01, n)
        ours = partial(verified, t, y, Harmonics(1), Polynomial(0))
        compare(
            f"adctoolbox / four parameters, {n:,} samples",
            partial(theirs, y),
            ours,
            target,
            repeats,
        )


def uneven():
    import nifty_ls

    t, y = record(2**18, uneven=True)
    theirs = partial(nifty_ls.lombscargle, t, y, fmin=0.5 / 2**19, fmax=0.5, Nf=2**19, nterms=3)
    compare(
        "nifty-ls periodogram / whole fit, random times", theirs, partial(specified, t, y), ">= 5"
    )


def paper():
    t, y = record(2**18)

    def theirs():
        omega = listings.fit(t, y, 3, np.linspace(t[0], t[-1], 50), 3)[0]
        assert abs(omega / (2 * np.pi) - FREQUENCY) < 0.1 / len(t)

    specified(t, y)
    compare("the paper's listings / whole fit", theirs, partial(specified, t, y), ">= 100", 2)


def memory():
    t, y = record(2**24)
    specified(t[: 2**18], y[: 2**18])
    status, reset = Path("/proc/self/status"), Path("/proc/self/clear_refs")
    if reset.exists():  # resident memory counts the FFT's own buffers too

        def resident(key):
            return 1024 * int(status.read_text().split(key)[1].split()[0])

        reset.write_text("5")
        before = resident("VmRSS:")
        specified(t, y)
        extra = resident("VmHWM:") - before
    else:
        tracemalloc.start()
        specified(t, y)
        extra = tracemalloc.get_traced_memory()[1]
    name = "peak extra memory / bytes of t and y, 2^24 samples"
    print(f"{name:58}{extra / (2 * t.nbytes):8.2f}  target <= 4")


def start_up():
    """A warm run has its bytecode cached, as any installed package has."""
    with tempfile.TemporaryDirectory() as cache:
        run = partial(
            subprocess.run,
            check=True,
            capture_output=True,
            text=True,
            env=os.environ | {"NUMBA_CACHE_DIR": cache, "PYTHONDONTWRITEBYTECODE": ""},
        )
        ours = partial(run, [*COMMAND, "fit", EXAMPLE])
        start = time.perf_counter()
        first = ours()
        assert "Compiling" in first.stderr and "period 365." in first.stdout
        print(f"{'first run ever, in seconds':58}{time.perf_counter() - start:8.2f}  target <= 25")
        compare(
            "warm command / importing scipy.optimize",
            ours,
            partial(run, [sys.executable, "-c", "import scipy.optimize"]),
            "<= 3",
            5,
        )


def hum(n, rate=48_000):
    """16-bit chunks of wandering hum on a ramp, of amplitude 0.2; and its mean frequency."""
    rng, duration = np.random.default_rng(0), (n - 1) / rate

    def turns(t):
        return 50 * t + 0.5 * np.sin(t / 15) + 2 * np.sin(t / 97 + 1)

    def chunk(start):
        t = np.arange(start, start + 2**20) / rate
        y = tone(turns(t), 1.0, np.array([0.2, 0, 0.04]), np.array([0, 0, 1.0]))
        return np.rint(32768 * (y + t / duration / 2 - 0.25 + rng.normal(0, 0.01, len(t)))).astype(
            "<i2"
        )

    return map(chunk, range(0, n, 2**20)), (turns(duration) - turns(0)) / duration


def streamed():
    """Needs Linux, and 512 MiB of disk."""
    import resource

    def cap():
        resource.setrlimit(resource.RLIMIT_AS, (2**33, 2**33))

    y = np.concatenate([*hum(2**23)[0]])
    ours, plain = sinetrend.fit(y, rate=48_000), sinetrend.fit(np.arange(len(y)) / 48_000, y)
    apart = abs(ours.frequency - plain.frequency) / plain.stderr.frequency
    apart = max(apart, *np.abs(ours.amplitudes - plain.amplitudes) / plain.stderr.amplitudes)
    print(f"{'streamed less ordinary, 2^23 samples, in stderr':58}{apart:8.3f}  target <= 0.1")
    times = []
    for n in (2**25, 2**28):
        with tempfile.TemporaryDirectory() as folder:
            chunks, frequency = hum(n)
            with wave.open(path := f"{folder}/hum.wav", "wb") as file:
                file.setparams((1, 2, 48_000, 0, "NONE", ""))
                for chunk in chunks:
                    file.writeframes(chunk.tobytes())
            start = time.perf_counter()
            command = [sys.executable, "-c", PEAK_MEMORY, "fit", path, "--json"]
            done = subprocess.run(command, check=True, capture_output=True, preexec_fn=cap)
            times.append(time.perf_counter() - start)
        found = json.loads(done.stdout)
        assert abs(found["frequency"] - frequency) < 5 * found["stderr"]["frequency"] < 1e-5
        assert abs(found["amplitudes"][0] - 0.2) < 5 * found["stderr"]["amplitudes"][0] < 1e-4
    peak = int(done.stderr.split()[-2]) / 2**20
    print(f"{'512 MiB WAV under an 8 GiB cap: resident GiB':58}{peak:8.2f}  target <= 2")
    both = f"{times[1]:.0f} s over {times[0]:.1f} s"
    print(f"{'streamed: 8 times the samples':58}{times[1] / times[0]:8.2f}  target about 8  {both}")


def batch():
    with tempfile.TemporaryDirectory() as folder:
        files = [Path(folder, f"{seed}.csv") for seed in range(1000)]
        for seed, file in enumerate(files):
            np.savetxt(
                file,
                np.column_stack(record(8000, seed=seed)),
                "%.6f",
                ",",
                header="t,y",
                comments="",
            )
        tables = set()

        def run(jobs):
            done = subprocess.run(
                [*COMMAND, "batch", folder, "--jobs", jobs],
                check=True,
                capture_output=True,
                text=True,
            )
            found = np.array([row.split(",")[3] for row in done.stdout.splitlines()[1:]], float)
            assert len(found) == 1000 and np.abs(found - FREQUENCY).max() < 0.1 / 8000
            tables.add(done.stdout)

        compare("1,000 files: one worker / two", partial(run, "1"), partial(run, "2"), ">= 1.7", 1)
        assert len(tables) == 1


SECTIONS = {
    f.__name__: f
    for f in (
        reference,
        automatic,
        drift,
        cliffs,
        drift_peers,
        four_parameters,
        uneven,
        paper,
        memory,
        start_up,
        streamed,
        batch,
    )
}

if __name__ == "__main__":
    for section in sys.argv[1:] or SECTIONS:
        SECTIONS[section]()
