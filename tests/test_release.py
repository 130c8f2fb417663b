"""A program with command lines for each release, and what that release gave it."""

import json
import runpy
from pathlib import Path

import numpy as np
import pytest

FOLDER = Path(__file__).with_name("release")


@pytest.mark.parametrize("prefix", ["", "second_"], ids=["2599866", "804372d"])
def test_the_program_gives_what_it_gave(prefix, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    results = runpy.run_path(str(FOLDER / f"{prefix}program.py"))["results"]()
    released = json.loads((FOLDER / f"{prefix}results.json").read_text())
    assert results["words"] == released["words"]
    for name, keys in released["keys"].items():  # new ones come after
        assert results["keys"][name][: len(keys)] == keys, name
    for name, values in released["exact"].items():
        np.testing.assert_allclose(
            results["exact"][name], values, rtol=1e-5, atol=1e-7, err_msg=name
        )
    for name, (value, error) in released["chosen"].items():  # where a better choice may be made now
        assert abs(results["chosen"][name][0] - value) < error, name
