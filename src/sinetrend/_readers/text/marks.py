"""Brackets, labels and arrows that touch the numbers, as in "10:00:01 -> x:1.5 (2 3)".

Where nearly every line has the same marks, and they hide a number that varies, each mark becomes
a separator and each label a name.
"""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import islice

from sinetrend._readers.base.options import Options
from sinetrend._readers.base.vocabulary import names_tag
from sinetrend._readers.text.cells import VALUES, classify, split
from sinetrend._readers.text.decode import with_line_feeds
from sinetrend._readers.text.lines import lines_from, sample_lines
from sinetrend._readers.text.separator import SEPARATORS, merit

_VALUE = r"""["']?(?:[-+]? ?\.?\d|-?(?i:nan|inf|ovf)\b)"""
_LABEL = r"""(?<![\w.])["']?([^\W\d][\w.]{0,40}(?: ?[(\[][^()\[\]]{1,12}[)\]])?)["']? ?[:=]"""
_MARK = re.compile(rf"""{_LABEL}(?=\s*[(\[]?\s*{_VALUE})|(-+>|=>|"?[(\[{{<]|[)\]}}>]"?)""")
_ANY_MARK = re.compile(r"[(\[{<>=]|[^\d]:|[^\W\d]\d+:")
_GAP = "\x1e"
_AROUND = re.compile(rf"[\s,;|]*{_GAP}[\s,;|{_GAP}]*")


def without_marks(data: bytes, options: Options) -> tuple[bytes, list[str] | None]:
    """The text with plain rows, and a label or "" for each field. Else the text, and `None`."""
    sample = sample_lines(data, 0)
    marked = [line for line in sample if len(line) < 2000 and _ANY_MARK.search(line)]
    common = Counter(map(_marks, marked)).most_common(1)
    if not common or not common[0][0] or common[0][1] < max(0.6 * len(sample), 2):
        return data, None
    marks = common[0][0]
    lines = [line for line in marked if _marks(line) == marks]
    choices = [options.separator] if options.separator else SEPARATORS
    before = max(choices, key=lambda mark: merit(lines, mark))
    separator = max(choices, key=lambda mark: merit([_plain(line, mark) for line in lines], mark))
    top = [line.text for line in islice(lines_from(data, 0), 50) if _marks(line.text) != marks]
    cleared = [_plain(line, separator) for line in lines]
    if _varying(cleared, separator) <= _varying(lines, before) or _has_tags(lines, top, before):
        return data, None
    text = with_line_feeds(data).decode("utf-8", "replace").split("\n")
    plain = (_plain(line, separator) if _marks(line) == marks else line for line in text)
    return "\n".join(plain).encode(), _labels(lines[0], separator)


def _marks(line: str) -> tuple[tuple[str, str], ...]:
    return tuple(_MARK.findall(line))


def _plain(line: str, separator: str) -> str:
    return separator.join(filter(None, _AROUND.split(_MARK.sub(_GAP, line))))


def _fields(lines: Sequence[str], separator: str) -> list[set[str]]:
    """The distinct cells of each field."""
    return list(map(set, zip(*(split(line, separator) for line in lines), strict=False)))


def _varying(lines: Sequence[str], separator: str) -> int:
    """How many fields hold values that vary. Brackets mean a minus, unless they hold one."""
    fields = [cells for cells in _fields(lines, separator) if not any(c[:2] == "(-" for c in cells)]
    return sum(sum(classify(cell) in VALUES for cell in cells) > 1 for cells in fields)


def _has_tags(lines: Sequence[str], top: Sequence[str], separator: str) -> bool:
    """Whether the marks are within tags such as "ns=2;i=7", whose numbers are no measurements."""
    fields = _fields(lines, separator)
    headers = [row for line in top if len(row := split(line, separator)) == len(fields)]
    for index, cells in enumerate(fields):
        is_named = any(names_tag(row[index]) for row in headers)
        is_indexed = all(re.search(r"\w[(\[]\d+[)\]]", cell) for cell in cells)
        if (is_named or is_indexed) and all(map(_MARK.search, cells)) and len(cells) > 1:
            return True
    return False


def _labels(line: str, separator: str) -> list[str]:
    """The label in front of each field, if it has one."""
    names = [""] * len(split(_plain(line, separator), separator))
    for mark in _MARK.finditer(line):
        before = _plain(line[: mark.start()] + "(", separator)
        index = len(split(before, separator)) if before else 0
        if mark[1] and index < len(names):
            names[index] = mark[1]
    return names
