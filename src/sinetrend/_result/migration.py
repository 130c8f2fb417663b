"""Documents of formats 1 and 2, brought to the present one. These formats never change.

A value that they did not store is left out if the loader can derive it, and else is null.
"""

import math
from typing import Any

import numpy as np

from sinetrend._base.types import Floats, Indices
from sinetrend._model.piecewise import Piecewise, clamped
from sinetrend._result.export import STATE
from sinetrend._result.saved_covariance import spline_values
from sinetrend._result.stored_model import ground_of, model_of
from sinetrend._result.stored_values import Document, number, numbers


def upgraded(document: Document) -> Document:
    """A copy in the present format, of a document in any."""
    verdicts = _verdicts(document)
    tones = [
        {"significant": real, "p_value": None} | tone
        for tone, real in zip(document["tones"], verdicts, strict=True)
    ]
    document = document | {"tones": tones}
    if STATE in document and document["format"] < 3:
        return document | {STATE: _state(document)}
    return document


def _verdicts(document: Document) -> list[Any]:
    """A dictionary had a `no_tone` code for each tone that is not significant: the weakest."""
    if STATE in document and document["format"] < 3:
        return [tone["significant"] for tone in document[STATE]["tones"]]
    tones, first = document["tones"], document["significant"]
    doubts = sum(note["code"] == "no_tone" for note in document["warnings"]) - (not first)
    weakest = sorted(range(1, len(tones)), key=lambda i: _strength(tones[i]))[: max(doubts, 0)]
    return [i not in weakest if i else first for i in range(len(tones))]


def _strength(tone: Document) -> float:
    """The largest of the amplitudes, each in its own standard errors."""
    errors = numbers(tone["stderr"]["amplitudes"], -1, null=math.inf).tolist()
    pairs = zip(numbers(tone["amplitudes"], -1).tolist(), errors, strict=True)
    return max(amplitude / error if error else math.inf for amplitude, error in pairs)


def _state(document: Document) -> Document:
    """Format 2 held the Cholesky factors of the normal matrix."""
    state = dict(document[STATE])
    old = state.pop("factors")
    bases = [spline.basis for spline in model_of(document, ground_of(document))[0].real_splines]
    size, others = sum(basis.size for basis in bases), len(old["factor"])
    covariance = {
        name: {"covariance": old[key]["border"], "with_splines": old[key]["dense"]}
        for name, key in (("others", "joint"), ("linear_others", "linear"))
    } | {
        "determined": numbers(old["factor"], others, others).diagonal() != 0,
        "response": -numbers(old["coupling"], size, others),
        "splines": _splines(old, bases, size),
    }
    freedom = old["smoothing"] and dict(
        zip(("penalised", "effective"), old["smoothing"], strict=True)
    )
    return state | {"whitened_rss": old["rss"], "freedom": freedom, "covariance": covariance}


def _splines(old: Document, bases: list[Piecewise], size: int) -> Document:
    """A row of the factor held a run of columns for each spline."""
    if old["reach"]:
        order, runs = _runs(bases, numbers(old["reach"], size, null=np.inf))
    else:
        order, runs = np.arange(size), [(np.arange(size), bases[0].width + 1, 0, size)]
    columns, seats, taken = [], [], 0
    for waiting, width, first, count in runs:
        run = waiting[:, None] + np.arange(width)
        columns.append(np.where(run < count, run + first, -1))
        seats.append(taken + np.arange(count) % width)
        taken += width
    partner, band = np.hstack(columns), numbers(old["band"], size, taken)
    inverse, kept = _inverse(band, partner, order, np.concatenate(seats)), partner >= 0
    pairs = kept.nonzero()[0], partner[kept]
    return spline_values(pairs, inverse[kept], band[kept], order, number(old["joint"]["level"]))


def _runs(bases: list[Piecewise], reach: Floats) -> tuple[Indices, list[Any]]:
    """The order in which the functions end; and for each spline, where its run starts in each
    row, the run's length, and the spline's first column and size."""
    order, runs, first = np.argsort(reach, kind="stable"), [], 0
    turn = np.argsort(order)
    for basis in bases:
        starts = clamped(basis.knots, max(basis.width - 1, 0))[: basis.size].copy()
        starts[: basis.width] = -np.inf
        waiting = turn[first : first + basis.size].searchsorted(turn)
        width = int((starts.searchsorted(reach) - waiting).max(initial=basis.width + 1))
        runs.append((waiting, width, first, basis.size))
        first += basis.size
    return order, runs


def _inverse(band: Floats, partner: Indices, order: Indices, seats: Indices) -> Floats:
    """The normal matrix's inverse at the places of its factor, by Takahashi's recurrence."""
    inverse, front = np.zeros(band.shape), np.zeros((band.shape[1],) * 2)
    for p in order[::-1]:
        own, later = partner[p] == p, (partner[p] >= 0) & (partner[p] != p)
        scale, others = 1 / band[p, own].item(), seats[partner[p, later]]
        row = -(band[p, later] * scale) @ front[others]
        inverse[p, later] = row[others]
        inverse[p, own] = row[seats[p]] = (scale - band[p, later] @ row[others]) * scale
        front[seats[p]] = front[:, seats[p]] = row
    return inverse
