"""Gauss-Newton descent on a banded normal matrix with a thin border.

At given nonlinear parameters the model is linear. One pass over the samples gives its normal
matrix, bordered by the model's slope in each of them. Eliminating the linear columns leaves the
projected cost and Kaufman's step.

Normal equations lose digits, so each pass forms the residual itself and solves for a correction.
That is iterative refinement: the cost is accepted only once it is no difference of large sums.
"""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from sinetrend._base.types import Floats
from sinetrend._solve import factors

Normal = tuple[Floats, Floats, Floats]
"""The band, the cross terms and the border."""
LONGEST_STEP = 0.3
"""In cycles over the record: short enough to stay on one spectral peak."""
TOLERANCE = 1e-6
"""The square of the error that a plain descent may leave, in standard errors."""


class Bounds(NamedTuple):
    """Of one nonlinear parameter. Its steps count in `unit`s, and go no further than `reach`."""

    low: float
    high: float
    unit: float
    reach: float


class Descent(ABC):
    """The coefficients and the nonlinear parameters, on their way to an optimum."""

    def __init__(self, coefficients: Floats, parameters: list[float], bounds: list[Bounds]) -> None:
        self.coefficients, self.parameters, self.bounds = coefficients, parameters, bounds
        self.steps, self.trust = np.zeros(len(parameters)), 1.0

    @abstractmethod
    def measure(self) -> bool:
        """Make a pass, and say whether the last step led downhill."""

    @abstractmethod
    def advance(self) -> bool:
        """Take a step, and say whether that reached the optimum."""

    def run(self, passes: int) -> bool:
        """Descend, and say whether the optimum was reached."""
        for _ in range(passes):
            if not self.measure():
                self.retreat()
            elif self.advance():
                return True
        return False

    def step(self, normal: Normal) -> float:
        """Take an eliminated matrix's step, as far as allowed. Return the gain forgone."""
        self.before = self.parameters.copy(), self.coefficients.copy()
        factors.correct(normal, self.coefficients, self.steps, True)
        wanted = self.steps.tolist()
        if self._move(wanted) == wanted:
            return 0.0
        self.coefficients[:] = self.before[1]
        factors.correct(normal, self.coefficients, self.steps, False)
        rows = slice(-1 - len(wanted), -1)
        miss = normal[2][rows, rows] @ (wanted - self.steps)
        return float(miss @ miss)

    def retreat(self) -> None:
        """Go back half of the last step, which led uphill."""
        self.parameters = [
            (a + b) / 2 for a, b in zip(self.parameters, self.before[0], strict=True)
        ]
        self.coefficients = (self.coefficients + self.before[1]) / 2
        shares = (abs(step) / b.reach for step, b in zip(self.steps, self.bounds, strict=True))
        self.trust = min(self.trust, max(shares, default=0.0)) / 2
        self.steps /= 2

    def _move(self, wanted: list[float]) -> list[float]:
        """Move each parameter, first cutting its step to its reach and its bounds."""
        taken = []
        for k, (low, high, unit, reach) in enumerate(self.bounds):
            step = min(max(wanted[k], -reach * self.trust), reach * self.trust)
            target = self.parameters[k] + step * unit
            if not low <= target <= high:
                target = min(max(target, low), high)
                step = (target - self.parameters[k]) / unit
            self.parameters[k] = target
            taken.append(step)
        self.steps[:] = taken
        return taken
