"""Opening a stored fit: from a file to its JSON, and from that to an `Outcome`."""

import json
import math
import os
from dataclasses import fields
from pathlib import Path
from typing import Any

import numpy as np

from sinetrend import _limits
from sinetrend._choose.choice import Choice
from sinetrend._errors import InputError, Note
from sinetrend._lazy import knowing
from sinetrend._present.units import Labels
from sinetrend._result.export import LATEST, STATE
from sinetrend._result.outcome import Outcome
from sinetrend._result.saving import as_path, checksum
from sinetrend._result.stored_model import (
    Document,
    ground_of,
    model_of,
    number,
    numbers,
    times_of,
    values_of,
)
from sinetrend._result.stored_solution import (
    StoredAssessment,
    covariances_of,
    record_of,
    solution_of,
)
from sinetrend._values import Alternative, Disturbance, Estimate, StandardErrors, ToneErrors, frozen

_DAMAGE = (ValueError, TypeError, LookupError, AttributeError, ArithmeticError, RecursionError)
_NOISES = ("white", "correlated", "stated", "covariance")
_DECAY = ("decay_rate", "time_constant", "damping_ratio", "quality_factor")


def load_outcome(path: str | os.PathLike[str]) -> Outcome:
    """The fit in this file."""
    document = _read(path := as_path(path))
    try:
        with np.errstate(divide="raise", over="raise", invalid="raise"):
            if STATE in document and document[STATE]["checksum"] != checksum(document):
                raise ValueError("its values have changed since it was saved")
            return _outcome(document)
    except _DAMAGE as error:
        cause = f"it lacks {error}" if isinstance(error, KeyError) else str(error).rstrip(". ")
        raise InputError(
            f"{path} is damaged: {cause:.200}. Use another copy, or fit again."
        ) from error


def _read(path: Path) -> Document:
    try:
        with path.open("rb") as stream:
            size = os.fstat(stream.fileno()).st_size
            text = b"" if size > _limits.SAVED_BYTES else stream.read(size or _limits.SAVED_BYTES)
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot read {path}: {getattr(error, 'strerror', error)}.") from error
    _limits.require_at_most(size, _limits.SAVED_BYTES, "bytes", f"{path} is too large to be a fit.")
    try:
        document = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(
            f"{path} is not JSON, or is damaged or cut short. Give a file that Fit.save wrote; "
            "for data, use read."
        ) from error
    return _as_fit(document, path)


def _as_fit(document: Any, path: Path) -> Document:
    if (
        isinstance(document, list)
        and document
        and all(isinstance(x, dict) and "tones" in x for x in document)
    ):
        if len(document) > 1:
            raise InputError(f"{path} holds {len(document)} fits. Store each in a file of its own.")
        document = document[0]
    version = document.get("format") if isinstance(document, dict) else None
    if type(version) is int and version > LATEST:
        raise InputError(
            f"{path} has format {version}, from a newer release; this one reads up to {LATEST}. "
            "Upgrade sinetrend."
        )
    if type(version) is not int or version < 1 or not {"tones", "model"} & set(document):
        raise InputError(f"{path} is not a sinetrend fit. Give a file that Fit.save wrote.")
    return dict(document)


def _outcome(document: Document) -> Outcome:
    ground = ground_of(document)
    model, plan = model_of(document, ground)
    record, state = record_of(document, ground), document.get(STATE, {})
    solution = solution_of(document, ground, model, record)
    if (kind := document["noise"]) not in _NOISES:
        raise ValueError("its kind of noise is unknown")
    variances, outliers = state.get("variances"), numbers(document["outliers"], -1).astype(np.int64)
    noise = (
        kind
        if variances is None
        else numbers(variances, record.size if record else -1, null=np.nan)
    )
    assessment = StoredAssessment(
        Choice(solution, solution, plan),
        noise,
        len(outliers),
        None,
        covariances_of(document, solution),
        _notes(state["shown_warnings"]) if state else None,
    )
    labels = Labels(time_unit="s" * ground.frame.clock.dated)
    labels = Labels(*(str(state["labels"][name]) for name in Labels._fields)) if state else labels
    outcome = Outcome(
        record, plan, knowing(assessment, **_findings(document)), labels, None, document
    )
    missing = int(state.get("missing", 0))
    return knowing(
        outcome,
        outlier_rows=outliers,
        missing=missing,
        ends=np.array(ground.frame[:2]),
        **_members(document),
    )


