"""Timestamps, dates and times of day written as text."""

import re
from dataclasses import replace

import numpy as np
import polars as pl

from sinetrend._readers.base.dates import DAY, HOUR, SECOND, days_from_civil, most_regular, readings
from sinetrend._readers.base.options import DATE_ORDERS, Options
from sinetrend._readers.base.table import Array, Column, Doubt
from sinetrend._readers.base.units import seconds_in
from sinetrend._readers.text.cells import CLOCK, respelled

_ISO = re.compile(r"(?:19|20)\d\d-\d\d-\d\d(?:([T ])\d\d:\d\d:\d\d(?:\.(\d{1,9}))?(Z?))?", re.ASCII)
_ORDER_HINTS = {
    "ymd": r"yy\W?mm\W?dd|jj\W?mm\W?tt",
    "dmy": r"\bdd?\W?mm?\W?(?:yy|aa)|tt\W?mm\W?jj",
    "mdy": r"\bmm?\W?dd?\W?yy",
}
_ORDER_WORDS = {"ymd": "year, month, day", "dmy": "day, month, year", "mdy": "month, day, year"}


def parse_times(
    blank: Column, cells: pl.Series, example: str, options: Options, clock: Array | None = None
) -> Column:
    """The column `blank`, filled with the stamps or the times of day in `cells`.

    `clock` is the time of day from another column, which may help to settle the date order.
    """
    label = f"{blank.name} {blank.unit}".lower()
    blank = replace(blank, is_zoned=bool(re.search(r"(?<![a-z])(utc|gmt)(?![a-z])", label)))
    if (stamps := _iso_stamps(cells, example)) is not None:
        is_zoned = blank.is_zoned or example.endswith("Z")
        return replace(blank, values=stamps, kind="stamp", is_zoned=is_zoned)
    example, pattern, form = respelled(example)
    cells = cells.str.replace(pattern, form.replace("{", "${")) if pattern else cells
    parts = cells.str.extract_groups(CLOCK).struct.unnest()
    dates = cells.str.replace(CLOCK, " ").str.strip_chars()
    if parts["zone"].str.contains("(?i)^(z|utc|gmt)$").any() or parts["offset"].is_not_null().any():
        blank = replace(
            blank, is_zoned=True, zone=_offset_name(parts["offset"].drop_nulls().first())
        )
    if re.fullmatch(r"\s*-?(?:[0-9]+ days?,?)?\s*", re.sub(CLOCK, "", example)):
        return _durations(blank, parts, dates, label, options)
    time = _time_of_day(parts, is_minutes=False)
    time[parts["hour"].is_null().to_numpy()] = 0  # spreadsheets leave out midnight
    time[time > np.timedelta64(2 * DAY, "ns")] = np.timedelta64("NaT", "ns")
    hinted = next((order for order, hint in _ORDER_HINTS.items() if re.search(hint, label)), None)
    if clock is None:
        return _dated(blank, _candidates(dates, time), example, options.date_order, hinted)
    column = _dated(blank, _candidates(dates, time + clock), example, options.date_order, hinted)
    return replace(column, values=column.values - clock)


def _offset_name(offset: object) -> str:
    """Such as "UTC+05:30" for "+0530"; empty for none."""
    match = re.fullmatch(r" ?([+-])(\d\d?):?(\d\d)?", str(offset))
    if not match or not int(match[2]) + int(match[3] or 0):
        return ""
    return f"UTC{match[1]}{int(match[2]):02}:{match[3] or '00'}"


def _iso_stamps(cells: pl.Series, example: str) -> Array | None:
    """The commonest spelling, by Polars' own parser, if every cell has it."""
    match = _ISO.fullmatch(example)
    if not match or not all(_ISO.fullmatch(str(cell)) for cell in (cells.min(), cells.max())):
        return None
    between, decimals, zone = match.groups("")
    # A fraction of fixed width is parsed five times faster than one of any width.
    fraction = f".%{len(decimals)}f" if len(decimals) in (3, 6, 9) else "%.f" if decimals else ""
    form = f"%Y-%m-%d{between}%H:%M:%S{fraction}{zone}" if between else "%Y-%m-%d"
    stamps = cells.str.strptime(pl.Datetime("ns"), form, strict=False, cache=False)
    return stamps.to_numpy(writable=True) if stamps.null_count() == cells.null_count() else None


