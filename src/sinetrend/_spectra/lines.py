"""Lines: stretches of a spectrum that stand above both of their flanks.

A steady tone's line is one bin wide. A tone that breaks, decays or keeps poor time has a wider one,
and no single frequency shows it. Noise with a smooth spectrum has slopes, edges and broad humps,
but no lines.
"""

import math
from typing import NamedTuple

import numpy as np

from sinetrend._base.types import Floats
from sinetrend._spectra.background import peak_evidence, peak_threshold
from sinetrend._spectra.peaks import Band, summit
from sinetrend._spectra.spectrum import Spectrum
from sinetrend._spectra.surprise import SIGNIFICANT, surprise

LEAST_Q = 4
"""A line's frequency over its width. Anything broader is the noise's colour."""
_REACH = 0.45
"""Share of its frequency that a line's flanks may lie away: they stop short of its harmonics."""
_FLANK, _LEAST_FLANK = 8, 32
"""A flank's length, in the line's widths; and at least, in bins."""
_PLACES = 2048
"""Of each width. A longer spectrum is cut into so many blocks, and each offers its highest."""
_SIDES = np.array((-0.5, 0.5))
_NEARLY = 0.5
"""Share of a power that makes another its equal."""
_TRIALS = 8
"""For each width of the band: places between whole steps, and the choice of the width itself."""


class Line(NamedTuple):
    """A peak with its width."""

    surprise: float
    """It has paid for the band that was searched."""
    frequency: float
    width: float
    power: float
    """The sum of squares beyond its flanks."""


def lines(spectrum: Spectrum, low: float, high: float, bins: float) -> list[Line]:
    """The most surprising line of each width from `low` to `high`, in a search of `bins`."""
    power = spectrum.power
    totals = [
        np.append(0.0, np.cumsum(x, dtype=np.float64)) for x in (power, np.log(power + 1e-30))
    ]
    top, found = min(high, spectrum.top) * spectrum.span, []
    for width in 2.0 ** np.arange(int(math.log2(max(top / LEAST_Q, 1))) + 1):
        places = np.arange(max(low * spectrum.span, LEAST_Q * width), top, width / 2)
        if len(places) > 2 * _PLACES:
            places = _highest(spectrum, places[0], top, width)
        if places.size:
            found.append(_best(spectrum, totals, places, float(width), bins))
    return [line for line in found if _peaks_within(line, spectrum, low, high)]


def _peaks_within(line: Line, spectrum: Spectrum, low: float, high: float) -> bool:
    """Else it is the skirt of a stronger line outside."""
    ends = np.maximum(line.frequency + line.width * _SIDES, spectrum.first * spectrum.step)
    first, power = spectrum.within(*ends)
    top = first + int(power.argmax())
    return low / spectrum.step - 1 < top < high / spectrum.step + 1


def strongest_line(spectrum: Spectrum, band: Band, bins: float) -> Line:
    """The strongest line that is significant, or else the most surprising; at its summit.

    Of the near-equal harmonics of a pulse train, it is the fundamental.
    """
    start, power = spectrum.within(*band)
    top = (start + int(power.argmax())) * spectrum.step
    highest = float(peak_evidence(spectrum, np.array([top]))[0]) - peak_threshold(bins)
    found = [Line(highest + SIGNIFICANT, top, 1 / spectrum.span, float(power.max()))]
    total = power.sum() * spectrum.step * spectrum.span / spectrum.stretch
    if highest < 0 or power.max() < _NEARLY**2 * total:  # else no other line can be stronger
        found += lines(spectrum, *band, bins)
    real = [line for line in found if line.surprise > SIGNIFICANT]
    line = max(real, key=lambda each: each.power, default=max(found))
    frequency = summit_of(line, spectrum, band)
    lower = frequency / np.arange(1, min(max(frequency / band.low, 1), _PLACES) + 1e-9)
    tops = np.max([spectrum.at(lower + side * spectrum.step) for side in (-1, 0, 1)], axis=0)
    is_comb = (tops > _NEARLY * tops[0]) & (spectrum.at(2 * lower) > _NEARLY**3 * tops[0])
    frequency = float(np.append(frequency, lower[is_comb & bool(real)])[-1])
    # A steady tone's own leakage makes its line most surprising at a greater width.
    width = 1 / spectrum.span if tops[0] > _NEARLY * line.power else line.width
    return line._replace(frequency=frequency, width=width)


