"""Which of a family of lines is the fundamental.

A frequency gives way to a half, a third and so on of it only if the lines that this brings in
are significant, and carry `LEAST_SHARE` of the tone's variance.
"""

from collections.abc import Iterator

import numpy as np

from sinetrend._choose.order import MOST_HARMONICS
from sinetrend._evidence import lines
from sinetrend._evidence.spectrum import Spectrum, peaks
from sinetrend._evidence.verdict import FEWEST_CYCLES, harmonic_evidence, residual_spectrum
from sinetrend._model.harmonics import Wave
from sinetrend._solve.solution import Solution
from sinetrend._types import Floats, Mask

LEAST_SHARE = 0.02
_FAINT = LEAST_SHARE / 10
_NEARBY = 4.0
"""Bins within which a line's side lobes reach a per cent of its power."""
_ALIASES = 3
_ONCE = 1.5
"""Cycles below which a period has not been seen to repeat, and is no one's fundamental."""
_DEEPEST = 12
"""The highest harmonic that the strongest line is suspected of being."""
_REACH = 4
"""New lines are looked for up to this multiple of the present fundamental."""


def multiples(solution: Solution, slowest: float) -> Iterator[tuple[Wave, bool]]:
    """Multiples of the tone's frequency to try, highest first, each with whether the rule is sure.

    With few cycles there is no background to judge lines by, and whole models must be compared.
    Lines below the frequency `slowest` may be trend, and do not count.
    """
    wave, powers = solution.waves[0], solution.powers(0)
    strongest = int(powers.argmax()) + 1
    for step in range(strongest, 1, -1):
        if strongest % step or wave.frequency * step > wave.high:
            continue
        between = np.arange(1, wave.order + 1) % step != 0
        multiple = wave._replace(frequency=wave.frequency * step, order=wave.order // step)
        unseen = wave.frequency * solution.samples.span < _ONCE
        if unseen or powers[between & (wave.lines > slowest)].sum() < LEAST_SHARE * powers.sum():
            yield multiple, True
        elif wave.frequency * solution.samples.span < FEWEST_CYCLES:
            yield multiple, False
        else:
            evidence = harmonic_evidence(solution, residual_spectrum(solution), 0)
            if not _matter(powers[between], evidence[between], powers[~between].sum()):
                yield multiple, True


def is_suggested(solution: Solution, count: int | None, before: Spectrum) -> bool:
    """Whether the spectrum `before` the fit has power at any fraction of the frequency."""
    return any(_new_lines(solution, count, before))


def fractions(solution: Solution, count: int | None, before: Spectrum) -> Iterator[Wave]:
    """Fractions of the tone's frequency whose lines stand in the residual, highest first."""
    wave, variance = solution.waves[0], float(solution.powers(0).sum())
    after = None
    for divisor, new in _new_lines(solution, count, before):
        after = after or residual_spectrum(solution)
        power, evidence = _own_power(after, new), lines.line_evidence(after, new)
        strong = (evidence > lines.SURPRISING) & (power > _FAINT * variance)
        if _matter(power, evidence, variance) and not _is_stray(after, new, divisor, power, strong):
            order = count or min(divisor * wave.order, MOST_HARMONICS)
            yield wave._replace(frequency=wave.frequency / divisor, order=order)


def _own_power(after: Spectrum, new: Floats) -> Floats:
    """The power at each new line, or zero where that is only the flank of a line nearby."""
    reach = min(_NEARBY / after.span, new[0] / 2)
    power, around = after.at(new), after.at(new[:, None] + np.linspace(-reach, reach, 33))
    return np.where(power >= around.max(axis=1) / 2, power, 0.0)


def _is_stray(after: Spectrum, new: Floats, divisor: int, power: Floats, strong: Mask) -> bool:
    """Whether the `new` lines are just another tone, which happens to lie at a simple ratio.

    That is likely when their own fundamental is missing, and either the ratio is not simple or
    the residual holds stronger lines that belong to no family.
    """
    if strong[0]:
        return False
    others = (after.first + peaks(after.power, 8)) * after.step
    turns = others / new[0]
    others = others[np.abs(turns - np.rint(turns)) * new[0] * after.span > 2]
    real = lines.line_evidence(after, others) > lines.line_threshold(after.top * after.span)
    return bool((after.at(others[real]) > power.max()).any() or (divisor > 3 and strong.sum() < 2))


def _new_lines(
    solution: Solution, count: int | None, before: Spectrum
) -> Iterator[tuple[int, Floats]]:
    """The lines that each divisor brings in, unless the first spectrum already rules them out."""
    wave, variance = solution.waves[0], float(solution.powers(0).sum())
    for divisor in range(2, min(count or _DEEPEST, _DEEPEST) + 1):
        if wave.frequency / divisor < max(wave.low, _ONCE / before.span):
            return
        numbers = np.arange(1, min(count or MOST_HARMONICS, _REACH * divisor) + 1)
        new = wave.frequency / divisor * numbers[numbers % divisor != 0]
        if before.folds and wave.frequency < before.top:
            new = new[new < before.top]
            aliases = before.fold(wave.frequency * np.arange(2.0, _ALIASES + 1))
            if (np.abs(new[:, None] - aliases) * before.span < 1).any():
                continue  # the tone's own harmonics, folded, would pass for the new lines
        if before.at(new).sum() >= LEAST_SHARE / 2 * variance:
            yield divisor, new


def _matter(power: Floats, evidence: Floats, rest: float) -> bool:
    """Whether new lines are significant, and large enough beside the `rest` of the tone."""
    if lines.tone_surprise(evidence, 0.0) < 2 * lines.SURPRISING:  # many fractions are tried
        return False
    real = float(power[evidence > lines.SURPRISING].sum())
    return real >= LEAST_SHARE * (rest + real)
