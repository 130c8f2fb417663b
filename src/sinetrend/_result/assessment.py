"""Everything costly that is known about a chosen model. Each part is computed when first asked."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.special import ndtri, stdtrit

from sinetrend._base.errors import InputError, Note
from sinetrend._base.lazy import lazy
from sinetrend._base.types import Floats
from sinetrend._choose.choice import Choice
from sinetrend._choose.score import CLOSE
from sinetrend._choose.task import make_task
from sinetrend._choose.verdict import verdicts
from sinetrend._model.harmonics import Harmonics
from sinetrend._model.wave import Wave
from sinetrend._present.values import Alternative
from sinetrend._record.parts import dot
from sinetrend._solve.solution import Solution
from sinetrend._spectra.spectrum import Spectrum, both_spectra
from sinetrend._spectra.surprise import FALSE_ALARMS, p_value
from sinetrend._uncertainty import covariance, diagnostics, residuals
from sinetrend._uncertainty.noise import Levels, coloured_levels, edge_factor, is_white

_WORTH_A_LOOK = 3 * CLOSE


@dataclass(frozen=True, eq=False)
class Assessment:
    """A choice, and what its uncertainties assume."""

    choice: Choice
    noise: str | Floats
    set_aside: int = 0
    shared: Floats | None = None
    """The covariance of the cycles over the record, where several channels determine them."""

    def __getstate__(self) -> dict[str, Any]:
        bulky = ("spectra", "witness")
        return {name: value for name, value in vars(self).items() if name not in bulky}

    @property
    def solution(self) -> Solution:
        """The solved model."""
        return self.choice.solution

    def with_solution(self, solution: Solution) -> "Assessment":
        """The same choice, solved otherwise."""
        return replace(self, choice=self.choice._replace(solution=solution))

    @property
    def witness(self) -> Solution:
        """The solution whose residual is looked at, if the record is too long to hold."""
        return self.solution

    @property
    def has_bands(self) -> bool:
        """Whether the covariance is known. A fit that was stored as a dictionary lacks it."""
        return True

    @property
    def learns_noise(self) -> bool:
        """Whether the caller left the noise to the data."""
        return isinstance(self.noise, str) and self.noise == "auto"

    @lazy
    def n_used(self) -> int:
        """The samples that were fitted."""
        return len(self.solution.samples)

    @lazy
    def dof(self) -> int:
        """Degrees of freedom left."""
        return self.solution.dof

    @lazy
    def squares(self) -> float:
        """The sum of squares of the residual, with the caller's weights alone."""
        solution = self.solution
        if solution.smoothing is None:
            return solution.rss
        return dot(solution.weighted_residual, solution.weighted_residual)

    @lazy
    def spectra(self) -> dict[int, Spectrum]:
        """Of the residual, for each sign of the frequency."""
        return both_spectra(self.witness)

    @lazy
    def white(self) -> bool:
        """Whether the residual looks independent."""
        if self.solution.smoothing is not None and self.learns_noise:
            return not self.solution.noise.memory
        return is_white(self.solution)

    @lazy
    def kind(self) -> str:
        """What the noise is taken to be: "white", "correlated", "stated" or "covariance"."""
        if not isinstance(self.noise, str):
            return "covariance"
        return self.noise if self.noise != "auto" else "white" if self.white else "correlated"

    @lazy
    def levels(self) -> Levels:
        """The noise that each part of the model feels."""
        samples = self.solution.samples
        if self.kind == "stated":
            return Levels((samples.sigma_scale / samples.scale) ** 2)
        levels = Levels(self.solution.variance)
        if self.kind == "correlated" and self.solution.smoothing is None:  # else it was whitened
            levels = coloured_levels(self.solution, self.spectra)
        edges = edge_factor(self.witness) if self.learns_noise else 1.0
        return Levels(levels.trend, levels.harmonics, edges)

    def covariance_of(self, size: int) -> covariance.Covariance:
        """The covariance when only the border's first `size` parameters are unknown."""
        if isinstance(self.noise, str):
            return covariance.from_levels(self.solution, self.levels, size)
        return covariance.from_matrix(self.solution, self.noise, size)

    @lazy
    def joint(self) -> covariance.Covariance:
        """The covariance of all parameters."""
        own = self.covariance_of(len(self.solution.factor))
        if self.shared is None:
            return own
        return covariance.sharing_frequencies(own, self.shared)

    def quantile(self, level: float) -> float:
        """The standard errors that an interval at this `level` reaches to each side."""
        if not 0 < level < 1:
            raise InputError(f"level must lie between 0 and 1, such as 0.95, not {level!r}.")
        if self.kind in ("stated", "covariance"):
            return float(ndtri((1 + level) / 2))
        return float(stdtrit(max(self.dof, 1), (1 + level) / 2))

    @lazy
    def significant(self) -> tuple[bool, ...]:
        """Whether each tone is more than noise."""
        return tuple(chance < FALSE_ALARMS for chance in self.p_values)

    @lazy
    def p_values(self) -> tuple[float, ...]:
        """For each tone, the chance that noise alone gives as strong a one."""
        whole, plan, known = self.choice.whole, self.choice.plan, self.choice.surprises
        found = verdicts(make_task(whole.samples, plan), whole) if known is None else known
        return tuple(map(p_value, found))

    @lazy
    def interaction(self) -> float:
        """The cosine of the smallest angle between the periodic space and the trend's."""
        return covariance.interaction(self.solution)

    @lazy
    def leftovers(self) -> tuple[tuple[float, float], ...]:
        """The frequency and power of each strong peak in the residual."""
        return residuals.leftover_peaks(self.witness, self.spectra)

    @lazy
    def rivals(self) -> list[tuple[float, float]]:
        """Other frequencies that fit, each with its excess length, best first."""
        if not self.solution.waves:
            return []
        gains = (self.witness.powers if self.solution.smoothing else self.witness.gains)(0).sum()
        rivals = [(rival.frequency, rival.excess) for rival in self.choice.rivals]
        rivals = [r for r in rivals if self._kind(r[0]) not in ("harmonic", "subharmonic")]
        rivals += [(frequency, 0.0) for frequency in self._aliases()]
        rivals += [
            (frequency, abs(gains - power) / self.solution.scatter)
            for frequency, power in self.leftovers
            if len(self.solution.waves) == 1 and self._in_band(frequency) and power > gains / 2
        ]
        return sorted(rivals, key=lambda rival: rival[1])

    @lazy
    def alternatives(self) -> tuple[Alternative, ...]:
        """The close rivals, the strongest harmonic if it is not the first, then other peaks."""
        if not self.solution.waves:
            return ()
        found = [frequency for frequency, excess in self.rivals if excess < _WORTH_A_LOOK]
        if strongest := int(self.solution.powers(0).argmax()):
            found.append(self.solution.waves[0].signed * (strongest + 1))
        found += [frequency for frequency, _ in self.leftovers if not self._passes(frequency)]
        span = self.solution.samples.span
        fresh = [f for i, f in enumerate(found) if all(abs(f - g) * span > 0.5 for g in found[:i])]
        return tuple(Alternative(frequency, self._kind(frequency)) for frequency in fresh[:8])

    @lazy
    def warnings(self) -> tuple[Note, ...]:
        """What is doubtful about the fit."""
        return self.diagnose(("{:.6g}" + " Hz" * self.solution.samples.clock.dated).format)

    def diagnose(
        self, show: Callable[[float], str], motion_shown: bool = False
    ) -> tuple[Note, ...]:
        """The warnings, with frequencies written by `show`. Shown motion needs none."""
        close = next((frequency for frequency, excess in self.rivals if excess < CLOSE), None)
        wrongly_white = self.kind in ("white", "stated") and not self.white
        stated = self.levels.trend if self.kind == "stated" else None
        tones, waves = self.choice.plan.tones, self.solution.waves
        chosen = tuple(
            not motion_shown and _is_unasked(*pair) for pair in zip(tones, waves, strict=True)
        )
        counted = tuple(tone.count is not None for tone in tones)
        further = len(self.choice.whole.waves) > len(waves)
        whole = self.choice.whole if self.solution.smoothing or further else self.solution
        whole = whole if self.witness is self.solution else self.witness
        case = diagnostics.Case(
            self.solution, self.witness, whole, chosen, counted, self.spectra, self.p_values,
            self.interaction, close, self.leftovers, self.set_aside, wrongly_white, stated, show,
            bool(tones) or self.choice.plan.counts_tones, self.choice.rejected,
        )  # fmt: skip
        return diagnostics.diagnose(case)

    def _in_band(self, frequency: float) -> bool:
        wave = self.solution.waves[0]
        return wave.low <= wave.sign * frequency <= wave.high

    def _passes(self, frequency: float) -> bool:
        """Whether a drifting tone passes through this frequency, and so leaves peaks there."""
        t = self.solution.samples.t
        rates = (w.sign * w.rate(t[:: len(t) // 1024 | 1]) for w in self.solution.waves if w.drifts)
        return any(rate.min() <= frequency <= rate.max() for rate in rates)

    def _aliases(self) -> list[float]:
        """The other frequencies in the band that give the very same samples."""
        sampling, frequency = self.solution.samples.sampling, self.solution.waves[0].frequency
        if not sampling.on_grid or self.solution.samples.parts > 1:
            return []
        mirrors = (np.floor(frequency / sampling.nyquist) + np.arange(2)) * sampling.nyquist
        aliases = (2 * mirrors - frequency).tolist()
        return [f for f in aliases if self._in_band(f) and abs(f / frequency - 1) > 1e-9]

    def _kind(self, other: float) -> str:
        samples, frequency = self.solution.samples, self.solution.waves[0].signed
        low, high = sorted((frequency, other), key=abs)
        ratio = round(high / low) if low else 0
        if 1 < ratio <= 24 and abs(high - ratio * low) * samples.span < 0.25:
            return "harmonic" if other == high else "subharmonic"
        t = samples.t[:: len(samples) // 4096 | 1] - samples.centre
        window = [
            abs(np.exp(2j * np.pi * (other + s * frequency) * t).mean())
            for s in (-1, 1)[: 3 - samples.parts]
        ]
        return "alias" if max(window) > 0.4 else "other line"


def _is_unasked(tone: Harmonics, wave: Wave) -> bool:
    """Whether a wave moves although the caller asked for no motion."""
    return (
        wave.moves and wave.speed is None and not tone.drift and tone.envelope in (None, "steady")
    )
