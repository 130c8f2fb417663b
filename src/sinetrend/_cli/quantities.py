"""Numbers with units, and dates, as typed at the command line."""

import datetime
import math
import re
from typing import Any

import numpy as np

from sinetrend._base.errors import InputError
from sinetrend._present.units import YEAR
from sinetrend._record.clock import as_times

HERTZ = {"uHz": 1e-6, "µHz": 1e-6, "mHz": 1e-3, "Hz": 1.0, "kHz": 1e3, "MHz": 1e6, "GHz": 1e9}
HERTZ |= {"hz": 1.0, "khz": 1e3, "ghz": 1e9, "rpm": 1 / 60}
SECONDS = {"ps": 1e-12, "ns": 1e-9, "us": 1e-6, "µs": 1e-6, "ms": 1e-3, "s": 1.0, "min": 60.0}
SECONDS |= {"h": 3600.0, "d": 86400.0, "day": 86400.0, "days": 86400.0, "week": 604800.0}
SECONDS |= dict.fromkeys(("y", "yr", "year", "years"), YEAR)
_QUANTITY = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*([^\W\d]*)\s*")


def quantity(text: str, flag: str, units: dict[str, float], timed: bool = True) -> float:
    """A number, scaled by its unit if it has one. Units need a record that is `timed`."""
    match = _QUANTITY.fullmatch(text)
    if not match or (match[2] and match[2] not in units) or math.isinf(float(match[1])):
        raise InputError(
            f"{flag} cannot be {text!r}. Give a number, with or without one of these units: "
            f"{', '.join(units)}."
        )
    if match[2] and not timed:
        raise InputError(
            f"{flag} {text} has a unit, but the file's times have none. "
            "Give --time-unit or --rate, or drop the unit."
        )
    return float(match[1]) * units.get(match[2], 1.0)


def number_or_band(
    text: str, flag: str, units: dict[str, float], timed: bool
) -> float | tuple[float, float]:
    """A quantity, or `LOW:HIGH`. A unit on one end alone serves both."""
    if ":" not in text:
        return quantity(text, flag, units, timed)
    ends = text.split(":", 1)
    own = [match[2] if (match := _QUANTITY.fullmatch(end)) else "" for end in ends]
    low, high = (end if unit else end + max(own) for end, unit in zip(ends, own, strict=True))
    return quantity(low, flag, units, timed), quantity(high, flag, units, timed)


def instant(text: str, flag: str, t: Any, timed: bool) -> Any:
    """A point on the time axis `t`. Among date-times, a number is the time since the first."""
    if t.dtype.kind != "M":
        return quantity(text, flag, SECONDS, timed)
    try:
        if re.fullmatch(r"\s*\d{4}(-\d\d)?\s*", text) and _is_among_years(int(text.strip()[:4]), t):
            return np.datetime64(text.strip(), "s")
        if not _QUANTITY.fullmatch(text):
            return as_times(datetime.datetime.fromisoformat(text.strip()))[()]
        seconds = quantity(text, flag, SECONDS)
        if seconds > (t[-1] - t[0]) / np.timedelta64(1, "s") and seconds > 1e8:
            return np.datetime64(round(seconds * 1e6), "us")  # an epoch stamp
        return t[0] + np.timedelta64(round(seconds * 1e9), "ns")
    except (ValueError, OverflowError):
        raise InputError(
            f"{flag} cannot be {text!r}. Give a date such as 2024-03-01T12:00, or a time since "
            "the start such as 90min."
        ) from None


def _is_among_years(number: int, t: Any) -> bool:
    first, last = t[[0, -1]].astype("M8[Y]").astype(int) + 1970
    return bool(first <= number <= last + 1)
