"""Which samples to set aside.

Spikes are first clipped about a stiff trend, so that they cannot mislead the search while a
narrow pulse still shows. Huber's weights then pull the model onto the bulk of the samples. What
lies far from it is set aside, and the rest is fitted by plain least squares.
"""

from dataclasses import replace

import numpy as np

from sinetrend._choose import knots
from sinetrend._choose.model import choose
from sinetrend._choose.plan import Plan, check_size
from sinetrend._choose.tone import Choice
from sinetrend._model.harmonics import Wave
from sinetrend._samples import Samples
from sinetrend._solve import solve
from sinetrend._solve.solution import Solution, robust_deviation
from sinetrend._types import Floats

_HUBER = 1.345
"""Deviations beyond which a sample's pull stops growing: 95 % efficient in Gaussian noise."""
_CLIP = 3.0
_REJECT = 4.0
"""Deviations beyond which a sample is set aside: one clean sample in 16,000."""
_GUIDE_SPANS = 8
"""Stiff enough not to follow a drop-out of several per cent of the record."""
_REWEIGHTINGS = 12
_ROUNDS = 6


def choose_robustly(samples: Samples, plan: Plan) -> Choice:
    """As `choose`, on the samples that are not outliers."""
    stiff = plan._replace(chooses_knots=False, refines=False)
    if plan.chooses_knots:
        spans = min(_GUIDE_SPANS, max(len(samples) // 50, 1))
        stiff = stiff._replace(basis=knots.even_basis(samples, spans, plan.basis.width - 1))
    model = _guide(samples, stiff)
    for _ in range(2 if plan.tones else 0):
        clipped = samples.with_values(_clipped(samples, model))
        model = _huber(samples, choose(clipped, stiff).solution)
    keep = np.ones(len(samples), bool)
    choice = None
    for _ in range(_ROUNDS):
        errors = samples.weigh(_errors(samples, model))
        deviation = max(robust_deviation(errors), robust_deviation(errors[keep]))
        spare = 1 - min(model.rank / len(samples), 0.9)  # a fit's residuals understate the noise
        before, keep = keep, np.abs(errors) <= _REJECT * deviation / spare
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
    waves: tuple[Wave, ...] = ()
    return _huber(samples, solve(samples, plan.basis, waves, plan.terms, restart=True))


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
        model = solve(replace(samples, weights=weights), model.basis, model.waves, model.terms)
    return model
