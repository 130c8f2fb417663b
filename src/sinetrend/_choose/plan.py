"""The caller's two model arguments, checked against the record."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations
from typing import NamedTuple

import numpy as np

from sinetrend._base import limits
from sinetrend._base.errors import InputError
from sinetrend._base.types import Times
from sinetrend._model import piecewise
from sinetrend._model.curves import Curve, Frame, Term, terms_of
from sinetrend._model.harmonics import Harmonics, guess_of
from sinetrend._model.spline import Spline, place_knots
from sinetrend._model.tones import OneOfMany, Tones, one_of
from sinetrend._model.trends import Polynomial
from sinetrend._model.wave import Wave
from sinetrend._record.clock import Clock
from sinetrend._record.samples import Samples
from sinetrend._solve.solution import Solution

Periodic = Harmonics | Tones | Sequence[Harmonics | Tones] | None
Trend = Spline | Curve | Sequence[Spline | Curve] | None

_BANDED_DEGREE = 5
"""A polynomial of higher degree is well conditioned only on even times."""


class Plan(NamedTuple):
    """What is to be fitted, and what is left for the data to choose."""

    tones: tuple[Harmonics, ...]
    trends: tuple[Spline | Curve, ...]
    banded: int | None
    """Which of the trends is the `basis`. The others are the `terms`, in order."""
    basis: piecewise.Piecewise
    terms: tuple[Term, ...]
    t0: float
    chooses_knots: bool
    refines: bool
    counts_tones: bool
    """Whether the caller asked for `Tones`. Once chosen, `tones` has one entry for each."""


def make_plan(samples: Samples, periodic: Periodic, trend: Trend, t0: Times) -> Plan:
    """Check the model, and place it on the record."""
    parts = _as_tuple(periodic, (Harmonics, Tones), "periodic", "Harmonics(3)")
    tones = tuple(one_of(part) if isinstance(part, Tones) else part for part in parts)
    trends = _as_tuple(trend, (Spline, Curve), "trend", "Spline(10) or Polynomial(1)")
    if not tones and not trends:
        raise InputError("The model is empty. Give a periodic part, a trend, or both.")
    _check_tones(tones)
    _check_level(tones, trends, samples)
    frame = Frame(float(samples.t[0]), float(samples.t[-1]), _origin(samples, t0), samples.clock)
    banded = _banded_part(trends, samples)
    part = None if banded is None else trends[banded]
    if isinstance(part, Spline):
        basis = piecewise.bsplines(place_knots(part, samples), part.degree)
    else:
        basis = piecewise.polynomial(
            *frame[:2], part.degree if isinstance(part, Polynomial) else -1
        )
    curves = [c for i, c in enumerate(trends) if i != banded and isinstance(c, Curve)]
    if curves and samples.parts > 1:
        raise InputError(
            "The trend of complex data must be a Spline, or a Polynomial of low degree. "
            "Use one of those."
        )
    has_constant = part is not None or any(isinstance(curve, Polynomial) for curve in curves)
    terms = terms_of(curves, frame, samples, has_constant)
    free = isinstance(part, Spline) and part.knots is None
    refines = free or (isinstance(part, Spline) and part.refine)
    plan = Plan(
        tones,
        trends,
        banded,
        basis,
        terms,
        frame.t0,
        free,
        refines,
        any(isinstance(part, Tones) for part in parts),
    )
    check_size(plan, samples)
    return plan


def _as_tuple(parts: object, kinds: tuple[type, ...], name: str, example: str) -> tuple:  # type: ignore[type-arg]
    items = () if parts is None else tuple(parts) if isinstance(parts, list | tuple) else (parts,)
    for item in items:
        if not isinstance(item, kinds):
            raise InputError(f"{name} cannot be {item!r}. Give, say, {example}; a list; or None.")
    return items


def _check_tones(tones: tuple[Harmonics, ...]) -> None:
    limits.require_at_most(len(tones), limits.TONES, "tones", "Use fewer.")
    for a, b in combinations(tones, 2):
        first, second = guess_of(a), guess_of(b)
        if first is None or second is None:
            continue
        multiples = [f * np.arange(1, (h.count or 1) + 1) for f, h in ((first, a), (second, b))]
        shared = (
            a.fixed and b.fixed and np.isclose(multiples[0][:, None], multiples[1], 1e-9, 0).any()
        )
        if shared or math.isclose(first, second):
            raise InputError(
                f"The tones at {first:g} and {second:g} coincide, or share a harmonic, and "
                "cannot be told apart. Drop one, or give it fewer harmonics."
            )


def _check_level(
    tones: tuple[Harmonics, ...], trends: tuple[Spline | Curve, ...], samples: Samples
) -> None:
    if "level" not in [tone.envelope for tone in tones]:
        return
    if samples.parts > 1 or len(trends) != 1 or _banded_part(trends, samples) != 0:
        raise InputError(
            'envelope="level" needs real data, and a trend that is one Spline or one Polynomial '
            'of low degree. Give such a trend, or use envelope="smooth".'
        )


def _origin(samples: Samples, t0: Times) -> float:
    if t0 is None:
        return float(samples.t[0])
    origin = samples.clock.to_float(t0, "t0")
    if origin.ndim or not np.isfinite(origin):
        raise InputError(f"t0 must be one finite time, not {t0!r}.")
    return float(origin)


def _banded_part(trends: tuple[Spline | Curve, ...], samples: Samples) -> int | None:
    splines = [i for i, part in enumerate(trends) if isinstance(part, Spline)]
    polynomials = [i for i, part in enumerate(trends) if isinstance(part, Polynomial)]
    if len(splines + polynomials) > 1:
        raise InputError(
            "Two splines or polynomials share their low-order terms, and cannot be told apart. "
            "Use one spline with all the knots, or one polynomial."
        )
    for i in polynomials:
        part = trends[i]
        assert isinstance(part, Polynomial)
        steady = samples.sampling.even and part.degree**2 <= 4 * len(samples)
        if part.degree > _BANDED_DEGREE and not steady:
            return None
    return next(iter(splines + polynomials), None)


def check_size(plan: Plan, samples: Samples) -> None:
    """Refuse a model with as many parameters as there are samples."""
    count = plan.basis.size * samples.parts + sum(map(_parameters, plan.tones))
    count += sum(len(term.coefficients) + len(term.parameters) for term in plan.terms)
    if count >= samples.observations:
        raise InputError(
            f"Too few samples: {len(samples)} cannot determine {count} parameters and the noise. "
            "Use fewer harmonics or knots, or a longer record."
        )


def _parameters(tone: Harmonics) -> int:
    copies = (tone.many or 0) if isinstance(tone, OneOfMany) else 1
    return copies * (2 * (tone.count or 1) + (not tone.fixed))


def resolved(plan: Plan, solution: Solution) -> tuple[Periodic, Trend]:
    """The plan's two model arguments, with the solution's choices filled in."""
    clock = solution.samples.clock
    tones = tuple(
        _as_chosen(*pair, clock) for pair in zip(plan.tones, solution.waves, strict=False)
    )
    knots = solution.samples.clock.to_caller(solution.basis.knots)
    curves = iter(term.as_start() for term in solution.terms)
    trends = tuple(
        Spline(knots, solution.basis.width - 1)
        if isinstance(part, Spline)
        else part
        if i == plan.banded
        else next(curves)
        for i, part in enumerate(plan.trends)
    )
    return (
        tones[0] if len(tones) == 1 else tones or None,
        trends[0] if len(trends) == 1 else trends or None,
    )


def _as_chosen(asked: Harmonics, wave: Wave, clock: Clock) -> Harmonics:
    if wave.speed is not None:
        return replace(asked, count=wave.order)
    # A guess would leave the band from its edge, and could not hold a whole curve.
    banded = wave.drifts or (wave.free and wave.frequency in (wave.low, wave.high))
    band = (wave.low, wave.high) if wave.sign > 0 else (-wave.high, -wave.low)
    tone = Harmonics(wave.order, frequency=band if banded else wave.signed, fixed=asked.fixed)
    breaks = clock.to_caller(wave.breaks.times) if wave.breaks else False
    return (
        replace(tone, drift=wave.drifts, envelope=wave.kind, breaks=breaks) if wave.moves else tone
    )


def with_free_spline(plan: Plan, samples: Samples) -> Plan:
    """The same tones, beside a spline that the data choose."""
    basis = piecewise.bsplines(samples.t[[0, -1]], 3)
    return plan._replace(basis=basis, chooses_knots=True, refines=True)
