"""The call: check, choose and solve, assess."""

from numpy.typing import ArrayLike

from sinetrend._choose.model import choose
from sinetrend._choose.plan import Periodic, Trend, make_plan
from sinetrend._choose.robust import choose_robustly
from sinetrend._model.harmonics import Harmonics
from sinetrend._model.spline import Spline
from sinetrend._result.assessment import Assessment
from sinetrend._result.fit import Fit
from sinetrend._samples import prepare
from sinetrend._solve import solve
from sinetrend._types import Times
from sinetrend._uncertainty.noise import check_noise

ANY_TONE = Harmonics()
ANY_SPLINE = Spline()


def fit(
    t: Times,
    y: ArrayLike,
    periodic: Periodic = ANY_TONE,
    trend: Trend = ANY_SPLINE,
    *,
    sigma: ArrayLike | None = None,
    noise: str | ArrayLike = "auto",
    robust: bool = False,
    t0: Times = None,
) -> Fit:
    """Separate a record into a periodic part and a trend, fitted jointly by variable projection.

    Whatever the model leaves open, the data choose: the frequency, the harmonics, the knots.

    Args:
        t: Times: numbers in any unit, or date-times or durations, which count in seconds. They
            may be uneven, unsorted or tied.
        y: Values. NaN and masked samples are left out.
        periodic: One `Harmonics`, several for independent tones, or `None`.
        trend: One trend, several to be added, or `None`.
        sigma: The standard deviation of each sample, in the unit of `y`. It weights the fit.
        noise: What the uncertainties assume. "auto": learnt from the residual, correlation
            included. "white": independent, with its size from the residual. "stated": `sigma`
            is exact. An n x n array: the covariance of `y`.
        robust: Set outliers aside.
        t0: The time that phases refer to. The default is the earliest sample with a value.

    Raises:
        InputError: The input cannot be used.
        FitError: The input is usable, but no fit can be had from it.
    """
    samples = prepare(t, y, sigma)
    plan = make_plan(samples, periodic, trend, t0)
    assumed = check_noise(noise, samples, has_sigma=sigma is not None)
    choice = choose_robustly(samples, plan) if robust else choose(samples, plan)
    if choice.solution.model.noise and not (isinstance(assumed, str) and assumed == "auto"):
        white = choice.solution.model._replace(noise=None)  # the caller has said what the noise is
        choice = choice._replace(solution=solve(choice.solution.samples, white, tune=False))
    set_aside = len(samples) - len(choice.solution.samples)
    return Fit(samples, plan, Assessment(choice, assumed, set_aside))
