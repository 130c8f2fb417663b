"""Writing outputs: whole or not at all, and never over a measurement."""

import os
import re
import shlex
import tempfile
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, BinaryIO, NamedTuple

from sinetrend import __version__
from sinetrend._base.errors import InputError
from sinetrend._base.writing import as_write_error, atomically, exists

if TYPE_CHECKING:
    import polars as pl
    from matplotlib.figure import Figure

    from sinetrend._cli.rows import Entry
    from sinetrend._present.report import Section
    from sinetrend._present.summary import Summary
    from sinetrend._present.units import Labels

_FIGURE_KINDS = ("png", "svg", "pdf", "jpg", "jpeg")
_NOT_TABLES = (
    *_FIGURE_KINDS,
    "wav",
    "flac",
    "xlsx",
    "xls",
    "ods",
    "npy",
    "npz",
    "mat",
    "h5",
    "tdms",
)
_FAMILIES = (
    (".cfg", ".dat", ".hdr", ".inf"),
    (".sigmf-meta", ".sigmf-data"),
    (".tdms", ".tdms_index"),
)
"""Endings of files that belong together."""
_HEAD = 4096
_OUTPUTS = re.compile(
    rb"t,y,model,trend,|t,significant,frequency,|file,channel,significant,"
    rb'|\{\s*"format": ?\d+,\s*"significant"'
    rb'|<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">\s*<meta http-equiv="Content-S'
    rb"|(?i:\s*<(svg|\?xml[^>]*>\s*<!doctype svg))"
    rb"|\x89PNG|%PDF|\xff\xd8\xff"
)


def check_targets(targets: Iterable[Path | None], inputs: Sequence[str]) -> None:
    """Refuse, before any work, outputs that cannot be written or would destroy data."""
    wanted = [target for target in targets if target is not None]
    for i, target in enumerate(wanted):
        with as_write_error(target):
            is_there = exists(target)
        if is_there and any(is_same(target, part) for name in inputs for part in _parts_of(name)):
            raise InputError(
                f"{target} is an input, and would be overwritten. Choose another name."
            )
        if target.is_file() and not (is_output(target) or is_same(target, "/dev/stdout")):
            raise InputError(
                f"{target} exists and is no output of sinetrend, so it may be a measurement. "
                "Choose another name, or delete the file first."
            )
        if any(target.resolve() == other.resolve() for other in wanted[:i]):
            raise InputError(f"{target} is named for two outputs. Give each its own.")
        if target.is_dir() or not os.access(target.resolve().parent, os.W_OK):
            raise InputError(
                f"Cannot write {target}. Name a file in a folder that you may write to."
            )


def _parts_of(name: str) -> list[str]:
    """An input, and the other files of a format that has several."""
    path = Path(name)
    if not any(path.suffix.lower() in family for family in _FAMILIES):
        return [name]
    endings = (end for family in _FAMILIES if path.suffix.lower() in family for end in family)
    return [
        str(path.with_suffix(case(end))) for end in endings for case in (str.lower, str.upper)
    ] + [name]


def is_output(path: Path) -> bool:
    """Whether a file begins as our tables, fits, pages or figures do, or is a few words of text."""
    try:
        if not path.is_file():
            return False
        with path.open("rb") as stream:
            head = stream.read(_HEAD)
    except OSError:
        return False
    if head.startswith(b"PAR1"):
        head = _parquet_columns(path)
    is_remark = len(head) < _HEAD // 16 and not re.search(rb"[^\s -~]|\d\D+\d", head)
    return is_remark or bool(_OUTPUTS.match(head))


def _parquet_columns(path: Path) -> bytes:
    import polars as pl

    try:
        return ",".join(pl.read_parquet_schema(path)).encode()
    except pl.exceptions.PolarsError:
        return b""


def is_same(target: Path, source: str) -> bool:
    """Whether both name one existing file, through any links. "-" is standard input's."""
    try:
        return os.path.samestat(
            target.stat(), os.fstat(0) if source == "-" else Path(source).stat()
        )
    except OSError:
        return False


