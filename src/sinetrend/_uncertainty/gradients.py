"""How a fit's curves depend on its parameters, at given times."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sinetrend._base.types import Floats, Indices
from sinetrend._model.wave import part_of
from sinetrend._solve.solution import Solution


class Gradient(NamedTuple):
    """One row a time: the few spline columns that matter, their derivatives, and the border's."""

    columns: Indices
    values: NDArray[Any]
    border: NDArray[Any]

    def along(self, direction: NDArray[Any]) -> "Gradient":
        """The real part of a complex gradient, once multiplied by a factor for each time."""
        parts = (np.ascontiguousarray((x * direction[:, None]).real) for x in self[1:])
        return Gradient(self.columns, *parts)


def linear_size(solution: Solution) -> int:
    """How many of the border's parameters are linear. They come first."""
    return sum(
        [2 * w.order for w in solution.waves] + [len(t.coefficients) for t in solution.terms]
    )


def frequency_row(solution: Solution, tone: int) -> int:
    """Where a tone's frequency stands in the border, if it is free."""
    return linear_size(solution) + sum(wave.free for wave in solution.waves[:tone])


def decay_row(solution: Solution, tone: int) -> int:
    """Where a tone's decay rate stands in the border, if it has one."""
    return len(solution.factor) - sum(wave.decay is not None for wave in solution.waves[tone:])


def first_spline(solution: Solution, tone: int) -> int:
    """Which of the model's real splines is a tone's first."""
    return solution.model.parts + sum(len(wave.splines) for wave in solution.waves[:tone])


def _gradient(
    solution: Solution, t: Floats, carriers: dict[int, Any], border: Any, slope: bool = False
) -> Gradient:
    """From the derivative by the value of each of some splines."""
    splines = solution.model.real_splines
    firsts = np.cumsum([0] + [spline.basis.size for spline in splines])
    columns: list[Indices] = [np.empty((len(t), 0), np.int64)]
    values: list[Floats] = [np.empty((len(t), 0))]
    for s, carrier in carriers.items():
        own, rows = splines[s].basis.rows(t, slope)
        columns.append(own + firsts[s])
        values.append(rows * np.reshape(carrier, (-1, 1)))
    return Gradient(np.hstack(columns), np.hstack(values), border)


def of_model(solution: Solution, t: Floats, periodic: bool, trend: bool, part: int = 0) -> Gradient:
    """Of the model, or of one half; of its real (0) or its imaginary (1) `part`."""
    carriers: list[Any] = [float(trend and part == own) for own in range(solution.model.parts)]
    for wave in part_of(solution.waves, part) if periodic else ():
        rotations = wave.rotations(t) if wave.splines or wave.level else np.empty((0, 0))
        if wave.level is not None:
            carriers[0] = carriers[0] + rotations.view(np.float64) @ wave.coefficients
        if wave.phase is not None:
            carriers.append(wave.slope(t))
        if wave.envelope is not None:
            carriers.append(rotations.view(np.float64) @ wave.coefficients * wave.gate(t))
        for harmonic, _, _ in wave.departures:
            carriers += [rotations[:, harmonic].real, rotations[:, harmonic].imag]
    return _gradient(
        solution, t, dict(enumerate(carriers)), solution.border(t, periodic, trend, part)
    )


def of_phasor(solution: Solution, tone: int, harmonic: int, t: Floats) -> Gradient:
    """Of one harmonic's complex amplitude, whose phase includes that of the turns."""
    wave, span = solution.waves[tone], solution.samples.span
    phasor, size = wave.phasors(t)[:, harmonic], wave.size(t)
    turned = 2j * np.pi * (harmonic + 1) * phasor
    border = np.zeros((len(t), len(solution.factor)), complex)
    row = solution.block(tone).start + 2 * harmonic
    border[:, row], border[:, row + 1] = size, -1j * size
    if wave.free:
        border[:, frequency_row(solution, tone)] = turned * wave.axis(t) / span
    if wave.decay is not None:
        border[:, decay_row(solution, tone)] = -phasor * wave.age(t) / span
    carriers: list[Any] = [turned] * (wave.phase is not None)
    shape = complex(*wave.coefficients[2 * harmonic :][:2]).conjugate() * wave.gate(t)
    carriers += [shape] * (wave.envelope is not None)
    for departure in wave.departures:
        carriers += [1.0, -1j] if departure.harmonic == harmonic else [None, None]
    own = {s: c for s, c in enumerate(carriers, first_spline(solution, tone)) if c is not None}
    return _gradient(solution, t, own | ({0: shape} if wave.level else {}), border)


def of_envelope(solution: Solution, tone: int, t: Floats) -> Gradient:
    """Of the smooth envelope that a tone's harmonics share."""
    spline = first_spline(solution, tone) + (solution.waves[tone].phase is not None)
    return _gradient(solution, t, {spline: 1.0}, np.zeros((len(t), len(solution.factor))))


def of_turns(solution: Solution, tone: int, t: Floats, slope: bool) -> Gradient:
    """Of a tone's turns, or of their `slope`: its frequency."""
    wave, border = solution.waves[tone], np.zeros((len(t), len(solution.factor)))
    if wave.free:
        lever = wave.rate(t) / wave.frequency if slope else wave.axis(t)
        border[:, frequency_row(solution, tone)] = lever / solution.samples.span
    carriers = {} if wave.phase is None else {first_spline(solution, tone): 1.0}
    return _gradient(solution, t, carriers, border, slope)
