"""Write tables in random dialects and formats, damage them, and read them.

    python benchmarks/fuzz.py [--seconds 180] [--seed 0] [--memory 1024]

A whole table must read back as written, or be refused as ambiguous. A damaged one must give a
sound recording or an `InputError`, quickly and without warnings. Each failure is printed with
its seed, and makes the exit status 1. A case that takes the process past `--memory` MiB is a
failure too, and one that takes 20 s ends the run with a traceback.
"""

import argparse
import faulthandler
import random
import sys
import tempfile
import time
import traceback
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

import numpy as np
from writers import WRITERS, isf

from sinetrend._base.errors import InputError
from sinetrend._readers import read

STAMPS = (
    "%Y-%m-%d %H:%M:%S", "%Y-%m-%dT%H:%M:%SZ", "%Y-%m-%dT%H:%M:%S.%f+02:00", "%d.%m.%Y %H:%M:%S",
    "%d/%m/%Y %H:%M:%S", "%m/%d/%Y %I:%M:%S %p", "%Y/%m/%d %H:%M:%S", "%d-%b-%Y %H:%M:%S",
    "%d.%m.%y %H:%M:%S", "%Y%m%dT%H%M%S",
)  # fmt: skip
UNITS = {"s": 1.0, "ms": 1e-3, "µs": 1e-6, "min": 60.0}
ENCODINGS = ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252")
PREAMBLES = (
    [], [], ["Bench 3, run 12"], ["# Logger 2.1", "# Serial: 4471", ""],
    ["Model|X-200", "Points|500"],
)  # fmt: skip
MISSING = ("NaN", "NA", "n/a", "-", "#N/A", "null", "OVER", "-inf", "9.9E+37", "")
FRAGMENTS = (
    *(bytes([byte]) for byte in b"\"',;\t |\n\r\0#:.-+eE/\xff\x1f"),
    b"\n\n", b"1e999", b"9" * 25, b"NaN", b"\xef\xbb\xbf", b"\xff\xfe", b"24:61:61", b"0000-00-00",
    b"9999-12-31", b"Sample rate,0\n", b"Interval: 1e-320\n", b"Time (ms)", b" PM", b" mV",
    b"-9999", b"1,234", b"sep=", b"5 days ", b"1e-310", "\u0663\u00b2".encode(),
    b"Year,Month,Day\n", b"[", b"}", b"(", b"->", b"x=", b"null", b"Title:",
)  # fmt: skip
OVERRIDES = (
    {"rate": 50.0}, {"time": 1}, {"time": 2}, {"time": "1,2"}, {"time_unit": "ms"}, {"skip": 2},
    {"decimal": ","}, {"separator": " "}, {"separator": ","}, {"segment": 0}, {"segment": 1},
    {"date_order": "mdy"}, {"missing": [0, "x"]}, {"encoding": "utf-16"},
)  # fmt: skip


@dataclass
class Written:
    """A file's bytes, and the seconds from the first sample and the values that it holds."""

    data: bytes
    elapsed: np.ndarray
    values: np.ndarray


def time_columns(rng: random.Random, rows: int) -> tuple[list[tuple[str, str]], list[list], float]:
    """Names with units, the cells of each row, and the step in seconds."""
    style = rng.choice(["unit", "unit", "epoch", "stamp", "stamp", "split"])
    if style == "unit":
        unit, step = rng.choice(list(UNITS)), rng.choice([0.25, 2.0, 0.001])
        return [("Time", unit)], [[n * step] for n in range(rows)], step * UNITS[unit]
    step = rng.choice([1, 10, 900, 3600])
    if style == "epoch":
        ticks = 10 ** rng.choice([0, 3, 6, 9])
        cells = [[str((1_700_000_000 + n * step) * ticks)] for n in range(rows)]
        return [("timestamp", "")], cells, step
    start = datetime(2023, rng.choice([1, 6, 7]), rng.randint(1, 28), rng.randrange(24))
    stamps = [start + timedelta(seconds=n * step) for n in range(rows)]
    form = rng.choice(STAMPS if style == "stamp" else [form for form in STAMPS if " " in form])
    forms = [form] if style == "stamp" else form.split(" ", 1)
    names = [("Date", ""), ("Time", "")][-len(forms) :]
    return names, [[stamp.strftime(form) for form in forms] for stamp in stamps], step


