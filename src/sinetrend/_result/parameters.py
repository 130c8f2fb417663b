"""From the solvers' parameters (scaled, with phases at the centre) to the caller's."""

import cmath
import math
from collections.abc import Iterator

import numpy as np

from sinetrend._base.types import Floats, Indices, Values
from sinetrend._choose.plan import Plan
from sinetrend._choose.score import CALENDAR, whole_trials
from sinetrend._model.wave import Wave, part_of
from sinetrend._present.values import EMPTY, Estimate, StandardErrors, ToneErrors, frozen
from sinetrend._record.parts import facing, join, unstacked
from sinetrend._result import episodes
from sinetrend._solve.solution import Solution
from sinetrend._uncertainty import buried, gradients
from sinetrend._uncertainty.covariance import Covariance, frequency_rows
from sinetrend._uncertainty.gradients import frequency_row, linear_size


def estimate(solution: Solution, tone: int, t0: float) -> Estimate:
    """One tone's single numbers. Amplitudes that vary are their RMS."""
    wave, scale = solution.waves[tone], solution.samples.scale
    values = _phasors_at(wave, _first_on(solution, tone, t0), t0)
    sizes = np.abs(values)
    if wave.moves:
        times = _amplitude_times(solution, tone, t0)
        sizes = np.sqrt(np.mean(np.abs(wave.phasors(times)) ** 2, axis=0))
    phases = np.arctan2(wave.sign * values.imag + 0.0, values.real)
    return Estimate(
        float(wave.sign * mean_frequency(solution, tone)), frozen(sizes * scale), frozen(phases),
        wave.drifts, wave.kind, math.nan if wave.decay is None else float(wave.decay),
    )  # fmt: skip


def _first_on(solution: Solution, tone: int, t0: float) -> float:
    """`t0`; or if the tone is off there, the start of its first episode."""
    wave = solution.waves[tone]
    is_off = wave.breaks and not wave.breaks.on[wave.breaks.stretch(np.array([t0]))[0]]
    return float(episodes.ends_of(solution, tone)[0, 0]) if is_off else t0


def _amplitude_times(solution: Solution, tone: int, t0: float) -> Floats:
    """Over which the reported amplitudes are the RMS. A decay's are at `t0`, or at its blow."""
    wave = solution.waves[tone]
    if wave.kind == "decay" and wave.breaks:
        return episodes.ends_of(solution, tone)[0, :1]
    if wave.kind in ("steady", "decay") and not wave.breaks:
        return np.array([t0])
    t = probes(solution, tone)
    return t[wave.gate(t) > 0] if wave.gate(t).any() else episodes.ends_of(solution, tone)[:, 0]


def _rotations_at(wave: Wave, on: float, t0: float) -> Values:
    """At `t0`. From the time `on`, the tone is carried back at the frequency that it has there."""
    at = np.array([on])
    turns = wave.rate(at) * (t0 - on) * np.arange(1, wave.order + 1)
    return np.asarray(wave.rotations(at)[0] * np.exp(2j * np.pi * turns))


def _phasors_at(wave: Wave, on: float, t0: float) -> Values:
    if wave.moves:
        return np.asarray(wave.phasors(np.array([on]))[0] * _rotations_at(wave, on, t0))
    turns = wave.frequency * (t0 - wave.origin) % 1  # in plain Python, which is quicker for so few
    pairs = enumerate(wave.harmonics.reshape(-1, 2).tolist(), 1)
    return np.array([complex(a, -b) * cmath.rect(1, math.tau * k * turns) for k, (a, b) in pairs])


def probes(solution: Solution, tone: int) -> Floats:
    """Times spread as the samples are, and enough of them to show a tone's motion."""
    spans = max((spline.basis.size for spline in solution.waves[tone].splines), default=0)
    return solution.samples.probes(max(8 * spans, 2048))


def mean_frequency(solution: Solution, tone: int) -> float:
    """While the tone is on, without its sign."""
    wave = solution.waves[tone]
    if not wave.bends or wave.is_mean:
        return wave.frequency
    ends = episodes.ends_of(solution, tone)
    return float(np.diff(wave.turns(ends.ravel()))[::2].sum() / np.diff(ends).sum())


