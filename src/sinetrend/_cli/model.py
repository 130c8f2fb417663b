"""The model that the options describe, as far as it does not depend on a file."""

import re
from collections.abc import Callable
from typing import Any, NamedTuple

from sinetrend._base.errors import InputError
from sinetrend._cli.options import Model
from sinetrend._cli.quantities import HERTZ, SECONDS, number_or_band
from sinetrend._model.curves import Curve
from sinetrend._model.harmonics import Harmonics
from sinetrend._model.tones import Tones
from sinetrend._model.trends import Exponential, Polynomial, Rational

_SWITCHES = ("fixed", "drift", "no-drift", "breaks", "no-breaks")


class Axis(NamedTuple):
    """What the options need to know of a file's times."""

    timed: bool
    """Whether they have a unit."""
    instant: Callable[[str, str], Any]
    """A time, from its text and the flag that gave it."""


ANY_FILE = Axis(True, lambda text, flag: 0.0)
"""For checking options before a file is open."""


def periodic_part(model: Model, axis: Axis) -> list[Harmonics | Tones]:
    """The tones that the options ask for, apart from one that follows a speed."""
    if model.tones is None:
        return [*_listed(model, axis)]
    if model.harmonics is not None or model.fixed or _says_timing(model):
        raise InputError(
            "--tones takes only a band and --envelope. List any other tone with --tone."
        )
    if model.tones != "auto" and not model.tones.isdecimal():
        raise InputError(f"--tones cannot be {model.tones!r}. Give a number, or auto.")
    each: Any = _harmonics(model, axis)
    count = None if model.tones == "auto" else int(model.tones)
    envelope = model.envelope or "steady"
    many = Tones(count, frequency=each.frequency, period=each.period, envelope=envelope)
    return [*(_harmonics(_tone(spec), axis) for spec in model.tone or ()), many]


def _says_timing(model: Model) -> bool:
    return any(x is not None for x in (model.drift, model.breaks, model.breaks_at))


def _listed(model: Model, axis: Axis) -> list[Harmonics]:
    tuned = model.frequency is not None or model.period is not None or model.fixed
    if model.speed is not None:
        if (
            tuned
            or model.harmonics == 0
            or _says_timing(model)
            or model.envelope not in (None, "smooth")
        ):
            raise InputError(
                "--speed sets the tone's frequency and envelope. Give only --harmonics with it."
            )
        return [_harmonics(_tone(spec), axis) for spec in model.tone or ()]
    tuned |= _says_timing(model) or model.envelope is not None
    if model.tone:
        if tuned or model.harmonics is not None:
            raise InputError(
                "With --tone, give the frequency, period, harmonics, drift, envelope and breaks "
                "inside it."
            )
        return [_harmonics(_tone(spec), axis) for spec in model.tone]
    if model.harmonics == 0:
        if tuned:
            raise InputError("--harmonics 0 fits the trend alone, so drop the options of the tone.")
        return []
    return [_harmonics(model, axis)]


def _tone(spec: str) -> Model:
    words: dict[str, Any] = {}
    for word in filter(None, spec.replace(" ", "").split(",")):
        name, _, value = word.partition("=")
        if word in _SWITCHES:
            words[word.removeprefix("no-")] = not word.startswith("no-")
        elif name == "breaks-at":
            words["breaks_at"] = f"{words['breaks_at']},{value}" if "breaks_at" in words else value
        elif name == "harmonics" and value.isdecimal():
            words[name] = int(value)
        elif name in ("frequency", "period", "envelope"):
            words[name] = value
        else:
            raise InputError(
                f"--tone cannot hold {word!r}. Write, say, period=12,harmonics=1,fixed"
                + (", or breaks-at=2,breaks-at=5." if "breaks_at" in words else ".")
            )
    return Model(**words)


def _breaks(model: Model, axis: Axis) -> Any:
    if model.breaks_at is None:
        return model.breaks
    if model.breaks is False:
        raise InputError("Give --breaks-at or --no-breaks, not both.")
    return [axis.instant(text, "--breaks-at") for text in model.breaks_at.split(",")]


def _harmonics(model: Model, axis: Axis) -> Harmonics:
    frequency = period = None
    if model.frequency is not None:
        frequency = number_or_band(model.frequency, "--frequency", HERTZ, axis.timed)
    if model.period is not None:
        period = number_or_band(model.period, "--period", SECONDS, axis.timed)
    return Harmonics(
        model.harmonics,
        frequency=frequency,
        period=period,
        fixed=model.fixed,
        drift=model.drift,
        envelope=model.envelope,
        breaks=_breaks(model, axis),
    )


def other_trend(model: Model) -> Curve:
    """The trend that --trend names, if it is not the spline."""
    if model.refine or any(
        x is not None for x in (model.knots, model.knots_at, model.degree, model.control)
    ):
        raise InputError(
            f"The options for knots and degree belong to the spline, not to {model.trend}."
        )
    match re.split("[:/]", model.trend):
        case ["constant"]:
            return Polynomial(0)
        case ["poly", degree] if degree.isdecimal():
            return Polynomial(int(degree))
        case ["exp", terms] if terms.isdecimal():
            return Exponential(int(terms))
        case ["rational", above, below] if above.isdecimal() and below.isdecimal():
            return Rational(int(above), int(below))
    raise InputError(
        f"--trend cannot be {model.trend!r}. "
        "Choose spline, constant, poly:N, exp:N or rational:P/Q."
    )