def _notes(stored: list[Document]) -> tuple[Note, ...]:
    return tuple(Note(str(note["code"]), str(note["message"])) for note in stored)


def _findings(document: Document) -> dict[str, Any]:
    warnings = _notes(document["warnings"])
    significant = [tone["significant"] for tone in document.get(STATE, {}).get("tones", ())]
    if STATE not in document:  # a later tone is significant unless a warning names it
        named = " ".join(note.message for note in warnings if note.code == "no_tone")
        significant = [f"at {tone['frequency']:.6g}" not in named for tone in document["tones"]]
        significant[:1] = [document["significant"]] * bool(significant)
    return {
        "kind": document["noise"],
        "n_used": int(document["n_used"]),
        "dof": int(document["dof"]),
        "significant": tuple(map(bool, significant)),
        "interaction": number(document["interaction"]),
        "alternatives": tuple(
            Alternative(number(x["frequency"]), str(x["kind"])) for x in document["alternatives"]
        ),
        "warnings": warnings,
    }


def _members(document: Document) -> dict[str, Any]:
    tones, stored = document["tones"], document["stderr"]
    errors = tuple(_errors(tone["stderr"], tone) for tone in tones)
    none = dict.fromkeys(("frequency", "period", "omega")) | dict.fromkeys(_DECAY, math.nan)
    first = (
        vars(errors[0]) if errors else none | dict.fromkeys(("amplitudes", "phases"), np.empty(0))
    )
    size, count = len(document["trend_coefficients"]), len(document["trend_parameters"])
    return {
        "estimates": tuple(map(_estimate, tones, document["model"]["periodic"])),
        "errors": errors,
        "stderr": StandardErrors(
            trend_coefficients=frozen(
                values_of(stored["trend_coefficients"], document, math.inf).reshape(size)
            ),
            trend_parameters=frozen(numbers(stored["trend_parameters"], count, null=math.inf)),
            **first,
        ),
        "knots": frozen(times_of(document["knots"])),
        "disturbances": tuple(
            Disturbance(_time(x["start"]), _time(x["stop"]), number(x["size"]))
            for x in document["disturbances"]
        ),
        "rss": number(document["rss"], math.inf),
        "residual_std": number(document["residual_std"]),
    }


def _time(value: Any) -> Any:
    return np.datetime64(value) if isinstance(value, str) else value + 0


def _estimate(tone: Document, entry: Document) -> Estimate:
    if not (frequency := number(tone["frequency"])):
        raise ValueError("a frequency is zero")
    amplitudes, phases = (
        frozen(numbers(tone[name], entry["count"])) for name in ("amplitudes", "phases")
    )
    motion = bool(tone.get("drift")), str(tone.get("envelope", "steady"))
    return Estimate(
        frequency, amplitudes, phases, *motion, number(tone.get("decay_rate"), math.nan)
    )


def _errors(stored: Document, tone: Document) -> ToneErrors:
    """JSON's null is an infinite error; or NaN, for a decay that the tone does not have."""
    errors: dict[str, Any] = {}
    for name in (field.name for field in fields(ToneErrors)):
        if name in _DECAY:
            errors[name] = number(
                stored.get(name), math.inf if tone.get("envelope") == "decay" else math.nan
            )
        elif name in ("amplitudes", "phases"):
            errors[name] = frozen(numbers(stored[name], len(tone[name]), null=math.inf))
        else:
            errors[name] = number(stored[name], math.inf)
    return ToneErrors(**errors)
