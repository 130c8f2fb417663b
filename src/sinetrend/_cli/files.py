"""Writing outputs: whole or not at all, and never over an input."""

import os
import shlex
import tempfile
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, BinaryIO, NamedTuple

from sinetrend import __version__
from sinetrend._errors import InputError
from sinetrend._writing import atomically

if TYPE_CHECKING:
    import polars as pl
    from matplotlib.figure import Figure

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


def check_targets(targets: Iterable[Path | None], inputs: Sequence[str]) -> None:
    """Refuse, before any work, outputs that cannot be written or would destroy something."""
    wanted = [target for target in targets if target is not None]
    for i, target in enumerate(wanted):
        if any(is_same(target, source) for source in inputs):
            raise InputError(
                f"{target} is an input, and would be overwritten. Choose another name."
            )
        if any(target.resolve() == other.resolve() for other in wanted[:i]):
            raise InputError(f"{target} is named for two outputs. Give each its own.")
        if target.is_dir() or not os.access(target.resolve().parent, os.W_OK):
            raise InputError(
                f"Cannot write {target}. Name a file in a folder that you may write to."
            )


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
    with tempfile.TemporaryDirectory(".sinetrend", ".", beside) as folder:
        names = []
        for i, chunk in enumerate(chunks):
            names.append(Path(folder, str(i)))
            chunk.write_parquet(names[-1], compression="lz4")
        pl.scan_parquet(names, glob=False, low_memory=True).sink_parquet(stream)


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
