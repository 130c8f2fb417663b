"""What the header and the first rows state about the columns that have been parsed."""

import re
from dataclasses import replace

import numpy as np

from sinetrend._readers.base.settings import interpret, nearest, role_of
from sinetrend._readers.base.steps import PROBE, is_counter, is_whole
from sinetrend._readers.base.table import Array, Column, Doubt, Settings, Table, as_iq, plural
from sinetrend._readers.base.traces import Trace, on_one_clock
from sinetrend._readers.base.vocabulary import mentions_time
from sinetrend._readers.text.pairs import Pair

_LAST_PLACE = re.compile(r"(?:[.,]([0-9]*))?(?:[eE]([-+]?[0-9]{1,2}))?Z?$")
_TIME_OF_DAY = re.compile(r"([0-9]{1,2}):([0-9]{2}):([0-9]{2}(?:[.,][0-9]+)?)")
# A number alone on its line, and any word just above it which says that it is something else.
_BARE = re.compile(
    r'(?aim)(?:(serial|number|year|gain|version|:)[^\w\n]{,9}\n)?^[ "]*(\d{1,7})(?:\.0+)?[\s,;"]*$'
)
_GAINS = re.compile(r"(?a)(?:\s*[-+]?(?>\d{1,20}\.?\d*|\.\d+)(?:[eE][-+]?\d{1,2})?(?:\s|$))+")
_TIME_AMONG = 8
_EPOCH = (9.4e8, 4.2e9)
_MOST_HEADER_ROWS = 4
# An Actiwatch gives its start on two lines, then a code for the seconds in an epoch.
_EPOCH_CODE = re.compile(r"\d\d-\w{3}-\d{2,4} *\n *\d\d:\d\d *\n *(\w\w?) *\n")
_EPOCH_CODES = {"81": 2, "C1": 5, "C2": 10} | {str(n): 15.0 * n for n in (1, 2, 4, 8, 20)}


def with_resolution(column: Column, cells: list[str]) -> Column:
    """The column with the coarsest last place that these cells of it are printed to."""
    if column.position > _TIME_AMONG and not mentions_time(column.name):
        return column  # it matters only for times, and a wide table has many other columns
    found = [_LAST_PLACE.search(cell[-40:]) for cell in cells if cell]
    places = [m for m in found if m and m[1] is not None]
    if not places or len(places) < len(found):
        return column
    # With an exponent, values beyond the sample may be printed a decade coarser.
    exponent = max((int(m[2]) + 1 if m[2] else 0) - len(m[1]) for m in places)
    is_dated = column.kind == "stamp" and not all(":" in cell for cell in cells)
    return column if is_dated else replace(column, resolution=10.0**exponent)


def with_stated_labels(columns: list[Column], settings: Settings) -> list[Column]:
    """A file of one trace may give that trace's name and unit among its settings."""
    numbers = [c for c in columns if c.kind == "number" and not np.isnan(c.values[:100]).all()]
    if not numbers or len(numbers) > 2:
        return columns
    trace = numbers[-1]
    labelled = replace(trace, unit=trace.unit or settings.value_unit)
    if settings.source and not any(column.is_named for column in columns):
        labelled = replace(labelled, name=settings.source, is_named=True)
    return [labelled if column is trace else column for column in columns]


def with_stated_scales(columns: list[Column], pairs: list[Pair], notes: list[str]) -> list[Column]:
    """The columns with the gains that the header states: one for all counts, or one for each."""
    key, value = next((pair for pair in pairs if role_of(pair[0]) == "scale"), ("", ""))
    gains = list(map(float, value.split())) if _GAINS.fullmatch(value) else []
    if not value.strip()[-1:].isdigit() or (gains and set(gains) <= {0, 1}):
        return columns
    if not gains or "scal" in key.lower():  # some multiply by a "scale factor", and some divide
        gains = [1.0] * len(columns)
    if len(gains) != len(columns):
        counts = (c.kind == "number" and is_whole(c.values) and not is_counter(c) for c in columns)
        gains = [gains[0] if is_count else 1.0 for is_count in counts]
    done = "multiplied by it" if set(gains) != {1} else "as written, and may be scaled already"
    notes.append(Doubt(f"The header states a {key.strip()!r}. The values are {done}."))
    return [replace(column, gain=gain) for column, gain in zip(columns, gains, strict=True)]


def on_stated_clock(
    table: Table, own: dict[int, list[Pair]], decimal: str, wanted: str | int | None
) -> Table:
    """The table with the channels of one clock, given each column's `own` settings by position."""
    channels = [column for column in table.columns if own.get(column.position)]
    traces = [_trace(column, own[column.position], table, decimal) for column in channels]
    if len({(trace.settings, trace.lag) for trace in traces}) < 2:
        return table
    lead, kept, elsewhere = on_one_clock(traces, wanted, table.notes)
    names = {trace.name for trace in kept}
    if channels[0].name in names:  # a column of times belongs to the first channel
        names |= {column.name for column in table.columns if column not in channels}
    columns = [column for column in table.columns if column.name in names]
    filled = (np.flatnonzero(~np.isnan(c.values)) for c in channels if c.name in names)
    end = 1 + max(rows.max(initial=0) for rows in filled)
    columns = [column.take(slice(end)) for column in columns]
    breaks = {row: settings for row, settings in table.breaks.items() if row < end}
    return replace(
        table, columns=columns, settings=lead.settings, breaks=breaks, elsewhere=elsewhere
    )


