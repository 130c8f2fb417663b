"""From a file and the options to the arguments of a call."""

import math
import re
import shlex
from bisect import bisect_left, bisect_right
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from sinetrend._base import limits
from sinetrend._base.errors import InputError
from sinetrend._base.lazy import lazy
from sinetrend._base.types import Values
from sinetrend._call.forms import Record
from sinetrend._cli.files import About
from sinetrend._cli.model import Axis, other_trend, periodic_part
from sinetrend._cli.options import ALL, Model, Reading, Selection
from sinetrend._cli.quantities import HERTZ, instant, quantity
from sinetrend._model.harmonics import Harmonics
from sinetrend._model.spline import Spline
from sinetrend._present.units import Labels, bare_name
from sinetrend._readers import (
    Conversion,
    Doubt,
    LongRecording,
    Recording,
    first_measurement,
    iq_pairs,
    is_iq,
    open_long,
    read,
)
from sinetrend._readers.recording import zone
from sinetrend._record.parts import join
from sinetrend._record.stream import Sliceable, Stream

_SPEEDS = dict.fromkeys(("rpm", "1/min", "r/min", "rev/min", "u/min", "min-1"), 1 / 60)
_SPEEDS |= dict.fromkeys(("hz", "rps", "1/s", "r/s", "rev/s"), 1.0)
_SPEEDS |= {"khz": 1e3, "krpm": 1e3 / 60, "rad/s": 0.5 / math.pi, "deg/s": 1 / 360}


def open_file(file: str, reading: Reading) -> Recording | LongRecording:
    """Read a file as the options say. A long one of raw samples stays on disk."""
    options = {name: value for name, value in asdict(reading).items() if value is not None}
    if reading.rate is not None:
        options["rate"] = quantity(reading.rate, "--rate", HERTZ)
    long = None if file == "-" else open_long(file, limits.IN_MEMORY, **options)
    return long or read(file, **options)


@dataclass(frozen=True)
class _Joined:
    """One column, or I and Q as one."""

    parts: tuple[Sliceable, ...]

    def __len__(self) -> int:
        return len(self.parts[0])

    def __getitem__(self, rows: slice) -> Values:
        return join([part[rows] for part in self.parts])


