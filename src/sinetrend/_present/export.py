"""Results as strict JSON types."""

import math
from dataclasses import asdict, fields, is_dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from sinetrend._model.basis import Basis
from sinetrend._model.curves import Curve
from sinetrend._model.smooth import Smooth
from sinetrend._model.spline import Spline
from sinetrend._model.wave import Wave

if TYPE_CHECKING:
    from sinetrend._result.fit import Fit

FORMAT = 1
_MOVING = 2
"""The format of a fit whose tone moves: its single numbers are not enough to evaluate it."""
_MOTION = ("drift", "envelope", "decay_rate", "time_constant", "damping_ratio", "quality_factor")
_MEMBERS = (
    "significant", "frequency", "period", "omega", "amplitudes", "phases", "t0", "tones",
    "knots", "trend_coefficients", "trend_parameters", "disturbances", "stderr", "n_used", "rss",
    "dof", "residual_std", "interaction", "alternatives", "warnings",
)  # fmt: skip


def fit_to_dict(fit: "Fit") -> dict[str, Any]:
    """The fit's members, and what else it takes to evaluate the model."""
    samples, trends = fit._samples, fit.model[1]
    parts = trends if isinstance(trends, tuple) else () if trends is None else (trends,)
    model = {
        "periodic": [
            {"count": wave.order, "frequency": wave.frequency, "fixed": wave.low == wave.high}
            | ({"curves": _curves(wave, fit._plan.t0, samples.scale)} if wave.moves else {})
            for wave in fit._solution.waves
        ],
        "trend": [_trend(part) for part in parts],
    }
    extras = {
        "model": model,
        "domain": samples.clock.to_caller(samples.t[[0, -1]]),
        "noise": fit._assessment.kind,
        "outliers": np.flatnonzero(fit.outliers),
    }
    members = {name: getattr(fit, name) for name in _MEMBERS}
    motion = {name: getattr(fit, name) for name in _MOTION}
    version = _MOVING if any(wave.moves for wave in fit._solution.waves) else FORMAT
    return dict(strict({"format": version, **members, **extras, **motion}))


def _curves(wave: Wave, t0: float, scale: float) -> dict[str, Any]:
    """A moving tone in full, with its times counted from `t0`."""

    def spline(part: Smooth | None, unit: float = 1.0) -> dict[str, Any] | None:
        if part is None:
            return None
        knots, degree = part.basis.knots - t0, part.basis.width - 1
        return {"knots": knots, "degree": degree, "coefficients": part.coefficients * unit}

    return {
        "origin": wave.origin - t0,
        "coefficients": wave.coefficients.reshape(-1, 2) * scale,
        "decay_rate": wave.decay,
        "phase": spline(wave.phase),
        "envelope": spline(wave.envelope),
        "departures": [
            {"harmonic": k + 1, "cosine": spline(cosine, scale), "sine": spline(sine, scale)}
            for k, cosine, sine in wave.departures
        ],
        "speed": wave.speed and {"t": wave.speed.t - t0, "ratio": wave.speed.ratio},
    }


def _trend(part: Spline | Curve) -> dict[str, Any]:
    kind = {"kind": type(part).__name__.lower()}
    if isinstance(part, Basis) or not is_dataclass(part):
        return kind
    return kind | {f.name: getattr(part, f.name) for f in fields(part) if f.name != "refine"}


def strict(value: Any) -> Any:
    """Convert to JSON's own types: date-times to ISO 8601 text, NaN and infinities to `None`."""
    if is_dataclass(value) and not isinstance(value, type):
        value = asdict(value)
    if isinstance(value, dict):
        return {name: strict(item) for name, item in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return [strict(item) for item in value]
    if isinstance(value, np.datetime64):
        return str(value)
    value = value.item() if isinstance(value, np.generic) else value
    return None if isinstance(value, float) and not math.isfinite(value) else value
