"""Numbers as an engineer writes them: rounded to their uncertainty, in a fitting unit."""

import math
import re
from typing import Any, NamedTuple

import numpy as np

from sinetrend._present import zones

YEAR = 365.25 * 86400
"""In seconds."""
_PREFIXES = {-12: "p", -9: "n", -6: "µ", -3: "m", 0: "", 3: "k", 6: "M", 9: "G", 12: "T"}
_TAKES_PREFIX = ("V", "A", "W", "Hz", "s", "Pa", "N", "Ω")
_LONG_TIMES = (("d", 86400.0, 2.0), ("h", 3600.0, 2.0), ("min", 60.0, 5.0))
"""Each unit, its seconds, and how many of it a time must reach to be written in it."""


class Unit(NamedTuple):
    """A unit to show a quantity in: `size` of the caller's own make one `name`."""

    name: str = ""
    size: float = 1.0

    def show(self, value: float, error: float | None = None, digits: int = 4) -> str:
        """The value with its unit: to two digits of its `error`, or else to `digits`."""
        if error is None:
            text = f"{value / self.size:.{digits}g}"
            text = (
                f"{float(text):.0f}" if 1 <= abs(value / self.size) < 1e6 and "e" in text else text
            )
            return f"{text} {self.name}".rstrip()
        return f"{rounded(value / self.size, error / self.size)} {self.name}".rstrip()

    def label(self, quantity: str) -> str:
        """An axis label."""
        return f"{quantity} ({self.name})" if self.name else quantity


class Labels(NamedTuple):
    """What a record's values and times are called."""

    name: str = "y"
    unit: str = ""
    time_unit: str = ""
    """Either "s", "sample", or "" where it is not known."""
    zone: str = ""
    """That of the caller's date-times, as `zones` names it; empty where it is not known."""

    def value(self, size: float) -> Unit:
        """The unit for values of about this size."""
        return _prefixed(self.unit, size)

    def time(self, size: float) -> Unit:
        """The unit for times of about this size."""
        if self.time_unit != "s":
            return Unit("samples" if self.time_unit else "")
        longer = (
            Unit(name, length) for name, length, least in _LONG_TIMES if size >= least * length
        )
        return next(longer, _prefixed("s", size))

    def frequency(self, size: float) -> Unit:
        """The unit for frequencies of about this size."""
        if self.time_unit != "s":
            return Unit("per sample" if self.time_unit else "")
        if (size := abs(size)) < 1e-6:
            return Unit("per year", 1 / YEAR)
        return Unit("per day", 1 / 86400) if size < 1e-3 else _prefixed("Hz", size)

    def rate(self, frequency: float) -> str:
        """A frequency as running text has it."""
        return self.frequency(frequency).show(frequency, digits=6)


def ratio_unit(above: str, below: str) -> Unit:
    """The unit of a ratio. It has no name if the two units differ at most by their prefixes."""
    top, bottom = (_unprefixed(name) for name in (above, below))
    if top.name == bottom.name:
        return Unit("", top.size / bottom.size)
    return Unit(f"{above or 1}/{below}" if below else above)


def bare_name(name: str, unit: str) -> str:
    """A column's name without the unit in brackets at its end."""
    return re.sub(rf"\s*[(\[]\s*{re.escape(unit)}\s*[)\]]$", "", name) or name


def _unprefixed(name: str) -> Unit:
    for power, prefix in (*_PREFIXES.items(), (-6, "u")):
        if name.startswith(prefix) and name.removeprefix(prefix) in (*_TAKES_PREFIX, "m", "g"):
            return Unit(name.removeprefix(prefix), 10.0**-power)
    return Unit(name)


def _prefixed(name: str, size: float) -> Unit:
    for power, prefix in _PREFIXES.items():
        base = name.removeprefix(prefix)
        if base in _TAKES_PREFIX and name.startswith(prefix) and 0 < size < math.inf:
            best = min(max(3 * math.floor(math.log10(size * 1.0001) / 3) + power, -12), 12)
            return Unit(_PREFIXES[best] + base, 10.0 ** (best - power))
    return Unit(name)


def rounded(value: float, error: float) -> str:
    """`value ± error`, both ending at the error's second digit."""
    if not math.isfinite(error):
        return f"{value:.4g} ± ∞"
    if error <= 1e-13 * abs(value):
        return f"{value:.12g}"
    last = math.floor(math.log10(error * 1.005)) - 1
    first = math.floor(math.log10(max(abs(value), error)))
    if first < -4 or last > 4:
        scale, places = 10.0**first, first - last
        return f"({value / scale:.{places}f} ± {error / scale:.{places}f})e{first}"
    places = max(-last, 0)
    return f"{round(value, -last) + 0.0:.{places}f} ± {round(error, -last):.{places}f}"


def moment(time: Any, labels: Labels, span: float) -> str:
    """A point in time, to about a thousandth of the record's `span`."""
    if isinstance(time, np.datetime64):
        unit: Any = "D" if span > 3e7 else "m" if span > 6e4 else "s" if span > 1e3 else "us"
        text = str(np.datetime_as_string(zones.local(time, labels.zone), unit=unit))
        return f"{text.replace('T', ' ')} {zones.known(labels.zone)}".rstrip()
    if not time:
        return "0" + " s" * (labels.time_unit == "s")
    digits = 4 + max(math.ceil(math.log10(abs(time) / span + 1e-9)), 0)
    return labels.time(span).show(float(time), digits=digits)


def printable(text: str) -> str:
    """The text without control characters, which could steer a terminal."""
    return "".join(c if c.isprintable() or c == "\n" else " " for c in text)
