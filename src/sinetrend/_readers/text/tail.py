"""A last line that was cut short, as when a logger loses power."""

import re

from sinetrend._readers.text.cells import Cell, classify, split
from sinetrend._readers.text.layout import Layout

_WINDOW = 2**13
_NEIGHBOURS = 30
_DASH_FOR_MISSING = re.compile(rb"[,;|\t ]-(?:[,;|\t]|\r?\n)")


def cut_line_start(data: bytes, layout: Layout) -> int | None:
    """The offset of the last line, if it has no line end and looks truncated beside the others."""
    start = data.rfind(b"\n") + 1
    if start <= layout.offset or not data[start:].strip() or data.endswith(b"\r"):
        return None
    last = data[start:].decode("utf-8", "replace")
    window = data[max(layout.offset, start - _WINDOW) : start].decode("utf-8", "replace")
    lines = window.splitlines()[1:][-_NEIGHBOURS:]
    rows = [split(line, layout.separator) for line in lines if line.strip()] or layout.rows[:1]
    row = split(last, layout.separator)
    if last.count('"') % 2 or len(row) < min(min(map(len, rows)), max(layout.kinds) + 1):
        return start
    if len(row) - 1 not in layout.kinds:
        return None
    index = len(row) - 1
    if row[index] == "-" and _DASH_FOR_MISSING.search(data, layout.offset, start):
        return None
    others = [cells[index] for cells in rows if len(cells) > index]
    return start if _is_truncated(row[index], others) else None


def _is_truncated(cell: str, others: list[str]) -> bool:
    """Whether a value looks like the beginning of one such as the `others`."""
    kinds = {classify(other) for other in others}
    if classify(cell) is Cell.TEXT or cell in ("", "-", "+"):
        return classify(cell) not in kinds
    others = [other for other in others if classify(other) is classify(cell)]
    if len(others) < 3 or classify(cell) is Cell.MISSING:
        return False
    if "e00" in _ending(cell):  # a cut takes the exponent first
        return False
    endings = {_ending(other) for other in others}
    if all("e" in ending for ending in endings) and "e" not in _ending(cell):
        return True
    if len(endings) == 1 and endings != {""}:
        # One digit fewer may be a trailing zero left off, unless the others keep theirs.
        is_padded = any(other.endswith("0") for other in others)
        return len(endings.pop()) - len(_ending(cell)) > (0 if is_padded else 1)
    return (
        not _ending(cell)
        and len(cell.lstrip("+-")) < min(len(re.split("[^0-9]", n.lstrip("+-"))[0]) for n in others)
        and not re.fullmatch(r"[-+]?(9+|0)", cell)
    )


def _ending(number: str) -> str:
    """The shape of what follows a number's whole part: ".000e00" for "1.234e-05"."""
    rest = number.lstrip("+-").lstrip("0123456789").lower()
    return re.sub(r"[0-9]", "0", re.sub(r"[-+]", "", rest))
