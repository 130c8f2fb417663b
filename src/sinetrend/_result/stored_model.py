"""A stored fit's model, rebuilt from its JSON. Whatever does not fit raises `ValueError`."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sinetrend._base import limits
from sinetrend._base.errors import InputError
from sinetrend._base.types import Floats
from sinetrend._choose.plan import Plan
from sinetrend._model import piecewise
from sinetrend._model.curves import Curve, Frame, Term
from sinetrend._model.harmonics import Harmonics
from sinetrend._model.model import Model
from sinetrend._model.smooth import Smooth
from sinetrend._model.speed import Speed
from sinetrend._model.spline import Spline
from sinetrend._model.tones import OneOfMany
from sinetrend._model.trends import Exponential, Polynomial, Rational
from sinetrend._model.wave import Breaks, Departure, Wave
from sinetrend._record.clock import Clock
from sinetrend._result.export import STATE
from sinetrend._result.stored_values import Document, flags, number, numbers, times_of, values_of


class Ground(NamedTuple):
    """The clock and the scale of a stored fit."""

    frame: Frame
    scale: float


@dataclass(frozen=True)
class LostBasis(Curve):
    """Stands for a caller's `Basis`, whose function cannot be stored."""

    def _columns(self, frame: Frame, t: Floats, p: Floats) -> Floats:
        raise InputError(
            "This fit's trend has a Basis, whose function is not stored. Evaluate it yourself, "
            "with trend_parameters and trend_coefficients. The periodic part is there."
        )


def ground_of(document: Document) -> Ground:
    """From the saved state if there is one, and else from the domain."""
    if state := document.get(STATE):
        origin = state["origin"]
        clock = Clock(np.datetime64(origin) if isinstance(origin, str) else int(origin))
        ends, t0, scale = numbers(state["ends"], 2), number(state["t0"]), number(state["scale"])
    else:
        clock = Clock.of(domain := times_of(document["domain"]))
        ends, scale = numbers(clock.to_float(domain), 2), 1.0
        t0 = number(clock.to_float(times_of([document["t0"]]))[0])
    if not (ends[0] < ends[1] and scale > 0):
        raise ValueError("its domain is empty")
    return Ground(Frame(float(ends[0]), float(ends[1]), t0, clock), scale)


def model_of(document: Document, ground: Ground) -> tuple[Model, Plan]:
    """The model with its values, and the plan that it was fitted under."""
    state, periodic = document.get(STATE, {}), document["model"]["periodic"]
    limits.require_at_most(len(periodic), limits.TONES, "tones", "")
    saved = state.get("tones", [None] * len(periodic))
    entries = list(zip(periodic, document["tones"], saved, strict=True))
    trends = tuple(map(_trend_part, document["model"]["trend"]))
    banded = state["banded"] if state else _banded(trends)
    trend, terms = _trend(document, ground, trends, banded)
    waves = tuple(_wave(*entry, ground, trend) for entry in entries)
    if state.get("chosen_knots"):
        trends = tuple(Spline(None, p.degree) if isinstance(p, Spline) else p for p in trends)
    tones = tuple(_asked(wave, own or {}) for wave, own in zip(waves, saved, strict=True))
    many = bool(state.get("counts_tones"))
    plan = Plan(tones, trends, banded, trend.basis, terms, ground.frame.t0, False, False, many)
    return Model(trend, waves, terms), plan


def _asked(wave: Wave, saved: Document) -> Harmonics:
    if saved.get("of_many"):
        return OneOfMany(1, many=None)
    count = wave.order if saved.get("counted", True) else None
    return Harmonics(count, frequency=wave.signed, fixed=wave.low == wave.high)


def _wave(
    entry: Document, tone: Document, saved: Document | None, ground: Ground, trend: Smooth
) -> Wave:
    frequency, t0 = number(entry["frequency"]), ground.frame.t0
    order = limits.require_whole(entry["count"], 1, limits.HARMONICS, "A harmonic count")
    size, sign = abs(frequency), int(math.copysign(1, frequency))
    wave = Wave(size, order, *((size, size) if entry["fixed"] else (0.0, math.inf)), t0, sign=sign)
    if saved is not None:
        unseen = saved["unseen"] and limits.require_whole(saved["unseen"], 0, 2 * order - 1, "It")
        return _with_curves(wave._replace(unseen=unseen), saved, 0.0, ground, trend)
    if "curves" in entry:
        return _with_curves(wave, entry["curves"], t0, ground, trend)
    phasors = numbers(tone["amplitudes"], order) * np.exp(
        -1j * sign * numbers(tone["phases"], order)
    )
    return wave._replace(coefficients=phasors.view(np.float64))


