"""Searches beside ever more supple trends, since left-over trend can hide a line."""

from collections.abc import Iterator

import numpy as np

from sinetrend._choose import knots
from sinetrend._choose.band import Band
from sinetrend._choose.plan import Plan
from sinetrend._choose.search import LONG, Found, glance, search
from sinetrend._evidence.length import is_white
from sinetrend._model.harmonics import Harmonics, guess_of
from sinetrend._model.piecewise import bsplines
from sinetrend._solve import banded
from sinetrend._solve.solution import Solution

_LEAK_MARGIN = 6
"""Cycles to a span: such a trend leaves even a twelfth of the frequency in view."""
_PROGRESS = 0.8
"""A trend that leaves more than this share of the last one's residual shows nothing new."""
_ALIKE = 0.7
"""Share of a line's power that a later search must still see, to be preferred for it."""
_RUNG = 4
"""Each search for a hidden line uses this many times the spans of the one before."""
Search = tuple[Solution, Found]
"""A trend, and what the search beside it found."""


def run_searches(trend: Solution, harmonics: Harmonics, band: Band, plan: Plan) -> Iterator[Search]:
    """Search beside ever more supple trends, until a line shows clear of what they leave."""
    samples = trend.samples
    if plan.refines and len(samples) >= LONG and samples.sampling.even and not guess_of(harmonics):
        for supple in _ladder(trend, band, plan):
            if found := glance(supple, trend, band):
                yield supple, found
                return
    for supple in _ladder(trend, band, plan):
        found = search(supple, harmonics, band)
        yield supple, found
        # Gaps turn left-over trend into lines, so there a line must survive a supple trend.
        next_spans = _RUNG * (len(supple.basis.breaks) - 1)
        may_leak = next_spans * _LEAK_MARGIN < found.line.frequency * samples.span
        if found.significant and not found.best and (samples.sampling.even or not may_leak):
            return


def _ladder(trend: Solution, band: Band, plan: Plan) -> Iterator[Solution]:
    """The trend, then ever more supple ones if knots may be added, until only noise is left."""
    samples, spans, degree = trend.samples, 1, plan.basis.width - 1
    yield trend
    while plan.refines and (spans := spans * _RUNG) <= knots.most_spans(samples, band.high / 2):
        if is_white(trend):
            return
        even = knots.even_basis(samples, spans, degree).knots
        extra = even[~np.isin(even, plan.basis.knots)]
        basis = bsplines(np.sort(np.append(plan.basis.knots, extra)), degree)
        supple = banded.solve(samples, basis)
        if supple.rss < _PROGRESS * trend.rss:
            yield (trend := supple)


def clearest(searches: list[Search]) -> Search:
    """The search whose line is strongest, among those that are significant."""
    real = [pair for pair in searches if pair[1].significant and _survives(pair[1], *searches[-1])]
    if len(real) < 2:
        return real[0] if real else searches[min(1, len(searches) - 1)]
    power = [found.spectrum.at(np.array([found.line.frequency]))[0] for _, found in real]
    return [pair for pair, p in zip(real, power, strict=True) if p > _ALIKE * max(power)][-1]


def _survives(found: Found, supple: Solution, last: Found) -> bool:
    """Whether a line is still there beside the supplest trend, or is too slow for that to tell."""
    if found is last or found.line.frequency * supple.samples.span < supple.basis.size:
        return True
    before, after = (f.spectrum.at(found.line.lines)[0] for f in (found, last))
    return bool(after > before / 4)
