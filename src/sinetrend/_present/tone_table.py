"""Unrelated tones in one table, with those marked that stronger ones may have made."""

import math
from collections.abc import Iterator
from itertools import combinations, permutations

from sinetrend._present.account import Account, ToneAccount
from sinetrend._present.episodes import chance, percent
from sinetrend._present.summary import Table, without_empty_columns
from sinetrend._present.units import Labels, rounded

_AGREEMENT = 3.5
"""Standard errors within which a frequency equals a combination of others."""
_SOURCES, _HIGHEST = 6, 10
"""How many tones may make others, and their highest harmonic. More would match by chance."""
_HEADER = (
    "tone", "frequency", "period", "amplitude", "phase (rad)", "time constant", "damping ratio",
    "Q", "share", "p-value", "note",
)  # fmt: skip

_Mix = tuple[str, tuple[tuple[int, int], ...]]
"""Its name; and the tones in it, each with its multiple."""


def tone_table(fit: Account, labels: Labels) -> Table:
    """A row for each tone of the caller's `Tones`; empty if there are none."""
    rows = [_row(fit, i, labels) for i, tone in enumerate(fit.tones) if tone.of_many]
    return without_empty_columns((_HEADER, *rows)) if rows else ()


def _row(fit: Account, i: int, labels: Labels) -> tuple[str, ...]:
    (e, errors), decay = fit.tones[i][:2], ("", "", "")
    if e.envelope == "decay":
        constant = labels.time(abs(e.time_constant)).show(e.time_constant, errors.time_constant)
        ratio = rounded(e.damping_ratio, errors.damping_ratio)
        decay = constant, ratio, rounded(e.quality_factor, errors.quality_factor)
    return (
        str(i + 1),
        labels.frequency(e.frequency).show(e.frequency, errors.frequency),
        labels.time(e.period).show(e.period, digits=6),
        labels.value(float(e.amplitudes[0])).show(e.amplitudes[0], errors.amplitudes[0]),
        rounded(e.phases[0], errors.phases[0]),
        *decay,
        "" if math.isnan(fit.tones[i].share) else percent(fit.tones[i].share),
        chance(fit.tones[i].p_value),
        _relation(fit, i) if fit.tones[i].significant else "not significant",
    )


def _relation(fit: Account, i: int) -> str:
    """The simplest mix of stronger tones that has this tone's frequency."""
    tone = fit.tones[i]
    stronger = [j for j, other in enumerate(fit.tones) if _size(other) > _size(tone)]
    for name, mix in _mixes(stronger[:_SOURCES], fit.is_complex):
        made = sum(k * fit.tones[j].estimate.frequency for j, k in mix)
        error = math.hypot(
            tone.stderr.frequency, *(k * fit.tones[j].stderr.frequency for j, k in mix)
        )
        if abs(made - tone.estimate.frequency) < min(
            _AGREEMENT * error + 1e-6 / fit.span, 0.5 / fit.span
        ):
            return name
    return ""


def _size(tone: ToneAccount) -> float:
    return float(tone.estimate.amplitudes.max()) * tone.significant


def _mixes(tones: list[int], is_complex: bool) -> Iterator[_Mix]:
    if is_complex:
        yield from ((f"image of tone {j + 1}", ((j, -1),)) for j in tones)
    for k in range(2, _HIGHEST + 1):
        yield from ((f"harmonic {k} of tone {j + 1}", ((j, k),)) for j in tones)
        if k == 2:
            for a, b in combinations(tones, 2):
                yield f"sum: tone {a + 1} + tone {b + 1}", ((a, 1), (b, 1))
        for a, b in permutations(tones, 2) if k < 4 else ():
            times = "2 x " * (k - 2)
            yield f"difference: {times}tone {a + 1} - tone {b + 1}", ((a, k - 1), (b, -1))
