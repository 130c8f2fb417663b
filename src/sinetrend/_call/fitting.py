"""The call: check, choose and solve, assess."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from sinetrend._base import limits
from sinetrend._base.foreign import require_same_unit
from sinetrend._base.types import Floats, Times
from sinetrend._call.forms import ABSENT, Record, in_memory, is_model, record_of, stream_for
from sinetrend._choose.long import can_stream
from sinetrend._choose.model import choose
from sinetrend._choose.plan import Periodic, Plan, Trend, make_plan
from sinetrend._choose.robust import choose_robustly
from sinetrend._model.harmonics import Harmonics
from sinetrend._model.spline import Spline
from sinetrend._record.samples import Samples, prepare
from sinetrend._record.strays import refuse_strays
from sinetrend._record.stream import Stream, sketch_of
from sinetrend._result.assessment import Assessment
from sinetrend._result.fit import Fit
from sinetrend._result.outcome import Outcome
from sinetrend._result.streamed import StreamedAssessment
from sinetrend._solve import solve
from sinetrend._uncertainty.noise import check_noise

ANY_TONE = Harmonics()
ANY_SPLINE = Spline()


def fit(
    t: Times = ABSENT,
    y: Any = ABSENT,
    periodic: Periodic = ANY_TONE,
    trend: Trend = ANY_SPLINE,
    *,
    sigma: ArrayLike | None = None,
    noise: str | ArrayLike = "auto",
    robust: bool = False,
    t0: Times = None,
    rate: float | None = None,
) -> Fit:
    """Separate a record into a periodic part and a trend, fitted jointly by variable projection.

    Whatever the model leaves open, the data choose: the frequency, the harmonics, the knots.
    Call it as `fit(t, y)`, as `fit(y, rate=48_000)`, or as `fit(series)` with a pandas Series or
    an xarray DataArray, whose index is the time. The model's parts follow the record.

    Args:
        t: Times: numbers in any unit, or date-times or durations, which count in seconds. They
            may be uneven, unsorted or tied.
        y: Values, real or complex (IQ). NaN and masked samples are left out.
        periodic: One `Harmonics`, `Tones`, a list of them, or `None`.
        trend: One trend, several to be added, or `None`.
        sigma: The standard deviation of each sample, in the unit of `y`. It weights the fit.
        noise: What the uncertainties assume. "auto": learnt from the residual, correlation
            included. "white": independent, with its size from the residual. "stated": `sigma`
            is exact. An n x n array: the covariance of `y`.
        robust: Set outliers aside.
        t0: The time that phases refer to. The default is the earliest sample with a value.
        rate: Samples a second, in place of `t`; the first is at time 0. With neither, time counts
            in samples. A long `y`, such as a memory map, is then read in chunks and not copied.

    Raises:
        InputError: The input cannot be used.
        FitError: The input is usable, but no fit can be had from it.
    """
    if y is not ABSENT and is_model(y):  # the record took one place, so the parts came one early
        y, periodic, trend = ABSENT, y, trend if periodic is ANY_TONE else periodic
    return fit_record(
        record_of(t, y, rate), periodic, trend, sigma=sigma, noise=noise, robust=robust, t0=t0
    )


def fit_record(
    record: Record,
    periodic: Periodic,
    trend: Trend,
    *,
    sigma: ArrayLike | None = None,
    noise: str | ArrayLike = "auto",
    robust: bool = False,
    t0: Times = None,
) -> Fit:
    """As `fit`, for a record whose form is known."""
    stream = stream_for(record)
    if stream is not None and len(stream) > limits.IN_MEMORY:
        may_stream = sigma is None and not robust and isinstance(noise, str)
        if may_stream and can_stream(make_plan(_outline(stream), periodic, trend, t0)):
            return Fit(_streamed(stream, record, periodic, trend, noise, t0))
    record = in_memory(record)
    require_same_unit(record.y, None, noise)
    samples = prepare(record.t, record.y, sigma)
    refuse_strays(samples)
    plan = make_plan(samples, periodic, trend, t0)
    assessment = _assessed(samples, plan, check_noise(noise, samples, sigma is not None), robust)
    if plan.counts_tones:
        plan = plan._replace(tones=assessment.choice.plan.tones)
    return Fit(Outcome(samples, plan, assessment, record.labels, record.index))


def _outline(stream: Stream) -> Samples:
    """A record with a stream's ends and kind of values, on which a model can be checked at once."""
    t = np.linspace(stream.times(0, 1)[0], stream.times(-1, len(stream))[0], 2 * limits.KNOTS)
    return prepare(t, t.astype(stream.values(0, 1).dtype))


def _streamed(
    stream: Stream,
    record: Record,
    periodic: Periodic,
    trend: Trend,
    noise: str | ArrayLike,
    t0: Times,
) -> Outcome:
    limits.require_at_most(len(stream), limits.STREAMED_SAMPLES, "samples", "Fit a part.")
    sketch = sketch_of(stream)
    plan, assumed = make_plan(sketch, periodic, trend, t0), check_noise(noise, sketch, False)
    assessment = _as_stated(StreamedAssessment(choose(sketch, plan), assumed))
    return Outcome(sketch.stream, plan, assessment, record.labels, record.index)


def _assessed(samples: Samples, plan: Plan, noise: str | Floats, robust: bool) -> Assessment:
    choice = choose_robustly(samples, plan) if robust else choose(samples, plan)
    return _as_stated(Assessment(choice, noise, len(samples) - len(choice.solution.samples)))


def _as_stated(assessment: Assessment) -> Assessment:
    """Without the noise that the data suggested, if the caller has said what the noise is."""
    solution = assessment.solution
    if assessment.learns_noise or not solution.model.noise:
        return assessment
    return assessment.with_solution(
        solve(solution.samples, solution.model._replace(noise=None), tune=False)
    )
