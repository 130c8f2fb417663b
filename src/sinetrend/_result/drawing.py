"""A fit's figures: each is a view of plain arrays, and a function that draws it."""

from collections.abc import Callable
from typing import Any

from matplotlib.figure import Figure

from sinetrend._errors import InputError
from sinetrend._present import figures
from sinetrend._present.components_figure import draw_components
from sinetrend._present.units import Labels
from sinetrend._result import views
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
    return [kind for kind in FIGURES if outcome.estimates or kind not in _NEED_A_TONE]


def draw(outcome: Outcome, kind: str) -> Figure:
    """The figure of this `kind`."""
    check_kind(kind)
    if kind not in kinds(outcome):
        raise InputError(f"The {kind} figure needs a periodic part, and this fit has none.")
    if outcome.held is None:
        raise InputError(WITHOUT_SAMPLES)
    view, drawer = FIGURES[kind]
    return drawer(view(outcome), outcome.labels)
