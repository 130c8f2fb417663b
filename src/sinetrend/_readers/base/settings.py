"""Settings, such as the rate, start and units, from the keys and values that a file states."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace

from sinetrend._readers.base.table import Doubt, Settings
from sinetrend._readers.base.units import PREFIXES, seconds_in, split_unit, symbol

IN_WORDS = "rate in a sentence"  # the key of one, which any other key outranks
_SAMPLING = (
    r"(?:adc|e[cem]g|audio|analog|device|sensor|signal|nominal)?"
    r"(?:sampl(?:e|es|ing)|scan|log(?:ging)?|digiti[sz](?:ation|ing)|"
    r"acq(?:uisition)?|record(?:ing)?|data|storage|epoch|meas(?:ure|urement)?|save)"
)
_KEYS = {
    "interval": re.compile(
        rf"{_SAMPLING}(?:time)?(?:interval|period|step|spacing)|(?:sampl(?:e|ing)|frame)time"
        r"|sampling|epochlength|(?:x|t|time|wf|horizontal)?(?:increment|incr?|interval)|delta(?:x|t|time)|dt|dx"
        r"|(?:x|t|time)(?:step|delta)|(?:h|time)resolution|timepersample"
        r"|(?:abtast|mess)?intervall|abtastzeit|ts|[采取]样间隔|サンプリング(?:周期|間隔)"
    ),
    "rate": re.compile(
        rf"(?:actual|effective)?{_SAMPLING}(?:rate|freq|frequency)(?:perchannel)?|fs|sr|s?rate|odr"
        r"|fr[eé]quenced[eé]chantillonnage|frecuenciademuestreo|[采取]样频?率|サンプリング周波数"
        r"|(?:samples|frames)persec(?:ond)?|(?:frame|update|output)rate|abtast(?:rate|frequenz)|messrate"
    ),
    "start": re.compile(
        r"(?:x|t|time)?start|start(?:ing)?time|x0|t0|x(?:zero|origin|org)|wfstartoffset|hoffset"
    ),
    "time_unit": re.compile(r"(?:horizontal|h|x|time|xaxis|wfx)units?(?:label|string)?"),
    "dimension": re.compile(r"xdimension"),
    "value_unit": re.compile(r"(?:vertical|v|y|yaxis)?units?(?:label|string)?"),
    "count": re.compile(r"n(?:o|um|umber)?(?:of)?(?:data)?(?:pts|points|samples)|recordlength"),
    "duration": re.compile(r"duration(?:time)?"),
    "sentence": re.compile(IN_WORDS.replace(" ", "")),
    "scale": re.compile(
        r"(?:y|intensity|value|data)?(?:multiplier|scal(?:e|ing)factor)|ymult|yfactor"
    ),
    "decimation": re.compile(r"(?:decimation|downsampl(?:e|ing))(?:factor|ratio)?"),
    "source": re.compile(r"source"),
    "names": re.compile(r"(?:trace|channel|signal|ch)(?:name|title)s?"),
    "name": re.compile(r"names?|labels?"),
    "missing": re.compile(r"(?:missing|nodata|fill|bad|null)(?:value|flag|code)s?|nodata|null"),
}
_FORMATS_OWN = ("Delta_X", "X0", "XInc", "XOrg")  # LVM's and Infiniium's, which outrank others
_QUANTITY = re.compile(
    r"(?:[A-Za-z]+[0-9]?:)?\s*([+-]?(?:[0-9]{1,3}(?:[ ',.][0-9]{3})+|[0-9]*)(?:[.,][0-9]+)?"
    r"(?:[eE][+-]?[0-9]{1,3})?)\.?(?![0-9:./-])\s*([^\s,;]*)"
)
_DURATION = re.compile(
    r"([0-9]{1,3}):([0-9]{2})(?::([0-9]{2}))?(\.[0-9]+)?(?:\s*[(\[]?[hms:]+[)\]]?)?"
)
_SUM = re.compile(  # two or three parts, as in "1 min 30 s"; or ISO's "PT10S"
    r"(?i)(?:PT|(?=\d+\D{1,9}\d))"
    r"(?:(\d+) ?h[a-z]*,? ?)?(?:(\d+) ?m(?:in[a-z]*)?,? ?)?(?:(\d+) ?s[a-z]*)?"
)
_PER = re.compile(r"(?i)([0-9.]+) ?(?:samples?|scans?|pts|S)? ?(?:per |/) ?([a-z]+)\.?(?:/ch)?")
# A bare "m" may be minutes, so it is no rate.
_RATE_UNIT = re.compile(r"(?!m$)([kKMGm]?)(?i:hz|hertz|(?:s|sa|samples?|pts)/s(?:ec)?|sps|1/s|/s)?")


def role_of(key: str) -> str | None:
    """The setting that a key such as "Sample Interval (ms)" or "Delta_X" gives, if any."""
    if len(key) > 60:
        return None
    squeezed = re.sub(r"[\W_]", "", _split_key(key.strip(" :=#"))[0].lower())
    return next((role for role, pattern in _KEYS.items() if pattern.fullmatch(squeezed)), None)


def _split_key(key: str) -> tuple[str, str]:
    """A key and its unit, which may be run on: "rate_hz", "INTERVAL_S", "PeriodMs"."""
    found = re.fullmatch(r"(.+?)(?:_((?i:k?hz|[mu]?s))|(?<=[a-z])(Hz|[MU]s))", key)
    if found:
        return found[1], (found[2] or found[3]).lower()
    return (key, "") if key.lower().endswith("s per second") else split_unit(key)


def interpret(pairs: Iterable[tuple[str, str]], decimal: str = ".") -> Settings:
    """The settings among pairs of a key and its value. The first usable one of a kind counts."""
    stated: dict[str, list[tuple[str, str]]] = {role: [] for role in _KEYS}
    for key, value in pairs:
        if value.strip() and (role := role_of(key)):
            stated[role].append((key.strip(" :=#"), value.strip()[:100]))
    for found in stated.values():
        found.sort(key=lambda pair: pair[0] not in _FORMATS_OWN)
    words = {role: _first_word(found) for role, found in stated.items()}
    time_unit = words["time_unit"] or ("s" if words["dimension"].lower() == "time" else "")
    default = seconds_in(time_unit) if time_unit else 1.0
    key, interval, doubts = _best_interval(
        _first_usable((k, _seconds(k, v, default, decimal)) for k, v in stated["interval"]),
        _first_usable((k, _period(k, v, decimal)) for k, v in stated["rate"]),
    )
    if not interval and stated["sentence"]:
        key, interval = _first_usable((k, _period(k, v, decimal)) for k, v in stated["sentence"])
        said = stated["sentence"][0][1]
        doubts = (Doubt(f"The header says {said!r}, assumed to be the sampling."),)
    others = {_seconds(k, v, default, decimal) for k, v in stated["interval"] if k == key}
    has_unit = any(seconds_in(value.split()[-1]) for _, value in stated["interval"])
    if len(others - {None}) > 1 and not has_unit:
        doubts += (Doubt(f"{key!r} has several values. If the first is wrong, give --rate."),)
    if re.match(r"[2-9]|1[0-9]", words["decimation"]):
        doubts += (Doubt("The stated rate is assumed to allow for the stated decimation."),)
    starts = (_seconds(*pair, default, decimal) for pair in stated["start"])
    start = next((start for start in starts if start is not None), 0.0)
    counts = [q[0] for pair in stated["count"] if (q := _quantity(*pair, decimal))]
    spans = (_seconds(*pair, None, decimal) for pair in stated["duration"] if interval)
    counts += [span / interval for span in spans if span]
    return Settings(
        count=next((round(count) for count in counts if 1 < count < 1e12), 0),
        interval=interval or None,
        interval_source=f"the stated {key!r}",
        doubts=doubts,
        start=start if abs(start) < 1e9 * (interval or 1e-3) else 0.0,
        time_unit=time_unit,
        value_unit=symbol(words["value_unit"]),
        source=words["source"],
        missing=tuple(q[0] for pair in stated["missing"] if (q := _quantity(*pair, decimal))),
    )


def nearest(levels: Sequence[Settings]) -> Settings:
    """Each setting from the first of these that states it: a channel's, its group's, the file's."""
    timed = next((level for level in levels if level.interval), Settings())
    return replace(
        timed,
        start=next((level.start for level in levels if level.start), 0.0),
        time_unit=next((level.time_unit for level in levels if level.time_unit), ""),
        value_unit=next((level.value_unit for level in levels if level.value_unit), ""),
        missing=next((level.missing for level in levels if level.missing), ()),
    )


