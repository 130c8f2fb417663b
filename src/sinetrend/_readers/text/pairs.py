"""Keys with their values, above the table and beside it."""

import re
from collections.abc import Iterator
from itertools import pairwise

from sinetrend._readers.base.settings import IN_WORDS, role_of
from sinetrend._readers.base.units import is_unit, symbol
from sinetrend._readers.text.cells import VALUES, Cell, classify, split
from sinetrend._readers.text.layout import Layout

_ASSIGNMENT = re.compile(r"([^\W\d][^:=,;\t]{0,60})[:=]\s*((?:[^,;\t]|,(?=[0-9]))+)")
_NEXT_KEY = re.compile(r"([:=] *[-+.0-9]\S{0,30}(?: (?:k?Hz|[mu]?s))?) +(?=[A-Za-z][^\s:=]* ?[:=])")
_SPACED = re.compile(r"([^\W\d][^0-9]{0,60}?)\s+([-+.]?[0-9].*)")
_AMOUNT = r"(?<![\w.,:-])([0-9]*[.,]?[0-9]+(?:e[-+]?[0-9]+)?)[ -]?"
_SIZE = rf"{_AMOUNT}([kM]?Hz|(?:[mµu]|milli)?s(?:ec(?:ond)?s?)?|min(?:ute)?s?|hours?)\b"
# A rate or an interval in a sentence. A frequency alone could be that of a filter or a stimulus.
_SENTENCES = [
    re.compile(pattern, re.IGNORECASE)
    for pattern in (
        rf"(?:(?:down|re)sampled|decimated)[^,;]{{0,30}} to {_SIZE}",
        rf"^(?-i:FREQUENCY)\t{_AMOUNT}()\s*$",
        rf"(?:time step|sampling (?:interval|period)) (?:of|is|was) {_SIZE}",
        rf"{_AMOUNT}(?:(?:samples|points|scans|frames) ?(?:per |/)s(?:ec(?:ond)?)?|sps|fps)\b()",
        rf"(?:sampl|digiti[sz]|acqui|logg|record|spaced|data file)"
        rf"(?:(?!filter|pass|cut|excit)[^,;]){{0,120}}?"
        rf" (?:at|every|(?:rate|frequency|intervals?) (?:of|is|was)) +{_SIZE}",
        rf"{_SIZE}(?: per | |/)(?:sampl|intervals?\b)",
        rf"^\W*{_AMOUNT}([kM]?Hz)\W*$",
        rf"^\W*clock ?[=:] *{_AMOUNT}([mµun]?s)\W*$",  # one in hertz may be a processor's
    )
]
_KEYS_LAST = re.compile(r"\s*([0-9]+)\s+([0-9.]+)\s+([A-Z]+), *([A-Z]+)\s*")  # "400 .01 NPTS, DT"
Pair = tuple[str, str]


def pairs_beside(layout: Layout) -> Iterator[Pair]:
    """Keys with values in the fields that the first rows keep for settings."""
    rows = [split(line, layout.separator) for line in layout.above] + layout.rows
    for index in sorted(layout.side)[:1]:
        yield from ((row[index], row[index + 1]) for row in rows if len(row) > index + 1)


def pairs_above(lines: list[str], rows: list[list[str]], names: list[str]) -> Iterator[Pair]:
    """Keys with values: in the next cell, after a colon or a blank, or in the cell below."""
    for line, row in zip(lines, rows, strict=True):
        apart = _NEXT_KEY.sub(r"\1,", re.sub(r"[{}]", ",", line[:5000].replace('"', "")))
        yield from _ASSIGNMENT.findall(apart)
        if row == names:
            continue
        if len(row) == 1:  # settings need not share the table's separator
            row = split(line, next((mark for mark in "\t;," if mark in line), ","))
        cells = [cell for cell in row if cell]
        if spaced := _SPACED.fullmatch(line[:200].strip(' "\t,;')):
            yield spaced[1], spaced[2]
        for key, value, after in zip(cells[:40], cells[1:], [*cells[2:], ""], strict=False):
            is_number = classify(value) is Cell.NUMBER
            has_unit = is_number and (is_unit(symbol(after)) or "/s" in after)
            yield key, f"{value} {after}" if has_unit else value
        if cells and role_of(cells[0]) == "interval":  # one for each channel
            steps = (cell for cell in cells[2:] if cell[-1].isdigit() and "." in cell)
            yield from ((cells[0], step) for step in steps)
    for keys, values in pairwise(rows):
        if not any(classify(key) in VALUES for key in keys):
            pairs = zip(keys, values, strict=False)
            yield from ((key, value) for key, value in pairs if classify(value) is Cell.NUMBER)
    if len(lines) > 12 and re.match(r"\s*[0-9]+[ ,]+1001\b", lines[0]):  # NASA Ames and ICARTT
        yield "time unit", "".join(re.findall(r"(?i)\b(?:second|minute|hour|day)", lines[8])[:1])
        yield "multiplier", "1 " + lines[10].replace(",", " ")
        yield from (("missing value", code) for code in set(lines[11].replace(",", " ").split()))
    for line in lines:
        for said in filter(None, (form.search(line[:300]) for form in _SENTENCES)):
            yield IN_WORDS, f"{said[1]} {said[2]}"
        if found := _KEYS_LAST.fullmatch(line[:300]):
            yield from ((found[3], found[1]), (found[4], found[2]))