class Source:
    """The selected part of a recording."""

    def __init__(
        self, file: str, reading: Reading, selection: Selection, model: Model | None = None
    ) -> None:
        model = model or Model()
        self.file, self.recording = file, open_file(file, reading)
        recording = self.recording
        self.timed = recording.time_unit == "s"
        self.rows = self._rows(selection)
        self.pairs = self._pairs(selection)
        self.keys = [*self.pairs] or self._keys(selection.value or [], model)
        self.unit_given = reading.time_unit not in (None, "s")
        self.defaulted = not (selection.value or self.pairs)
        typed = (selection.start, selection.stop, model.period, model.frequency, model.knots_at)
        self.typed = [text for text in (*typed, model.breaks_at) if text]

    def _pairs(self, selection: Selection) -> dict[str, tuple[str, str]]:
        """The columns of each complex signal. An IQ file needs no option."""
        if not selection.iq:
            own = is_iq(self.recording) and selection.value in (None, [], [ALL])
            pairs = iq_pairs(self.recording)[: None if selection.value else 1] if own else ()
            return {",".join(pair): pair for pair in pairs}
        if selection.value:
            raise InputError("Give --iq or --value, not both.")
        found = {}
        for text in selection.iq:
            names = [self.recording.column(key.strip())[0] for key in text.split(",")]
            if len(names) != 2 or names[0] == names[1]:
                raise InputError(f"--iq cannot be {text!r}. Name two columns, as in --iq I,Q.")
            found[",".join(names)] = names[0], names[1]
        return found

    def _keys(self, given: list[str], model: Model) -> list[str]:
        """The columns to fit. Sigma, control and speed are never among "all", or the default."""
        channels = self.recording.channels
        if given and (given != [ALL] or ALL in channels):
            return given
        speed = model.speed and self._speed_column(model.speed)[0]
        taken = [
            self.recording.column(key)[0] for key in (model.sigma, model.control, speed) if key
        ]
        if not (free := [name for name in channels if name not in taken]):
            raise InputError("The file has no channel left to fit. Name one with --value.")
        if given or isinstance(self.recording, LongRecording):
            return free if given else free[:1]
        return [first_measurement(self.recording, free)]

    def _rows(self, selection: Selection) -> range:
        whole = self.recording
        first, last = 0, whole.size if isinstance(whole, LongRecording) else len(whole.t)
        if selection.start is not None:
            first = self._count(self.instant(selection.start, "--start"), inclusive=False)
        if selection.stop is not None:
            last = self._count(self.instant(selection.stop, "--stop"), inclusive=True)
        if first >= last:
            start, stop = self._ends
            raise InputError(
                f"--start and --stop leave no samples. The file runs from {start} to {stop}."
            )
        return range(first, last)

    def _count(self, time: Any, inclusive: bool) -> int:
        """The samples before a time, with or without one at that time."""
        if isinstance(whole := self.recording, LongRecording):
            search = bisect_right if inclusive else bisect_left
            return search(range(whole.size), time, key=lambda i: i / whole.rate)
        return int((whole.t <= time if inclusive else whole.t < time).sum())

    @property
    def _ends(self) -> Any:
        if isinstance(whole := self.recording, LongRecording):
            return np.array([0, (whole.size - 1) / whole.rate])
        return whole.t[[0, -1]]

    @lazy
    def t(self) -> Any:
        """The selected times."""
        if isinstance(self.recording, LongRecording):
            limits.require_memory(len(self.rows))
            return np.arange(self.rows.start, self.rows.stop) / self.recording.rate
        return self.recording.t[self.rows.start : self.rows.stop]

    def instant(self, text: str, flag: str) -> Any:
        """A point on the file's time axis."""
        return instant(text, flag, self._ends, self.timed)

    def name(self, key: str) -> str:
        """Of a column, or of a pair."""
        return key if key in self.pairs else self.recording.column(key)[0]

    def _column(self, key: str) -> _Joined:
        return _Joined(tuple(self.recording.column(k)[1] for k in self.pairs.get(key, (key,))))

    def values(self, key: str) -> Values:
        """The selected values of a column, or of a pair."""
        limits.require_memory(len(self.rows))
        return self._column(key)[self.rows.start : self.rows.stop]

    def record(self, key: str) -> Record:
        """The same, with their times and labels. Those of a long file stay on disk."""
        if isinstance(whole := self.recording, LongRecording):
            stream = Stream(self._column(key), whole.rate, self.rows)
            return Record(None, stream, whole.rate, self.labels(key), None)
        return Record(self.t, self.values(key), None, self.labels(key), None)

    def as_read(self, key: str, rows: slice) -> dict[str, Values]:
        """A table's `t` and `y` for some of the selected rows, where a fit may not have them."""
        if isinstance(self.recording, LongRecording):
            return {}
        return {"t": self.t[rows], "y": self.values(self.pairs.get(key, (key,))[0])[rows]}

    def about(self, arguments: list[str]) -> About:
        """For a report that was made with these arguments."""
        return About(self.file, self.recording.notes, arguments)

    def labels(self, key: str) -> Labels:
        """One column's name and units."""
        names = self.pairs.get(key, (self.name(key),))
        unit = self.recording.units.get(names[0], "")
        short = [bare_name(name, unit) if unit else name for name in names]
        return Labels(", ".join(short), unit, self.recording.time_unit, zone(self.recording))

    def heading(self, key: str) -> str:
        """Which column is used, and whether by default."""
        name, count = self.name(key), len(self.recording.channels)
        if key in self.pairs:
            return "{} as I, and {} as Q".format(*self.labels(key).name.split(", ", 1))
        if self.defaulted and count > 1:
            is_first = name == next(iter(self.recording.channels))
            which = "the first channel" if is_first else "the first measured channel"
            return f"{name} ({which} of {count}; --value picks another)"
        return name + " (the first channel)" * self.defaulted

    def doubts(self) -> list[str]:
        """The guesses about the file that could make a frequency wrong. `inspect` lists all."""
        notes = self.recording.notes
        found: list[str] = [note for note in notes if isinstance(note, Doubt)]
        converted = self.unit_given or any(isinstance(note, Conversion) for note in notes)
        if converted and any(text[-1].isdigit() for text in self.typed):
            found.append("Bare numbers mean seconds and hertz. For others write, say, 24h or 5ms.")
        named = {self.labels(name).name.upper(): name for name in list(self.recording.channels)[:8]}
        pairs = iq_pairs(self.recording) or (
            [(named["I"], named["Q"])] if {"I", "Q"} <= set(named) else []
        )
        if self.defaulted and pairs:
            found.append(f"For one complex signal, give --iq {shlex.quote(','.join(pairs[0]))}.")
        return found

    def only_key(self, command: str) -> str:
        """The one column that a command works on."""
        if self.pairs:
            raise InputError(
                f"{command} takes real values. Give one --value, or use sinetrend fit."
            )
        if len(self.keys) > 1:
            raise InputError(f"{command} takes one --value. Run it once for each column.")
        return self.keys[0]

    def arguments(self, model: Model) -> dict[str, Any]:
        """The keyword arguments of `fit`."""
        return {
            "periodic": [
                *self._tracked(model),
                *periodic_part(model, Axis(self.timed, self.instant)),
            ],
            "trend": self._spline(model) if model.trend == "spline" else other_trend(model),
            "sigma": None if model.sigma is None else self.values(model.sigma),
            "noise": model.noise,
            "robust": model.robust,
        }

    def _speed_column(self, given: str) -> tuple[str, float | None]:
        """The speed's column, and the hertz in one of its units, if that is known."""
        key, _, stated = given.rpartition(":")
        if stated.lower() in _SPEEDS and key:
            return key, _SPEEDS[stated.lower()]
        name = self.recording.column(given)[0]
        words = [self.recording.units.get(name, "").lower(), *re.findall("[a-z]+", name.lower())]
        return given, next((_SPEEDS[word] for word in words if word in _SPEEDS), None)

    def _tracked(self, model: Model) -> list[Harmonics]:
        """The tone that follows --speed, if that is given."""
        if model.speed is None:
            return []
        key, hertz = self._speed_column(model.speed)
        if hertz is None:
            raise InputError(
                f"The unit of the speed {key!r} is not known. Write --speed {key}:rpm or {key}:Hz."
            )
        if not self.timed:
            raise InputError("A speed needs times with a unit. Give --time-unit or --rate.")
        return [Harmonics.from_speed(self.t, self.values(key) * hertz, model.harmonics)]

    def _spline(self, model: Model) -> Spline:
        if sum(x is not None for x in (model.knots, model.knots_at, model.control)) > 1:
            raise InputError("Give only one of --knots, --knots-at and --control.")
        degree = 3 if model.degree is None else model.degree
        if model.control is not None:
            return Spline.from_control(self.t, self.values(model.control), degree)
        if model.knots_at is None:
            return Spline(model.knots, degree, refine=model.refine)
        knots = np.array([self.instant(text, "--knots-at") for text in model.knots_at.split(",")])
        return Spline(knots, degree, refine=model.refine)
