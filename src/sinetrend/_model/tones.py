"""Unrelated sinusoids, as many as the record holds."""

from dataclasses import KW_ONLY, dataclass

from sinetrend._base import limits
from sinetrend._base.errors import InputError
from sinetrend._base.types import Times
from sinetrend._model.harmonics import Harmonics


@dataclass(frozen=True)
class Tones:
    """Sinusoids at unrelated frequencies, fitted jointly. `Fit.tones` lists the strongest first.

    Args:
        count: How many. `None` takes all that are significant, which may be none.
        frequency: The band `(low, high)` to search, in cycles per unit of `t`. The default is
            all that the sampling supports.
        period: The same band, as times in the unit of `t`, or as durations.
        envelope: "steady", or "decay" for a decay rate of its own on each tone.
    """

    count: int | None = None
    _: KW_ONLY
    frequency: tuple[float, float] | None = None
    period: Times = None
    envelope: str = "steady"

    def __post_init__(self) -> None:
        if self.count is not None:
            count = limits.require_whole(self.count, 1, limits.TONES, "The number of tones")
            object.__setattr__(self, "count", count)
        if not isinstance(self.envelope, str) or self.envelope not in ("steady", "decay"):
            raise InputError(
                f'The envelope of Tones must be "steady" or "decay", not {self.envelope!r}. '
                "For another, list Harmonics."
            )
        each = one_of(self)
        for name in ("frequency", "period"):
            if isinstance(band := getattr(each, name), float):
                raise InputError(
                    f"The {name} of Tones must be a band (low, high), not one number. "
                    "For tones that you know, list Harmonics."
                )
            object.__setattr__(self, name, band)


@dataclass(frozen=True, kw_only=True)
class OneOfMany(Harmonics):
    """Any one sinusoid of a `Tones`."""

    many: int | None
    """How many there are to be."""


def one_of(tones: Tones) -> OneOfMany:
    """What each of these tones may be."""
    return OneOfMany(
        1, frequency=tones.frequency, period=tones.period, envelope=tones.envelope, many=tones.count
    )