def _time_of_day(parts: pl.DataFrame, *, is_minutes: bool) -> Array:
    """Nanoseconds from midnight, in UTC where an offset is given."""
    hour, minute, second = (pl.col(name).cast(pl.Int64) for name in ("hour", "minute", "second"))
    half = pl.col("half").str.to_lowercase()
    hour = pl.when(half.is_null()).then(hour).otherwise(hour % 12 + 12 * (half == "p"))
    seconds = hour * 60 + minute if is_minutes else hour * 3600 + minute * 60 + second.fill_null(0)
    digits = pl.col("fraction")
    if (parts["mark"] == ":").any():  # a count of milliseconds, which may lack its leading zeros
        digits = digits.str.zfill(digits.str.len_bytes().max())
    fraction = digits.str.slice(0, 9).str.pad_end(9, "0").cast(pl.Int64).fill_null(0)
    offset = pl.col("offset").str.replace_all("[: ]", "").cast(pl.Int64, strict=False).fill_null(0)
    is_hours = pl.col("offset").str.len_bytes().fill_null(0) <= 3
    size = (
        pl.when(is_hours)
        .then(offset.abs() * 60)
        .otherwise(offset.abs() // 100 * 60 + offset.abs() % 100)
    )
    ticks = (seconds - offset.sign() * size * 60) * SECOND + fraction
    is_valid = (minute < 60) & (second.fill_null(0) <= 60)
    time = parts.select(pl.when(is_valid).then(ticks).cast(pl.Duration("ns")))
    return time.to_series().to_numpy(writable=True)


def _durations(
    blank: Column, parts: pl.DataFrame, rest: pl.Series, label: str, options: Options
) -> Column:
    """Times without a date. Two fields are hours and minutes, unless something says otherwise."""
    is_short = parts["second"].is_null().all()
    if options.time_unit:
        says_minutes = (seconds_in(options.time_unit) or 0.0) <= 60
    else:
        is_labelled = re.search(r"(?<![h:])\b(mm?|min):s", label) is not None
        says_minutes = is_labelled or parts["fraction"].is_not_null().any()
    time = _time_of_day(parts, is_minutes=is_short and says_minutes)
    days = rest.str.extract(r"^(-?[0-9]{1,4}) day").cast(pl.Int64).fill_null(0).to_numpy()
    time = np.where((rest == "-").fill_null(False).to_numpy(), -time, time + days.astype("m8[D]"))
    is_duration = rest.str.contains(r"^-?([0-9]+ days?,?)?$").fill_null(False).to_numpy()
    time[~is_duration] = np.timedelta64("NaT", "ns")
    fields = "minutes and seconds" if says_minutes else "hours and minutes"
    remarks = (f"The two fields of the time are read as {fields} (--time-unit h or min).",)
    return replace(
        blank,
        values=time,
        kind="clock",
        wraps_at=HOUR if is_short and says_minutes else DAY,
        remarks=remarks if is_short else (),
    )


def _candidates(dates: pl.Series, time: Array) -> dict[str, Array]:
    """The stamps under each date order. Each run of one date is looked at once."""
    runs = dates.fill_null("").rle().struct.unnest()
    texts, lengths = runs["value"].to_list(), runs["len"].to_numpy().astype(np.intp)
    known = {text: readings(text) if len(text) < 64 else {} for text in set(texts)}
    candidates = {}
    for order in DATE_ORDERS:
        fields = np.array([known[text].get(order, (0, 0, 0)) for text in texts])
        candidates[order] = np.repeat(days_from_civil(*fields.T), lengths) + time
    return candidates


def _dated(
    blank: Column, candidates: dict[str, Array], example: str, given: str | None, hinted: str | None
) -> Column:
    """The stamps in the order that is given, or hinted at by the header, or most regular."""
    lost = {order: int(np.isnan(stamps).sum()) for order, stamps in candidates.items()}
    possible = {order: candidates[order] for order in lost if lost[order] == min(lost.values())}
    stated = given or (hinted if hinted in possible else None)
    orders = [stated] if stated else most_regular(possible)
    if "dmy" in orders and re.match(r"\d\d?\.\d\d?\.|\d\d?[- ][^\W\d]{3}", example):
        orders = ["dmy"]  # dates with points, or a month's name in the middle, by convention
    stamps = candidates[orders[0]]
    column = replace(blank, values=stamps, kind="stamp")
    dates = f"Dates such as {example!r}"
    if orders[0] not in possible:
        problem = f"{dates} are not all valid with --date-order {given}. Give another, or none."
        return replace(column, problem=problem)
    if np.isnan(stamps).all():
        problem = f"{dates} are invalid, or outside the years 1678 to 2261. Give --time or --rate."
        return replace(column, problem=problem)
    if given or all(np.array_equal(stamps, other, equal_nan=True) for other in candidates.values()):
        return column
    choices = " or ".join(f"--date-order {order}" for order in orders)
    shifts = {order: np.unique(candidates[order] - stamps) for order in orders[1:]}
    if any(len(shifts[order]) > 1 + bool(lost[order]) for order in shifts):  # NaT counts as one
        problem = f"{dates} can be read in more than one order. Give {choices}."
        return replace(column, problem=problem)
    remark = f"Dates are read as {_ORDER_WORDS[orders[0]]} (--date-order)."
    if len(orders) > 1:
        remark = Doubt(f"{remark} The order is ambiguous; the steps are the same with {choices}.")
    return replace(column, remarks=(remark,))
