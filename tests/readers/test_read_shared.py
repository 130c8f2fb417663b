"""Files as real instruments wrote them."""

import json

import numpy as np
import pytest

from sinetrend._readers import read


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
