"""The separator: the one that leaves most of the digits in cells that are values."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise, takewhile

from sinetrend._base.errors import InputError
from sinetrend._readers import limits
from sinetrend._readers.base.options import Options
from sinetrend._readers.base.settings import role_of
from sinetrend._readers.base.units import is_unit
from sinetrend._readers.text.cells import VALUES, Cell, classify, split

SINGLE = "\x1f"  # a separator that text does not use, for a table of one column
SEPARATORS = ("\t", ";", "|", ",", " ")
_NAMES = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", " ": "spaces"}
_DIGITS = str.maketrans("", "", "0123456789")


def choose_separator(
    sample: Sequence[str], top: Sequence[str], options: Options, notes: list[str]
) -> str:
    """The separator of the `sample` lines. `top` is the beginning of the file."""
    if options.separator:
        return options.separator
    if top and (declared := re.fullmatch(r'"?sep=([^\w"])"?', top[0].strip(" "))):
        return declared[1] if declared[1].isascii() else SINGLE
    joined = "\n".join(sample)
    present = [*(mark for mark in SEPARATORS if mark in joined), SINGLE]
    separator = max(present, key=lambda mark: merit(sample, mark))
    if separator in ", " and _is_one_column(sample, top, separator, options.decimal):
        separator = SINGLE
    if separator in _NAMES:
        notes.append(f"Columns are separated by {_NAMES[separator]} (--separator).")
    return separator


def merit(sample: Sequence[str], separator: str) -> float:
    """A separator's score: the digits in cells that are values, over the lines of the best width.

    Blanks, and no separator at all, lose a tenth, so that a punctuation mark wins a near tie.
    """
    by_width: Counter[int] = Counter()
    for line in sample:
        cells = split(line, separator)
        digits = _digits_in_values(cells) if len(cells) > 1 or separator == SINGLE else 0
        if separator != " " or "\t" not in line or digits > _digits_in_values(split(line, "\t")):
            by_width[len(cells)] += digits
    return max(by_width.values(), default=0) * (0.9 if separator in (" ", SINGLE) else 1.0)


def _digits_in_values(cells: list[str]) -> int:
    values = "".join(cell for cell in cells[: limits.COLUMNS] if classify(cell) in VALUES)
    return len(values) - len(values.translate(_DIGITS))


def _is_one_column(
    sample: Sequence[str], top: Sequence[str], mark: str, decimal: str | None
) -> bool:
    """Whether lines such as "12,5" or "1 250" hold one number each, and not two."""
    lines = [line.strip() for line in sample if _digits_in_values(split(line, mark))]
    if not lines or any(classify(line) is not Cell.NUMBER for line in lines):
        return False
    parts = [line.split(mark) for line in lines if mark in line]
    if decimal == mark or len(parts) < 0.9 * len(lines):
        return True
    titles = list(takewhile(lambda line: classify(line.strip()) is not Cell.NUMBER, top))
    titles = [line for line in titles if line.strip()]
    key, *rest = (split(titles[-1], mark) if titles else []) or [""]
    if role_of(key) and any(is_unit(cell) or classify(cell) is Cell.NUMBER for cell in rest):
        titles = []  # a setting and its value say nothing of the number of columns
    if titles and 1 + len(rest) == len(parts[0]):
        return False
    if any(part[0] == "-0" or re.match(r"0[0-9]", part[1]) for part in parts):
        return True
    firsts = [int(part[0]) for part in parts if re.fullmatch(r"-?[0-9]+", part[0])]
    is_rising = all(a < b for a, b in pairwise(firsts))
    if mark == " " or decimal or len(firsts) < len(parts) or is_rising:
        return False
    is_ragged = len({len(part[1]) for part in parts}) > 1
    if is_ragged and any(re.fullmatch("[0-9]+0", part[1]) for part in parts):
        return False  # decimals of varying length have no trailing zeros
    if titles or any("." in part[1] for part in parts):
        return bool(titles)
    raise InputError(
        f"A line such as {lines[0]!r} could be two columns, or one with a decimal comma. "
        "Give --separator , or --decimal , to say which."
    )
