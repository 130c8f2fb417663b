"""Files as real instruments wrote them."""

import json

import numpy as np
import pytest

from sinetrend._base.errors import InputError
from sinetrend._readers import Doubt, read
from sinetrend._readers.channels.default import first_measurement


def entries(path):
    return json.loads(path.read_text(encoding="utf-8"))


@pytest.mark.parametrize("folder", ["instruments", "layouts"])
def test_exports_are_read_without_options(data, folder):
    for expected in entries(data / folder / "expected.json"):
        recording = read(data / folder / expected["file"])
        name, values = next(iter(recording.channels.items()))
        steps = np.diff(recording.t)
        steps = steps if steps.dtype.kind == "f" else steps / np.timedelta64(1, "s")
        file, wanted = expected["file"], [expected[key] for key in ("samples", "first", "mean")]
        assert name == (expected["first_channel"] or name), file
        assert [len(values), values[0], np.nanmean(values)] == pytest.approx(wanted, rel=1e-6), file
        # The stated step is that of the printed times, which may have only four digits.
        assert np.median(steps) == pytest.approx(expected["step_s"], rel=5e-4, abs=0), file
        is_uneven = "uneven" in expected["trap"]
        assert (np.ptp(steps) > 1e-6 * steps[0]) == is_uneven, file


def test_signals_need_only_their_columns_and_rate(data):
    for truth in entries(data / "signals" / "truth.json"):
        time = (
            truth["time"].replace(" + ", ",") if isinstance(truth["time"], str) else truth["time"]
        )
        recording = read(data / "signals" / truth["file"], time=time, rate=truth.get("rate"))
        _, values = recording.column(truth["value"])
        assert len(values) > 800 and np.nanstd(values) > 0, truth["file"]
        assert (recording.t[1:] > recording.t[:-1]).all(), truth["file"]


def test_tables_are_found_under_long_descriptions(data):
    for path in (data / "nist").glob("*.dat"):
        expected = np.loadtxt(path, skiprows=60)
        recording = read(path, time=2, segment=0)
        assert sorted(recording.column(1)[1]) == sorted(expected[:, 0]), path.name


def check_as_expected(recording, expected):
    name, values = next(iter(recording.channels.items()))
    t = recording.t
    t = t if t.dtype.kind == "f" else (t - t[0]) / np.timedelta64(1, "s")
    found = {
        "rows": len(t),
        "dt": np.median(np.diff(t)),
        "first_times": t[:3].tolist(),
        "span_s": t[-1] - t[0],
        "channels": len(recording.channels),
    }
    for key in found.keys() & {key for key in expected if expected[key] is not None}:
        assert found[key] == pytest.approx(expected[key], rel=1e-6, abs=0), key
    assert name == (expected["first_channel"] or name)
    np.testing.assert_allclose(values[:3], np.array(expected["first_values"], float), rtol=1e-6)
    assert (
        len(recording.channels.keys() & expected.get("must_not_share_time_base_silently", ())) < 2
    )


@pytest.mark.parametrize("folder", ["misread", "formats"])
def test_traps_and_binary_formats_are_read_as_expected(data, folder):
    for expected in entries(data / folder / "expected.json"):
        print(expected["file"])  # shown on failure
        try:
            recording = read(data / folder / expected["file"])
        except InputError:
            if not expected.get("refusal_is_acceptable"):
                raise
        else:
            check_as_expected(recording, expected)


def test_real_binary_files_cut_short_are_refused(data, read_text):
    for expected in entries(data / "formats" / "expected.json"):
        content = (data / "formats" / expected["file"]).read_bytes()
        with pytest.raises(InputError):
            read_text(content[: len(content) * 2 // 3])


def test_layouts_that_pass_for_others(data):
    for expected in entries(data / "faults" / "layouts" / "expected.json"):
        recording = read(data / "faults" / "layouts" / expected["file"])
        name = first_measurement(recording, list(recording.channels))
        steps = np.diff(recording.t)
        steps = steps if steps.dtype.kind == "f" else steps / np.timedelta64(1, "s")
        assert (len(recording.t), name) == (expected["rows"], expected["first_channel"] or name)
        assert len(recording.channels) == expected.get("channels", len(recording.channels))
        assert recording.channels[name][:3] == pytest.approx(expected["first_values"], 1e-6, 0)
        # One log's stamps jitter about the stated step.
        assert np.median(steps) == pytest.approx(expected["dt"] or np.median(steps), rel=0.01)


def test_the_volts_of_a_ds1000z_come_with_a_doubt(data):
    recording = read(data / "faults" / "DS1054Z-ch1SquareCH2Uart.wfm")
    assert any(isinstance(note, Doubt) for note in recording.notes)
