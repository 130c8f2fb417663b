"""The caller's overrides, checked once."""

import math
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any, Self

from sinetrend._base.errors import InputError
from sinetrend._readers.base.units import seconds_in

DATE_ORDERS = ("ymd", "dmy", "mdy")
_MARK_NAMES = {
    "tab": "\t", "\\t": "\t", "space": " ", "whitespace": " ",
    "comma": ",", "semicolon": ";", "point": ".", "dot": ".",
}  # fmt: skip


@dataclass(frozen=True)
class Options:
    """The keywords of `read`. `None` leaves a choice to the reader."""

    time: str | int | None = None
    rate: float | None = None
    time_unit: str | None = None
    date_order: str | None = None
    separator: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    skip: int | None = None
    sheet: str | int | None = None
    segment: int | None = None
    missing: tuple[str, ...] = ()

    @classmethod
    def checked(cls, *, missing: Any = (), **given: Any) -> Self:
        """Options in their one internal spelling, or an error that names the flag at fault."""
        given = {name: value for name, value in given.items() if value is not None}
        for name in given.keys() & {"separator", "decimal", "date_order"}:
            word = str(given[name]).lower()
            given[name] = _MARK_NAMES.get(word, word)
        for name, value in given.items():
            is_valid, wanted = _RULES[name]
            if not is_valid(value):
                raise InputError(f"--{name.replace('_', '-')} must be {wanted}, not {value!r}.")
        if missing is None or isinstance(missing, str | Real):
            missing = () if missing is None else (missing,)
        return cls(missing=tuple(str(value).strip() for value in missing), **given)


def _is_count(value: Any) -> bool:
    return isinstance(value, Integral) and int(value) >= 0


def _is_rate(value: Any) -> bool:
    return isinstance(value, Real) and 1e-100 < float(value) < math.inf


def _is_separator(value: str) -> bool:
    is_mark = len(value) == 1 and value.isascii() and not value.isalnum()
    return value == "none" or (is_mark and value not in '"\r\n')


_RULES: dict[str, tuple[Any, str]] = {
    "time": (lambda key: isinstance(key, str | Integral), "a column's name or position"),
    "sheet": (lambda key: isinstance(key, str | Integral), "a sheet's name or position"),
    "rate": (_is_rate, "a positive number of samples a second"),
    "time_unit": (lambda unit: seconds_in(str(unit)), "a unit such as ns, us, ms, s, min, h or d"),
    "date_order": (DATE_ORDERS.__contains__, "dmy, mdy or ymd"),
    "separator": (_is_separator, "one punctuation mark, 'tab', 'space' or 'none'"),
    "decimal": ((".", ",").__contains__, "'.' or ','"),
    "encoding": (lambda name: isinstance(name, str), "the name of an encoding"),
    "skip": (_is_count, "a number of lines"),
    "segment": (_is_count, "a segment's number from 1, or 0 for all"),
}