def summit_of(line: Line, spectrum: Spectrum, band: Band) -> float:
    """The frequency of the highest point of a line."""
    first, power = spectrum.within(*np.clip(line.frequency + line.width * _SIDES, *band))
    return summit(spectrum, (first + int(power.argmax())) * spectrum.step, band)


def _highest(spectrum: Spectrum, low: float, high: float, width: float) -> Floats:
    """The highest place in each block, in bins."""
    start, power = spectrum.within(low / spectrum.span, high / spectrum.span)
    a_bin = 1 / (spectrum.step * spectrum.span)
    run = max(int(width * a_bin / 2), 1)
    size = len(power) // run // _PLACES
    blocks = power[: _PLACES * size * run].reshape(_PLACES, size, run) @ np.ones(run, power.dtype)
    runs = size * np.arange(_PLACES) + blocks.argmax(axis=1)
    return np.asarray((start + runs * run + (run - 1) / 2) / a_bin)


def _best(
    spectrum: Spectrum, totals: list[Floats], places: Floats, width: float, bins: float
) -> Line:
    reach = np.minimum(_REACH * places, max(_FLANK * width, _LEAST_FLANK * spectrum.stretch))
    lowest, gap = np.maximum(places - reach, spectrum.blind), width + 0.5
    starts = np.array((lowest, places - width / 2, places + gap, (lowest + spectrum.blind) / 2))
    stops = np.array((places - gap, places + width / 2, places + reach, lowest))
    below, own, above, further = _means(spectrum, totals[0], starts, stops)
    # Nulls, as of a moving average, halve a flank's mean, and halve its geometric mean once more.
    typical = np.exp(_means(spectrum, totals[1], starts[0], stops[0]) + np.euler_gamma)
    below = np.maximum(
        below, np.minimum(below, 2 * above) * np.clip(below / np.minimum(typical, 1e300), 1, 2)
    )
    # A broad line must rise further: the smooth spectrum itself may have a hump, or side lobes.
    breadth = LEAST_Q * width / places
    lobe = np.where(further < np.inf, further, 0.0) * breadth
    rise = np.maximum(1 + breadth, min(width / LEAST_Q, 3))  # a mere lobe is twice its mean
    level = np.maximum(np.maximum(below, above) * rise, lobe) + 1e-300
    flanks = np.maximum(stops[0] - starts[0], 0.0) / spectrum.stretch * spectrum.averaged
    columns = 2 * max(width / spectrum.stretch, 1) * spectrum.averaged
    likely = np.argsort(np.log1p(own / level / (flanks + 1e-9)) * flanks)[-3:]
    surprises = surprise(columns * (own / level)[likely], columns, 4 * flanks[likely])
    best, trials = likely[surprises.argmax()], 1 + _TRIALS * bins / width
    return Line(
        float(surprises.max() * (flanks[best] > 0) - math.log(trials)),
        places[best] / spectrum.span,
        width / spectrum.span,
        float(max(width / spectrum.stretch, 1) * (own - level)[best]),
    )


def _means(spectrum: Spectrum, total: Floats, starts: Floats, stops: Floats) -> Floats:
    """The mean power between places, in bins. Past Nyquist, the spectrum is its own mirror."""
    last = len(total) - 1
    ends = np.array((starts, stops)) / (spectrum.step * spectrum.span) - spectrum.first + 0.5
    ends = np.minimum(np.maximum(np.rint(ends).astype(np.int64), 0), last * (1 + spectrum.folds))
    sums = total[np.minimum(ends, last)] + total[-1] - total[np.minimum(2 * last - ends, last)]
    counts = ends[1] - ends[0]
    return np.where(counts > 0, (sums[1] - sums[0]) / np.maximum(counts, 1), np.inf)
