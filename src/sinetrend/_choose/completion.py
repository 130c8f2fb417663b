"""From a frequency to a whole model: its harmonics, its knots, and its place in its family."""

from collections.abc import Iterator
from typing import NamedTuple

from sinetrend._choose import fundamental, insertion, knots
from sinetrend._choose.order import choose_order, with_order
from sinetrend._choose.plan import Plan
from sinetrend._choose.search import LONG
from sinetrend._evidence.length import CLOSE, long_memory_length, short_memory_length, white_length
from sinetrend._evidence.spectrum import Spectrum
from sinetrend._evidence.verdict import TREND_LIKE
from sinetrend._model.harmonics import Harmonics, Wave
from sinetrend._model.piecewise import Piecewise
from sinetrend._solve import banded
from sinetrend._solve.solution import Solution

_LENGTHS = (white_length, long_memory_length)


class Completer(NamedTuple):
    """Makes the choices that follow from a frequency."""

    harmonics: Harmonics
    plan: Plan

    def __call__(self, solution: Solution) -> Solution:
        """Give a tone its harmonics, and the trend its even knots."""
        count = self.harmonics.count
        if (
            self.plan.chooses_knots
            and len(solution.samples) >= LONG
            and not knots.is_coupled(solution)
        ):
            solution = knots.choose_even(solution)  # left-over trend would pass for many harmonics
        if count is None:
            solution = choose_order(solution)
        elif count != solution.waves[0].order:
            solution = with_order(solution, count)
        if self.plan.chooses_knots:
            before, solution = solution, knots.choose_even(solution)
            if knots.is_coupled(solution):
                starts = (solution, knots.rebase(solution, self.plan.basis))
                trials = (insertion.refine(start, self.plan.basis.knots) for start in starts)
                solution = min(trials, key=short_memory_length)
            if count is None and not 0.8 < solution.variance / before.variance < 1.25:
                solution = choose_order(solution)
        return solution

    def raised(self, solution: Solution) -> Solution:
        """Move a tone up to a multiple of its frequency, if the lines between do not count."""
        if solution.waves[0].order == 1:
            return solution
        slowest = TREND_LIKE / solution.samples.span * self.plan.refines
        for wave, certain in fundamental.multiples(solution, slowest):
            trial = self(banded.solve(solution.samples, solution.basis, (wave,)))
            if certain or long_memory_length(trial) < long_memory_length(solution) + CLOSE:
                return trial
        return solution

    def lowered(self, solution: Solution, stiff: Piecewise, before: Spectrum) -> Solution:
        """Move a tone down to its fundamental. It was found in `before`, beside `stiff`."""
        if self.harmonics.count == 1:
            return solution
        for wave in self._fractions(solution, stiff, before):
            trial = self.raised(self(banded.solve(solution.samples, stiff, (wave,))))
            lower = trial.waves[0].frequency < 0.75 * solution.waves[0].frequency
            if lower and any(length(trial) < length(solution) for length in _LENGTHS):
                return self.lowered(trial, stiff, before)
        return solution

    def _fractions(self, solution: Solution, stiff: Piecewise, before: Spectrum) -> Iterator[Wave]:
        """Chosen knots may have absorbed the slower lines, so look for them without."""
        count = self.harmonics.count
        if solution.basis.size > stiff.size and fundamental.is_suggested(solution, count, before):
            solution = knots.rebase(solution, stiff)
        return fundamental.fractions(solution, count, before)
