"""A stored fit's samples and solution. Whatever does not fit raises `ValueError`."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from sinetrend._base.errors import InputError, Note
from sinetrend._model.model import Model
from sinetrend._record.parts import join
from sinetrend._record.samples import Samples, prepare
from sinetrend._record.sampling import Sampling
from sinetrend._result.assessment import Assessment
from sinetrend._result.export import STATE
from sinetrend._result.stored_model import Ground
from sinetrend._result.stored_values import Document, flags, number, numbers
from sinetrend._solve import packing
from sinetrend._solve.penalty import Smoothing
from sinetrend._solve.solution import Solution
from sinetrend._uncertainty.covariance import Covariance
from sinetrend._uncertainty.gradients import linear_size


@dataclass(frozen=True, eq=False)
class StoredAssessment(Assessment):
    """One whose findings were made before it was stored."""

    covariances: tuple[Covariance, ...] = ()
    """Of the linear parameters alone, and of all; or none."""
    shown: tuple[Note, ...] | None = None
    """The warnings as the summary words them, if they were saved."""

    @property
    def has_bands(self) -> bool:
        """Whether the covariance is known."""
        return bool(self.covariances)

    def covariance_of(self, size: int) -> Covariance:
        """As it was saved."""
        if not self.covariances:
            raise InputError(
                "This fit was stored by to_dict() or --json, which hold standard errors but no "
                "covariance. For bands, fit again and use save() or --save."
            )
        return self.covariances[size == len(self.solution.factor)]

    def diagnose(
        self, show: Callable[[float], str], motion_shown: bool = False
    ) -> tuple[Note, ...]:
        """The stored warnings."""
        if motion_shown and self.shown is not None:
            return self.shown
        shown = motion_shown and all(wave.moves for wave in self.solution.waves)
        return tuple(note for note in self.warnings if not (shown and note.code == "drift"))


def record_of(document: Document, ground: Ground) -> Samples | None:
    """The samples, outliers included, if they were saved."""
    if not (saved := document.get(STATE, {}).get("samples")):
        return None
    t = numbers(saved["t"], -1, null=np.nan)
    parts = ("y", "q")[: 1 + bool(document["complex"])]
    y = join([numbers(saved[part], len(t), null=np.nan) for part in parts])
    samples = prepare(t, y)
    weights = samples.weights
    if saved["weights"] is not None:
        weights = numbers(saved["weights"], len(t), null=np.nan)
        weights = numbers(weights if samples.rows is None else weights[samples.rows], -1)
    return replace(
        samples, y=samples.y * (samples.scale / ground.scale), weights=weights, scale=ground.scale,
        sigma_scale=number(document[STATE]["sigma_scale"]), clock=ground.frame.clock,
    )  # fmt: skip


def solution_of(
    document: Document, ground: Ground, model: Model, record: Samples | None
) -> Solution:
    """On its samples, if they were saved. `stored_covariance` stands in for its factors."""
    if record is None:
        samples = _stand_in(document, ground, model)
    else:
        rows = np.arange(len(record)) if record.rows is None else record.rows
        kept = ~np.isin(rows, document["outliers"])
        samples = record if kept.all() else record.subset(kept)
    converged = all(note["code"] != "not_converged" for note in document["warnings"])
    rank, nothing = samples.observations - int(document["dof"]), np.empty((0, 0))
    layout = packing.single_layout(0, 1)
    solution = Solution(
        samples, model, 0.0, rank, layout, nothing, nothing, nothing, 1.0, converged
    )
    return _with_state(solution, document[STATE]) if STATE in document else solution


def _stand_in(document: Document, ground: Ground, model: Model) -> Samples:
    """Even times with no values, enough of them to show each tone's motion."""
    state = document.get(STATE, {})
    ends = numbers(state.get("fitted_ends", ground.frame[:2]), 2)
    t = np.linspace(
        ends[0], ends[1], max(2048, *(8 * spline.basis.size for spline in model.splines))
    )
    weight = state.get("typical_weight")
    weights = np.empty(0) if weight is None else np.full(len(t), number(weight))
    sampling = Sampling(float(t[1] - t[0]), bool(state.get("on_grid", True)))
    y, sigma_scale = np.zeros(len(t), model.trend.coefficients.dtype), state.get("sigma_scale", 1)
    return Samples(
        t, y, weights, sampling, ground.scale, number(sigma_scale), ground.frame.clock, None, t
    )


def _with_state(solution: Solution, state: Document) -> Solution:
    """Of the factors, there are only the shapes, and which parameters the data determine."""
    splines = sum(spline.basis.size for spline in solution.model.real_splines)
    others = linear_size(solution) + sum(len(term.parameters) for term in solution.terms)
    others += sum(wave.free + (wave.decay is not None) for wave in solution.waves)
    return replace(
        solution,
        rss=number(state["whitened_rss"]),
        band=np.empty((splines, 0)),
        factor=np.diag(flags(state["covariance"]["determined"], others).astype(np.float64)),
        smoothing=state["freedom"] and _smoothing(state["freedom"]),
    )


def _smoothing(freedom: Document) -> Smoothing:
    counts = (numbers(freedom[name], -1, 2) for name in ("penalised", "effective"))
    return Smoothing(0.0, 0.0, 0, *counts)
