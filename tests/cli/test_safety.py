"""Nothing is lost, and a failure of the system is one clear line. All records are synthetic."""

import json
import os
import signal
import subprocess
import sys
import time
from concurrent.futures import Executor, Future

import numpy as np
import pytest

from sinetrend import (
    Error,
    Harmonics,
    InputError,
    Polynomial,
    adc_metrics,
    fit,
    fit_channels,
    fit_many,
)
from sinetrend._base import limits

resource = pytest.importorskip("resource")
PLAIN = "--harmonics", 1, "--trend", "constant"
T = np.arange(300) / 100
Y = np.cos(31 * T) + np.random.default_rng(0).normal(0, 0.05, len(T))


@pytest.fixture(autouse=True)
def _captures(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "in").mkdir()
    for i in range(6):
        np.savetxt(f"in/{i}.csv", np.c_[T, Y], delimiter=",", header="time (s),v", comments="")


def python(*arguments, largest=resource.RLIM_INFINITY, **options):
    """In a process whose files may not grow past `largest`, as on a full disk."""
    return subprocess.run(
        [sys.executable, *map(str, arguments)],
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (largest, largest)),
        **{"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True} | options,
    )


@pytest.mark.parametrize("flag", ["--output", "--save", "--report"])
def test_no_output_replaces_a_measurement(run, tmp_path, flag):
    before = (tmp_path / "in/0.csv").read_bytes()
    status, _, err = run("fit", "in/1.csv", *PLAIN, flag, "in/0.csv")
    assert status == 2 and "measurement" in err
    assert run("batch", "--table", "in/0.csv", "in/1.csv", *PLAIN)[0] == 2
    assert (tmp_path / "in/0.csv").read_bytes() == before


def test_every_output_may_replace_its_own_kind(run):
    outputs = "--save", "a.json", "--plot", "a.svg", "--report", "a.html", "--output"
    for name in ["a.csv"] * 2 + ["a.parquet"] * 2:
        assert run("fit", "in/1.csv", *PLAIN, *outputs[6 * (name != "a.csv") :], name)[0] == 0


def test_no_output_replaces_the_other_file_of_a_pair(run, tmp_path):
    about = {"core:datatype": "rf32_le", "core:sample_rate": 100, "core:version": "1.0.0"}
    (tmp_path / "r.sigmf-meta").write_text(json.dumps({"global": about, "captures": []}))
    Y.astype("<f4").tofile("r.sigmf-data")
    status, _, err = run("fit", "r.sigmf-meta", *PLAIN, "--output", "r.sigmf-data")
    assert status == 2 and "is an input" in err


def test_a_batch_runs_again_in_its_folder_and_keeps_a_good_table(run, tmp_path):
    options = *PLAIN, "--jobs", 1, "--table", "in/all.csv"
    assert [run("batch", "in", *options)[0] for _ in range(2)] == [0, 0]
    before = (tmp_path / "in/all.csv").read_text()
    status, _, err = run("batch", "ni", *options)
    assert status == 1 and "left as it was" in err
    assert (tmp_path / "in/all.csv").read_text() == before and len(before.splitlines()) == 7


def test_a_replaced_file_keeps_its_permissions(tmp_path):
    (path := tmp_path / "fit.json").touch(0o640)
    fit(T, Y, Harmonics(1), Polynomial(0)).save(path)
    assert path.stat().st_mode & 0o777 == 0o640 and path.stat().st_size


@pytest.mark.parametrize("name", ["in/0.csv/a.csv", "n" * 400 + ".csv", "loop.csv"], ids=range(3))
def test_an_impossible_path_is_one_line(run, tmp_path, name):
    (tmp_path / "loop.csv").symlink_to("loop.csv")
    status, _, err = run("fit", "in/1.csv", *PLAIN, "--output", name)
    assert status == 2 and "Cannot write" in err
    with pytest.raises(InputError, match="Cannot write"):
        fit(T, Y, Harmonics(1), Polynomial(0)).save(name)


@pytest.mark.slow
@pytest.mark.parametrize(
    "command",
    ["fit in/0.csv --output a.parquet", "batch in --jobs 1 --table a.csv", "fit in/0.csv --json"],
)
def test_a_full_disk_is_one_line(command, tmp_path):
    with (tmp_path / "out").open("w") as out:
        done = python("-m", "sinetrend", *command.split(), *PLAIN, largest=700, stdout=out)
    assert done.returncode == 2 and done.stderr.splitlines()[-1].startswith("Error: Cannot write")
    assert "Traceback" not in done.stderr


@pytest.mark.slow
@pytest.mark.parametrize("delay", [0.2, 0.6, 1.2])
def test_ctrl_c_while_workers_start_is_quiet(delay, tmp_path):
    process = subprocess.Popen(
        [sys.executable, "-m", "sinetrend", "batch", "in", "--jobs", "2", "--table", "a.csv"],
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    while process.poll() is None and not (tmp_path / "a.csv.journal").exists():
        time.sleep(0.01)
    time.sleep(delay)
    if process.poll() is None:
        os.killpg(process.pid, signal.SIGINT)
    assert "Traceback" not in process.communicate(timeout=60)[1]


@pytest.mark.slow
def test_a_damaged_or_full_compile_cache_costs_only_time(tmp_path):
    code = "import numpy, sinetrend._solve.statistics as s; s.haar_squares(numpy.ones(8))"
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    assert python("-c", code, largest=0, env=environment).returncode == 0
    assert python("-c", code, env=environment).returncode == 0
    for ending in "nbc", "nbi":
        min((tmp_path / "cache").rglob(f"*.{ending}")).write_bytes(b"")
        assert python("-c", code, env=environment).returncode == 0


def test_a_name_sends_no_codes_to_a_terminal(run, tmp_path, monkeypatch):
    np.savetxt("red.csv", np.c_[T, Y], delimiter=",", header="time (s),\x1b[31mred", comments="")
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    out = run("batch", "red.csv", *PLAIN, "--jobs", 1)[1]
    assert "red" in out and "\x1b" not in out


def test_cancelled_work_is_an_error_of_its_record():
    class Cancelling(Executor):
        def submit(self, *_):
            (future := Future()).cancel()
            future.set_running_or_notify_cancel()
            return future

    (result,) = fit_many([(T, Y)], executor=Cancelling())
    assert isinstance(result, Error) and "Cancelled" in str(result)


def test_a_record_over_the_limit_is_refused_before_it_is_copied():
    huge = np.broadcast_to(np.float32(1), (4 * limits.SAMPLES, 2))
    for call in lambda: adc_metrics(huge[:, 0]), lambda: fit_channels(huge[:, 0], huge):
        with pytest.raises(InputError, match="samples"):
            call()


@pytest.mark.parametrize(
    "content",
    [
        b'{"format": "v1", "x": [1, 2, 3]}',
        b'{"format": 2, "x": [1, 2, 3]}',
        b"<!DOCTYPE html><table><tr><td>1.5</td></tr><tr><td>2.5</td></tr></table>",
        b"1.5\n2.5\n3.5\n",
        b"\x80\x7f" * 50,
    ],
)
def test_a_measurement_that_is_short_or_opens_like_an_output_is_kept(run, tmp_path, content):
    (tmp_path / "data").write_bytes(content)
    assert run("fit", "in/1.csv", *PLAIN, "--save", "data")[0] == 2
    assert (tmp_path / "data").read_bytes() == content
