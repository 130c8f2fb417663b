"""A stored fit's members, under the names of `Outcome` and `Assessment`, checked."""

import math
from dataclasses import fields
from typing import Any

import numpy as np

from sinetrend._base.errors import Note
from sinetrend._model.harmonics import ENVELOPES
from sinetrend._present.values import (
    Alternative,
    Disturbance,
    Episode,
    Estimate,
    StandardErrors,
    ToneErrors,
    frozen,
)
from sinetrend._result.outcome import Outcome
from sinetrend._result.stored_model import LostBasis
from sinetrend._result.stored_values import (
    Document,
    number,
    numbers,
    size,
    sizes,
    time_of,
    times_of,
    values_of,
)

_DECAY = ("decay_rate", "time_constant", "damping_ratio", "quality_factor")


def notes_of(stored: list[Document]) -> tuple[Note, ...]:
    """Warnings."""
    return tuple(Note(str(note["code"]), str(note["message"])) for note in stored)


def findings_of(document: Document) -> dict[str, Any]:
    """The assessment's."""
    return {
        "kind": document["noise"],
        "n_used": int(size(document["n_used"])),
        "dof": int(document["dof"]),
        "significant": tuple(bool(tone["significant"]) for tone in document["tones"]),
        "p_values": tuple(size(tone["p_value"], math.nan) for tone in document["tones"]),
        "interaction": number(document["interaction"]),
        "alternatives": tuple(
            Alternative(number(x["frequency"]), str(x["kind"])) for x in document["alternatives"]
        ),
        "warnings": notes_of(document["warnings"]),
    }


def members_of(document: Document, dated: bool) -> dict[str, Any]:
    """Those of the outcome that every format has."""
    tones = document["tones"]
    errors = tuple(_errors(tone["stderr"], tone) for tone in tones)
    return {
        "estimates": tuple(map(_estimate, tones, document["model"]["periodic"])),
        "errors": errors,
        "stderr": _standard_errors(document, errors),
        "knots": frozen(times_of(document["knots"])),
        "disturbances": tuple(
            Disturbance(*_ends(x, dated), size(x["size"])) for x in document["disturbances"]
        ),
        "rss": size(document["rss"], math.inf),
        "residual_std": size(document["residual_std"]),
    }


def courses_of(document: Document, outcome: Outcome) -> dict[str, Any]:
    """Those that earlier releases did not store. The outcome then derives what it can."""
    tones, dated = document["tones"], outcome.clock.dated
    if not all("episodes" in tone for tone in tones):
        lost = any(isinstance(part, LostBasis) for part in outcome.plan.trends)
        return {"shares": (math.nan,) * len(tones)} if lost or outcome.held is None else {}
    return {
        "episodes": tuple(tuple(_episode(x, dated) for x in tone["episodes"]) for tone in tones),
        "period_spreads": tuple(size(tone["period_spread"], math.nan) for tone in tones),
        "shares": tuple(size(tone["share"], math.nan) for tone in tones),
        "irregular": tuple(bool(tone["irregular"]) for tone in tones),
    }


def _ends(stretch: Document, dated: bool) -> tuple[Any, Any]:
    return time_of(stretch["start"], dated), time_of(stretch["stop"], dated)


def _episode(stored: Document, dated: bool) -> Episode:
    return Episode(*_ends(stored, dated), number(stored["frequency"]), size(stored["amplitude"]))


def _estimate(tone: Document, entry: Document) -> Estimate:
    if not (frequency := number(tone["frequency"])):
        raise ValueError("a frequency is zero")
    if (envelope := tone.get("envelope", "steady")) not in ENVELOPES:
        raise ValueError("an envelope is of an unknown kind")
    amplitudes = frozen(sizes(tone["amplitudes"], entry["count"]))
    phases = frozen(numbers(tone["phases"], entry["count"]))
    rate = number(tone.get("decay_rate"), None if envelope == "decay" else math.nan)
    return Estimate(frequency, amplitudes, phases, bool(tone.get("drift")), envelope, rate)


def _errors(stored: Document, tone: Document) -> ToneErrors:
    """JSON's null is an infinite error; or NaN, for a decay that the tone does not have."""
    errors: dict[str, Any] = {}
    for name in (field.name for field in fields(ToneErrors)):
        if name in _DECAY:
            decays = tone.get("envelope") == "decay"
            errors[name] = size(stored.get(name), math.inf if decays else math.nan)
        elif name in ("amplitudes", "phases"):
            errors[name] = frozen(sizes(stored[name], len(tone[name]), null=math.inf))
        else:
            errors[name] = size(stored[name], math.inf)
    return ToneErrors(**errors)


def _standard_errors(document: Document, tones: tuple[ToneErrors, ...]) -> StandardErrors:
    stored = document["stderr"]
    none: dict[str, Any] = dict.fromkeys(("frequency", "period", "omega"))
    none |= dict.fromkeys(_DECAY, math.nan) | dict.fromkeys(("amplitudes", "phases"), np.empty(0))
    linear = values_of(stored["trend_coefficients"], document, math.inf)
    sizes([linear.real, linear.imag], 2, len(document["trend_coefficients"]), null=math.inf)
    others = sizes(stored["trend_parameters"], len(document["trend_parameters"]), null=math.inf)
    first = vars(tones[0]) if tones else none
    return StandardErrors(
        trend_coefficients=frozen(linear), trend_parameters=frozen(others), **first
    )
