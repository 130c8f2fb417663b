"""One tone on a banded trend: from the search's contenders to the chosen model."""

import math
from collections.abc import Iterator
from dataclasses import replace

from sinetrend._choose import fundamental, insertion, knots
from sinetrend._choose.band import Band, band_for
from sinetrend._choose.choice import Choice, Rival
from sinetrend._choose.completion import Completer
from sinetrend._choose.ladder import Search, clearest, run_searches
from sinetrend._choose.plan import Plan
from sinetrend._choose.search import Found, search
from sinetrend._evidence import verdict
from sinetrend._evidence.length import is_white, long_memory_length, white_length
from sinetrend._model.harmonics import Harmonics, Wave, band_of, guess_of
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


def choose_tone(samples: Samples, harmonics: Harmonics, plan: Plan) -> Choice:
    """Find the frequency, the harmonics and the even knots."""
    trend = banded.solve(samples, plan.basis)
    band = band_for(harmonics, trend, _SLOWEST_BESIDE_FREE_TREND if plan.refines else _SLOWEST)
    complete = Completer(harmonics, plan)
    if harmonics.fixed:
        wave = Wave(band.low, harmonics.count or 1, *band)
        return Choice(complete(banded.solve(samples, plan.basis, (wave,))))
    searches = list(run_searches(trend, harmonics, band, plan))
    base, found = clearest(searches)
    first = found.line._replace(order=harmonics.count or 1)
    line = complete(banded.solve(samples, base.basis, (first,)))
    if found.significant and not any(other.best for _, other in searches[:2]):
        return Choice(complete.lowered(complete.raised(line), base.basis, found.spectrum))
    return _contest(line, searches, trend, band, complete)


def _contest(
    line: Solution, searches: list[Search], trend: Solution, band: Band, complete: Completer
) -> Choice:
    """The line against the best fits; then the winner against a trend alone."""
    (harmonics, plan), (base, found), winner = complete, clearest(searches), line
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
        stepped = insertion.add_jumps(supple, plan.basis.knots)
        return Choice(_best_peak(stepped, harmonics, band), spurious=True)
    return Choice(winner, _rivals(winner, found), bare)


def _challengers(
    searches: list[Search], line: Solution, complete: Completer
) -> Iterator[tuple[Solution, Search]]:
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
    # Beyond the mean Nyquist frequency, slow noise favours neither.
    fast = min(fit.waves[0].frequency, held.waves[0].frequency) > fit.samples.sampling.nyquist
    length = white_length if fast or (is_white(fit) and is_white(held)) else long_memory_length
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
    span, frequency = winner.samples.span, winner.waves[0].frequency
    fits = [(fit.waves[0].frequency, white_length(fit)) for fit in found.best]
    own = min((length for f, length in fits if abs(f - frequency) * span < 0.5), default=math.inf)
    if not fits or fits[0][1] < own - 1:
        return ()
    others = [(f, length) for f, length in fits if abs(f - frequency) * span >= 0.5]
    distinct = {round(4 * f * span): Rival(f, length - own) for f, length in reversed(others)}
    return tuple(sorted(distinct.values(), key=lambda rival: rival.excess))
