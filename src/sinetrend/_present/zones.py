"""The user's own clock. Date-times with a zone are held in UTC, and shown in that zone.

A zone is named as in the IANA database, or as "UTC+02:00". An empty name is an unknown zone.
"""

import datetime
import re
from bisect import bisect_left
from typing import Any
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np

_EPOCH = datetime.datetime(1970, 1, 1, tzinfo=datetime.UTC)
_YEARS = (-6e10, 2.5e11)
"""In seconds from the epoch: those that Python's date-times cover, with room for an offset."""
_WEEK = 7 * 86400
"""No zone changes its offset and changes it back within this."""


def zone_of(times: Any) -> str:
    """The zone of pandas', xarray's, Polars' or Astropy's times, or of Python's date-times."""
    if hasattr(type(times), "jd1"):
        return "UTC"
    kind = getattr(times, "dtype", None)
    zone = getattr(kind, "tz", None) or getattr(kind, "time_zone", None)
    if zone is None and (isinstance(times, list | tuple) or getattr(kind, "kind", "") == "O"):
        zone = getattr(next(iter(np.ravel(np.asarray(times, object))), None), "tzinfo", None)
    if zone is None:
        return ""
    name = str(getattr(zone, "key", None) or getattr(zone, "zone", None) or zone)
    if isinstance(zone, datetime.tzinfo) and (fixed := zone.utcoffset(None)) is not None:
        name = str(datetime.timezone(fixed))
    return name if _found(name) else "UTC"


def _found(name: str) -> datetime.tzinfo | None:
    if match := re.fullmatch(r"UTC(?:([+-])([01]\d|2[0-3]):([0-5]\d))?", name):
        sign, hours, minutes = match.groups("0")
        size = datetime.timedelta(hours=int(hours), minutes=int(minutes))
        return datetime.timezone(-size if sign == "-" else size)
    try:
        return ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        return None


def known(zone: str) -> str:
    """The name to show. One that this computer lacks, as a stored fit's may be, becomes UTC."""
    return zone if not zone or _found(zone) else "UTC"


def rules(zone: str) -> datetime.tzinfo:
    """For Matplotlib. Times of an unknown zone stay as they are."""
    return (_found(zone) if zone else None) or datetime.UTC


def offset(zone: str, second: float) -> int:
    """Seconds by which the zone's clock is ahead of UTC, so many seconds after the epoch."""
    instant = _EPOCH + datetime.timedelta(seconds=min(max(second, _YEARS[0]), _YEARS[1]))
    return int(
        (instant.astimezone(rules(zone)).utcoffset() or datetime.timedelta()).total_seconds()
    )


def local(time: np.datetime64, zone: str) -> np.datetime64:
    """What the zone's clock shows at a time in UTC."""
    return time + np.timedelta64(offset(zone, int(time.astype("M8[s]").astype(np.int64))), "s")


def offsets(zone: str, start: int, stop: int) -> list[tuple[int, int]]:
    """The offset at `start`, and then each change until `stop`, with its second from the epoch."""
    found, changes = [(start, offset(zone, start))], isinstance(rules(zone), ZoneInfo)
    for late in range(start + _WEEK, stop + _WEEK, _WEEK) if changes else ():
        if offset(zone, late) != (before := found[-1][1]):
            week = range(late - _WEEK, late + 1)
            change = week[bisect_left(week, True, key=lambda x: offset(zone, x) != before)]
            found.append((change, offset(zone, change)))
    return found
