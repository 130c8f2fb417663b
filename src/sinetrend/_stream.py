"""An evenly sampled record that is read a window at a time, and never held whole."""

from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from sinetrend import _limits
from sinetrend._samples import as_signal
from sinetrend._types import Floats, Values


class Sliceable(Protocol):
    """An array, a memory map, or a column of a file."""

    def __len__(self) -> int: ...

    def __getitem__(self, rows: slice, /) -> Any: ...


@dataclass(frozen=True, eq=False)
class Stream:
    """Sample i of `source` is at the time i / `rate`. Only some of its rows may be in use."""

    source: Sliceable
    rate: float
    rows: range
    scale: float = 1.0
    """As in `Samples`."""

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def size(self) -> int:
        """The caller's rows, those without a value included."""
        return len(self.rows)

    @property
    def given(self) -> Floats:
        """All of the times."""
        _limits.require_at_most(self.size, _limits.SAMPLES, "samples", "Give t, a part at a time.")
        return self.times(0, self.size)

    def times(self, start: int, stop: int) -> Floats:
        """Of some samples."""
        rows = self.rows[start:stop]
        times = np.arange(rows.start, rows.stop, dtype=np.float64)
        return np.divide(times, self.rate, out=times)

    def values(self, start: int, stop: int) -> Values:
        """Of some samples, in the caller's unit. The result may share the source's memory."""
        rows = self.rows[start:stop]
        return as_signal(self.source[rows.start : rows.stop], "y")

    def rows_of(self, start: int, stop: int) -> tuple[Floats, Values]:
        """The times and the values of some samples, in the caller's unit."""
        return self.times(start, stop), self.values(start, stop)

    def window(self, start: int, stop: int) -> tuple[Floats, Values]:
        """The times and the scaled values of some samples. Missing ones are NaN."""
        return self.times(start, stop), self.values(start, stop) * (1 / self.scale)
