"""A fit as the dictionary that `to_dict` and `--json` give."""

import copy
from dataclasses import fields, is_dataclass
from typing import Any

from sinetrend._choose.plan import resolved
from sinetrend._model.basis import Basis
from sinetrend._model.curves import Curve
from sinetrend._model.smooth import Smooth
from sinetrend._model.spline import Spline
from sinetrend._model.wave import Wave
from sinetrend._present.strict import FORMAT, strict
from sinetrend._present.values import EMPTY
from sinetrend._result.outcome import Outcome
from sinetrend._result.stored_continuation import continuation_values

LATEST = 3
"""The format of a saved fit, and of a dictionary that the earlier ones cannot describe."""
MOVING = 2
"""The format of a dictionary with complex values, or with a tone that moves."""
STATE = "saved"
"""The key under which a saved fit holds what `to_dict` lacks."""
_STEADY = ("frequency", "period", "omega", "amplitudes", "phases")
_MOTION = ("drift", "envelope", "decay_rate", "time_constant", "damping_ratio", "quality_factor")
_COURSE = ("episodes", "period_spread", "share", "p_value")
_NO_TONE = {"amplitudes": EMPTY, "phases": EMPTY, "drift": False}
_NO_TONE |= {"episodes": (), "share": 0.0, "p_value": 1.0}


def to_dict(outcome: Outcome) -> dict[str, Any]:
    """The fit's members, and what else it takes to evaluate the model."""
    if outcome.document is not None:
        return _as_loaded(outcome.document)
    assessment, clock, model = outcome.assessment, outcome.clock, _model(outcome)
    tones = [_tone(outcome, i) for i in range(len(outcome.estimates))]
    first, is_complex = tones[0] if tones else _NO_TONE, outcome.solution.model.parts > 1
    members = {
        "format": _oldest_format(model, is_complex),
        "significant": any(assessment.significant[:1]),
        **{name: first.get(name) for name in _STEADY},
        "t0": clock.to_caller(outcome.plan.t0),
        "tones": tones,
        "knots": outcome.knots,
        "trend_coefficients": outcome.trend_coefficients,
        "trend_parameters": outcome.trend_parameters,
        "disturbances": outcome.disturbances,
        "stderr": outcome.stderr,
        "n_used": assessment.n_used,
        "rss": outcome.rss,
        "dof": assessment.dof,
        "residual_std": outcome.residual_std,
        "interaction": assessment.interaction,
        "alternatives": assessment.alternatives,
        "warnings": assessment.warnings,
        "model": model,
        "domain": clock.to_caller(outcome.ends),
        "noise": assessment.kind,
        "outliers": outcome.outlier_rows,
        **{name: first.get(name) for name in _MOTION},
        "complex": is_complex,
        **{name: first.get(name) for name in _COURSE},
    }
    return dict(strict(members))


def _as_loaded(document: dict[str, Any]) -> dict[str, Any]:
    """Without the saved state, which alone may have needed the latest format."""
    members = copy.deepcopy({k: v for k, v in document.items() if k != STATE})
    if STATE in document:
        members["format"] = max(_oldest_format(members["model"], False), MOVING)
    return members


def _oldest_format(model: dict[str, Any], is_complex: bool) -> int:
    """The first whose rules evaluate this model, so that programs written for it go on working."""
    moving = [entry["curves"] for entry in model["periodic"] if "curves" in entry]
    if any(own.get("breaks") or own.get("level") for own in moving):
        return LATEST
    return MOVING if moving or is_complex else FORMAT


def _tone(outcome: Outcome, i: int) -> dict[str, Any]:
    estimate = outcome.estimates[i]
    return {
        **{name: getattr(estimate, name) for name in _STEADY},
        "stderr": outcome.errors[i],
        **{name: getattr(estimate, name) for name in _MOTION},
        "episodes": outcome.episodes[i],
        "period_spread": outcome.period_spreads[i],
        "share": outcome.shares[i],
        "p_value": outcome.assessment.p_values[i],
        "significant": outcome.assessment.significant[i],
        "irregular": outcome.irregular[i],
    }


def _model(outcome: Outcome) -> dict[str, Any]:
    trends = resolved(outcome.plan, outcome.solution)[1]
    parts = trends if isinstance(trends, tuple) else () if trends is None else (trends,)
    return {
        "periodic": [
            {"count": wave.order, "frequency": wave.signed, "fixed": wave.low == wave.high}
            | ({"curves": curves(wave, outcome.plan.t0, outcome.scale)} if wave.moves else {})
            for wave in outcome.solution.waves
        ],
        "trend": [_trend(part) for part in parts],
        "continuation": continuation_values(outcome.continuation, outcome.scale),
    }


def curves(wave: Wave, t0: float, scale: float) -> dict[str, Any]:
    """A tone in full, with its times counted from `t0`."""

    def spline(part: Smooth | None, unit: float = 1.0) -> dict[str, Any] | None:
        if part is None:
            return None
        knots, degree = part.basis.knots - t0, part.basis.width - 1
        return {"knots": knots, "degree": degree, "coefficients": part.coefficients * unit}

    return {
        "origin": wave.origin - t0,
        "coefficients": wave.coefficients.reshape(-1, 2) * (1.0 if wave.level else scale),
        "decay_rate": wave.decay,
        "phase": spline(wave.phase),
        "envelope": spline(wave.envelope),
        "departures": [
            {"harmonic": k + 1, "cosine": spline(cosine, scale), "sine": spline(sine, scale)}
            for k, cosine, sine in wave.departures
        ],
        "speed": wave.speed
        and {"t": wave.speed.t - t0, "ratio": wave.speed.ratio, "integral": wave.speed.elapsed},
        "band": (wave.low, wave.high),
        "breaks": wave.breaks and {"times": wave.breaks.times - t0, "on": wave.breaks.on},
        "level": wave.level is not None,
    }


def _trend(part: Spline | Curve) -> dict[str, Any]:
    if isinstance(part, Basis) or not is_dataclass(part):
        return {"kind": "basis"}
    kind = {"kind": type(part).__name__.lower()}
    return kind | {f.name: getattr(part, f.name) for f in fields(part) if f.name != "refine"}
