"""Surprise: minus the log of the chance that noise alone gives as much. It is the one measure by
which starts are ranked and a tone is judged, and its exponential is the p-value.
"""

import math

import numpy as np
from scipy.special import betainc, betaln

from sinetrend._base.types import Floats

FALSE_ALARMS = 0.01
"""The p-value under which a tone is significant."""
SIGNIFICANT = -math.log(-math.log1p(-FALSE_ALARMS))
"""The surprise that has this p-value."""


def surprise(explained: Floats | float, columns: Floats | float, dof: Floats | float) -> Floats:
    """Of `columns` that explain so many variances, where `dof` give the variance (an F-test)."""
    a, b = np.maximum(dof, 1) / 2, np.asarray(columns) / 2
    left = 1 / (1 + np.maximum(explained, 1e-300) / (2 * a))
    chance = betainc(a, b, left)
    if chance.min(initial=1.0) > 1e-290:
        return np.asarray(-np.log(chance))
    with np.errstate(divide="ignore", invalid="ignore"):
        tail = a * np.log(left) + (b - 1) * np.log1p(-left) - np.log(a) - betaln(a, b)
        return np.asarray(-np.where(chance > 1e-290, np.log(chance), tail))


def p_value(total: float) -> float:
    """From a surprise that has paid for its trials, which may leave it below zero."""
    return -math.expm1(-math.exp(-max(total, -SIGNIFICANT)))