def tone_errors(covariance: Covariance, tone: int, t0: float) -> ToneErrors:
    """Propagate the joint covariance to one tone's members."""
    solution, wave = covariance.solution, covariance.solution.waves[tone]
    error, frequency = _frequency_error(covariance, tone), mean_frequency(solution, tone)
    errors = (_moving_errors if wave.moves else _steady_errors)(covariance, tone, t0)
    amplitudes, phases = (frozen(np.array(part)) for part in zip(*errors, strict=True))
    rest = _damping_errors(covariance, tone, error) if wave.decay is not None else (math.nan,) * 4
    period = error / frequency / frequency
    return ToneErrors(error, period, 2 * math.pi * error, amplitudes, phases, *rest)


def _frequency_error(covariance: Covariance, tone: int) -> float:
    solution, span = covariance.solution, covariance.solution.samples.span
    if solution.waves[tone].bends:
        ends = episodes.ends_of(solution, tone)
        turns = gradients.of_turns(solution, tone, ends.ravel(), slope=False)
        error = math.sqrt(covariance.of_sum(turns.along(np.tile((-1.0, 1.0), len(ends)))))
        lost = buried.lost_frequency(covariance, tone, solution.samples.probes(512))
        error = math.hypot(error / np.diff(ends).sum(), float(lost.mean()))
        if not episodes.is_irregular(solution, tone):
            return error
        # The cycles of this record are a sample of those that the oscillator makes.
        spread = episodes.period_spread(solution, tone) * mean_frequency(solution, tone)
        return math.hypot(error, spread / math.sqrt(episodes.swings(solution, tone)))
    if not solution.waves[tone].free:
        return 0.0
    f = frequency_row(solution, tone)
    error = math.sqrt(covariance.border[f, f]) / span if solution.factor[f, f] else math.inf
    return math.hypot(error, _off_calendar(solution, tone, error))


def _off_calendar(solution: Solution, tone: int, error: float) -> float:
    """The distance to a calendar's period, times the root of the chance that this is the true one.

    The choice gives such periods odds of their own, so the error bar must allow for them too.
    """
    samples, frequency = solution.samples, solution.waves[tone].frequency
    period = round(1 / (frequency * samples.sampling.step))
    if (
        solution.smoothing is None
        or not samples.sampling.on_grid
        or period not in CALENDAR
        or not error
    ):
        return 0.0
    distance = frequency - 1 / (period * samples.sampling.step)
    density = math.exp(-((distance / error) ** 2) / 2) / error / math.sqrt(math.tau)
    odds = 2 * samples.sampling.nyquist * density / float(whole_trials(samples, period))
    return distance * math.sqrt(odds / (1 + odds))


def _steady_errors(covariance: Covariance, tone: int, t0: float) -> Iterator[tuple[float, float]]:
    """As `_moving_errors`, in closed form: a short fit would spend most of its time there."""
    solution, v = covariance.solution, covariance.border.tolist()
    samples, wave = solution.samples, solution.waves[tone]
    f, known = frequency_row(solution, tone), solution.known.tolist()
    turn = 2 * math.pi * (t0 - wave.origin) / samples.span
    for k, (a, b) in enumerate(wave.coefficients.reshape(-1, 2).tolist()):
        i, size = solution.block(tone).start + 2 * k, math.hypot(a, b)
        if not (size and known[i] and known[i + 1]):
            yield math.inf, math.inf
            continue
        c, s, lever = a / size, b / size, (k + 1) * turn
        along = c * c * v[i][i] + 2 * c * s * v[i][i + 1] + s * s * v[i + 1][i + 1]
        across = (v[i][i] + v[i + 1][i + 1] - along) / size / size
        if wave.free:
            across += lever * (lever * v[f][f] + 2 * (s * v[i][f] - c * v[i + 1][f]) / size)
        yield math.sqrt(max(along, 0.0)) * samples.scale, math.sqrt(max(across, 0.0))


def _moving_errors(covariance: Covariance, tone: int, t0: float) -> Iterator[tuple[float, float]]:
    """Of each harmonic's amplitude and phase."""
    solution = covariance.solution
    wave, known = solution.waves[tone], solution.known[solution.block(tone)]
    times, at = _amplitude_times(solution, tone, t0), np.array([_first_on(solution, tone, t0)])
    for k, (values, first) in enumerate(
        zip(wave.phasors(times).T, wave.phasors(at).T, strict=True)
    ):
        size = math.sqrt(np.mean(np.abs(values) ** 2))
        if not (size and first[0] and known[2 * k : 2 * k + 2].all()):
            yield math.inf, math.inf
            continue
        along = gradients.of_phasor(solution, tone, k, times).along(
            values.conj() / size / len(times)
        )
        across = gradients.of_phasor(solution, tone, k, at).along(-1j / first)
        if wave.free:
            lever = 2 * math.pi * (k + 1) * (t0 - at[0]) / solution.samples.span
            across.border[0, frequency_row(solution, tone)] += lever
        yield (
            math.sqrt(covariance.of_sum(along)) * solution.samples.scale,
            math.sqrt(covariance.of_sum(across)),
        )


