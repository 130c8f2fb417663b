"""Gain and phase between two fits of one tone.

The log of their ratio is a difference, so the fits' variances add. What moves both alike is taken
off again: an error of a shared frequency, and noise that two channels have in common.
"""

import math

import numpy as np
from scipy.special import fdtrc

from sinetrend._base.errors import InputError
from sinetrend._base.types import Floats, Values
from sinetrend._present.values import Response, ResponseErrors, frozen
from sinetrend._result import parameters
from sinetrend._result.tone_curves import Curves
from sinetrend._spectra.recurrence import among_samples
from sinetrend._uncertainty.covariance import frequency_rows
from sinetrend._uncertainty.gradients import of_phasor

_BLOCKS = 64
"""In which two residuals are compared at a harmonic."""


def response(own: Curves, drive: Curves) -> Response:
    """Of one tone, relative to the drive's. Under a smooth envelope it is the record's mean."""
    shift = _clock_shift(own, drive)
    count, pair = min(own.wave.order, drive.wave.order), (own, drive)
    if not shift and (own.wave.free or np.array_equal(own.outcome.ends, drive.outcome.ends)):
        times = [_times(own, drive)] * 2
        values = [(c.wave.phasors(times[0]) * c.wave.rotations(times[0]))[:, :count] for c in pair]
        together = np.sum(values[0] * values[1].conj(), axis=0)
    else:  # each is taken in its own record, and turned to the other's by the one frequency
        times = [_times(c, c) for c in pair]
        values = [c.wave.phasors(t)[:, :count] for c, t in zip(pair, times, strict=True)]
        ahead = own.wave.turns(times[1][:1] + shift) - drive.wave.turns(times[1][:1])
        together = values[0].mean(axis=0) * values[1].mean(axis=0).conj()
        together *= np.exp(2j * np.pi * ahead * np.arange(1, count + 1))
    sizes = [
        np.sqrt(np.mean(np.abs(v) ** 2, axis=0)) * c.outcome.scale
        for v, c in zip(values, pair, strict=True)
    ]
    with np.errstate(divide="ignore", invalid="ignore"):
        gain = sizes[0] / sizes[1]
    alike = _correlations(own, drive, count)
    parts = [_variances_of(own, drive, k, times, alike[k]) for k in range(count)]
    errors = np.sqrt(np.maximum([a + b - 2 * both for a, b, both in parts], 0.0)).T
    phase = np.arctan2(own.wave.sign * together.imag + 0.0, together.real)
    phase = np.zeros(count) if own == drive else phase
    stderr = ResponseErrors(frozen(gain * errors[0]), frozen(errors[1]))
    dofs = [c.outcome.assessment.dof for c in pair]
    return Response(
        frozen(gain), frozen(phase), stderr, _p_value(gain, phase, np.array(parts), dofs)
    )


def _clock_shift(own: Curves, drive: Curves) -> float:
    """What to add to the drive's times, to have them on this fit's clock."""
    ours, theirs = own.outcome.clock, drive.outcome.clock
    shift = math.nan
    if ours.dated == theirs.dated:
        shift = float(ours.to_float(theirs.to_caller(0.0)))
    t = drive.outcome.across(256)
    ahead = own.wave.sign * own.wave.turns(t + shift) - drive.wave.sign * drive.wave.turns(t)
    rounding = 1e-13 * float(np.abs(own.wave.turns(t + shift)).max() + np.ptp(drive.wave.turns(t)))
    if not np.ptp(ahead) <= rounding + 1e-11:
        raise InputError(
            "These fits do not share one frequency and one kind of time, so their phases cannot be "
            "compared. Fit both in one fit_channels call, or each at the same fixed frequency."
        )
    return shift


