"""Brackets, labels and arrows that touch the numbers, as in "10:00:01 -> x:1.5 (2 3)".

Where nearly every line has the same marks, and they hide a number that varies, each mark becomes
a separator and each label a name.
"""

import re
from collections import Counter
from collections.abc import Sequence

from sinetrend._readers.base.options import Options
from sinetrend._readers.text.cells import VALUES, classify, split
from sinetrend._readers.text.decode import with_line_feeds
from sinetrend._readers.text.lines import sample_lines
from sinetrend._readers.text.separator import SEPARATORS, merit

_VALUE = r"""["']?(?:[-+]? ?\.?\d|-?(?i:nan|inf|ovf)\b)"""
_LABEL = r"""(?<![\w.])["']?([^\W\d][\w.]{0,40}(?: ?[(\[][^()\[\]]{1,12}[)\]])?)["']? ?[:=]"""
_MARK = re.compile(rf"""{_LABEL}(?=\s*[(\[]?\s*{_VALUE})|(-+>|=>|"?[(\[{{<]|[)\]}}>]"?)""")
_ANY_MARK = re.compile(r"[(\[{<>=]|[^\W\d]\S? ?:")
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
    cleared = [_plain(line, separator) for line in lines]
    if _varying(cleared, separator) <= _varying(lines, before) or _has_tags(lines, before):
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


def _has_tags(lines: Sequence[str], separator: str) -> bool:
    """Whether a field has a few names such as "Pump[1]", whose numbers are no measurements."""
    few = (cells for cells in _fields(lines, separator) if 1 < len(cells) < len(lines) / 3)
    return any(all(re.search(r"\w[(\[]\d+[)\]]", cell) for cell in cells) for cells in few)


def _labels(line: str, separator: str) -> list[str]:
    """The label in front of each field, if it has one."""
    names = [""] * len(split(_plain(line, separator), separator))
    for mark in _MARK.finditer(line):
        before = _plain(line[: mark.start()] + "(", separator)
        index = len(split(before, separator)) if before else 0
        if mark[1] and index < len(names):
            names[index] = mark[1]
    return names