def _first_usable(found: Iterable[tuple[str, float | None]]) -> tuple[str, float]:
    return next(((key, size) for key, size in found if size and 1e-20 < size < 1e20), ("", 0.0))


def _best_interval(
    by_interval: tuple[str, float], by_rate: tuple[str, float]
) -> tuple[str, float, tuple[str, ...]]:
    """The key to go by, its interval, and any doubts about it.

    Where a stated rate and interval agree, the rate is used, as it is rounded less. Where they do
    not, the interval is: the rate is as a rule the ADC's, from before the samples were decimated.
    """
    (key, interval), (rate_key, period) = by_interval, by_rate
    if not interval or abs(period - interval) < 0.005 * interval:
        return rate_key, period, ()
    disagrees = "The stated {!r} disagrees. If it is right, give --rate.".format
    if period and re.search(r"(?i)(record|acq|data).*period|time\W*$", key):  # may be a duration
        return rate_key, period, (Doubt(disagrees(key)),)
    if period:
        return key, interval, (Doubt(disagrees(rate_key)),)
    has_three_digits = float(f"{interval:.3g}") == interval != float(f"{interval:.2g}")
    if has_three_digits and interval < 1 and float(f"{1 / interval:.4g}") != 1 / interval:
        return key, interval, (Doubt("The interval has three digits. If rounded, give --rate."),)
    return key, interval, ()


