"""Which clock a file's times were written on. Its stamps are held in UTC if that is known."""

import re
from collections.abc import Sequence

from sinetrend._readers.base.table import Array, Column

_LEAST_EPOCH = 1e8
"""No count of days is so large, and any count of seconds since 1973 is larger."""


def offset_name(offset: object) -> str:
    """Such as "UTC+05:30" for "+0530"; empty for none."""
    match = re.fullmatch(r" ?([+-])(\d\d?):?(\d\d)?", str(offset))
    if not match or not int(match[2]) + int(match[3] or 0):
        return ""
    return f"UTC{match[1]}{int(match[2]):02}:{match[3] or '00'}"


def zone_of(t: Array, columns: Sequence[Column], sources: Sequence[str]) -> str:
    """That of the columns which the times `t` come from; empty if it is not known."""
    for column in (each for each in columns if t.dtype.kind == "M" and each.name in sources):
        if column.is_zoned:
            return column.zone or "UTC"
        if column.kind == "number" and len(sources) == 1 and _counts_from_1970(column.values, t):
            return "UTC"
    return ""


def _counts_from_1970(values: Array, t: Array) -> bool:
    seconds = float(t[0].astype("M8[s]").astype(float))
    is_like = (abs(values[0] / 1000**power - seconds) < 3600 for power in range(4))
    return seconds > _LEAST_EPOCH and any(is_like)
