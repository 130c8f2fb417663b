"""From the solvers' parameters (scaled, with phases at the centre) to the caller's."""

import math

import numpy as np

from sinetrend._choose.plan import Plan
from sinetrend._result.values import EMPTY, StandardErrors, Tone, ToneErrors, frozen
from sinetrend._solve.solution import Solution
from sinetrend._types import Floats, Indices
from sinetrend._uncertainty.covariance import Covariance, frequency_rows, linear_size


def phasors(solution: Solution, tone: int, t0: float) -> np.ndarray:
    """Amplitude times exp(i phase) at `t0`, for each harmonic."""
    samples = solution.samples
    turns = solution.waves[tone].lines * (t0 - samples.centre)
    at_centre = solution.harmonics(tone).view(np.complex128).conj()
    return np.asarray(samples.scale * at_centre * np.exp(2j * np.pi * (turns - np.rint(turns))))


def amplitudes_and_phases(solution: Solution, tone: int, t0: float) -> tuple[Floats, Floats]:
    """Of each harmonic, with phases in (-pi, pi]."""
    values = phasors(solution, tone, t0)
    return frozen(np.abs(values)), frozen(np.arctan2(values.imag + 0.0, values.real))


def _frequency_row(solution: Solution, tone: int) -> int:
    return linear_size(solution) + sum(wave.free for wave in solution.waves[:tone])


def tone_errors(covariance: Covariance, tone: int, t0: float) -> ToneErrors:
    """Propagate the joint covariance to one tone's frequency, amplitudes and phases."""
    solution, v = covariance.solution, covariance.border
    samples, wave = solution.samples, solution.waves[tone]
    f, known = _frequency_row(solution, tone), solution.factor.diagonal()
    turn = 2 * math.pi * (t0 - samples.centre) / samples.span
    amplitudes, phases = [], []
    for k, (a, b) in enumerate(solution.harmonics(tone).reshape(-1, 2).tolist()):
        i, size = solution.block(tone).start + 2 * k, math.hypot(a, b)
        if not (size and known[i] and known[i + 1]):
            amplitudes.append(math.inf)
            phases.append(math.inf)
            continue
        c, s, lever = a / size, b / size, (k + 1) * turn
        along = c * c * v[i, i] + 2 * c * s * v[i, i + 1] + s * s * v[i + 1, i + 1]
        across = (v[i, i] + v[i + 1, i + 1] - along) / size / size
        if wave.free:
            across += lever * (lever * v[f, f] + 2 * (s * v[i, f] - c * v[i + 1, f]) / size)
        amplitudes.append(math.sqrt(max(along, 0.0)) * samples.scale)
        phases.append(math.sqrt(max(across, 0.0)))
    error = 0.0 if not wave.free else math.sqrt(v[f, f]) / samples.span if known[f] else math.inf
    period = error / wave.frequency / wave.frequency
    arrays = frozen(np.array(amplitudes)), frozen(np.array(phases))
    return ToneErrors(error, period, 2 * math.pi * error, *arrays)


def tone_of(covariance: Covariance, tone: int, t0: float) -> Tone:
    """One tone, with its errors."""
    frequency = covariance.solution.waves[tone].frequency
    values = amplitudes_and_phases(covariance.solution, tone, t0)
    errors = tone_errors(covariance, tone, t0)
    return Tone(frequency, 1 / frequency, 2 * math.pi * frequency, *values, errors)


def trend_order(solution: Solution, plan: Plan) -> Indices:
    """The caller's order of the trend's coefficients, where ours has the banded trend's first."""
    size = solution.basis.size
    before = sum(len(term.coefficients) for term in solution.terms[: plan.banded or 0])
    total = size + sum(len(term.coefficients) for term in solution.terms)
    return np.asarray(np.r_[size : size + before, :size, size + before : total])


