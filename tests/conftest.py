"""Fixtures shared by the whole suite."""

import gc
from pathlib import Path

import numpy as np
import pytest

from sinetrend._cli import main


def pytest_collection_finish():
    """Spare the garbage collector the many libraries that the tests have imported."""
    gc.freeze()
    gc.set_threshold(50_000)


@pytest.fixture(scope="session")
def data():
    """The folder of third-party records, which is not part of the project."""
    folder = Path(__file__).resolve().parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the third-party records are not in ../shared/data")
    return folder


@pytest.fixture
def signal():
    """Synthetic: 1,500 samples of a 2.37 Hz tone with a second harmonic, a drift and noise."""
    t = np.arange(1500) / 100
    tone = np.cos(2 * np.pi * 2.37 * t + 0.4) + 0.3 * np.cos(2 * np.pi * 4.74 * t - 1.1)
    return t, tone + 3 * np.sin(t / 4) + np.random.default_rng(1).normal(0, 0.05, len(t))


@pytest.fixture
def run(capsys):
    """Runs the command line in this process, and returns its status, output and messages."""

    def command(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return stop.value.code, *capsys.readouterr()

    return command
