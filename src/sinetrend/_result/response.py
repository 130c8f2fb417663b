"""Gain and phase between two channels that share a tone.

The log of their ratio is a difference, so the channels' variances add. An error of the shared
frequency moves both alike, and their covariance through it is taken off again.
"""

import math

import numpy as np

from sinetrend._errors import InputError
from sinetrend._result import parameters
from sinetrend._result.tone_curves import Curves
from sinetrend._types import Floats, Values
from sinetrend._uncertainty.covariance import frequency_rows
from sinetrend._uncertainty.gradients import of_phasor
from sinetrend._values import Response, ResponseErrors, frozen


def response(own: Curves, drive: Curves) -> Response:
    """Of one tone, relative to the drive's. Under a smooth envelope it is the record's mean."""
    _require_shared(own, drive)
    t, count = _times(own, drive), min(own.wave.order, drive.wave.order)
    values = [(c.wave.phasors(t) * c.wave.rotations(t))[:, :count] for c in (own, drive)]
    together = np.sum(values[0] * values[1].conj(), axis=0)
    sizes = [
        np.linalg.norm(v, axis=0) * c.outcome.scale
        for v, c in zip(values, (own, drive), strict=True)
    ]
    with np.errstate(divide="ignore", invalid="ignore"):
        gain = sizes[0] / sizes[1]
    errors = np.array([_errors(own, drive, k, t) for k in range(count)]).T
    phase = np.arctan2(own.wave.sign * together.imag + 0.0, together.real)
    return Response(
        frozen(gain), frozen(phase), ResponseErrors(frozen(gain * errors[0]), frozen(errors[1]))
    )


def _require_shared(own: Curves, drive: Curves) -> None:
    t = drive.outcome.across(256)
    ahead = own.wave.sign * own.wave.turns(t) - drive.wave.sign * drive.wave.turns(t)
    rounding = 1e-13 * float(np.ptp(drive.wave.turns(t))) + 1e-11
    if own.outcome.clock != drive.outcome.clock or np.ptp(ahead) > rounding:
        raise InputError(
            "These fits do not share one frequency, so their phases cannot be compared. "
            "Fit both channels in one fit_channels call."
        )


def _times(own: Curves, drive: Curves) -> Floats:
    """Where the ratio is taken: all through a tone with curves, and at `t0` for a decay."""
    if own.wave.splines or drive.wave.splines:
        most = max(own, drive, key=lambda curves: sum(s.basis.size for s in curves.wave.splines))
        return parameters.probes(most.outcome.solution, most.tone)
    decays = own.wave.decay is not None or drive.wave.decay is not None
    return np.array([drive.outcome.plan.t0 if decays else drive.outcome.ends.mean()])


def _errors(own: Curves, drive: Curves, harmonic: int, t: Floats) -> list[float]:
    """Of the log of the gain, and of the phase."""
    if own == drive:
        return [0.0, 0.0]
    (a, with_a), (b, with_b) = (_variances(curves, harmonic, t) for curves in (own, drive))
    rows = frequency_rows(drive.outcome.solution)
    shared = drive.outcome.assessment.joint.border[rows, rows]
    shared = shared * (own.outcome.solution.samples.span / drive.outcome.solution.samples.span)
    both = (
        np.sum(with_a @ np.linalg.pinv(shared) * with_b, axis=1)
        if with_a.shape == with_b.shape
        else 0
    )
    return [math.sqrt(max(variance, 0.0)) for variance in a + b - 2 * both]


def _variances(curves: Curves, harmonic: int, t: Floats) -> tuple[Floats, Floats]:
    """Of one channel's log amplitude and its phase; and their covariances with the frequencies."""
    solution, joint = curves.outcome.solution, curves.outcome.assessment.joint
    rows, phasors = frequency_rows(solution), curves.wave.phasors(t)[:, harmonic]
    if not (
        phasors.any() and solution.known[solution.block(curves.tone)][2 * harmonic :][:2].all()
    ):
        return np.full(2, np.inf), np.zeros((2, rows.stop - rows.start))
    weights: Values = phasors.conj() / np.sum(np.abs(phasors) ** 2)
    gradient = of_phasor(solution, curves.tone, harmonic, t)
    parts = [gradient.along(weights * turn) for turn in (1, -1j)]
    return (
        np.array([joint.of_sum(part) for part in parts]),
        np.array([joint.with_border(part)[rows] for part in parts]),
    )
