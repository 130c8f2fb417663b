"""What choosing a model gives."""

from typing import NamedTuple

from sinetrend._choose.plan import Plan
from sinetrend._solve.solution import Solution


class Candidate(NamedTuple):
    """A model that was compared, in outline."""

    score: float
    tones: tuple[tuple[float, int, bool, str], ...]
    """Frequency, harmonics, drift and envelope of each."""
    trend_rank: float
    local_knots: int
    memory: int
    """Of the noise, in samples."""

    @classmethod
    def of(cls, score: float, solution: Solution) -> "Candidate":
        """The outline of a solved model."""
        tones = tuple((w.signed, w.order, w.drifts, w.kind) for w in solution.waves)
        return cls(
            score, tones, solution.trend_rank, len(solution.basis.inserted), solution.noise.memory
        )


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
    significant: tuple[bool, ...] | None = None
    """`None` where the verdict was left until it is asked for."""
    rivals: tuple[Rival, ...] = ()
    compared: tuple[Candidate, ...] = ()
