"""A fit's figures: each is a view of plain arrays, and a function that draws it."""

from collections.abc import Callable
from typing import Any

from matplotlib.figure import Figure

from sinetrend._base.errors import InputError
from sinetrend._present import figures
from sinetrend._present.components_figure import draw_components
from sinetrend._present.units import Labels
from sinetrend._result import stretches, views
from sinetrend._result.components import components
from sinetrend._result.outcome import WITHOUT_SAMPLES, Outcome

FIGURES: dict[str, tuple[Callable[[Outcome], Any], Callable[[Any, Labels], Figure]]] = {
    "components": (components, draw_components),
    "folded": (views.folded, figures.draw_folded),
    "spectrum": (views.spectra, figures.draw_spectrum),
    "residual": (views.residuals, figures.draw_residual),
    "cost": (views.cost, figures.draw_cost),
    "interaction": (views.interaction, figures.draw_interaction),
}
_NEED_A_TONE = ("cost", "folded", "interaction")


def check_kind(kind: str) -> None:
    """Refuse a figure that no fit has."""
    if kind not in FIGURES:
        raise InputError(f"There is no figure {kind!r}. Choose from {', '.join(FIGURES)}.")


def kinds(outcome: Outcome) -> list[str]:
    """The figures that this fit has."""
    lacking = _NEED_A_TONE if not outcome.estimates else () if _can_fold(outcome) else ("folded",)
    return [kind for kind in FIGURES if kind not in lacking]


def _can_fold(outcome: Outcome) -> bool:
    """A streamed record is looked at in one stretch, where its tone may be off."""
    if outcome.solution.waves[0].breaks is None:
        return True
    witness = outcome.assessment.witness
    return bool(stretches.is_on(witness.waves[0], witness.samples.t).any())


def draw(outcome: Outcome, kind: str) -> Figure:
    """The figure of this `kind`."""
    check_kind(kind)
    if kind not in kinds(outcome):
        raise InputError(f"The {kind} figure needs a periodic part, and this fit has none to show.")
    if outcome.held is None:
        raise InputError(WITHOUT_SAMPLES)
    view, drawer = FIGURES[kind]
    return drawer(view(outcome), outcome.labels)
