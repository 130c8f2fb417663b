"""Calendar dates in the usual spellings, and the order of their day, month and year."""

import re
import unicodedata
from collections.abc import Sequence

import numpy as np

from sinetrend._readers.base.options import DATE_ORDERS
from sinetrend._readers.base.table import Array

SECOND = 10**9
HOUR = 3600 * SECOND
DAY = 24 * HOUR

_MONTH_SPELLINGS = (
    "jan january januar janv janvier ene enero gen",
    "feb february februar fev fevr fevrier febrero",
    "mar march marz maer mrz mars marzo mrt",
    "apr april avr avril abr abril",
    "may mai mayo mei mag maj",
    "jun june juni juin junio giu",
    "jul july juli juil juillet julio lug",
    "aug august aou aout ago agosto",
    "sep sept september septembre septiembre set",
    "oct october okt oktober octobre octubre ott out",
    "nov november novembre noviembre",
    "dec december dez dezember decembre dic diciembre",
)
MONTHS = {word: n for n, words in enumerate(_MONTH_SPELLINGS, 1) for word in words.split()}
FILLER = re.compile(
    r"(?:mon|tues?|wed(?:nes)?|thu(?:rs?)?|fri|sat(?:ur)?|sun)(?:day)?|mo|di|mi|do|fr|sa|so"
    r"|t|st|nd|rd|th|at|de|of|uhr|[年月日년월일]"
)
_NUMERIC = re.compile(r"(\d{1,4})([-/._])\s?(\d{1,2})\2\s?(\d{1,4})\.?", re.ASCII)
_ORDINAL = re.compile(r"(\d{4})[-/](\d{3})", re.ASCII)
_Fields = tuple[int, int, int]


def readings(text: str) -> dict[str, _Fields]:
    """Year, month and day of a date, for each order in which its fields can be taken."""
    text = text.strip(" ,_-'").removesuffix("T")
    if match := _NUMERIC.fullmatch(text):
        return _by_order([match[1], match[3], match[4]], DATE_ORDERS)
    if re.fullmatch(r"\d{8}", text, re.ASCII):
        return _by_order([text[:4], text[4:6], text[6:]], ["ymd"])
    if match := _ORDINAL.fullmatch(text):
        day = (np.datetime64(match[1], "D") + int(match[2]) - 1).item()
        is_valid = 1 <= int(match[2]) <= 366 and int(match[1]) > 1000 and not isinstance(day, int)
        return dict.fromkeys(DATE_ORDERS, (day.year, day.month, day.day)) if is_valid else {}
    plain = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFD", text.lower()))
    tokens = re.findall(r"[0-9]+|[^\W\d_]+", unicodedata.normalize("NFC", plain))
    return _from_tokens([token for token in tokens if not FILLER.fullmatch(token)], text)


def _from_tokens(tokens: list[str], text: str) -> dict[str, _Fields]:
    named = [index for index, token in enumerate(tokens) if token in MONTHS]
    fields = [str(MONTHS.get(token, token)) for token in tokens]
    if len(named) > 1 or not all(f.isascii() and f.isdigit() and len(f) <= 4 for f in fields):
        return {}
    if len(fields) == 2 and (named or re.fullmatch(r"\d{4}[-/]\d\d?|\d\d?[-/]\d{4}", text)):
        month, year = sorted(fields, key=len)
        return _by_order([year, month, "1"], ["ymd"]) if len(year) == 4 else {}
    if len(fields) != 3 or not (named or re.search(r"[^\d\s.,+-]", text)):
        return {}
    return _by_order(fields, [o for o in DATE_ORDERS if not named or o[named[0]] == "m"])


def _by_order(fields: Sequence[str], orders: Sequence[str]) -> dict[str, _Fields]:
    found = {}
    for order in orders:
        year, month, day = (fields[order.index(letter)] for letter in "ymd")
        if len(year) in (2, 4) and len(month) < 3 and len(day) < 3:
            century = 0 if len(year) == 4 else 2000 if int(year) < 69 else 1900
            if 1 <= int(month) <= 12 and 1 <= int(day) <= 31:
                found[order] = (century + int(year), int(month), int(day))
    is_fixed = len(orders) == 1 or len(fields[0]) == 4
    return dict.fromkeys(DATE_ORDERS, *found.values()) if is_fixed and found else found


def days_from_civil(year: Array, month: Array, day: Array) -> Array:
    """Dates as datetime64[ns]; NaT where there is no such day, or nanoseconds cannot hold it."""
    valid = (year > 1677) & (year < 2262) & (month >= 1) & (month <= 12) & (day >= 1) & (day < 32)
    months = np.where(valid, (year // 1 - 1970) * 12 + month - 1, 0).astype(np.int64).view("M8[M]")
    days = months.astype("M8[D]") + np.where(valid, day - 1, 0).astype(np.int64)
    valid &= days.astype("M8[M]") == months
    return np.where(valid, days.astype("M8[ns]"), np.datetime64("NaT", "ns"))


def most_regular(candidates: dict[str, Array]) -> list[str]:
    """The orders that give the fewest impossible dates, then reversals, then odd steps."""
    faults = {order: _faults(stamps) for order, stamps in candidates.items()}
    return [order for order in candidates if faults[order] == min(faults.values())]


def _faults(stamps: Array) -> tuple[int, int, int]:
    """The numbers of impossible dates, of steps backwards and of irregular steps."""
    valid = stamps[~np.isnan(stamps)]
    steps = np.diff(valid.view(np.int64).astype(np.float64))
    steps = steps[steps != 0]
    reversals = int(min((steps < 0).sum(), (steps > 0).sum()))
    # Months differ in length by a tenth, and are regular all the same. Whole days missing from
    # a finer record count as odd steps; jitter does not.
    typical = np.median(np.abs(steps)) if len(steps) else 0.0
    odd = int((np.abs(np.abs(steps) - typical) > max(0.12 * typical, DAY / 2)).sum())
    if reversals > len(steps) / 4:  # rows in no order say nothing until they are sorted
        return len(stamps) - len(valid), len(stamps), _faults(np.sort(valid))[2]
    return len(stamps) - len(valid), reversals, odd
