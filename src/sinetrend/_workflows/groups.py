"""Which rows of a table share a period, and their order."""

import math
from collections.abc import Callable, Iterable
from typing import Any

Row = dict[str, Any]
_ERRORS = 3.0
"""Standard errors by which two periods of a group may differ, beside their spreads."""
_LOOSEST = 0.2
"""The most by which they may differ, as a share; for the k-th harmonic, a k-squared-th of it."""
_HARMONICS = 5
_UNKNOWN = 0.01
"""Stands for the relative error of a period, where the fit could not give one."""


def grouped(rows: list[Row]) -> list[Row]:
    """The rows with their `group`, numbered by the largest share in each.

    Rows of one period gather first. Harmonics then join the period that most rows have, or else
    the longest: a second and a third harmonic are related only through their fundamental.
    """

    def share(i: int) -> float:
        return float(rows[i]["share"] or 0.0)

    tones = (i for i, row in enumerate(rows) if row["significant"] and row["period"])
    alike = _gathered(([i] for i in sorted(tones, key=share, reverse=True)), rows, _same)
    alike.sort(key=lambda each: (len(each), rows[each[0]]["period"]), reverse=True)
    groups = sorted(_gathered(alike, rows, _harmonic), key=lambda each: -max(map(share, each)))
    numbers = {i: number for number, group in enumerate(groups, 1) for i in group}
    return [row | {"group": numbers.get(i)} for i, row in enumerate(rows)]


def _gathered(
    sets: Iterable[list[int]], rows: list[Row], misfit: Callable[[Row, Row], float]
) -> list[list[int]]:
    """Each set joins the earlier one whose first row suits its own best, if any does."""
    groups: list[list[int]] = []
    for each in sets:
        misfits = [misfit(rows[each[0]], rows[group[0]]) for group in groups]
        if (least := min(misfits, default=math.inf)) < math.inf:
            groups[misfits.index(least)] += each
        else:
            groups.append(each)
    return groups


def _same(a: Row, b: Row) -> float:
    return _misfit(a, b, 1, math.hypot(*_spreads(a, b)))


def _harmonic(a: Row, b: Row) -> float:
    """A tone's harmonics keep its time, so only a spread that both have counts."""
    number = round(max(a["period"] / b["period"], b["period"] / a["period"]))
    return _misfit(a, b, number, min(_spreads(a, b))) if number <= _HARMONICS else math.inf


def _spreads(a: Row, b: Row) -> list[float]:
    return [row["period_spread"] or 0.0 for row in (a, b)]


def _error(row: Row) -> float:
    return _UNKNOWN if row["period_stderr"] is None else float(row["period_stderr"] / row["period"])


def _misfit(a: Row, b: Row, number: int, spread: float) -> float:
    """The share by which the longer period is not `number` of the shorter; infinite if too much."""
    off = abs(abs(math.log(a["period"] / b["period"])) - math.log(number))
    errors = (_ERRORS * _error(row) for row in (a, b))
    reach = min(math.hypot(*errors, spread, 1e-12), _LOOSEST / number**2)
    return off if off <= reach and a["time_unit"] == b["time_unit"] else math.inf


def ranks(rows: list[Row]) -> list[int]:
    """The rows' positions, group by group and by share; then those with no tone, or no fit."""
    keys = [(row["group"] or math.inf, bool(row["error"]), -(row["share"] or 0.0)) for row in rows]
    return sorted(range(len(rows)), key=keys.__getitem__)