def random_table(rng: random.Random) -> Written:
    """A few noisy sines, in a dialect drawn at random."""
    rows, channels = rng.choice([12, 40, 150, 400]), rng.randint(1, 3)
    labels, times, step = time_columns(rng, rows)
    labels += [("Temp", "°C"), ("Load", "kW"), ("U", "mV")][:channels]
    separator = rng.choice([",", ",", ";", "\t", "|", "  ", ", "])
    decimal = "." if "," in separator else rng.choice(".,")
    form = rng.choice([".4f", ".4f", ".7e", "" if "," in separator else ",.4f", "+.4f"])
    marks = str.maketrans(".,", ".," if decimal == "." else ",.")
    size = rng.choice([1, 3000])
    values = np.array(
        [
            [round(size * np.sin(n + c) + rng.gauss(0, 0.1), 4) for c in range(channels)]
            for n in range(rows)
        ]
    )
    gap = rng.choice(MISSING[:-1] if separator == "  " else MISSING).replace(".", decimal)
    for _ in range(rng.choice([0, 0, 3])):
        values[rng.randrange(rows), rng.randrange(channels)] = np.nan

    def spell(cell: Any) -> str:
        if isinstance(cell, str):
            return cell
        return gap if np.isnan(cell) else format(cell, form).translate(marks)

    body = [list(map(spell, [*t, *y])) for t, y in zip(times, values.tolist(), strict=True)]
    body = body[::-1] if rng.random() < 0.15 else body
    text = laid_out(rng, labels, body, separator)
    return Written(text.encode(rng.choice(ENCODINGS)), step * np.arange(rows), values)


def laid_out(
    rng: random.Random, labels: list[tuple[str, str]], body: list[list[str]], separator: str
) -> str:
    """The rows under a header, with titles, quotes, blank lines and line ends drawn at random."""
    header = [[f"{name} ({unit})" if unit else name for name, unit in labels]]
    if rng.random() < 0.3 and separator != "  ":
        header = [[name for name, _ in labels], [unit for _, unit in labels]]
    table = header + body
    if rng.random() < 0.2:
        table = [
            [str(n - len(header)) if n >= len(header) else "Index" * (n == 0), *row]
            for n, row in enumerate(table)
        ]
    quote = '"' * (rng.random() < 0.2)
    ending = separator * (rng.random() < 0.2)
    lines = [separator.join(quote + cell + quote for cell in row) + ending for row in table]
    for _ in range(rng.choice([0, 0, 2])):
        lines.insert(rng.randint(len(header), len(lines)), rng.choice(["", "# valve opened"]))
    preamble = [line.replace("|", separator) for line in rng.choice(PREAMBLES)]
    footer = rng.choice([[""], [""], [], ["", "End of data", ""]])
    return rng.choice(["\n", "\r\n", "\r"]).join(preamble + lines + footer)


def random_record(rng: random.Random) -> Written:
    """A few noisy sines in one of the other formats. Every value is exact in each of them."""
    write = rng.choice(list(WRITERS))
    rows, channels = rng.choice([20, 150, 400]), 1 if write is isf else rng.randint(1, 3)
    t = np.arange(rows) / rng.choice([8, 500, 4000])
    angles = np.arange(rows)[:, None] + np.arange(channels) + rng.random()
    values = np.rint(256 * 3 * np.sin(angles)) / 256
    return Written(write(t, values, rng.choice(WRITERS[write])), t, values)


