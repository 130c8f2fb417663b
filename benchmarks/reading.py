"""Time and memory of reading a clean CSV, against plain `polars.read_csv`.

    python benchmarks/reading.py [--rows 10000000] [--time seconds|rounded|epoch|iso]

Each reader runs in a fresh process, at a quarter, a half and all of the rows. The exit status is 1
if `read` takes more than twice as long as Polars on the largest file. Needs a Unix system.
"""

import argparse
import resource
import sys
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from sinetrend._readers import read

READERS = {"polars": pl.read_csv, "sinetrend": read}
TIMES = {
    "seconds": lambda n: ("time (s)", n / 10_000),
    "rounded": lambda n: ("time (s)", np.round(n / 44_100, 7)),
    "epoch": lambda n: ("time", 1_760_000_000 * 10**9 + n * 100_000),
    "iso": lambda n: ("time", np.datetime64("2025-01-01", "ms") + n * 10),
}


def write(path: Path, rows: int, kind: str) -> None:
    n = np.arange(rows)
    name, t = TIMES[kind](n)
    noise = np.random.default_rng(0).normal(0, 0.1, rows)
    pl.DataFrame({name: t, "u (V)": np.round(np.sin(0.03 * n) + noise, 6)}).write_csv(path)


def peak_megabytes() -> float:
    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e6


def measure(reader: str, path: Path, repeats: int) -> tuple[float, float]:
    """The best time in seconds, and the growth of the peak memory in the first read."""
    before, times, peaks = peak_megabytes(), [], []
    for _ in range(repeats):
        start = time.perf_counter()
        READERS[reader](path)
        times.append(time.perf_counter() - start)
        peaks.append(peak_megabytes())
    return min(times), peaks[0] - before


def in_fresh_process(function: Callable[..., Any], *arguments: Any) -> Any:
    with ProcessPoolExecutor(1, mp_context=get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--rows", type=int, default=10_000_000)
    parser.add_argument("--time", choices=TIMES, default="seconds")
    parser.add_argument("--repeats", type=int, default=5)
    options = parser.parse_args()
    print("      rows  file MB  polars s  read s  ratio  polars MB  read MB")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "record.csv"
        for rows in (options.rows // 4, options.rows // 2, options.rows):
            in_fresh_process(write, path, rows, options.time)
            (plain, plain_memory), (ours, memory) = (
                in_fresh_process(measure, reader, path, options.repeats) for reader in READERS
            )
            print(
                f"{rows:10} {path.stat().st_size / 1e6:8.0f} {plain:9.3f} {ours:7.3f} "
                f"{ours / plain:6.2f} {plain_memory:10.0f} {memory:8.0f}"
            )
    return int(ours > 2 * plain)


if __name__ == "__main__":
    sys.exit(main())