def _first_word(pairs: list[tuple[str, str]]) -> str:
    """The first value, without the channel in front of it as in "CH1:V CH2:V"."""
    value = pairs[0][1] if pairs else ""
    return value.split()[0].partition(":")[2] if re.match(r"\w+:\S", value) else value


def _quantity(key: str, value: str, decimal: str) -> tuple[float, str] | None:
    match = _QUANTITY.match(value)
    if not match:
        return None
    digits = re.sub(r"[ ']", "", match[1])
    thousands = "," if decimal == "." else "."
    if re.fullmatch(rf"[+-]?[1-9]\d{{0,2}}(?:\{thousands}\d{{3}})+(?:\{decimal}\d+)?", digits):
        digits = digits.replace(thousands, "")
    try:
        return float(digits.replace(",", ".")), symbol(match[2].rstrip(".")) or _split_key(key)[1]
    except ValueError:
        return None


def _seconds(key: str, value: str, default: float | None, decimal: str) -> float | None:
    """A stated interval or start in seconds. `default` is the seconds in a bare number's unit."""
    if (clock := _DURATION.fullmatch(value)) and role_of(key) != "start":
        return _duration(clock, f"{key} {value}".lower())
    if parts := _SUM.fullmatch(value):
        hours, minutes, seconds = (float(part) for part in parts.groups("0"))
        return hours * 3600 + minutes * 60 + seconds
    quantity = _quantity(key, value, decimal)
    if quantity is None:
        return None
    number, unit = quantity
    if unit.lower().endswith(("hz", "/s")):
        return _period(key, value, decimal)
    is_vague = re.sub(r"\W", "", key.lower()) in ("sampling", "ts", "dx")
    if not unit and is_vague and key != "Ts":
        return None
    size = seconds_in(unit) if unit else default
    return None if size is None else number * size


def _duration(clock: re.Match[str], label: str) -> float | None:
    """Seconds from hh:mm:ss; or from two fields, where the label says which they are."""
    first, second, third, fraction = (float(field) for field in clock.groups("0"))
    if clock[3] or "h:m" in label:
        return first * 3600 + second * 60 + third + fraction
    return first * 60 + second + fraction if clock[4] or "m:s" in label else None


def _period(key: str, value: str, decimal: str) -> float | None:
    """The seconds between samples, from a stated rate."""
    if _DURATION.fullmatch(value) or _SUM.fullmatch(value):
        return _seconds(key, value, None, decimal)
    number, unit = _quantity(key, value, decimal) or (0.0, "")
    if (per := _PER.fullmatch(value)) and number > 1e-30 and (size := seconds_in(per[2])):
        return size / number
    if size := seconds_in(unit):  # loggers call "10 s" a rate too
        return number * size
    # In a unit typed all in lower case, such as "msps" or "mhz", m is mega.
    rate = _RATE_UNIT.fullmatch(unit.capitalize() if unit.islower() and unit[1:] else unit)
    return 1 / (number * PREFIXES[rate[1]]) if rate and number > 1e-30 else None
