"""A fit's account: the plain values behind its summary."""

from typing import Any

import numpy as np

from sinetrend._base.errors import Note
from sinetrend._base.types import Floats
from sinetrend._choose.choice import Candidate
from sinetrend._model.basis import Basis
from sinetrend._model.curves import Curve
from sinetrend._model.spline import Spline
from sinetrend._model.tones import OneOfMany
from sinetrend._model.trends import Exponential, Polynomial, Rational
from sinetrend._model.wave import Wave
from sinetrend._present.account import Account, Course, NoiseAccount, ToneAccount, TrendAccount
from sinetrend._present.fit_summary import summarise
from sinetrend._present.summary import Row, Summary
from sinetrend._present.units import Labels
from sinetrend._record.stream import Sketch
from sinetrend._result import stretches
from sinetrend._result.outcome import Outcome
from sinetrend._result.tone_curves import Curves

_COMPARED = 12
_ENVELOPES = {
    "decay": ", decaying",
    "growth": ", growing",
    "smooth": ", smooth envelope",
    "level": ", following the level",
}


def summary_of(outcome: Outcome, heading: str = "") -> Summary:
    """The fit in words. The `heading` is by default the values' name, if they have one."""
    summary = summarise(account_of(outcome), outcome.labels, shown_warnings(outcome))
    heading = heading or outcome.labels.name * (outcome.labels.name != Labels().name)
    return summary._replace(rows=(("channel", heading),) * bool(heading) + summary.rows)


def shown_warnings(outcome: Outcome) -> tuple[Note, ...]:
    """In the labels' units, and without that of a motion which the summary shows."""
    return outcome.assessment.diagnose(outcome.labels.rate, motion_shown=True)


def account_of(outcome: Outcome) -> Account:
    """All that a summary may say."""
    solution, assessment, plan = outcome.solution, outcome.assessment, outcome.plan
    samples = solution.samples
    weighted = bool(samples.weights.size) or samples.sigma_scale != 1
    return Account(
        tuple(_tone(outcome, i) for i in range(len(solution.waves))),
        _trend(outcome),
        NoiseAccount(
            outcome.residual_std, assessment.kind, weighted, assessment.n_used, outcome.missing,
            assessment.set_aside, isinstance(samples, Sketch) and plan.refines,
        ),
        outcome.clock.to_caller(plan.t0),
        float(np.ptp(outcome.ends)),
        solution.converged,
        bool(plan.tones) or plan.counts_tones,
        samples.parts > 1,
        _searched(outcome),
        assessment.alternatives,
    )  # fmt: skip


def _tone(outcome: Outcome, i: int) -> ToneAccount:
    curves, asked = Curves(outcome, i), outcome.plan.tones[i]
    t = stretches.while_on(outcome, i, 1024)

    def course(values: Floats, of: str) -> Course:
        return Course(values, curves.error(t, of) if outcome.assessment.has_bands else 0 * t)

    return ToneAccount(
        outcome.estimates[i],
        outcome.errors[i],
        outcome.assessment.significant[i],
        asked.fixed,
        asked.count is not None,
        isinstance(asked, OneOfMany),
        course(curves.frequency(t), "frequency") if curves.wave.drifts else None,
        course(curves.amplitude(t), "amplitude") if curves.wave.kind != "steady" else None,
        curves.wave.speed.mean if curves.wave.speed else None,
        outcome.episodes[i] if curves.wave.breaks else (),
        _blows(curves),
        stretches.time_on(outcome, i),
        outcome.irregular[i],
        outcome.period_spreads[i],
        outcome.shares[i],
        outcome.assessment.p_values[i],
        _of_level(curves.wave),
    )


def _blows(curves: Curves) -> tuple[Any, ...]:
    breaks, episodes = curves.wave.breaks, curves.outcome.episodes[curves.tone]
    if breaks is None or not curves.outcome.estimates[curves.tone].decay_rate > 0:
        return ()
    return tuple(episode.start for episode in episodes[int(breaks.on[0]) :])


def _of_level(wave: Wave) -> float | None:
    if wave.level is None:
        return None
    return float(np.abs(wave.harmonics.view(np.complex128)).max())


def _trend(outcome: Outcome) -> TrendAccount:
    errors, has_spline = outcome.stderr, bool(len(outcome.knots))
    return TrendAccount(
        tuple(_describe(outcome, part) for part in outcome.plan.trends),
        outcome.part("trend", outcome.solution.samples.probes(4096))
        if has_spline and _is_known(outcome)
        else None,
        []
        if has_spline
        else [*zip(outcome.trend_coefficients, errors.trend_coefficients, strict=True)],
        [*zip(outcome.trend_parameters, errors.trend_parameters, strict=True)],
        outcome.disturbances,
    )


def _is_known(outcome: Outcome) -> bool:
    """Whether the trend can be evaluated. A stored fit has lost the function of a `Basis`."""
    kinds = (Polynomial, Exponential, Rational, Basis)
    return all(isinstance(term.curve, kinds) for term in outcome.solution.terms)


def _describe(outcome: Outcome, part: Spline | Curve) -> str:
    if isinstance(part, Spline):
        basis = outcome.solution.basis
        how = f", {len(basis.inserted)} added" * bool(basis.inserted)
        how = ", smoothed as the data suggest" if part.knots is None else how
        return f"spline of degree {basis.width - 1} on {len(basis.knots)} knots{how}"
    if isinstance(part, Polynomial):
        return f"polynomial of degree {part.degree}" if part.degree else "constant"
    if isinstance(part, Exponential):
        return "exponential (coefficients: amplitudes, then any offset; parameters: rates)"
    return "rational" if isinstance(part, Rational) else "basis"


def _searched(outcome: Outcome) -> tuple[float, float] | None:
    """The band, if no tone was found, or if no Nyquist frequency says where the search ended."""
    for wave in outcome.solution.waves[:1]:
        plain = outcome.solution.samples.sampling.on_grid and outcome.assessment.significant[0]
        if wave.free and not (plain or wave.speed) and wave.low > 0:
            return wave.low, wave.high
    return None


def compared(outcome: Outcome) -> tuple[Row, ...]:
    """The best of the models that were compared, each with how far its score is behind."""
    candidates = outcome.assessment.choice.compared
    best: dict[str, float] = {}
    for candidate in candidates:
        best.setdefault(_outline(candidate, outcome.labels), candidate.score - candidates[0].score)
    rows = list(best.items())
    toneless = [row for row in rows[_COMPARED:] if row[0].startswith("no tone")][:1]
    return tuple((f"{excess:+,.1f}", model) for model, excess in rows[:_COMPARED] + toneless)


def _outline(candidate: Candidate, labels: Labels) -> str:
    tones = [
        f"{labels.frequency(f).show(f)}, {count} harmonic{'s' * (count > 1)}"
        + ", drifting" * drift
        + _ENVELOPES.get(envelope, "")
        for f, count, drift, envelope in candidate.tones
    ]
    count = getattr(candidate, "episodes", 0)
    episodes = f", in {count} episodes" * (count > 1)
    trend = f"trend of {candidate.trend_rank:.0f} parameters"
    trend += " with local knots" * bool(candidate.local_knots)
    noise = "correlated noise" if candidate.memory else "white noise"
    return f"{' and '.join(tones) or 'no tone'}{episodes}; {trend}; {noise}"
