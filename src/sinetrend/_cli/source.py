"""From a file and the options to the arguments of a call."""

import math
import re
from dataclasses import asdict
from typing import Any

import numpy as np

from sinetrend._calls import Record
from sinetrend._cli.files import About
from sinetrend._cli.model import other_trend, periodic_part
from sinetrend._cli.options import ALL, Model, Reading, Selection
from sinetrend._cli.quantities import HERTZ, instant, quantity
from sinetrend._errors import InputError
from sinetrend._model.harmonics import Harmonics
from sinetrend._model.spline import Spline
from sinetrend._parts import join
from sinetrend._present.units import Labels
from sinetrend._readers import Recording, first_measurement, iq_pairs, is_iq, read
from sinetrend._types import Values

_DOUBTS = (
    "give --rate",
    "ambiguous",
    "no unit of time",
    "left out",
    "epoch",
    "assumed",
    "cut short",
    "shifts their phases",
)
_SPEEDS = dict.fromkeys(("rpm", "1/min", "r/min", "rev/min", "u/min", "min-1"), 1 / 60)
_SPEEDS |= dict.fromkeys(("hz", "rps", "1/s", "r/s", "rev/s"), 1.0)
_SPEEDS |= {"khz": 1e3, "krpm": 1e3 / 60, "rad/s": 0.5 / math.pi, "deg/s": 1 / 360}


def open_file(file: str, reading: Reading) -> Recording:
    """Read a file as the options say."""
    options = {name: value for name, value in asdict(reading).items() if value is not None}
    if reading.rate is not None:
        options["rate"] = quantity(reading.rate, "--rate", HERTZ)
    return read(file, **options)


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
        self.t = recording.t[self.rows]
        self.pairs = self._pairs(selection)
        self.keys = [*self.pairs] or self._keys(selection.value or [], model)
        self.unit_given = reading.time_unit not in (None, "s")
        self.defaulted = not (selection.value or self.pairs)
        typed = (selection.start, selection.stop, model.period, model.frequency, model.knots_at)
        self.typed = [text for text in typed if text]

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
        return free if given else [first_measurement(self.recording, free)]

    def _rows(self, selection: Selection) -> slice:
        t = self.recording.t
        first, last = 0, len(t)
        if selection.start is not None:
            first = int((t < self.instant(selection.start, "--start")).sum())
        if selection.stop is not None:
            last = int((t <= self.instant(selection.stop, "--stop")).sum())
        if first >= last:
            raise InputError(
                f"--start and --stop leave no samples. The file runs from {t[0]} to {t[-1]}."
            )
        return slice(first, last)

    def instant(self, text: str, flag: str) -> Any:
        """A point on the file's time axis."""
        return instant(text, flag, self.recording.t, self.timed)

    def name(self, key: str) -> str:
        """Of a column, or of a pair."""
        return key if key in self.pairs else self.recording.column(key)[0]

    def values(self, key: str) -> Values:
        """The selected values of a column, or of a pair."""
        return join([self.recording.column(k)[1][self.rows] for k in self.pairs.get(key, (key,))])

    def record(self, key: str) -> Record:
        """The same, with their times and labels."""
        return Record(self.t, self.values(key), None, self.labels(key), None)

    def as_read(self, key: str, rows: slice) -> dict[str, Values]:
        """Some of the selected times and values, as a table's `t` and `y`."""
        return {"t": self.t[rows], "y": self.values(self.pairs.get(key, (key,))[0])[rows]}

    def about(self, arguments: list[str]) -> About:
        """For a report that was made with these arguments."""
        return About(self.file, self.recording.notes, arguments)

    def labels(self, key: str) -> Labels:
        """One column's name and units."""
        name = self.name(key)
        unit = self.recording.units.get(self.pairs.get(key, (name,))[0], "")
        bare = re.sub(rf"\s*[(\[]\s*{re.escape(unit)}\s*[)\]]$", "", name) if unit else name
        return Labels(bare or name, unit, self.recording.time_unit)

    def heading(self, key: str) -> str:
        """Which column is used, and whether by default."""
        name, count = self.name(key), len(self.recording.channels)
        if self.defaulted and count > 1:
            is_first = name == next(iter(self.recording.channels))
            which = "the first channel" if is_first else "the first measured channel"
            return f"{name} ({which} of {count}; --value picks another)"
        return name + " (the first channel)" * self.defaulted

    def doubts(self) -> list[str]:
        """The guesses about the file that could make a frequency wrong. `inspect` lists all."""
        notes = self.recording.notes
        found = [note for note in notes if any(words in note.lower() for words in _DOUBTS)]
        converted = self.unit_given or any("converted to seconds" in note for note in notes)
        if converted and any(text[-1].isdigit() for text in self.typed):
            found.append("Bare numbers mean seconds and hertz. For others write, say, 24h or 5ms.")
        if self.defaulted and (pairs := iq_pairs(self.recording)):
            found.append(
                f"The file holds complex values. To fit them, give --iq {','.join(pairs[0])}."
            )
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
            "periodic": [*self._tracked(model), *periodic_part(model, self.timed)],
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
