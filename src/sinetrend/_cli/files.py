"""Writing outputs: whole or not at all, and never over an input."""

import os
import secrets
import shlex
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, BinaryIO

from sinetrend import __version__
from sinetrend._errors import InputError

if TYPE_CHECKING:
    import polars as pl
    from matplotlib.figure import Figure

    from sinetrend._present.report import Section

_FIGURE_KINDS = ("png", "svg", "pdf", "jpg", "jpeg")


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


def check_figure_name(path: Path | None) -> None:
    """Refuse a figure of an unknown kind."""
    if path is not None and path.suffix[1:].lower() not in _FIGURE_KINDS:
        raise InputError(f"Cannot draw {path}. End its name in .png, .svg or .pdf.")


@contextmanager
def atomically(path: Path) -> Iterator[BinaryIO]:
    """Write to a new file beside `path`, which takes its place only once complete."""
    special = path.exists() and not path.is_file()  # a pipe or a device must not be replaced
    target = path.resolve()
    draft = path if special else target.with_name(f".{secrets.token_hex(6)}.sinetrend")
    try:
        with draft.open("wb" if special else "xb") as stream:
            yield stream
            stream.flush()
            if not special:
                os.fsync(stream.fileno())
        if not special:
            draft.replace(target)
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror or error}.") from error
    finally:
        if not special:
            draft.unlink(missing_ok=True)


def as_text(table: "pl.DataFrame") -> "pl.DataFrame":
    """Put a quote before text that a spreadsheet would run as a formula."""
    import polars as pl

    return table.with_columns(pl.col(pl.String).str.replace(r"^(\s*[=+\-@]|[\t\r])", "'$1"))


def write_table(path: Path, table: "pl.DataFrame") -> None:
    """As Parquet if the name says so, else as CSV."""
    with atomically(path) as stream:
        if path.suffix.lower() in (".parquet", ".pq"):
            table.write_parquet(stream)
        else:
            as_text(table).fill_nan(None).write_csv(stream)


@contextmanager
def _drawing(path: Path) -> Iterator[BinaryIO]:
    with warnings.catch_warnings(), atomically(path) as stream:
        warnings.filterwarnings("ignore", "Glyph")  # a name's letter that the font lacks
        yield stream


def write_figure(path: Path, figure: "Figure") -> None:
    """In the format that the name's ending says."""
    with _drawing(path) as stream:
        figure.savefig(stream, format=path.suffix[1:].lower())


def write_report(
    path: Path, file: str, sections: Sequence["Section"], notes: Sequence[str], arguments: list[str]
) -> None:
    """The page for one file, made by the command with these `arguments`."""
    from sinetrend._present.report import page

    title = "standard input" if file == "-" else Path(file).name
    with _drawing(path) as stream:
        text = page(title, sections, notes, shlex.join(["sinetrend", *arguments]), __version__)
        stream.write(text.encode(errors="replace"))