def _with_curves(wave: Wave, curves: Document, t0: float, ground: Ground, trend: Smooth) -> Wave:
    def spline(part: Document, unit: float = 1.0) -> Smooth:
        basis = _bsplines(numbers(part["knots"], -1) + t0, part["degree"])
        return Smooth(basis, numbers(part["coefficients"], basis.size) / unit)

    departures = tuple(
        Departure(
            limits.require_whole(part["harmonic"], 1, wave.order, "A harmonic") - 1,
            spline(part["cosine"], ground.scale),
            spline(part["sine"], ground.scale),
        )
        for part in curves["departures"]
    )
    low, high = numbers(curves["band"], 2, null=math.inf).tolist()
    level = trend if curves.get("level") else None
    if level is not None and (level.coefficients.dtype.kind == "c" or not level.basis.size):
        raise ValueError("a tone follows a level that it does not have")
    return wave._replace(
        low=low,
        high=high,
        origin=number(curves["origin"]) + t0,
        coefficients=numbers(curves["coefficients"], wave.order, 2).ravel()
        / (1.0 if level else ground.scale),
        decay=None if curves["decay_rate"] is None else number(curves["decay_rate"]),
        phase=spline(curves["phase"]) if curves["phase"] else None,
        envelope=spline(curves["envelope"]) if curves["envelope"] else None,
        departures=departures,
        speed=_speed(curves["speed"], t0, (low + high) / 2) if curves["speed"] else None,
        breaks=_breaks(curves["breaks"], t0, ground.frame) if curves.get("breaks") else None,
        level=level,
    )


def _breaks(breaks: Document, t0: float, frame: Frame) -> Breaks:
    times = numbers(breaks["times"], -1) + t0
    on = flags(breaks["on"], len(times) + 1)
    _sorted(np.r_[frame[0], times, frame[1]])
    if not on.any():
        raise ValueError("a tone is never on")
    return Breaks(times, on)


def _speed(speed: Document, t0: float, mean: float) -> Speed:
    """Its mean is the middle of the tone's band."""
    t = _sorted(numbers(speed["t"], -1) + t0)
    return Speed(t, numbers(speed["ratio"], len(t)), numbers(speed["integral"], len(t)), mean)


def _sorted(t: Floats) -> Floats:
    if len(t) < 2 or (np.diff(t) < 0).any() or t[0] == t[-1]:
        raise ValueError("times are out of order")
    return t


def _bsplines(knots: Floats, degree: int) -> piecewise.Piecewise:
    limits.require_at_most(len(knots), 2 * limits.KNOTS, "knots", "")
    basis = piecewise.bsplines(_sorted(knots), Spline(None, degree).degree)
    if (
        basis.first[0]
        or np.diff(basis.first).max(initial=0) > basis.width
        or knots[-2] == knots[-1]
    ):
        raise ValueError("a knot is repeated too often")
    return basis


def _trend_part(entry: Document) -> Spline | Curve:
    match entry["kind"]:
        case "spline":
            return Spline(times_of(entry["knots"]), entry["degree"])
        case "polynomial":
            return Polynomial(entry["degree"])
        case "exponential":
            return Exponential(entry["terms"], offset=bool(entry["offset"]))
        case "rational":
            return Rational(entry["numerator"], entry["denominator"])
        case "basis":
            return LostBasis()
    raise ValueError(f"its trend is of the unknown kind {entry['kind']!r:.40}")


def _banded(trends: tuple[Spline | Curve, ...]) -> int | None:
    return next((i for i, p in enumerate(trends) if isinstance(p, Spline | Polynomial)), None)


def _trend(
    document: Document, ground: Ground, trends: tuple[Spline | Curve, ...], banded: int | None
) -> tuple[Smooth, tuple[Term, ...]]:
    """Share the coefficients and the parameters out among the trend's parts."""
    coefficients = values_of(document["trend_coefficients"], document) / ground.scale
    parameters = numbers(document["trend_parameters"], -1)
    basis = _basis(document, ground.frame, None if banded is None else trends[banded])
    sizes = [(basis.size, 0) if i == banded else _size(part) for i, part in enumerate(trends)]
    lost = [i for i, part in enumerate(trends) if isinstance(part, LostBasis)]
    if state := document.get(STATE):
        own = dict(zip((i for i in range(len(trends)) if i != banded), state["terms"], strict=True))
        sizes = [tuple(own[i]) if i in lost else size for i, size in enumerate(sizes)]
    elif lost:  # the first takes what is left over
        sizes[lost[0]] = tuple(
            np.subtract((len(coefficients), len(parameters)), np.sum(sizes, axis=0))
        )
    ends = np.cumsum([(0, 0), *sizes], axis=0)
    if tuple(ends[-1]) != (len(coefficients), len(parameters)) or (np.diff(ends, axis=0) < 0).any():
        raise ValueError("its trend has the wrong number of coefficients")
    linear, nonlinear = np.split(coefficients, ends[1:, 0]), np.split(parameters, ends[1:, 1])
    terms = tuple(
        Term(part, ground.frame, nonlinear[i], linear[i])
        for i, part in enumerate(trends)
        if i != banded and isinstance(part, Curve)
    )
    return Smooth(basis, coefficients[:0] if banded is None else linear[banded]), terms


def _basis(document: Document, frame: Frame, part: Spline | Curve | None) -> piecewise.Piecewise:
    if not isinstance(part, Spline):
        return piecewise.polynomial(*frame[:2], part.degree if isinstance(part, Polynomial) else -1)
    if (state := document.get(STATE)) is None:
        return _bsplines(frame.clock.to_float(part.knots), part.degree)
    inserted = tuple(numbers(state["inserted"], -1).tolist())
    return _bsplines(numbers(state["knots"], -1), part.degree)._replace(inserted=inserted)


def _size(part: Spline | Curve) -> tuple[int, ...]:
    """How many coefficients and parameters a part has, if that is known."""
    if isinstance(part, Exponential):
        return part.terms + part.offset, part.terms
    if isinstance(part, Rational):
        return part.numerator + 1, part.denominator
    return (part.degree + 1, 0) if isinstance(part, Polynomial) else (0, 0)
