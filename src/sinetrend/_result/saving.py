"""Saving a fit: its dictionary, and the further plain values that its bands and figures need."""

import hashlib
import json
import os
from pathlib import Path
from typing import Any

import numpy as np

from sinetrend._base import limits
from sinetrend._base.errors import InputError
from sinetrend._base.writing import atomically
from sinetrend._model.spline import Spline
from sinetrend._model.tones import OneOfMany
from sinetrend._present.strict import strict
from sinetrend._record.samples import Samples
from sinetrend._result.account import shown_warnings
from sinetrend._result.export import LATEST, STATE, curves, to_dict
from sinetrend._result.outcome import Outcome
from sinetrend._result.saved_covariance import covariance_values


def save(outcome: Outcome, path: str | os.PathLike[str]) -> None:
    """Write the fit, whole or not at all."""
    document = outcome.document or _document(outcome)
    text = json.dumps(document, allow_nan=False, separators=(",", ":")).encode()
    limits.require_at_most(len(text), limits.SAVED_BYTES, "bytes", "Store to_dict() instead.")
    with atomically(as_path(path)) as stream:
        stream.write(text + b"\n")


def as_path(path: str | os.PathLike[str]) -> Path:
    """Refuse what is not a file's name."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"Give the name of a JSON file, not a {type(path).__name__}.")
    return Path(path)


def checksum(document: dict[str, Any]) -> str:
    """Of a saved fit's values. How they are spaced, ordered or written does not matter."""
    own = document | {STATE: {k: v for k, v in document[STATE].items() if k != "checksum"}}
    plain = json.loads(json.dumps(own), parse_int=float, parse_float=lambda x: float(x) + 0.0)
    return hashlib.sha256(json.dumps(plain, sort_keys=True).encode()).hexdigest()


def _document(outcome: Outcome) -> dict[str, Any]:
    document: dict[str, Any] = to_dict(outcome) | {"format": LATEST, STATE: strict(_state(outcome))}
    document[STATE]["checksum"] = checksum(document)
    return document


def _state(outcome: Outcome) -> dict[str, Any]:
    """Times are on the record's clock. The covariance is of values over `scale`."""
    solution, plan, assessment = outcome.solution, outcome.plan, outcome.assessment
    samples, noise = solution.samples, assessment.noise
    weights = (outcome.held if isinstance(outcome.held, Samples) else samples).weights
    return {
        "labels": outcome.labels._asdict(),
        "shown_warnings": shown_warnings(outcome),
        "origin": outcome.clock.origin,
        "t0": plan.t0,
        "ends": outcome.ends,
        "fitted_ends": samples.t[[0, -1]],
        "on_grid": samples.sampling.on_grid,
        "missing": outcome.missing,
        "scale": outcome.scale,
        "sigma_scale": samples.sigma_scale,
        "typical_weight": np.median(weights) if weights.size else None,
        "variances": None if isinstance(noise, str) else noise.diagonal(),
        "tones": [
            curves(wave, 0.0, outcome.scale)
            | {"unseen": wave.unseen, "counted": asked.count is not None}
            | {"of_many": isinstance(asked, OneOfMany)}
            for wave, asked in zip(solution.waves, plan.tones, strict=True)
        ],
        "counts_tones": plan.counts_tones,
        "knots": solution.basis.knots,
        "inserted": solution.basis.inserted,
        "chosen_knots": any(isinstance(p, Spline) and p.knots is None for p in plan.trends),
        "banded": plan.banded,
        "terms": [(len(term.coefficients), len(term.parameters)) for term in solution.terms],
        "whitened_rss": solution.rss,
        "freedom": solution.smoothing
        and {"penalised": solution.smoothing.penalised, "effective": solution.smoothing.determined},
        "covariance": covariance_values(assessment),
        "slow_noise": outcome.slow_noise,
        "samples": _samples(outcome),
    }


def _samples(outcome: Outcome) -> dict[str, Any] | None:
    record = outcome.held
    if not isinstance(record, Samples) or record.size > limits.SAVED_SAMPLES:
        return None
    t, y = record.rows_of(0, record.size)
    weights = record.scatter(record.weights, np.nan) if record.weights.size else None
    return {"t": t, "y": y.real, "q": y.imag if record.parts > 1 else None, "weights": weights}
