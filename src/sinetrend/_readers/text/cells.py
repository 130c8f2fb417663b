"""Splitting a line into cells, and telling what one cell holds."""

import csv
import re
from enum import Enum
from functools import lru_cache
from itertools import pairwise

from sinetrend._readers.base.dates import readings
from sinetrend._readers.base.units import KNOWN_UNIT

COMMENT_MARKS = ("#", "%", "//", "!", "*", ";", "'")
GROUP_MARKS = " '\u2019\u00a0\u202f\u2009"
MISSING = (
    r"(?i)[-+]?(?:|-+|\.+|\?+|\*+|#+|_+|[\u2013\u2014]|nan|nat|na|n/a|n\.a\.|<na>|null|none|nil"
    r"|missing|no data|bad|err|error|invalid|#[a-z/0!?]+[!?]|#n/a|#nv|inf|infinity|∞|nan\(ind\)"
    r"|1[.,]#[a-z]+0*"
    r"|o\.?l\.?|ovld|ovf|over|under|(?:over|under)[ -]?(?:range|load|flow)|burnout|\++)"
)
STATES = {
    **dict.fromkeys(("on", "true", "open", "opened", "yes", "high", "ein", "wahr"), 1.0),
    **dict.fromkeys(("off", "false", "closed", "close", "no", "low", "aus", "falsch"), 0.0),
}
CLOCK = (
    r"(?i)(?P<hour>[0-9]{1,4}):(?P<minute>[0-9]{1,2})(?::(?P<second>[0-9]{1,2}))?"
    r"(?:(?P<mark>[.,:])(?P<fraction>[0-9]+))?(?:\s*(?P<half>[ap])(?:\.? ?m)?\b\.?)?"
    r"(?:\s*(?P<zone>z|utc|gmt|[a-z]{1,2}[sde]s?t)\b)?"
    r"(?P<offset>[+-][0-9]{1,2}(?::?[0-9]{2})?| [+-][01][0-9]:?[0-9]{2})?"
)
_DATE = r"([0-9]{1,4}[-_./](?:[0-9]{1,2}|[A-Za-z]{3})[-_./][0-9]{1,4}|[12][0-9]{7})"
_PART = r"(?:--|[-_.T ])([0-9]{1,2})"
# Stamps such as "20240131T143000" and "2024-01-31-14-30-00", and their usual form.
_RESPELLINGS = (
    (r"(:[0-9]{2}) (?:-|\u2013|to|bis) .*:[0-9]{2}.*$", "{1}"),  # as in "10:00 - 10:15"
    (r"^([0-9]{4}):([0-9]{2}):([0-9]{2}) ", "{1}-{2}-{3} "),
    (r"^([0-9]{8}|[0-9-]{10})[T_ -]([0-9]{2})([0-9]{2})([0-9]{2})", "{1} {2}:{3}:{4}"),
    (r"^([12][0-9]{7})[T_:-]([0-9]{2})([0-9]{2})()$", "{1} {2}:{3}{4}"),
    (rf"^{_DATE}{_PART}{_PART}{_PART}[-_]([0-9]{{3}}|[0-9]{{6}})$", "{1} {2}:{3}:{4}.{5}"),
    (rf"^{_DATE}{_PART}{_PART}{_PART}", "{1} {2}:{3}:{4}"),
    (r"^(\S{6,10})[T_ ]([0-9]{1,2})[.-]([0-9]{2})[.-]([0-9]{2})", "{1} {2}:{3}:{4}"),
    (r"^(\S{6,10}) ([0-9]{1,2})[.h]([0-9]{2})()$", "{1} {2}:{3}{4}"),
    (rf"^{_DATE}{_PART}{_PART}$", "{1} {2}:{3}"),
    (rf"^{_DATE}[-_T ]([0-9]{{2}})$", "{1} {2}:00"),
)
SPACED_DATE = r"[0-3][0-9] [JFMASOND][a-z]{2} [12][0-9]{3}(?= +[0-9]+:)"
SUFFIX = rf"{KNOWN_UNIT}|sec|[pnuµmkM]"
# Other forms of the minus sign, of the digits and of the exponent's letter.
LOOKALIKES = {"\u2212": "-", "\uff0d": "-", "\uff0e": ".", "D": "e", "d": "e"} | {
    chr(0xFF10 + digit): str(digit) for digit in range(10)
}
ACCOUNTED = r"^\(([0-9][0-9.,]*)\)$|^([0-9][0-9.,]*)-$"  # negative, as (1.5) or 1.5-
_WHOLE = rf"[0-9]{{1,3}}(?:[{GROUP_MARKS}.,][0-9]{{3}})+|[0-9]+"
_NUMBER = re.compile(
    rf"[-+]? ?(?:(?:{_WHOLE})(?:[.,][0-9]*)?|[.,][0-9]+)"
    rf"(?:[eEdD][-+]?[0-9]+)?(?<!,)(?: ?(?:{SUFFIX}))?"
)
_ACCOUNTED, _LOOKALIKES = re.compile(ACCOUNTED), str.maketrans(LOOKALIKES)
_DURATION = re.compile(r"-?(?:[0-9]+ days?,? ?)?")
_MISSING, _CLOCK = re.compile(MISSING), re.compile(CLOCK)
_WORD = re.compile(rf'"[^"]*"|{SPACED_DATE}|\S+(?: (?:[AP]M|[ap]m)\b)?')


