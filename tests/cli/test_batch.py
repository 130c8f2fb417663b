"""Batches of files: locally, resumed, and on a real Dask cluster on loopback."""

import json
import threading
import time

import numpy as np
import polars as pl
import psutil
import pytest
from distributed import Client, LocalCluster

from sinetrend import fit, fit_many
from sinetrend._cli.rows import Job

FILES = 40


@pytest.fixture
def folder(tmp_path):
    folder, t = tmp_path / "captures", np.arange(600) / 1000
    folder.mkdir()
    for i in range(FILES):
        y = np.cos(2 * np.pi * (50 + i) * t) + np.random.default_rng(i).normal(0, 0.1, len(t))
        pl.DataFrame({"time (s)": t, "u": y}).write_csv(folder / f"{i:02}.csv")
    return folder


@pytest.fixture
def cluster():
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": 50}
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **options) as local,
        Client(local) as client,
    ):
        yield client


def test_a_bad_file_costs_one_row(run, folder, tmp_path):
    (folder / "07.csv").write_text("nothing here\n")
    assert run("batch", folder, "--table", tmp_path / "t.parquet", "--jobs", 2)[0] == 1
    table = pl.read_parquet(tmp_path / "t.parquet")
    assert table["error"].is_not_null().arg_true().to_list() == [7]
    assert table["frequency"].fill_null(57).to_list() == pytest.approx(
        range(50, 50 + FILES), abs=0.05
    )


def test_an_interrupted_batch_resumes(run, folder, tmp_path, monkeypatch):
    whole, table, seen, work = (
        run("batch", folder, "--jobs", 1)[1],
        tmp_path / "t.csv",
        [],
        Job.__call__,
    )

    def interrupted_once(job, names):
        seen.append(names)
        if len(seen) == 11:
            raise KeyboardInterrupt
        return work(job, names)

    monkeypatch.setattr(Job, "__call__", interrupted_once)
    assert run("batch", folder, "--jobs", 1, "--table", table)[0] == 130
    assert not table.exists()
    with (tmp_path / "t.csv.journal").open("a") as journal:
        journal.write('{"format": 1, "key": "cut sh')
    (folder / "03.csv").touch()  # a changed file is fitted again
    assert run("batch", folder, "--jobs", 1, "--table", table)[0] == 0
    assert len(seen) == FILES + 2
    assert table.read_text() == whole
    assert not (tmp_path / "t.csv.journal").exists()


def test_a_journal_is_not_reused_with_other_options(run, folder, tmp_path, monkeypatch):
    options = "batch", folder / "00.csv", "--table", tmp_path / "t.csv", "--json"
    with monkeypatch.context() as patch:
        patch.setattr("pathlib.Path.unlink", lambda *_, **__: None)
        run(*options)
    assert json.loads(run(*options, "--harmonics", 3)[1])[0]["harmonics"] == 3


@pytest.mark.filterwarnings(
    "ignore::ResourceWarning", "ignore::pytest.PytestUnraisableExceptionWarning"
)
@pytest.mark.slow
def test_dask_gives_the_same_table_though_a_worker_dies(run, folder, tmp_path, cluster, signal):
    table, journal, stopped = tmp_path / "t.csv", tmp_path / "t.csv.journal", []

    def stop_a_worker():
        while not table.exists() and not (journal.exists() and journal.stat().st_size > 1000):
            time.sleep(0.005)
        psutil.Process(cluster.cluster.workers[0].pid).kill()
        stopped.append(not table.exists())

    saboteur = threading.Thread(target=stop_a_worker, daemon=True)
    saboteur.start()
    status, _, err = run(
        "batch", folder, "--scheduler", cluster.scheduler.address, "--table", table
    )
    saboteur.join(10)
    assert (status, stopped) == (0, [True]), err
    assert table.read_text() == run("batch", folder, "--jobs", 1)[1]
    assert fit_many([signal], executor=cluster)[0].to_dict() == fit(*signal).to_dict()
