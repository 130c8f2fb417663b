"""Numbers written as text: decimal and thousands marks, and units after the digits."""

import re

import numpy as np
import polars as pl

from sinetrend._base.errors import InputError
from sinetrend._readers.base.table import Array
from sinetrend._readers.base.units import PREFIXES, is_unit, seconds_in
from sinetrend._readers.text.cells import ACCOUNTED, GROUP_MARKS, LOOKALIKES, SUFFIX

EITHER_WAY = r"^[-+]?[1-9][0-9]{0,2}[.,][0-9]{3}$"
_GROUPED = rf"^[-+]?[0-9]{{1,3}}([,{GROUP_MARKS}][0-9]{{2,3}})*[,{GROUP_MARKS}][0-9]{{3}}(\.|$)"
_MARKED = r"([0-9]) ?[M*]$"  # an event, or a footnote, on a few values
_ENDS_IN_UNIT = rf"[0-9.] ?({SUFFIX})$"


def without_units(cells: pl.Series, sample: list[str]) -> tuple[pl.Series, Array | float, str]:
    """The digits alone; the factor that brings each to one unit; and that unit."""
    is_marked = 0 < cells.str.contains(_MARKED).sum() < len(cells) / 5
    if is_marked and not cells.str.contains("[kK]$").any():
        cells = cells.str.replace(_MARKED, "${1}")
        sample = [re.sub(_MARKED, r"\1", cell) for cell in sample]
    if not any(re.search(_ENDS_IN_UNIT, cell) for cell in sample):
        return cells, 1.0, ""
    suffixes = cells.str.extract(_ENDS_IN_UNIT).fill_null("")
    digits = cells.str.replace(rf"([0-9.]) ?(?:{SUFFIX})$", "${1}")
    found = suffixes.filter(cells.str.contains("[0-9]")).unique().sort().to_list()
    if len(found) == 1 and is_unit(found[0]):
        return digits, 1.0, found[0]
    if any(found) and all(seconds_in(suffix) for suffix in found if suffix):
        unit, sizes = "s", {suffix: seconds_in(suffix) or 1.0 for suffix in found}
    else:
        longest = max(found, key=len, default="")
        unit = longest[1:] if longest[:1] in PREFIXES else longest
        sizes = {s: PREFIXES.get(s.removesuffix(unit), np.nan) for s in found}
    return digits, np.array([sizes.get(suffix, np.nan) for suffix in suffixes.to_list()]), unit


def decimal_mark(cells: pl.Series) -> str | None:
    """The decimal mark that a column shows beyond doubt, if any."""
    cell = pl.first()
    is_telling = ~cell.str.contains(EITHER_WAY)
    votes = cells.to_frame().select(
        (is_telling & cell.str.contains(_shows_decimal(mark, other))).sum().alias(mark)
        for mark, other in (".,", ",.")
    )
    points, commas = votes.row(0)
    return None if points == commas == 0 else "." if points >= commas else ","


def _shows_decimal(mark: str, other: str) -> str:
    """A number with `mark` once and last, or with `other` more than once."""
    return rf"^[^{mark}]*[{mark}][0-9]*(?:[eEdD].*)?$|[0-9][{other}][0-9]{{3}}[{other}][0-9]{{3}}$"


def mark_by_convention(
    cells: pl.Series, separator: str, has_dotted_dates: bool, notes: list[str]
) -> str | None:
    """The decimal mark of cells such as "1,234", if there are any and convention decides.

    Values such as 987 beside 1.012 suggest a thousands mark, and then convention does not decide.
    """
    if not (example := next(iter(cells.filter(cells.str.contains(EITHER_WAY))), "")):
        return None
    mark = "." if "." in example else ","
    is_customary = has_dotted_dates if mark == "," else separator != ";" and not has_dotted_dates
    if (mark, separator) == (".", ",") or (
        is_customary and not cells.str.contains(r"^[-+]?[1-9][0-9]{0,2}$").any()
    ):
        notes.append(f"The mark in {example!r} is taken as a decimal mark (--decimal).")
        return mark
    raise InputError(
        f"The mark in {example!r} could be a decimal or a thousands mark, and no value in the "
        "file settles it. Give the decimal mark: --decimal . or --decimal ,"
    )


def to_floats(cells: pl.Series, decimal: str) -> tuple[Array, pl.Series]:
    """The numbers, NaN where a cell is none; and their text in the plain spelling."""
    plain = cells if decimal == "." else cells.str.replace_many([",", "."], [".", ","])
    values = plain.cast(pl.Float64, strict=False)
    if values.null_count() > cells.null_count():
        cell = pl.first().str.replace_many(LOOKALIKES).str.replace(ACCOUNTED, "-${1}${2}")
        plain = plain.to_frame().select(cell.str.replace("^([-+]) ", "${1}")).to_series()
        ungrouped = plain.str.replace_all(f"[,{GROUP_MARKS}]", "")
        plain = ungrouped.zip_with(plain.str.contains(_GROUPED).fill_null(False), plain)
        values = plain.cast(pl.Float64, strict=False)
    return values.to_numpy(writable=True), plain


def exact_parts(plain: pl.Series, values: Array) -> tuple[Array, Array] | None:
    """Whole part and fraction of numbers as large as epoch stamps, which a float would round."""
    if not 1e8 < np.fmin.reduce(values[:1000], initial=np.inf) < 9e18:
        return None
    parts = plain.str.extract_groups(r"^\+?([0-9]+)(\.[0-9]*)?$").struct.unnest()
    whole = parts[:, 0].cast(pl.Int64, strict=False)
    if (whole.is_null().to_numpy() & ~np.isnan(values)).any():
        return None
    fraction = parts[:, 1].cast(pl.Float64, strict=False)
    return whole.fill_null(0).to_numpy(), fraction.fill_null(0.0).to_numpy()