def _damping_errors(
    covariance: Covariance, tone: int, frequency_error: float
) -> tuple[float, float, float, float]:
    solution, row = covariance.solution, gradients.decay_row(covariance.solution, tone)
    rate = solution.waves[tone].decay or 0.0
    ratio = rate / math.hypot(rate, 2 * math.pi * mean_frequency(solution, tone))
    if not (rate and solution.factor[row, row]):
        return (math.inf,) * 4
    error = math.sqrt(covariance.border[row, row]) / solution.samples.span
    # Rate and frequency are at right angles to each other, and so nearly independent.
    share = math.hypot(error / rate, frequency_error / mean_frequency(solution, tone)) * (
        1 - ratio**2
    )
    return error, error / rate / rate, abs(ratio) * share, share / 2 / abs(ratio)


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


def standard_errors(covariance: Covariance, plan: Plan, e: ToneErrors | None) -> StandardErrors:
    """Those of the trend, beside those of the first tone."""
    solution = covariance.solution
    coefficients = unstacked(np.sqrt(np.abs(covariance.spline_variances())), solution.model.parts)
    parameters = EMPTY
    if solution.terms:
        border = np.where(solution.factor.diagonal(), np.sqrt(covariance.border.diagonal()), np.inf)
        own = border[sum(2 * wave.order for wave in solution.waves) : linear_size(solution)]
        coefficients = np.append(coefficients, own)[trend_order(solution, plan)]
        parameters = frozen(
            border[frequency_rows(solution).stop : gradients.decay_row(solution, 0)]
        )
    trend = frozen(coefficients * solution.samples.scale), parameters
    if e is None:
        return StandardErrors(None, None, None, EMPTY, EMPTY, *trend, *(math.nan,) * 4)
    decay = e.decay_rate, e.time_constant, e.damping_ratio, e.quality_factor
    return StandardErrors(e.frequency, e.period, e.omega, e.amplitudes, e.phases, *trend, *decay)


def _reference(solution: Solution, tone: int, t0: float) -> np.ndarray:
    """What each harmonic's columns are divided by, so that they refer to `t0` and have size 1."""
    wave, on = solution.waves[tone], _first_on(solution, tone, t0)
    sizes = wave.size(_amplitude_times(solution, tone, t0))
    return np.asarray(_rotations_at(wave, on, t0) * np.sqrt(np.mean(sizes**2)))


def _to_caller(solution: Solution, t0: float) -> Floats:
    """The derivative of the caller's parameters by the border's."""
    samples, at = solution.samples, np.array([t0])
    change = np.diag(
        np.where(np.arange(len(solution.factor)) < linear_size(solution), samples.scale, 1.0)
    )
    for tone, wave in enumerate(solution.waves):
        f, d = frequency_row(solution, tone), gradients.decay_row(solution, tone)
        for k, z in enumerate(_reference(solution, tone, t0) * samples.scale):
            pair = slice(i := solution.block(tone).start + 2 * k, i + 2)
            change[pair, pair] = (z.real, z.imag), (-z.imag, z.real)
            a, b = change[pair, pair] @ wave.coefficients[2 * k : 2 * k + 2] / samples.span
            if wave.free:
                change[pair, f] = 2 * np.pi * (k + 1) * wave.axis(at) * np.array([b, -a])
            if wave.decay is not None:
                change[pair, d] = -wave.age(_amplitude_times(solution, tone, t0)) * (a, b)
                change[d, d] = 1 / samples.span
            change[i + 1] *= wave.sign
        if wave.free:
            change[f, f] = wave.sign / samples.span
    return change


