"""Raw IQ files: interleaved I and Q, little-endian, with no header. The suffix gives the type."""

import re
from pathlib import Path

from sinetrend._base.errors import InputError
from sinetrend._readers.base.table import Table
from sinetrend._readers.formats.packed import Block, Packed, SampleType, cut_short, framed
from sinetrend._readers.source import Contents, File

_ENDINGS = {
    ("f", 4): ".cf32 .fc32 .cfile",
    ("f", 8): ".cf64 .fc64",
    ("i", 4): ".cs32 .ci32 .sc32",
    ("i", 2): ".cs16 .ci16 .sc16",
    ("i", 1): ".cs8 .ci8 .sc8",
    ("u", 2): ".cu16",
    ("u", 1): ".cu8",
}
_TYPES = {end: SampleType("<", *key) for key, ends in _ENDINGS.items() for end in ends.split()}
_AMBIGUOUS = (".iq", ".raw", ".bin")
_PRINTABLE = bytes(range(32, 127)) + b"\t\n\r"
# Gzip, MATLAB and text files are recognised by their contents, whatever their suffix.
_OTHER = re.compile(rb"\x1f\x8b\x08[\0-\x1f]|MATLAB |(?=.*\d\r?\n)[\t\n\r -~]{16,}\Z", re.DOTALL)


def is_raw_iq(file: File) -> bool:
    """Whether the ending names a type of IQ samples, and the contents do not contradict it."""
    return _ending(file.path) in _TYPES and not _OTHER.match(file.raw[:4096])


def describe_raw_iq(contents: Contents, path: Path | None) -> Packed:
    """Where the samples of a raw IQ file lie."""
    sample = _TYPES[_ending(path)]
    length, spare = divmod(len(contents), 2 * sample.width)
    notes = [f"The file is read as raw IQ samples, by its ending {_ending(path)}."]
    outline = Table([], notes=notes + cut_short(spare), is_iq=True)
    return framed(contents, sample, (Block(0, length),), 1, outline)


def refuse_untyped_samples(file: File) -> None:
    """Refuse binary data whose ending is common for samples but gives no type."""
    opening = file.raw[:4096]
    is_binary = len(opening.translate(None, _PRINTABLE)) > len(opening) / 20
    if is_binary and (ending := _ending(file.path)) in _AMBIGUOUS:
        raise InputError(
            f"The file is neither text nor a format that can be read, and {ending} does not say "
            "how its samples are stored. If they are raw IQ, rename it to end in .cf32 or .cf64 "
            "(floats), .cs32, .cs16 or .cs8 (signed integers), or .cu16 or .cu8 (unsigned)."
        )


def _ending(path: Path | None) -> str:
    return Path(path.name.lower().removesuffix(".gz")).suffix if path else ""
