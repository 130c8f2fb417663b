"""Separate a measured signal into a tone of unknown frequency and a drifting trend.

    >>> import sinetrend
    >>> result = sinetrend.fit(t, y)  # doctest: +SKIP

The heavy modules load when one of their names is first used.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from sinetrend._base.errors import Error, FitError, InputError

if TYPE_CHECKING:
    from sinetrend._call.fitting import fit
    from sinetrend._model.basis import Basis
    from sinetrend._model.harmonics import Harmonics
    from sinetrend._model.spline import Spline
    from sinetrend._model.tones import Tones
    from sinetrend._model.trends import Exponential, Polynomial, Rational
    from sinetrend._readers import Recording, read
    from sinetrend._result.fit import Fit, load
    from sinetrend._workflows.adc import adc_metrics
    from sinetrend._workflows.batch import fit_many
    from sinetrend._workflows.channels import fit_channels
    from sinetrend._workflows.survey import table
    from sinetrend._workflows.tracking import track

__version__ = "1.0.0"
__all__ = [
    "Basis",
    "Error",
    "Exponential",
    "Fit",
    "FitError",
    "Harmonics",
    "InputError",
    "Polynomial",
    "Rational",
    "Recording",
    "Spline",
    "Tones",
    "adc_metrics",
    "fit",
    "fit_channels",
    "fit_many",
    "load",
    "read",
    "table",
    "track",
]

_HOMES = {
    "_call.fitting": ("fit",),
    "_model.basis": ("Basis",),
    "_model.trends": ("Exponential", "Polynomial", "Rational"),
    "_model.harmonics": ("Harmonics",),
    "_model.spline": ("Spline",),
    "_model.tones": ("Tones",),
    "_readers": ("Recording", "read"),
    "_result.fit": ("Fit", "load"),
    "_workflows.adc": ("adc_metrics",),
    "_workflows.batch": ("fit_many",),
    "_workflows.channels": ("fit_channels",),
    "_workflows.survey": ("table",),
    "_workflows.tracking": ("track",),
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        for home, names in _HOMES.items():
            if name in names:
                globals()[name] = getattr(import_module(f"sinetrend.{home}"), name)
                return globals()[name]
        raise AttributeError(f"module 'sinetrend' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
