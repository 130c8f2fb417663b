"""The assessment of a record that is too long to hold."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtri

from sinetrend._base.errors import Note
from sinetrend._base.lazy import lazy
from sinetrend._base.threads import LANES
from sinetrend._record.parts import dot, stacked
from sinetrend._record.samples import Samples
from sinetrend._record.stream import Sketch
from sinetrend._result.assessment import Assessment
from sinetrend._solve.solution import Solution, robust_deviation, subtract
from sinetrend._spectra.spectrum import both_spectra
from sinetrend._spectra.survey import SEGMENT
from sinetrend._uncertainty.residuals import RARE, leftover_peaks

_SLOW = 32
"""Cycles in a stretch below which the block means show a tone better."""
_PULL = 0.01
"""Share of the sum of squares from which far samples matter."""


@dataclass(frozen=True, eq=False)
class StreamedAssessment(Assessment):
    """Sums come from all samples. The residual's spectrum and shape come from one stretch."""

    @property
    def _sketch(self) -> Sketch:
        assert isinstance(self.solution.samples, Sketch)
        return self.solution.samples

    @lazy
    def witness(self) -> Solution:
        """The model on a stretch from the middle; or for a lone slow tone, on block means."""
        stretch, rate = self._on(self._sketch.stretch(SEGMENT)), self._sketch.stream.rate
        if (
            not any(w.frequency * SEGMENT < _SLOW * rate for w in stretch.waves)
            or not self.significant[0]
        ):
            return stretch
        spectra = both_spectra(stretch)
        return stretch if leftover_peaks(stretch, spectra) else self._on(self._sketch.means)

    def _on(self, samples: Samples) -> Solution:
        solution, sketch = self.solution, self._sketch
        residual = samples.weigh(subtract(solution.model, samples.t, samples.y))
        share = samples.observations / sketch.observations
        if smoothing := solution.smoothing:
            free = smoothing.determined * (samples.span / sketch.span)
            smoothing = smoothing._replace(determined=free)
        return replace(
            solution, samples=samples, rss=dot(residual, residual), rank=int(solution.rank * share),
            factor=solution.factor * math.sqrt(share), smoothing=smoothing,
        )  # fmt: skip

    @lazy
    def n_used(self) -> int:
        """The samples that were fitted."""
        return self._sketch.count

    @lazy
    def white(self) -> bool:
        """Whether the residual looks independent."""
        return not self.choice.whole.noise.memory

    @lazy
    def _totals(self) -> tuple[float, ...]:
        """The residual's sum of squares; and the number of far samples, and their part of it."""
        stream, lanes = self._sketch.stream, np.zeros((LANES, 3))
        deviation = max(
            robust_deviation(self.solution.residual), math.sqrt(self._sketch.resolution)
        )
        limit = -ndtri(RARE / 2 / self._sketch.observations) * deviation

        def add(lane: int, start: int, stop: int) -> None:
            squares = stacked(subtract(self.solution.model, *stream.window(start, stop))) ** 2
            far = squares[squares > limit**2]
            lanes[lane] += np.nansum(squares), len(far), far.sum()

        stream.scan(add, "checking the residual")
        return tuple(lanes.sum(axis=0).tolist())

    @lazy
    def squares(self) -> float:
        """The sum of squares of the residual."""
        return self._totals[0]

    def diagnose(
        self, show: Callable[[float], str], motion_shown: bool = False
    ) -> tuple[Note, ...]:
        """As for any fit, and of far samples anywhere in the record."""
        notes, (total, count, far) = super().diagnose(show, motion_shown), self._totals
        if far < _PULL * total or any(wave.sharp for wave in self.solution.waves):
            return notes
        message = (
            f"{count:,.0f} of {self.n_used:,} samples lie far from the model, and hold "
            f"{far / total:.0%} of the residual. Set any spikes to NaN."
        )
        return *notes, Note("outliers", message)