def check_round_trip(seed: int, path: Path, make: Callable = random_table) -> bool:
    """Whether the table was read. It raises if it was misread, or refused without good cause."""
    written = make(random.Random(seed))
    path.write_bytes(written.data)
    try:
        recording = read(path)
    except InputError as error:
        if "Give --date-order" not in str(error):
            raise
        return False
    elapsed = recording.t - recording.t[0]
    elapsed = elapsed if elapsed.dtype.kind == "f" else elapsed / np.timedelta64(1, "s")
    assert recording.time_unit == "s"
    np.testing.assert_allclose(elapsed, written.elapsed, rtol=1e-12)
    np.testing.assert_array_equal(np.column_stack([*recording.channels.values()]), written.values)
    return True


def damaged(rng: random.Random, make: Callable) -> bytes:
    data = bytearray(make(rng).data[: rng.choice([60, 300, 2000, 20_000])])
    for _ in range(rng.choice([1, 2, 5, 30])):
        at = rng.randint(0, min(len(data), rng.choice([100, 20_000])))
        span = slice(at, at + rng.choice([0, 1, 1, 5, 60]))
        action = rng.randrange(5)
        if action == 0 and data[span]:
            data = data.replace(data[span][:2], rng.choice(FRAGMENTS))[:50_000]
        else:
            data[span] = [b"", rng.randbytes(2), data[span] * 3, *rng.sample(FRAGMENTS, 2)][action]
    return bytes(data)


def check_damaged(seed: int, path: Path, make: Callable = random_table) -> bool:
    """Whether the damaged table was read. It raises for any outcome but the two allowed."""
    rng = random.Random(seed)
    path.write_bytes(damaged(rng, make))
    try:
        recording = read(path, **(rng.choice(OVERRIDES) if rng.random() < 0.3 else {}))
    except InputError:
        return False
    t = recording.t
    assert len(t) and np.isfinite(t).all() and (t[1:] >= t[:-1]).all()
    for values in recording.channels.values():
        assert values.shape == t.shape and values.dtype == np.float64 and not np.isinf(values).any()
    return True


def peak_mebibytes() -> float:
    """The most memory that this process has held."""
    import resource  # Windows lacks it, and the tests import this file

    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak / 2 ** (20 if sys.platform == "darwin" else 10)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seconds", type=float, default=180)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--memory", type=float, default=1024)
    options = parser.parse_args()
    warnings.simplefilter("error")
    outcomes: dict[Any, list[bool]] = {check_round_trip: [], check_damaged: []}
    seed, failures, slowest, stop = options.seed, 0, 0.0, time.monotonic() + options.seconds
    with tempfile.TemporaryDirectory() as folder:
        while (start := time.monotonic()) < stop:
            check = check_damaged if seed % 4 else check_round_trip
            make = random_table if seed % 8 < 4 else random_record
            faulthandler.dump_traceback_later(20, exit=True)
            try:
                allowed = max(options.memory, peak_mebibytes())
                outcomes[check].append(check(seed, Path(folder) / "table.csv", make))
                assert peak_mebibytes() <= allowed, f"it took {peak_mebibytes():.0f} MiB"
            except Exception as error:
                failures += 1
                place = traceback.extract_tb(error.__traceback__)[-1]
                call = f"{check.__name__}({seed}, {make.__name__})"
                print(f"{call}: {place.name}:{place.lineno} {error!r:.200}")
            seed, slowest = seed + 1, max(slowest, time.monotonic() - start)
    faulthandler.cancel_dump_traceback_later()
    for check, results in outcomes.items():
        print(f"{check.__name__}: {sum(results)} read, {len(results) - sum(results)} refused")
    print(f"{failures} failures; the slowest case took {slowest:.2f} s")
    print(f"The peak of memory was {peak_mebibytes():.0f} MiB")
    return int(failures > 0)


if __name__ == "__main__":
    sys.exit(main())