def _trace(column: Column, pairs: list[Pair], table: Table, decimal: str) -> Trace:
    own = interpret(pairs, decimal)
    settings = replace(nearest([own, table.settings]), start=own.start)
    began = next((_TIME_OF_DAY.fullmatch(value) for key, value in pairs if key == "Time"), None)
    fields = [float(field.replace(",", ".")) for field in began.groups()] if began else [0, 0, 0]
    lag = fields[0] * 3600 + fields[1] * 60 + fields[2]
    return Trace(column.name, len(table), lambda: column.values, settings=settings, lag=lag)


def with_stated_sampling(table: Table, above: list[str]) -> Table:
    """The table by what the header says without a key."""
    rows, settings, header = len(table), table.settings, "\n".join(above[-40:])
    if re.search(r"(?m)^IQ_", header) and len(table.columns) == 2:  # Tektronix: I and Q in turn
        time, values = table.columns
        i, q = (slice(first, rows // 2 * 2, 2) for first in (0, 1))
        columns = [time.take(i), values.take(i), replace(values.take(q), position=3)]
        settings = replace(settings, interval=settings.interval and 2 * settings.interval, count=0)
        return as_iq(replace(table, columns=columns, settings=settings))
    bare = [int(number) for label, number in _BARE.findall(header) if not label]
    if epoch := _EPOCH_CODE.search(header):
        interval = _EPOCH_CODES.get(epoch[1])
    else:  # a rate is round, or a power of two, and is not the count of the rows
        is_rate = len(bare) == 1 and abs(bare[0] - rows) > 1 and _is_customary(bare[0])
        interval = 1 / bare[0] if is_rate else None
    if settings.interval or not interval:
        return table
    return replace(table, settings=_by_a_bare_number(interval))


def _by_a_bare_number(interval: float) -> Settings:
    doubt = Doubt("A number alone on its line is assumed to give the rate. If not, give --rate.")
    return Settings(interval, "a number in the header", (doubt,))


def _is_customary(rate: int) -> bool:
    return rate >= 20 and (
        rate.bit_count() == 1 or rate == 44100 or (rate % 5 == 0 and rate == float(f"{rate:.2g}"))
    )


def without_numeric_header(table: Table) -> Table:
    """The table without its first rows, if they are a header of bare numbers.

    Such a row holds whole numbers far from all the samples, in every column. After a start in
    seconds from 1970, one more number that is the same in every column is the rate.
    """
    if table.breaks or any(c.kind != "number" for c in table.columns):
        return table
    top = np.column_stack([column.values[:PROBE] for column in table.columns[:64]])
    top = top[:, ~np.isnan(top).all(axis=0)]
    if not top.size or not (count := _header_rows(top, len(table))):
        return table
    settings, first, second = table.settings, top[0, 0], top[1]
    if _EPOCH[0] < first < _EPOCH[1] and second[0] > 0 and not np.ptp(second) and is_whole(second):
        count = max(count, 2)
        doubt = Doubt("The second line is assumed to be the rate. If it is not, give --rate.")
        settings = Settings(1 / second[0], "the second line", (doubt,))
    elif count == 1 == len(second) and 0 < first != len(table) - 1 and _is_customary(int(first)):
        settings = settings if settings.interval else _by_a_bare_number(1 / first)
    table.notes.append(Doubt(f"{plural(count, 'row')} of numbers on top left out, as a header."))
    columns = [column.take(slice(count, None)) for column in table.columns]
    return replace(table, columns=columns, settings=settings)


def _header_rows(top: Array, length: int) -> int:
    rest = top[_MOST_HEADER_ROWS:]
    if len(rest) < 8:
        return 0
    low, high = np.fmin.reduce(rest), np.fmax.reduce(rest)
    for count, row in enumerate(top[:_MOST_HEADER_ROWS]):
        is_apart = np.maximum(low - row, row - high) > 10 * (high - low)
        is_count = row == length - count - 1  # of the rows to come
        if (is_apart & is_count).any() or (is_count.all() and len(row) > 1):
            return count + 1
        # Among integer samples, an outlier may be a glitch and not a header.
        is_unlike = _EPOCH[0] < row[0] < _EPOCH[1] or (is_whole(row) and not is_whole(rest))
        is_outside = (row < low) | (row > high)
        is_apart |= is_apart[0] & is_outside & (len(row) > 2)  # as no first time would be
        if not (is_apart.all() and (high > low).any() and is_unlike):
            return count
    return _MOST_HEADER_ROWS
