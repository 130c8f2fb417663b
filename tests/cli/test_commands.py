"""The command line."""

import io
import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import polars as pl
import pytest

from sinetrend._cli import files

EXAMPLE = Path(__file__).parents[2] / "examples" / "co2.csv"


@pytest.fixture
def log(tmp_path, signal):
    t, y = signal
    path = tmp_path / "log.csv"
    columns = {
        "time (s)": t,
        "a (V)": y,
        "b (V)": -2 * y[::-1],
        "err": 0.05 + t / 1e3,
        "valve": t > 7,
    }
    pl.DataFrame(columns).write_csv(path)
    return path


@pytest.fixture
def fitted(run, log):
    def command(*options):
        status, out, err = run("fit", log, "--json", *options)
        assert status == 0, err
        return json.loads(out)

    return command


def test_the_example_has_a_period_of_one_year(run):
    assert json.loads(run("fit", EXAMPLE, "--json")[1])["period"] == pytest.approx(
        365.25 * 86400, rel=1e-3
    )


def test_the_summary_has_units_and_names_the_channel(run, log):
    status, out, err = run("fit", log)
    assert (status, err) == (0, "")
    assert all(words in out for words in (" Hz", " ms", " mV", "the first channel of 4"))


def test_options_reach_the_fit(fitted):
    assert fitted("--frequency", "2:3Hz", "--harmonics", "4")["model"]["periodic"][0]["count"] == 4
    assert fitted("--period", "400ms", "--fixed")["frequency"] == pytest.approx(2.5)
    assert fitted("--harmonics", "0", "--trend", "poly:2")["frequency"] is None
    assert fitted("--knots-at", "5,10s", "--degree", "2")["knots"] == [0, 5, 10, 14.99]
    assert 7.01 in fitted("--control", "VALVE")["knots"]
    assert fitted("--start", "5", "--stop", "10s")["n_used"] == 501
    assert fitted("--sigma", "4", "--noise", "stated", "--robust")["noise"] == "stated"
    assert len(fitted("--trend", "rational:2/2")["trend_parameters"]) == 2
    tones = fitted("--tone", "frequency=4.74,harmonics=1,fixed", "--tone", "harmonics=1")["tones"]
    assert [tone["frequency"] for tone in tones] == pytest.approx([4.74, 2.37], rel=1e-3)


def test_several_values_share_a_frequency_only_if_asked(fitted):
    a, b = fitted("--value", "a", "--value", "err", "--shared")
    assert a["frequency"] == b["frequency"]
    a, b = fitted("--value", "a", "--value", "b")
    assert b["amplitudes"][0] == pytest.approx(2 * a["amplitudes"][0])


def test_the_default_channel_is_not_the_control(fitted):
    assert fitted("--control", "a")["amplitudes"][0] == pytest.approx(2, abs=0.1)


def test_bare_numbers_on_converted_times_draw_a_note(run, log):
    assert "Bare numbers" in run("fit", log, "--time-unit", "ms", "--start", "0.001")[2]
    assert "Bare numbers" not in run("fit", log, "--time-unit", "ms", "--start", "1ms")[2]


def test_standard_input(run, log, monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(log.read_bytes())))
    assert run("fit", "-", "--json")[1] == run("fit", log, "--json")[1]


def test_outputs_are_written(run, log, tmp_path):
    table, plot = tmp_path / "parts.csv", tmp_path / "f.svg"
    assert run("fit", log, "--output", table, "--plot", plot)[0] == 0
    parts = pl.read_csv(table)
    np.testing.assert_allclose(
        parts["trend"] + parts["periodic"] + parts["residual"], parts["y"], atol=1e-12
    )
    assert "<svg" in plot.read_text()


def test_users_text_stays_text(run, tmp_path, signal):
    name, path = "=<script>$\\x$[red]\x1b", tmp_path / "<b>.csv"
    pl.DataFrame({"time": signal[0], name: signal[1], "b": signal[1]}).write_csv(path)
    page, table = tmp_path / "r.html", tmp_path / "t.csv"
    status, out, _ = run(
        "fit", path, "--value", "2", "--value", "3", "--report", page, "--output", table
    )
    assert status == 0
    assert "[red]" in out and "\x1b" not in out
    html = page.read_text(encoding="utf-8")
    assert "&lt;script&gt;" in html and "<script>$" not in html and "--report" in html
    assert html.count('src="data:image/png') == html.count('src="') == 10
    assert pl.read_csv(table)["channel"][0].startswith("'=")


