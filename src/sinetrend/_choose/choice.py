"""What choosing a model gives."""

from typing import NamedTuple

from sinetrend._choose.plan import Plan
from sinetrend._solve.solution import Solution
from sinetrend._spectra.surprise import SIGNIFICANT


class Candidate(NamedTuple):
    """A model that was compared, in outline."""

    score: float
    tones: tuple[tuple[float, int, bool, str], ...]
    """Frequency, harmonics, drift and envelope of each."""
    trend_rank: float
    local_knots: int
    memory: int
    """Of the noise, in samples."""
    episodes: int = 1
    """Of the first tone."""

    @classmethod
    def of(cls, score: float, solution: Solution) -> "Candidate":
        """The outline of a solved model."""
        tones = tuple(
            (w.signed, w.order, w.drifts, "growth" if (w.decay or 0) < 0 else w.kind)
            for w in solution.waves
        )
        episodes = [int(w.breaks.on.sum()) for w in solution.waves[:1] if w.breaks]
        knots, memory = len(solution.basis.inserted), solution.noise.memory
        return cls(score, tones, solution.trend_rank, knots, memory, *episodes)


class Rival(NamedTuple):
    """Another frequency that fits, and by how much its score is worse."""

    frequency: float
    excess: float


class Choice(NamedTuple):
    """A solved model, and what was learnt in choosing it."""

    solution: Solution
    """With the caller's tones alone."""
    whole: Solution
    """As it was scored: with any further tones, and with its noise."""
    plan: Plan
    """What `whole` was chosen under."""
    surprises: tuple[float, ...] | None = None
    """Of each tone; `None` where the verdict was left until it is asked for."""
    rivals: tuple[Rival, ...] = ()
    compared: tuple[Candidate, ...] = ()
    rejected: float | None = None
    """The frequency of a slow swing that lost to the trend."""

    @property
    def is_toneless(self) -> bool:
        """Whether the one tone is known to be noise."""
        return (
            self.surprises is not None
            and len(self.surprises) == 1
            and self.surprises[0] <= SIGNIFICANT
        )
