"""One tone on a banded trend: from the search's contenders to the chosen model."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sinetrend._choose import fundamental, insertion, knots
from sinetrend._choose.band import Band, band_for
from sinetrend._choose.completion import Completer
from sinetrend._choose.plan import Plan
from sinetrend._choose.search import LONG, Found, glance, search
from sinetrend._evidence import verdict
from sinetrend._evidence.length import is_white, long_memory_length, white_length
from sinetrend._model.harmonics import Harmonics, Wave, band_of, guess_of
from sinetrend._model.piecewise import bsplines
from sinetrend._samples import Samples
from sinetrend._solve import banded
from sinetrend._solve.solution import Solution

_SLOWEST = 0.25
"""Cycles over the record from which a search starts, when the trend is given."""
_SLOWEST_BESIDE_FREE_TREND = 1.6
"""What does not visibly repeat is trend."""
_STIFF = 8
"""Coefficients of a spline that cannot hide or mimic more than a cycle or two."""
_MOST_CHALLENGERS = 4
_LEAK_MARGIN = 6
"""Cycles to a span: such a trend leaves even a twelfth of the frequency in view."""
_RUNG = 4
"""Each search for a hidden line uses this many times the spans of the one before."""
_Search = tuple[Solution, Found]
"""A trend, and what the search beside it found."""


class Rival(NamedTuple):
    """Another frequency that fits, and by how much its description is longer."""

    frequency: float
    excess: float


class Choice(NamedTuple):
    """A solved model, and what was learnt in choosing it."""

    solution: Solution
    rivals: tuple[Rival, ...] = ()
    bare: Solution | None = None
    """The best model with no tone, where the data chose its knots."""
    spurious: bool = False
    """Whether the tone lost to `bare`, and is only the best peak that this leaves."""


def choose_tone(samples: Samples, harmonics: Harmonics, plan: Plan) -> Choice:
    """Find the frequency, the harmonics and the even knots."""
    trend = banded.solve(samples, plan.basis)
    band = band_for(harmonics, trend, _SLOWEST_BESIDE_FREE_TREND if plan.refines else _SLOWEST)
    complete = Completer(harmonics, plan)
    if harmonics.fixed:
        wave = Wave(band.low, harmonics.count or 1, *band)
        return Choice(complete(banded.solve(samples, plan.basis, (wave,))))
    searches = list(_searches(trend, harmonics, band, plan))
    base, found = _clearest(searches)
    first = found.line._replace(order=harmonics.count or 1)
    winner = line = complete(banded.solve(samples, base.basis, (first,)))
    if found.significant and not any(other.best for _, other in searches[:2]):
        return Choice(complete.lowered(complete.raised(line), base.basis, found.spectrum))
    supple = knots.choose_even(trend) if plan.chooses_knots else None
    bare = supple and min(trend, supple, key=long_memory_length)
    for fit, search_of_fit in _challengers(searches, line, complete):
        if _displaces(fit, winner, winner is not line or found.significant, bare):
            winner, (base, found) = fit, search_of_fit
    winner = complete.lowered(complete.raised(winner), base.basis, found.spectrum)
    if bare and supple and winner.basis.inserted:  # local knots on both sides, to be fair
        bare = min(bare, insertion.refine(supple, plan.basis.knots), key=long_memory_length)
    open_band = band_of(harmonics) is None and guess_of(harmonics) is None
    if supple and open_band and (not _is_real(winner, bare) or _is_rough_trend(winner, trend)):
        return Choice(
            _best_peak(insertion.add_jumps(supple, plan.basis.knots), harmonics, band),
            spurious=True,
        )
    return Choice(winner, _rivals(winner, found), bare)


def _searches(trend: Solution, harmonics: Harmonics, band: Band, plan: Plan) -> Iterator[_Search]:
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
        supple = banded.solve(
            samples, bsplines(np.sort(np.append(plan.basis.knots, extra)), degree)
        )
        if supple.rss < 0.8 * trend.rss:  # else it would show nothing new
            yield (trend := supple)


def _clearest(searches: list[_Search]) -> _Search:
    """The search whose line is strongest, among those that are significant."""
    real = [pair for pair in searches if pair[1].significant and _survives(pair[1], *searches[-1])]
    if len(real) < 2:
        return real[0] if real else searches[min(1, len(searches) - 1)]
    power = [found.spectrum.at(np.array([found.line.frequency]))[0] for _, found in real]
    return [pair for pair, p in zip(real, power, strict=True) if p > 0.7 * max(power)][-1]


def _survives(found: Found, supple: Solution, last: Found) -> bool:
    """Whether a line is still there beside the supplest trend, or is too slow for that to tell."""
    if found is last or found.line.frequency * supple.samples.span < supple.basis.size:
        return True
    before, after = (f.spectrum.at(found.line.lines)[0] for f in (found, last))
    return bool(after > before / 4)


def _challengers(
    searches: list[_Search], line: Solution, complete: Completer
) -> Iterator[tuple[Solution, _Search]]:
    """The best fit of each of the stiffer searches, completed, unless it is already in hand."""
    seen = [line]
    for trend, found in searches[:3]:
        size = trend.basis.size
        held = size if size > _STIFF else size / 2 - 1
        for best in found.best:
            # A spline's own misfit ripples at about its knots' rate, and would pass for a tone.
            if complete.plan.refines and best.waves[0].frequency * trend.samples.span < held:
                break
            if any(_same(best, other) for other in seen):
                if verdict.is_drift(best):
                    continue
                break
            fit = complete.raised(complete(best))
            seen += [best, fit]
            yield fit, (trend, found)
            if not verdict.is_drift(fit) or len(seen) > 2 * _MOST_CHALLENGERS:
                break


def _same(a: Solution, b: Solution) -> bool:
    apart = abs(a.waves[0].frequency - b.waves[0].frequency) * a.samples.span
    return apart * max(a.waves[0].order, b.waves[0].order) < 0.1


def _displaces(fit: Solution, held: Solution, real: bool, bare: Solution | None) -> bool:
    """Whether `fit` is the better answer than the tone `held`, which may or may not be `real`."""
    if verdict.is_drift(fit):
        return not real and bare is None and white_length(fit) < white_length(held)
    length = white_length if is_white(fit) and is_white(held) else long_memory_length
    if length(fit) < length(held):
        return True
    # A faint spur may be the surer of the two, but is not what the record is about.
    faint = held.gains(0).sum() < fundamental.LEAST_SHARE * fit.gains(0).sum()
    return bool(faint) and _is_real(fit, bare)


def _is_real(fit: Solution, bare: Solution | None) -> bool:
    return verdict.is_significant(fit, verdict.residual_spectrum(fit), 0, bare)


def _is_rough_trend(fit: Solution, trend: Solution) -> bool:
    """Whether a slow tone only stands in for steps or kinks, which a smooth spline lacks."""
    samples, degree = fit.samples, max(trend.basis.width - 2, 0)
    cycles = fit.waves[0].frequency * samples.span
    if cycles >= verdict.FEWEST_CYCLES or verdict.dominates(fit):
        return False
    spans = range(2, min(fit.rank - degree, _STIFF + 1))
    rivals = [banded.solve(samples, knots.even_basis(samples, n, degree)) for n in spans]
    if cycles < verdict.TREND_LIKE:
        rivals.append(insertion.add_jumps(trend, trend.basis.knots))
    length = long_memory_length(fit)
    return any(r.variance < 1.1 * fit.variance and long_memory_length(r) < length for r in rivals)


def _best_peak(bare: Solution, harmonics: Harmonics, band: Band) -> Solution:
    """For a record with no tone: its trend, and the most surprising line that this leaves."""
    clear = min(bare.basis.size / bare.samples.span, band.high / 2)
    line = search(bare, Harmonics(1), Band(max(band.low, clear), band.high)).line
    peak = banded.solve(bare.samples, bare.basis, (line._replace(order=harmonics.count or 1),))
    return replace(peak, waves=(peak.waves[0]._replace(low=band.low),))  # the band as searched


def _rivals(winner: Solution, found: Found) -> tuple[Rival, ...]:
    """The search's other good fits, if the winner was the best of them."""
    span = winner.samples.span
    apart = [abs(fit.waves[0].frequency - winner.waves[0].frequency) * span for fit in found.best]
    own = min(
        (white_length(f) for f, d in zip(found.best, apart, strict=True) if d < 0.5),
        default=math.nan,
    )
    if math.isnan(own):
        return ()
    rivals = {
        round(fit.waves[0].frequency * span * 4): Rival(
            fit.waves[0].frequency, white_length(fit) - own
        )
        for fit, distance in reversed(list(zip(found.best, apart, strict=True)))
        if distance >= 0.5 and white_length(fit) >= white_length(found.best[0]) >= own - 1
    }
    return tuple(sorted(rivals.values(), key=lambda rival: rival.excess))