def _p_value(gain: Floats, phase: Floats, parts: Floats, dofs: list[int]) -> float:
    """Wald's test that all harmonics are the same in both, with Welch's degrees of freedom.

    It is taken on the difference of the two complex amplitudes, which holds for faint ones too.
    """
    known = np.isfinite(parts).all(axis=(1, 2)) & np.isfinite(gain)
    if not known.any():
        return math.nan
    a, b, both = parts[known].transpose(1, 0, 2)
    gain, turned = gain[known, None], np.exp(1j * phase[known, None])
    # Each fit's variances are along and across its own amplitude.
    axes = [np.stack((z.real, z.imag), axis=-1) for z in (turned * [1, 1j], 0 * turned + [1, 1j])]
    terms = ((gain**2 * a, 0, 0), (b, 1, 1), (-gain * both, 0, 1), (-gain * both, 1, 0))
    covariance = sum(np.einsum("kp,kpi,kpj->kij", v, axes[i], axes[j]) for v, i, j in terms)
    change = gain * axes[0][:, 0] - axes[1][:, 0]
    statistic = float(np.einsum("ki,kij,kj", change, np.linalg.pinv(covariance), change))
    shares = np.array(((gain**2 * a).sum(), b.sum())) + 1e-300
    dof = 1 / np.sum((shares / shares.sum()) ** 2 / np.maximum(dofs, 1))
    return float(fdtrc(change.size, dof, max(statistic, 0.0) / change.size))


def _correlations(own: Curves, drive: Curves, count: int) -> Floats:
    """Between the relative errors that two channels' noises give each harmonic; 0 unless clear."""
    solutions = own.outcome.solution, drive.outcome.solution
    t = solutions[0].samples.t
    blocks = int(min(_BLOCKS, own.wave.frequency * solutions[0].samples.span, len(t) / 4))
    is_together = own.outcome.clock == drive.outcome.clock and np.array_equal(
        t, solutions[1].samples.t
    )
    noise = own.outcome.assessment.noise
    if blocks < 4 or not is_together or not isinstance(noise, str) or noise == "stated":
        return np.zeros(count)
    a, b = (
        among_samples(solution, c.wave, blocks, count)
        * c.wave.phasors(t[:: len(t) // 64 | 1])[:, :count].mean(axis=0).conj()
        for solution, c in zip(solutions, (own, drive), strict=True)
    )
    norms = np.linalg.norm(a, axis=0) * np.linalg.norm(b, axis=0) + 1e-300
    found = np.sum(a * b.conj(), axis=0).real / norms
    return np.asarray(found * (np.abs(found) > np.tanh(3 / math.sqrt(2 * blocks - 3))))


def _times(own: Curves, drive: Curves) -> Floats:
    """Where the ratio is taken: all through a tone with curves, and at `t0` for a decay."""
    if own.wave.splines or drive.wave.splines:
        most = max(own, drive, key=lambda curves: sum(s.basis.size for s in curves.wave.splines))
        return parameters.probes(most.outcome.solution, most.tone)
    decays = own.wave.decay is not None or drive.wave.decay is not None
    return np.array([drive.outcome.plan.t0 if decays else drive.outcome.ends.mean()])


def _variances_of(
    own: Curves, drive: Curves, harmonic: int, times: list[Floats], alike: float
) -> Floats:
    """Each fit's, and their covariance. The columns are for the log amplitude and the phase."""
    (a, with_a), (b, with_b) = map(_variances, (own, drive), [harmonic] * 2, times)
    if own == drive:
        return np.zeros((3, 2))
    rows = frequency_rows(drive.outcome.solution)
    shared = drive.outcome.assessment.joint.border[rows, rows]
    shared = shared * (own.outcome.solution.samples.span / drive.outcome.solution.samples.span)
    both = np.zeros(2)
    if with_a.shape == with_b.shape:
        both = np.sum(with_a @ np.linalg.pinv(shared) * with_b, axis=1)
    if alike:
        both += alike * np.sqrt(np.maximum((a - both) * (b - both), 0.0))
    return np.array((a, b, both))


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
