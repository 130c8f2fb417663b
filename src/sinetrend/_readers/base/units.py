"""Units, as headers spell them."""

import re
from functools import lru_cache

PREFIXES = {
    "p": 1e-12, "n": 1e-9, "u": 1e-6, "µ": 1e-6, "μ": 1e-6, "m": 1e-3,
    "": 1.0, "k": 1e3, "K": 1e3, "M": 1e6, "G": 1e9,
}  # fmt: skip
_TIME_SPELLINGS = {
    1e-15: "fs femtosecond",
    1e-12: "ps psec picosecond",
    1e-9: "ns nsec nanos nanosecond nanosekunde",
    1e-6: "us µs μs usec µsec μsec micros microsec microsecond microseconde mikrosekunde",
    1e-3: "ms msec millis millisec millisecond milliseconde millisekunde",
    1.0: "s sec sek seg second seconde secondi sekunde segundo \u0441 сек 秒",
    60.0: "min minute minuto minuti",
    3600.0: "h hr hour std stunde heure hora",
    86400.0: "d day tag tage jour",
    604800.0: "wk week",
    31557600.0: "yr year",
}
_SECONDS = {word: size for size, words in _TIME_SPELLINGS.items() for word in words.split()}
_SYMBOLS = {
    "volt": "V", "volts": "V", "ampere": "A", "amperes": "A", "amp": "A", "amps": "A",
    "watt": "W", "watts": "W", "newton": "N", "newtons": "N", "pascal": "Pa", "hertz": "Hz",
    "millivolt": "mV", "millivolts": "mV", "degc": "°C", "deg c": "°C", "degf": "°F",
    "deg f": "°F", "℃": "°C", "℉": "°F",
}  # fmt: skip
_ATOM = (
    r"(?:[pnuµμmcdhkKMG]?(?:V|A|W|Wh|VA|var|N|Nm|Pa|bar|Hz|m|g|l|L|s|T|J|K|Ω|[Oo]hms?|rad|S)"
    r"|[°º] ?[CF]?|C|F|%|%RH|deg|dB\w{0,2}|psi[ag]?|rpm|RPM|pp[mb]|in|ft|h|min|lu?x|counts?|G)"
    r"(?:\^?-?[23]|[²³])?"
)
KNOWN_UNIT = rf"(?:1/)?{_ATOM}(?:[/*·]{_ATOM})*"
_KNOWN = re.compile(KNOWN_UNIT)
_WIDE_BRACKETS = str.maketrans("\uff08\uff09\uff3b\uff3d", "()[]")
_BRACKETED = re.compile(r"(\s?)(?:\(([^()]*)\)|\[([^\[\]]*)\]|\{([^{}]*)\})")
_OPENING = re.compile(r"\[([^\[\]]*)\](?=.)")  # as in "[CO2]_ppm", where it names what is measured
_TRAILING = re.compile(r"(?:\s*/\s*|\s+in\s+|,\s*|_|\s+)(?=([^\s_]+)$)")
_MULTIPLE = re.compile(r"[x×*]?\s*(\d{1,6}(?:\.\d{1,9})?(?:e[+-]?\d{1,2})?)\s*(\D+)")  # noqa: RUF001


def seconds_in(unit: str) -> float | None:
    """The length of a time unit such as "ms", "Hours" or "10 us"; `None` for any other."""
    if unit == "FS":  # full scale
        return None
    word = re.split(r"\s+(?:since|from|after)\s", unit.lower())[0].strip(" .")
    if multiple := _MULTIPLE.fullmatch(word):
        return float(multiple[1]) * (seconds_in(multiple[2]) or 0.0) or None
    singular = word[:-1] if len(word) > 2 and word[-1] in "sn" else word
    return _SECONDS.get(word) or _SECONDS.get(singular)


def is_unit(text: str) -> bool:
    """Whether `text` is a unit in common use."""
    return bool(text.lower() in _SYMBOLS or _KNOWN.fullmatch(text) or seconds_in(text))


def symbol(text: str) -> str:
    """A unit without its brackets, and as a symbol where it is spelled out."""
    text = text.strip()
    if text[:1] + text[-1:] in ("()", "[]", "{}"):
        text = text[1:-1].strip()
    return "" if text in ("-", "Value") else _SYMBOLS.get(text.lower(), text)


@lru_cache(maxsize=4096)
def split_unit(name: str) -> tuple[str, str]:
    """The stem and the unit of a name such as "U (mV)", "t/ms", "time_s" or "Zeit in s"."""
    name = name.translate(_WIDE_BRACKETS)
    if (opening := _OPENING.match(name)) and not is_unit(opening[1]):
        return name, split_unit("x" + name[opening.end() :])[1]
    for match in reversed(list(_BRACKETED.finditer(name))):
        inner = (match[2] or match[3] or match[4] or "").strip()
        set_apart = match[1] or match[2] is None  # V(out) names a node, and no unit
        is_remark = ": " in inner or len(inner) > 20 or inner.isdigit()
        if is_unit(inner) or (set_apart and not is_remark):
            return (name[: match.start()] + name[match.end() :]).strip(), symbol(inner)
    bare = _BRACKETED.sub("", name).strip()
    for match in _TRAILING.finditer(bare[:200]):
        # "Phase A" and "accel_g" name channels more often than they state units.
        is_marked = match[0].strip(" _") or len(match[1]) > 1 or match[1] in "shV%"
        if match.start() and is_marked and is_unit(match[1]):
            return bare[: match.start()], symbol(match[1])
    return name, ""
