"""The moves. Each prices its proposals from the solution at hand, and solves nothing."""

from collections.abc import Callable
from typing import NamedTuple

from sinetrend._model.model import Model

UNPRICED = 1.0
"""The gain of a proposal whose worth only a solve can tell. It waits until the others are done."""


class Proposal(NamedTuple):
    """Another model."""

    name: str
    gain: float
    """About what it would take off the score."""
    build: Callable[[], Model]
    moved: int | None = None
    """The tone whose motion it changes."""
    is_rival: bool = False
    """Whether it is solved beside the best proposal, since its price may be far too low."""
