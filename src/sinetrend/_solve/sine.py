"""One sine beside a polynomial, by full Gauss-Newton steps from a good start."""

import numpy as np

from sinetrend._base.lazy import knowing
from sinetrend._base.types import Floats
from sinetrend._model.model import Model
from sinetrend._model.piecewise import Piecewise
from sinetrend._model.smooth import Smooth
from sinetrend._model.wave import Wave
from sinetrend._record.samples import Samples
from sinetrend._solve import factors, kernels, packing
from sinetrend._solve.descent import LONGEST_STEP, TOLERANCE
from sinetrend._solve.solution import Solution

_NO_WAVES = packing.pack_waves((), 0.0)
_ORDER, _REAL = np.ones(1, np.int64), np.zeros(1, np.int64)
_MOST_PASSES = 6
_INDEPENDENT = 1e-3
"""Share of its square that each column keeps, where the case is a usual one."""


class Record:
    """Real samples with equal weights, and a trend of one span."""

    def __init__(self, samples: Samples, basis: Piecewise) -> None:
        self.samples, self.basis, self.size, self.width = samples, basis, len(samples), basis.width
        self.record = samples.t, samples.y, samples.weights, samples.centre
        self.packed = np.array((0, self.size)), basis.breaks, basis.first, basis.pieces
        self.layout = packing.single_layout(self.width, self.width + 1)
        self.pattern, self.waves = self.layout.pattern, _NO_WAVES

    def trend(self) -> tuple[Floats, Floats]:
        """The coefficients of the trend alone, and what it leaves."""
        if self.width == 1:  # the four-parameter fit, which needs no pass for its mean
            mean = np.add.reduce(self.samples.y, keepdims=True) / self.size
            return mean, self.samples.y - mean
        coefficients = np.zeros(self.width)
        normal = kernels.accumulate(
            self.record, self.packed, _NO_WAVES, coefficients, 0, 0, self.size
        )
        factors.eliminate(normal, self.pattern, 0)
        factors.correct(normal, coefficients, np.empty(0), True)
        return coefficients, self.residual(coefficients)

    def residual(self, coefficients: Floats) -> Floats:
        """Data minus the trend, and minus the sine once there is one."""
        out = np.empty(self.size)
        kernels.subtract_model(
            self.record, self.packed, self.waves, coefficients, 0, self.size, out
        )
        return out

    def with_sine(
        self, trend: Floats, phasor: complex, frequency: float, low: float, high: float
    ) -> Solution | None:
        """The optimum; or `None` if a step is long, leaves the band, or gains too slowly."""
        size, span, step, last = self.size, self.samples.span, np.zeros(1), 0.0
        coefficients = np.array((*trend.tolist(), phasor.real, -phasor.imag))
        self.waves = np.array((frequency,)), _ORDER, np.array((1 / span,)), _REAL
        for count in range(_MOST_PASSES):
            normal = kernels.accumulate(
                self.record, self.packed, self.waves, coefficients, 0, 0, size
            )
            rank, independence, squares = factors.eliminate(normal, self.pattern, 2)
            factors.correct(normal, coefficients, step, True)
            self.waves[0][0] = frequency = frequency + step.item() / span
            if abs(step.item()) > LONGEST_STEP or not low < frequency < high:
                return None
            rss = normal[2].item(3, 3)
            gain = squares.item(3) - rss
            error = gain * min(gain / last, 1.0) if last > 0 else gain
            last = normal[2].item(2, 3) ** 2
            if count and error < TOLERANCE * rss / size and gain < 1e-3 * rss:
                break
        else:
            return None
        if independence < _INDEPENDENT:
            return None
        wave = Wave(frequency, 1, low, high, self.samples.centre, coefficients[-2:])
        model = Model(Smooth(self.basis, coefficients[:-2]), (wave,))
        solution = Solution(
            self.samples, model, rss, rank + self.width, self.layout, normal[0], normal[1][:, :-1],
            normal[2][:-1, :-1], independence, True,
        )  # fmt: skip
        return knowing(solution, residual=self.residual(coefficients))
