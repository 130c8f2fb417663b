"""What choosing a model gives."""

from typing import NamedTuple

from sinetrend._solve.solution import Solution


class Rival(NamedTuple):
    """Another frequency that fits, and by how much its description is longer."""

    frequency: float
    excess: float


class Choice(NamedTuple):
    """A solved model, and what was learnt in choosing it."""

    solution: Solution
    rivals: tuple[Rival, ...] = ()
    bare: Solution | None = None
    """The best model with no tone, where the data chose its knots."""
    spurious: bool = False
    """Whether the tone lost to `bare`, and is only the best peak that this leaves."""