class Cell(Enum):
    """What a cell holds."""

    MISSING = 0
    NUMBER = 1
    TIME = 2
    TEXT = 3


VALUES = (Cell.NUMBER, Cell.TIME)


def split(line: str, separator: str) -> list[str]:
    """The cells of a line, unquoted and trimmed. A space as separator is any run of blanks."""
    if separator == " ":
        return [word.strip('"') for word in _WORD.findall(line)]
    cells = line.split(separator)
    if '"' in line:
        try:
            cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
        except csv.Error:
            cells = [cell.strip('"') for cell in cells]
    return [_unquoted(cell.strip()) for cell in cells]


def _unquoted(cell: str) -> str:
    return cell[1:-1] if len(cell) > 1 and cell[0] == cell[-1] == "'" else cell


def is_comment(line: str, separator: str) -> bool:
    """Whether a line opens with a comment mark, and not with a value such as "#N/A"."""
    text = line.lstrip(" ")
    if not text.startswith(COMMENT_MARKS) or text[0] == separator:
        return False
    first = (split(text, separator) or [""])[0]
    return classify(first) is Cell.TEXT or (
        first.startswith(("#", "*")) and len(first) < 4 and first != "#NV"
    )


@lru_cache(maxsize=4096)
def classify(cell: str) -> Cell:
    """What a trimmed cell holds."""
    if len(cell) > 64:
        return Cell.TEXT
    plain = cell if cell.isascii() else cell.translate(_LOOKALIKES)
    if _NUMBER.fullmatch(plain) or _ACCOUNTED.match(plain):
        return Cell.NUMBER
    if _MISSING.fullmatch(cell):
        return Cell.MISSING
    return Cell.TIME if _is_time(cell) else Cell.TEXT


def respelled(cell: str) -> tuple[str, str, str]:
    """A stamp with one clock, written with colons; and the pattern and form that make it so."""
    for pattern, form in _RESPELLINGS:
        if match := re.search(pattern, cell):
            usual = form.format("", *match.groups())
            return cell[: match.start()] + usual + cell[match.end() :], pattern, form
    return cell, "", ""


def _is_time(cell: str) -> bool:
    date, clocks = _CLOCK.subn(" ", respelled(cell)[0], count=1)
    if clocks and _DURATION.fullmatch(date.strip()):
        return True
    return any(character.isdigit() for character in date) and bool(readings(date))


def rises(cells: list[str]) -> bool:
    """Whether these are numbers, each above the one before."""
    try:
        numbers = [float(cell.replace(",", ".")) for cell in cells]
    except ValueError:
        return False
    return len(numbers) > 5 and all(a < b for a, b in pairwise(numbers))