def trend_coefficients(solution: Solution, plan: Plan) -> Floats:
    """The trend's linear coefficients."""
    ours = np.concatenate([solution.spline, *(term.coefficients for term in solution.terms)])
    return frozen(ours[trend_order(solution, plan)] * solution.samples.scale)


def standard_errors(covariance: Covariance, plan: Plan) -> StandardErrors:
    """Those of the first tone and of the trend."""
    solution = covariance.solution
    coefficients, parameters = np.sqrt(np.abs(covariance.spline_variances())), EMPTY
    if solution.terms:
        border = np.where(solution.factor.diagonal(), np.sqrt(covariance.border.diagonal()), np.inf)
        own = border[len(solution.coefficients) - solution.basis.size : linear_size(solution)]
        coefficients = np.append(coefficients, own)[trend_order(solution, plan)]
        parameters = frozen(border[frequency_rows(solution).stop :])
    trend = frozen(coefficients * solution.samples.scale), parameters
    if not solution.waves:
        return StandardErrors(None, None, None, EMPTY, EMPTY, *trend)
    e = tone_errors(covariance, 0, plan.t0)
    return StandardErrors(e.frequency, e.period, e.omega, e.amplitudes, e.phases, *trend)


def public_covariance(covariance: Covariance, plan: Plan) -> Floats:
    """In the order of `parameter_names`, as far as the covariance goes."""
    solution = covariance.solution
    samples, start, size = solution.samples, solution.basis.size, len(covariance.border)
    linear, harmonics = linear_size(solution), len(solution.coefficients) - start
    change = np.diag(np.where(np.arange(size) < linear, samples.scale, 1.0))
    for tone, wave in enumerate(solution.waves):
        f = _frequency_row(solution, tone)
        for k, z in enumerate(phasors(solution, tone, plan.t0)):
            i, lever = (
                solution.block(tone).start + 2 * k,
                2 * np.pi * (k + 1) * (plan.t0 - samples.centre),
            )
            c, s = math.cos(lever * wave.frequency), math.sin(lever * wave.frequency)
            change[i : i + 2, i : i + 2] = samples.scale * np.array([[c, s], [-s, c]])
            if wave.free and f < size:
                change[i : i + 2, f] = -lever / samples.span * np.array([z.imag, z.real])
                change[f, f] = 1 / samples.span
    matrix = covariance.matrix().copy()
    for view in (matrix, matrix.T):
        view[:start] *= samples.scale
        view[start:] = change @ view[start:]
    unknown = start + np.flatnonzero(solution.factor.diagonal()[:size] == 0)
    matrix[unknown, unknown] = np.inf
    trend = np.r_[:start, start + harmonics : start + linear][trend_order(solution, plan)]
    order = np.r_[start : start + harmonics, trend, start + linear : start + size]
    return frozen(((matrix + matrix.T) / 2)[np.ix_(order, order)])


def parameter_names(solution: Solution) -> tuple[str, ...]:
    """The columns of the basis, then the free frequencies, then the trend's parameters."""
    prefixes = ["", *(f"tones[{i}]." for i in range(1, len(solution.waves)))]
    tones = list(zip(prefixes, solution.waves, strict=False))
    names = [f"{p}{x}{k + 1}" for p, w in tones for k in range(w.order) for x in ("cos", "sin")]
    count = solution.basis.size + linear_size(solution) - len(names)
    names += [f"trend_coefficients[{i}]" for i in range(count)]
    names += [f"{prefix}frequency" for prefix, wave in tones if wave.free]
    count = sum(len(term.parameters) for term in solution.terms)
    return (*names, *(f"trend_parameters[{i}]" for i in range(count)))


def basis_matrix(solution: Solution, plan: Plan, t: Floats) -> Floats:
    """The paper's B, with phases at `t0`."""
    trend = np.hstack([solution.basis.columns(t), *(term.columns(t) for term in solution.terms)])
    periodic = [wave.columns(t - plan.t0) for wave in solution.waves]
    return np.hstack([*periodic, trend[:, trend_order(solution, plan)]])
