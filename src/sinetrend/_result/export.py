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
from sinetrend._result.outcome import Outcome
from sinetrend._values import EMPTY

LATEST = 2
"""The format of a fit that is complex, has a tone that moves, or was saved."""
STATE = "saved"
"""The key under which a saved fit holds what `to_dict` lacks."""
_STEADY = ("frequency", "period", "omega", "amplitudes", "phases")
_MOTION = ("drift", "envelope", "decay_rate", "time_constant", "damping_ratio", "quality_factor")


def to_dict(outcome: Outcome) -> dict[str, Any]:
    """The fit's members, and what else it takes to evaluate the model."""
    if outcome.document is not None:
        return copy.deepcopy({k: v for k, v in outcome.document.items() if k != STATE})
    solution, assessment, clock = outcome.solution, outcome.assessment, outcome.clock
    tones = [
        {name: getattr(estimate, name) for name in _STEADY}
        | {"stderr": errors}
        | {name: getattr(estimate, name) for name in _MOTION}
        for estimate, errors in zip(outcome.estimates, outcome.errors, strict=True)
    ]
    first = tones[0] if tones else {"amplitudes": EMPTY, "phases": EMPTY, "drift": False}
    is_complex = solution.model.parts > 1
    members = {
        "format": LATEST if is_complex or any(w.moves for w in solution.waves) else FORMAT,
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
        "model": _model(outcome),
        "domain": clock.to_caller(outcome.ends),
        "noise": assessment.kind,
        "outliers": outcome.outlier_rows,
        **{name: first.get(name) for name in _MOTION},
        "complex": is_complex,
    }
    return dict(strict(members))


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
        "coefficients": wave.coefficients.reshape(-1, 2) * scale,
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
    }


def _trend(part: Spline | Curve) -> dict[str, Any]:
    if isinstance(part, Basis) or not is_dataclass(part):
        return {"kind": "basis"}
    kind = {"kind": type(part).__name__.lower()}
    return kind | {f.name: getattr(part, f.name) for f in fields(part) if f.name != "refine"}
