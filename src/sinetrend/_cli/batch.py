"""`sinetrend batch`."""

import glob
import sys
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Any

import typer

from sinetrend._cli import files, terminal
from sinetrend._cli.journal import Journal, Row, journal_of, journalling, key_of
from sinetrend._cli.options import Json, Model, Reading, Selection, Shared, output_option
from sinetrend._cli.rows import Job, failed, table_of
from sinetrend._errors import Error, InputError

_CONNECT_SECONDS = 10


def batch(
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
) -> None:
    """Fit many files: one table row for each file and --value column."""
    job, names = Job(reading, selection.sharing(shared), model, shared), _expand(paths, table)
    job.check()
    files.check_table_name(table)
    files.check_targets([table, table and journal_of(table)], names)
    with journalling(table) as journal, _cluster(scheduler) as client:
        rows = _run(job, names, journal, jobs, client)
        if table:
            files.write_table(table, [table_of(rows)])
    if json:
        terminal.print_json(rows)
    elif not table:
        sys.stdout.write(files.as_text(table_of(rows)).write_csv())
    failures = [row for row in rows if row["error"]]
    for row in failures[:5]:
        terminal.complain(f"{row['file']}: {row['error']}")
    warned = sum(bool(row["warnings"]) for row in rows)
    terminal.complain(f"Rows: {len(rows):,}. Failed: {len(failures):,}. With warnings: {warned:,}.")
    if table:
        terminal.complain(f"The table is in {table}.")
    if failures:
        raise typer.Exit(1)


def _expand(paths: list[str], table: Path | None) -> list[str]:
    """The files of each folder, and of each pattern that no shell has expanded."""
    names = []
    for path in paths:
        if path == "-":
            raise InputError("A batch reads files, not standard input. Use sinetrend fit for that.")
        if Path(path).is_dir():
            inside = (p for p in sorted(Path(path).iterdir()) if p.is_file() and p.name[0] != ".")
            names += [
                str(p) for p in inside if not (table and files.is_same(journal_of(table), str(p)))
            ]
        else:
            names += [path] if Path(path).exists() else sorted(glob.glob(path)) or [path]  # noqa: PTH207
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


def _run(job: Job, names: list[str], journal: Journal, jobs: int | None, client: Any) -> list[Row]:
    from sinetrend._workflows.pool import run_all

    settings = (
        asdict(job.reading) | asdict(job.selection) | asdict(job.model) | {"shared": job.shared}
    )
    keys = [key_of(name, settings) for name in names]
    done = {i: journal.finished[key] for i, key in enumerate(keys) if key in journal.finished}
    if done:
        terminal.complain(f"Resuming: {len(done):,} of {len(names):,} files are already done.")
    left = [i for i in range(len(names)) if i not in done]
    items = ((names[i], str(Path(names[i]).absolute())) for i in left)
    with (
        terminal.progress("Fitting", len(left)) as advance,
        closing(run_all(job, items, jobs, client)) as results,
    ):
        for position, rows in results:
            i = left[position]
            done[i] = [failed(names[i], None, rows)] if isinstance(rows, Error) else rows
            if not any(row["error"] for row in done[i]):  # a failure is worth another try
                journal.add(keys[i], done[i])
            advance()
    return [row for i in range(len(names)) for row in done[i]]