def test_an_input_is_never_overwritten(run, log, tmp_path):
    before, link = log.read_bytes(), tmp_path / "link.csv"
    link.hardlink_to(log)
    status, _, err = run("fit", log, "--output", link)
    assert (status, log.read_bytes()) == (2, before)
    assert "is an input" in err


def test_an_interrupted_write_leaves_the_old_file(tmp_path):
    path = tmp_path / "out.csv"
    path.write_text("old")
    with pytest.raises(KeyboardInterrupt), files.atomically(path) as stream:
        stream.write(b"half")
        raise KeyboardInterrupt
    assert [(p.name, p.read_text()) for p in tmp_path.iterdir()] == [("out.csv", "old")]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--value nothing", "nothing"),
        ("--frequency 5furlongs", "--frequency"),
        ("--frequency 3:2", "empty"),
        ("--trend wavy", "--trend"),
        ("--trend constant --knots 4", "spline"),
        ("--tone pitch=3", "--tone"),
        ("--knots-at 99", "outside the record"),
        ("--start 99", "no samples"),
        ("--noise pink", "noise"),
        ("--plot f.txt", ".png"),
        ("--output no/such/folder.csv", "Cannot write"),
        ("--harmonics many", "Usage"),
    ],
)
def test_bad_usage_exits_with_2(run, log, options, words):
    status, out, err = run("fit", log, *options.split())
    assert (status, out) == (2, "")
    assert words in err


def test_inspect(run, log):
    assert "a rate of 100 Hz" in run("inspect", log)[1]
    assert json.loads(run("inspect", log, "--json")[1])["channels"][0]["unit"] == "V"


def test_adc(run, tmp_path):
    np.save(tmp_path / "codes.npy", np.round(2000 * np.cos(0.71 * np.arange(8192))))
    options = "adc", tmp_path / "codes.npy", "--rate", "1MHz", "--full-scale", "4096"
    assert json.loads(run(*options, "--json")[1])["enob"] == pytest.approx(12, abs=0.05)
    assert "113.0" in run(*options)[1]


def test_track(run, log, tmp_path):
    table = tmp_path / "track.parquet"
    status, out, _ = run(
        "track", log, "--window", "5s", "--output", table, "--report", tmp_path / "t.html"
    )
    assert (status, out.splitlines()[0]) == (0, "A significant tone in 5 of 5 windows.")
    assert pl.read_parquet(table)["frequency"].to_list() == pytest.approx([2.37] * 5, abs=0.002)


def test_help_loads_nothing_heavy():
    heavy = "{'numba', 'matplotlib', 'polars', 'scipy'}"
    code = f"import sys, sinetrend._cli; sys.exit(len({heavy} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


def test_sharing_takes_every_channel_but_the_sigma_and_the_control(fitted):
    assert len(fitted("--shared", "--sigma", "err", "--control", "valve")) == 2


def test_any_figure_can_be_drawn(run, tmp_path):
    assert run("fit", EXAMPLE, "--plot", tmp_path / "f.svg", "--figure", "spectrum")[0] == 0
    assert "significance of one peak" in (tmp_path / "f.svg").read_text("utf-8")
    assert "Choose from" in run("fit", EXAMPLE, "--plot", tmp_path / "f.png", "--figure", "x")[2]


def test_a_converter_has_a_labelled_spectrum(run, tmp_path):
    angle = 0.61 * np.arange(4096)
    np.savetxt(path := tmp_path / "y.txt", np.rint(2000 * np.cos(angle) + 20 * np.cos(3 * angle)))
    out = run("adc", path, "--plot", tmp_path / "f.svg", "--report", tmp_path / "r.html")[1]
    assert "-40.00 dB (1 %)" in out and "THD" in (tmp_path / "r.html").read_text("utf-8")
    assert all(
        f"<!-- {label} -->" in (tmp_path / "f.svg").read_text("utf-8") for label in ("3", "spur")
    )


def test_a_terminal_shows_progress(run, monkeypatch):
    stages = []
    monkeypatch.setattr(
        "rich.progress.Progress.update", lambda *_, description: stages.append(description)
    )
    assert run("fit", EXAMPLE, "--stop", "1965")[0] == 0 and not stages
    monkeypatch.setattr("sys.stderr.isatty", lambda: True)
    assert run("fit", EXAMPLE, "--stop", "1965")[0] == 0
    assert any("models compared" in stage for stage in stages)


def test_a_table_is_not_written_as_sound(run, tmp_path):
    status, _, message = run("fit", EXAMPLE, "--output", tmp_path / "clean.wav")
    assert status == 2 and ".csv or .parquet" in message and not list(tmp_path.iterdir())
