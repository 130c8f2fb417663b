"""What the name of a column says about its role."""

import re
import unicodedata
from functools import lru_cache

from sinetrend._readers.base.units import is_unit, seconds_in, split_unit

YEARS = "year yr yyyy yy jahr annee année año ano jaar 年"
_TIME = (
    "t ts tout time times timestamp timestamps datetime date dates elapsed epoch unix unixtime utc "
    "uptime runtime timer zeit zeitstempel uhrzeit messzeit datum temps tiempo tempo tijd tid "
    "czas cas aika fecha horodatage время 时间 時間 時刻 시간 jd mjd hjd bjd bkjd btjd yyyymmdd"
)
_QUALIFIERS = (
    "abs absolute rel relative local system device host pc gps log sample sampling test total "
    "decimal stamp since start from of in the and sensor record measurement experiment run "
    "value values axis x step offset sim simulation real frame event"
)
_COUNTER = (
    "index idx i n no nr num number id row rows record rec sample samples sequence seq scan "
    "line point points frame counter sweep packet unnamed reading nseq pt sub subframe"
)
_TIME_WORDS, _QUALIFIER_WORDS, _COUNTER_WORDS = (
    frozenset(words.split()) for words in (_TIME, _QUALIFIERS, _COUNTER)
)
_TAG = (
    "id channel sensor device node tag station run site table name tagname field measurement "
    "parameter variable metric signal topic series item key address"
)
_IDENTIFIER = "id no nr num number serial sn code site station wban wbanno"
_FLAG = "flag flags status state quality qc qf mode alarm error valid marker event cd"
_TAG_WORDS, _IDENTIFIER_WORDS, _FLAG_WORDS = (
    frozenset(words.split()) for words in (_TAG, _IDENTIFIER, _FLAG)
)
_TEMPERATURE = re.compile(r"T(?:[ _]?\d+)?|t\d+")
_ABSCISSAS = (("x",), ("x", "axis"), ("x", "value"), ("x", "values"))


@lru_cache(maxsize=4096)
def words_of(name: str) -> tuple[str, ...]:
    """The lower-case words of a name in any style: "ElapsedTime", "elapsed_time"."""
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", unicodedata.normalize("NFKC", name))
    return tuple(re.findall(r"[^\W\d_]+", spaced.lower()))


@lru_cache(maxsize=4096)
def names_time(name: str) -> bool:
    """Whether a name means time and nothing else: "Time (s)" does, "Rise time" does not."""
    stem, unit = split_unit(name)
    if (_TEMPERATURE.fullmatch(stem) or is_unit(unit)) and not seconds_in(unit):
        return False
    rest = [word for word in words_of(stem) if word not in _QUALIFIER_WORDS]
    return bool(rest) and all(word in _TIME_WORDS or _is_time_unit(word) for word in rest)


def mentions_time(name: str) -> bool:
    """Whether a name may be that of a time axis, given values that behave like one."""
    words = words_of(split_unit(name)[0])
    return (
        words in _ABSCISSAS
        or not _TIME_WORDS.isdisjoint(word for word in words if word != "t")
        or any(word.startswith("time") or word.endswith(("time", "zeit")) for word in words)
    )


def field_name(name: str) -> str:
    """The name of a date's field without what all of them share: "day" of "obs_day (UTC)"."""
    return re.sub(
        r"#|^(?:obs|local|utc|start)[ _.]|[ _.(]+(?:utc|gmt|local|lst)\)?$", "", name.lower()
    )


def names_counter(name: str) -> bool:
    """Whether a name is that of a row number."""
    words = words_of(split_unit(name)[0])
    return name.strip() in ("#", "№") or (bool(words) and _COUNTER_WORDS.issuperset(words))


def names_tag(name: str) -> bool:
    """Whether a name is that of a column which says what each row measures."""
    words = words_of(name)
    return not _TAG_WORDS.isdisjoint(words[-2:-1] if words[-1:] == ("index",) else words[-1:])


def names_identifier(name: str) -> bool:
    """Whether a name is that of a number which stands for a thing, such as "site_no"."""
    return not _IDENTIFIER_WORDS.isdisjoint(words_of(name)[-1:])


def names_flag(name: str) -> bool:
    """Whether a name is that of a code for a state or a quality."""
    return not _FLAG_WORDS.isdisjoint(words_of(name)[-1:])


def unit_in_name(name: str) -> str:
    """The time unit that is one of a name's words, as in "seconds_elapsed" or "TimeMs"."""
    return next((word for word in words_of(name) if _is_time_unit(word)), "")


def _is_time_unit(word: str) -> bool:
    """Whether a word can only be a time unit. "day" may be part of a date, and "h" anything."""
    is_vague = word in ("d", "h", "s", "day", "year", "week", "tag", "std", "min", "fs")
    return not is_vague and bool(seconds_in(word))
