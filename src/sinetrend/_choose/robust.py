"""Which samples to set aside.

Spikes are first clipped about a stiff trend, so that they cannot mislead the search while a
narrow pulse still shows. Huber's weights then pull the model onto the bulk of the samples. What
lies far from it is set aside, and the rest is fitted by plain least squares.
"""

from dataclasses import replace

import numpy as np

from sinetrend._base.types import Floats, Mask
from sinetrend._choose.choice import Choice
from sinetrend._choose.model import choose
from sinetrend._choose.plan import Plan, check_size
from sinetrend._model.model import Model
from sinetrend._model.piecewise import bsplines
from sinetrend._model.smooth import even_knots, level
from sinetrend._record.parts import by_parts
from sinetrend._record.samples import Samples
from sinetrend._solve import solve, solve_dense
from sinetrend._solve.solution import Solution, robust_deviation

_HUBER = 1.345
"""Deviations beyond which a sample's pull stops growing: 95 % efficient in Gaussian noise."""
_CLIP = 3.0
_REJECT = 4.0
"""Deviations beyond which a sample is set aside: one clean sample in 16,000."""
_REJECT_PART = {1: _REJECT, 2: 4.4}
"""For the size of a real and of a complex error, at that same rate."""
_ABSURD = 1000.0
"""Deviations at which the very first fit clips, since an over-range code may be 1e38."""
_STUCK = 8
_GUIDE_SPANS = 8
"""Stiff enough not to follow a drop-out of several per cent of the record."""
_REWEIGHTINGS = 12
_ROUNDS = 6


def choose_robustly(samples: Samples, plan: Plan) -> Choice:
    """As `choose`, on the samples that are not outliers."""
    stiff = plan._replace(chooses_knots=False, refines=False)
    if plan.chooses_knots:
        spans = min(_GUIDE_SPANS, max(len(samples) // 50, 1))
        stiff = stiff._replace(basis=bsplines(even_knots(samples.t, spans), plan.basis.width - 1))
    alive = ~_stuck(samples.y)
    sound = samples if alive.all() else samples.subset(alive)
    check_size(stiff, sound)
    model = _guide(sound, stiff)
    for _ in range(2 if plan.tones else 0):
        clipped = sound.with_values(_clipped(sound, model))
        model = _huber(sound, choose(clipped, stiff).solution)
    choice = _settle(samples, plan, model, alive)
    if choice.is_toneless and len(choice.solution.samples) < len(sound):
        plain = choose(sound, plan)  # the spikes may be the tone: a train of narrow pulses
        return choice if plain.is_toneless else _settle(samples, plan, plain.solution, alive)
    return choice


def _stuck(y: Floats) -> Mask:
    """Drop-outs: runs of one value, reached by a leap, in a record that otherwise moves."""
    changes = np.flatnonzero(np.diff(y)) + 1
    lengths = np.diff(changes, prepend=0, append=len(y))
    if len(changes) < len(y) / 2:
        return np.zeros(len(y), bool)
    leaps = np.abs(y[changes] - y[changes - 1])
    sudden = leaps > _REJECT * robust_deviation(leaps)
    bounded = np.append(True, sudden) & np.append(sudden, True)
    return np.repeat(bounded & (lengths >= _STUCK), lengths)


def _settle(samples: Samples, plan: Plan, model: Solution, alive: Mask) -> Choice:
    """Set aside what lies far from the model and choose again, until nothing changes."""
    keep = alive
    choice = None
    for _ in range(_ROUNDS):
        errors = samples.weigh(_errors(samples, model))
        deviation = max(robust_deviation(errors[alive]), robust_deviation(errors[keep]))
        spare = 1 - min(model.rank / samples.observations, 0.9)  # residuals understate the noise
        before = keep
        keep = alive & (np.abs(errors) <= _REJECT_PART[samples.parts] * deviation / spare)
        if choice is not None and (before == keep).all():
            break
        kept = samples if keep.all() else samples.subset(keep)
        check_size(plan, kept)
        choice = choose(kept, plan)
        model = choice.solution
    assert choice is not None
    return choice


def _guide(samples: Samples, plan: Plan) -> Solution:
    """A robust fit of the trend alone."""
    centre = by_parts(np.median, samples.y)
    reach = _ABSURD * robust_deviation(samples.y - centre)
    tame = samples.with_values(
        centre + by_parts(lambda x: x.clip(-reach, reach), samples.y - centre)
    )
    model = Model(level(plan.basis, 0.0), (), plan.terms)
    return _huber(
        samples, solve_dense(tame, model, restart=True) if plan.terms else solve(tame, model)
    )


def _errors(samples: Samples, model: Solution) -> Floats:
    return samples.y - model.trend(samples.t) - model.periodic(samples.t)


def _clipped(samples: Samples, model: Solution) -> Floats:
    errors = _errors(samples, model)
    weighted = np.abs(samples.weigh(errors))
    limit = _CLIP * robust_deviation(weighted)
    return samples.y - errors * (1 - limit / np.maximum(weighted, limit))


def _huber(samples: Samples, model: Solution) -> Solution:
    for _ in range(_REWEIGHTINGS):
        errors = np.abs(samples.weigh(_errors(samples, model)))
        limit = _HUBER * robust_deviation(errors)
        weights = samples.weigh(np.sqrt(limit / np.maximum(errors, limit)))
        model = solve(
            replace(samples, weights=weights),
            model.model._replace(noise=None),
            rough=True,
            tune=False,
        )
    return model
