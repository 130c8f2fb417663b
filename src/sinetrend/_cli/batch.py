"""`sinetrend batch`."""

import glob
import sys
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Any

import typer

from sinetrend._base.errors import Error, InputError
from sinetrend._cli import files, terminal
from sinetrend._cli.journal import Journal, journal_of, journalling, key_of
from sinetrend._cli.options import Json, Model, Reading, Selection, Shared, output_option
from sinetrend._cli.rows import Entry, Job

_CONNECT_SECONDS = 10
_SHOWN = 5
"""Of the failures, and of the guesses about the files."""
_PARTS = 8
"""The most parts of a wide file, since each reads it anew; and the fewest columns in one."""


def batch(
    context: typer.Context,
    paths: Annotated[
        list[str], typer.Argument(metavar="FILE...", help="Data files, or folders of them.")
    ],
    reading: Reading,
    selection: Selection,
    model: Model,
    shared: Shared = False,
    table: Annotated[
        Path | None,
        output_option(
            "--table",
            "F.csv",
            "Write the table (.csv or .parquet). An interrupted run then resumes.",
        ),
    ] = None,
    jobs: Annotated[
        int | None, typer.Option("--jobs", metavar="N", help="Local workers; all cores by default.")
    ] = None,
    scheduler: Annotated[
        str | None,
        typer.Option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster instead."),
    ] = None,
    json: Json = False,
    report: Annotated[
        Path | None,
        output_option("--report", "F.html", "Write one page of all records, and rank the table."),
    ] = None,
) -> None:
    """Fit many files: one table row for each file and --value column.

    Records of one period form a group. With --shared, a row has its gain and relative phase too.
    """
    from sinetrend._workflows.groups import grouped, ranks
    from sinetrend._workflows.survey import frame_of

    job = Job(reading, selection.sharing(shared), model, shared, report is not None)
    names = _expand(paths, [path for path in (table, report) if path])
    job.check()
    files.check_table_name(table)
    files.check_targets([table, report], names)
    with journalling(table) as journal, _cluster(scheduler) as client:
        entries = _run(job, names, journal, jobs, client)
        rows = grouped([entry.row for entry in entries])
        order = ranks(rows) if report and not shared else range(len(rows))
        entries, rows = [entries[i]._replace(row=rows[i]) for i in order], [rows[i] for i in order]
        is_empty = all(row["n_used"] is None for row in rows)
        table, report = (_unless_kept(path, is_empty) for path in (table, report))
        if table:
            files.write_table(table, [frame_of(rows)])
        if report:
            files.write_survey(report, entries, context.obj)
    if json:
        terminal.print_json(rows)
    elif not table:
        text = files.as_text(frame_of(rows)).write_csv()
        sys.stdout.write(terminal.plain(text) if sys.stdout.isatty() else text)
    _conclude(entries, is_empty, table, report)


def _unless_kept(path: Path | None, is_empty: bool) -> Path | None:
    """An earlier result is not replaced by one that holds no fit."""
    if path and is_empty and path.is_file() and path.stat().st_size:
        terminal.complain(f"Nothing was fitted, so {path} is left as it was.")
        return None
    return path


def _conclude(
    entries: list[Entry], is_empty: bool, table: Path | None, report: Path | None
) -> None:
    doubts = dict.fromkeys(doubt for entry in entries for doubt in entry.doubts)
    terminal.show_notes(list(doubts)[:_SHOWN])
    failures = [entry.row for entry in entries if entry.has_failed or is_empty]
    for row in failures[:_SHOWN]:
        terminal.complain(": ".join(filter(None, (row["file"], row["channel"], row["error"]))))
    warned = sum(bool(entry.row["warnings"]) for entry in entries)
    counts = f"Rows: {len(entries):,}. Failed: {len(failures):,}. With warnings: {warned:,}."
    blank = sum(entry.is_blank for entry in entries) * (not is_empty)
    counts += f" With a tone: {sum(bool(entry.row['significant']) for entry in entries):,}."
    terminal.complain(counts + f" Constant or empty: {blank:,}." * bool(blank))
    for name, path in (("table", table), ("report", report)):
        if path:
            terminal.complain(f"The {name} is in {path}.")
    if failures:
        raise typer.Exit(1)


def _expand(paths: list[str], outputs: list[Path]) -> list[str]:
    """The files of each folder, and of each pattern that no shell has expanded.

    What an earlier run of this command wrote there is no input.
    """
    own = [*filter(files.is_output, outputs), *map(journal_of, outputs)]
    names: list[str] = []
    for path in paths:
        if path == "-":
            raise InputError("A batch reads files, not standard input. Use sinetrend fit for that.")
        if Path(path).is_dir():
            inside = (p for p in sorted(Path(path).iterdir()) if p.is_file() and p.name[0] != ".")
            names += map(str, inside)
        else:
            names += [path] if Path(path).exists() else sorted(glob.glob(path)) or [path]  # noqa: PTH207
    names = [name for name in names if not any(files.is_same(path, name) for path in own)]
    if not names:
        raise InputError("There are no files in what was given. Name files, or a folder of them.")
    return names


@contextmanager
def _cluster(address: str | None) -> Iterator[Any]:
    if address is None:
        yield None
        return
    try:
        from distributed import Client
    except ImportError:
        raise InputError('--scheduler needs Dask: pip install "sinetrend[dask]"') from None
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"No Dask scheduler answers at {address}: {error}") from error
    with client:
        if not client.nthreads():
            terminal.complain("The cluster has no workers yet. Waiting for one.")
        yield client


def _run(
    job: Job, names: list[str], journal: Journal, jobs: int | None, client: Any
) -> list[Entry]:
    from sinetrend._workflows.pool import run_all

    settings = asdict(job.reading) | asdict(job.selection) | asdict(job.model)
    settings |= {"shared": job.shared, "sketches": job.sketches}
    parts = [(name, part) for name in names for part in _parts(job, names)]
    keys = [key_of(name, settings | {"part": part.start}) for name, part in parts]
    kept = ((i, journal.finished[key]) for i, key in enumerate(keys) if key in journal.finished)
    done = {i: [Entry(*entry) for entry in entries] for i, entries in kept}
    noun = "files" if len(parts) == len(names) else "parts"
    if done:
        terminal.complain(f"Resuming: {len(done):,} of {len(parts):,} {noun} are already done.")
    left = [i for i in range(len(parts)) if i not in done]
    items = ((parts[i][0], str(Path(parts[i][0]).absolute()), parts[i][1]) for i in left)
    with (
        terminal.progress("Fitting", len(left)) as advance,
        closing(run_all(job, items, jobs, client)) as results,
    ):
        for position, found in results:
            i = left[position]
            done[i] = [job.failure(parts[i][0], None, found)] if isinstance(found, Error) else found
            if not any(entry.has_failed for entry in done[i]):  # a failure is worth another try
                journal.add(keys[i], done[i])
            advance()
    return [entry for i in range(len(parts)) for entry in done[i]]


def _parts(job: Job, names: list[str]) -> list[slice]:
    """The columns of a lone wide file are dealt out, so that all workers have a share."""
    from sinetrend._cli.source import Source

    count = 0
    if len(names) == 1 and not job.shared and job.selection.value:
        with suppress(Error):  # its row will say why
            count = len(job.keys_of(Source(names[0], job.reading, job.selection, job.model)))
    size = max(-(-count // _PARTS), _PARTS)
    return [slice(start, start + size) for start in range(0, count, size)] or [slice(None)]
