"""Names of columns that a header lists, one to a line or all after one key."""

import re
from collections.abc import Sequence

from sinetrend._readers.base.units import split_unit

_NUMBERED = re.compile(
    r"(?i)\W*(?:name|col(?:umn)?|field|var(?:iable)?|s)\s*#?\s*([0-9]{1,4})\s*(?:legend|[:=.)-])\s*(\S.*)"
)
_AXIS = re.compile(r"(?i)\W*([xy])[ _-]?(?:axis)?[ _-]*label\W*?[\s:=]+(\S.*)")
_KEY = r'\b(?:columns?|fields|names|labels)"?\s*[:=]|^\W*(?:columns|fields|headers)[,:]'
_LIST = re.compile(rf"(?i)(?:{_KEY})\s*(?:\[([^\]]*)\]|(.*))")
_Labels = list[tuple[str, str]]


def listed_labels(lines: Sequence[str], width: int) -> _Labels:
    """A name and a unit for each of `width` fields, or nothing if no list has that length."""
    lines = [line[:5000] for line in lines]
    numbered = {int(found[1]): found[2] for line in lines if (found := _NUMBERED.match(line))}
    axes = {found[1].lower(): _label(found[2]) for line in lines if (found := _AXIS.match(line))}
    labels = [_label(numbered[number]) for number in sorted(numbered)]
    if len(labels) == width > 1:
        return labels
    if "x" in axes:  # the numbered ones are then the curves over that axis
        name, unit = axes.get("y", ("", ""))
        curves = labels if len(labels) == width - 1 else [(name * (width == 2), "")] * (width - 1)
        return [axes["x"], *((name, own or unit) for name, own in curves)]
    for found in filter(None, map(_LIST.search, lines)):
        items = found[1] or found[2] or ""
        for names in (re.split(r"[,;\t]", items), items.split()):
            if len(names) == width > 1 and all(re.search(r"[^\W\d]", name) for name in names):
                return list(map(_label, names))
    return []


def _label(text: str) -> tuple[str, str]:
    """The name and the unit in "Time (ms)", or in "prdM: Pressure [db]", whose name is "prdM"."""
    text = text.strip(" \t\"',;")
    stem, unit = split_unit(" " + text)
    return text.partition(": ")[0] if stem.strip() else "", unit