def check_table_name(path: Path | None) -> None:
    """Refuse a name under which a table would pass for another kind of file."""
    if path is not None and path.suffix[1:].lower() in _NOT_TABLES:
        raise InputError(f"Cannot write a table as {path}. End its name in .csv or .parquet.")


def check_figure_name(path: Path | None) -> None:
    """Refuse a figure of an unknown kind."""
    if path is not None and path.suffix[1:].lower() not in _FIGURE_KINDS:
        raise InputError(f"Cannot draw {path}. End its name in .png, .svg or .pdf.")


def as_text(table: "pl.DataFrame") -> "pl.DataFrame":
    """Put a quote before text that a spreadsheet would run as a formula."""
    import polars as pl

    return table.with_columns(pl.col(pl.String).str.replace(r"^(\s*[=+\-@]|[\t\r])", "'$1"))


def write_table(path: Path, chunks: Iterable["pl.DataFrame"]) -> None:
    """Rows that come in chunks: as Parquet if the name says so, and else as CSV."""
    with atomically(path) as stream:
        if path.suffix.lower() in (".parquet", ".pq"):
            _write_parquet(stream, chunks, path)
            return
        for i, chunk in enumerate(chunks):
            as_text(chunk).fill_nan(None).write_csv(stream, include_header=not i)


def _write_parquet(stream: BinaryIO, chunks: Iterable["pl.DataFrame"], path: Path) -> None:
    """Polars cannot append to a Parquet file, so the chunks wait on disk."""
    import polars as pl

    beside = path.resolve().parent if path.is_file() or not path.exists() else None
    try:
        with tempfile.TemporaryDirectory(".sinetrend", ".", beside) as folder:
            names = []
            for i, chunk in enumerate(chunks):
                names.append(Path(folder, str(i)))
                chunk.write_parquet(names[-1], compression="lz4")
            pl.scan_parquet(names, glob=False, low_memory=True).sink_parquet(stream)
    except pl.exceptions.ComputeError as error:  # its word for a full disk
        raise OSError(str(error).splitlines()[0]) from error


@contextmanager
def _drawing(path: Path) -> Iterator[BinaryIO]:
    with warnings.catch_warnings(), atomically(path) as stream:
        warnings.filterwarnings("ignore", "Glyph")  # a name's letter that the font lacks
        yield stream


def write_figure(path: Path, figure: "Figure") -> None:
    """In the format that the name's ending says."""
    with _drawing(path) as stream:
        figure.savefig(stream, format=path.suffix[1:].lower())


class About(NamedTuple):
    """Where a report comes from."""

    file: str
    notes: Sequence[str]
    """On how the file was read."""
    arguments: list[str]
    """Of the command."""


def write_report(path: Path, sections: Sequence["Section"], about: About) -> None:
    """The page for one file."""
    from sinetrend._present.report import page

    title = "standard input" if about.file == "-" else Path(about.file).name
    command = shlex.join(["sinetrend", *about.arguments])
    with _drawing(path) as stream:
        stream.write(
            page(title, sections, about.notes, command, __version__).encode(errors="replace")
        )


def write_survey(path: Path, entries: Sequence["Entry"], arguments: list[str]) -> None:
    """The page for a batch."""
    from sinetrend._present.survey import Item, survey_page

    items = [Item(entry.row, entry.sketch) for entry in entries]
    with _drawing(path) as stream:
        page = survey_page(items, shlex.join(["sinetrend", *arguments]), __version__)
        stream.write(page.encode(errors="replace"))


def write_figure_and_report(
    plot: Path | None,
    report: Path | None,
    kind: str,
    figure: "Figure",
    summary: "Summary",
    labels: "Labels",
    about: About,
) -> None:
    """Whichever is asked for, of a result that has one figure."""
    from sinetrend._present.report import Section

    if plot:
        write_figure(plot, figure)
    if report:
        write_report(report, [Section(labels.name, summary, {kind: figure})], about)


def numbered(path: Path | None, count: int) -> list[Path]:
    """A name for each channel's file: F.png, F-2.png and so on."""
    return (
        [path, *(path.with_stem(f"{path.stem}-{i}") for i in range(2, count + 1))] if path else []
    )