def _by_curves(solution: Solution, t0: float) -> Floats:
    """The derivative of the caller's parameters by the tones' splines, through `_reference`."""
    change = np.zeros((len(solution.factor), len(solution.band)))
    for tone, wave in enumerate(solution.waves):
        phasors = _reference(solution, tone, t0) * wave.harmonics.view(np.complex128).conj()
        moved = phasors[:, None] * _log_reference_slopes(solution, tone, t0)
        own = change[solution.block(tone)]
        own[::2], own[1::2] = moved.real, -wave.sign * moved.imag
    return change[:, solution.trend_size :] * solution.samples.scale


def _log_reference_slopes(solution: Solution, tone: int, t0: float) -> Values:
    """For each harmonic, by each spline's coefficients: the phase at `t0`, and the RMS size."""
    wave, size = solution.waves[tone], len(solution.band)
    slopes = np.zeros((wave.order, size), complex)
    if wave.phase is not None:
        at = np.array([_first_on(solution, tone, t0)])
        turns = gradients.of_turns(solution, tone, at, slope=False)
        numbers = np.arange(1, wave.order + 1)
        slopes[:, turns.columns[0]] = 2j * np.pi * np.outer(numbers, turns.values)
    if wave.envelope is not None:
        t = _amplitude_times(solution, tone, t0)
        (columns, rows, _), sizes = gradients.of_envelope(solution, tone, t), wave.envelope(t)
        weights = rows * (sizes / (sizes @ sizes))[:, None]
        slopes += np.bincount(columns.ravel(), weights.ravel(), size)
    return slopes


def public_covariance(covariance: Covariance, plan: Plan) -> Floats:
    """In the order of `parameter_names`, as far as the covariance goes."""
    solution = covariance.solution
    start, size = solution.trend_size, len(covariance.border)
    linear, harmonics = linear_size(solution), sum(2 * wave.order for wave in solution.waves)
    splines = len(solution.band)
    change = np.hstack((_by_curves(solution, plan.t0), _to_caller(solution, plan.t0)))
    change = change[:size, : splines - start + size]
    matrix = covariance.matrix().copy()
    for view in (matrix, matrix.T):
        view[:start] *= solution.samples.scale
        view[splines:] = change @ view[start:]
    kept = np.r_[:start, splines + np.arange(size)]
    matrix = matrix[np.ix_(kept, kept)]
    unknown = start + np.flatnonzero(~solution.known[:size])
    matrix[unknown, unknown] = np.inf
    trend = np.r_[:start, start + harmonics : start + linear]
    trend = trend[trend_order(solution, plan)] if solution.terms else trend
    order = np.r_[start : start + harmonics, trend, start + linear : start + size]
    return frozen(((matrix + matrix.T) / 2)[np.ix_(order, order)])


def parameter_names(solution: Solution) -> tuple[str, ...]:
    """The basis's columns, the free frequencies, the trend's parameters, the decay rates."""
    prefixes = ["", *(f"tones[{i}]." for i in range(1, len(solution.waves)))]
    tones = list(zip(prefixes, solution.waves, strict=False))
    names = [f"{p}{x}{k + 1}" for p, w in tones for k in range(w.order) for x in ("cos", "sin")]
    count = solution.basis.size + linear_size(solution) - len(names)
    parts = ("",) if solution.model.parts == 1 else (".real", ".imag")
    names += [f"trend_coefficients[{i}]{part}" for part in parts for i in range(count)]
    names += [f"{prefix}frequency" for prefix, wave in tones if wave.free]
    count = sum(len(term.parameters) for term in solution.terms)
    names += [f"trend_parameters[{i}]" for i in range(count)]
    return (*names, *(f"{prefix}decay_rate" for prefix, wave in tones if wave.decay is not None))


def basis_matrix(solution: Solution, plan: Plan, t: Floats) -> Values:
    """The paper's B, with phases at `t0`. For complex data it is complex, for real coefficients."""
    trend = np.hstack([solution.basis.columns(t), *(term.columns(t) for term in solution.terms)])
    trend, parts = trend[:, trend_order(solution, plan)], solution.model.parts
    periodic = [
        join([_columns(solution, tone, plan.t0, t, part) for part in range(parts)])
        for tone in range(len(solution.waves))
    ]
    return np.hstack([*periodic, trend, *[1j * trend] * (parts - 1)])


def _columns(solution: Solution, tone: int, t0: float, t: Floats, part: int) -> Floats:
    wave = part_of(solution.waves, part)[tone]
    pairs = wave.columns(t).view(np.complex128) / _reference(solution, tone, t0)
    return np.asarray(facing(pairs, wave.sign).view(np.float64))
