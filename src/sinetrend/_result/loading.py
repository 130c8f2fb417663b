"""Opening a stored fit: from a file to its JSON, and from that to an `Outcome`."""

import json
import os
from pathlib import Path
from typing import Any

import numpy as np

from sinetrend._base import limits
from sinetrend._base.errors import InputError
from sinetrend._base.lazy import knowing
from sinetrend._choose.choice import Choice
from sinetrend._present.units import Labels
from sinetrend._result.export import LATEST, STATE
from sinetrend._result.migration import upgraded
from sinetrend._result.outcome import Outcome
from sinetrend._result.saving import as_path, checksum
from sinetrend._result.stored_continuation import stored_continuation
from sinetrend._result.stored_covariance import covariances_of
from sinetrend._result.stored_members import courses_of, findings_of, members_of, notes_of
from sinetrend._result.stored_model import ground_of, model_of
from sinetrend._result.stored_solution import StoredAssessment, record_of, solution_of
from sinetrend._result.stored_values import Document, numbers, size, sizes

_DAMAGE = (ValueError, TypeError, LookupError, AttributeError, ArithmeticError, RecursionError)
_NOISES = ("white", "correlated", "stated", "covariance")


def load_outcome(path: str | os.PathLike[str]) -> Outcome:
    """The fit in this file."""
    document = _read(path := as_path(path))
    try:
        with np.errstate(divide="raise", over="raise", invalid="raise"):
            if STATE in document and document[STATE]["checksum"] != checksum(document):
                raise ValueError("its values have changed since it was saved")
            return _outcome(document)
    except _DAMAGE as error:
        cause = f"it lacks {error}" if isinstance(error, KeyError) else str(error).rstrip(". ")
        raise InputError(
            f"{path} is damaged: {cause:.200}. Use another copy, or fit again."
        ) from error


def _read(path: Path) -> Document:
    try:
        with path.open("rb") as stream:
            size = os.fstat(stream.fileno()).st_size
            text = b"" if size > limits.SAVED_BYTES else stream.read(size or limits.SAVED_BYTES)
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot read {path}: {getattr(error, 'strerror', error)}.") from error
    limits.require_at_most(size, limits.SAVED_BYTES, "bytes", f"{path} is too large to be a fit.")
    try:
        document = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(
            f"{path} is not JSON, or is damaged or cut short. Give a file that Fit.save wrote; "
            "for data, use read."
        ) from error
    return _as_fit(document, path)


def _as_fit(document: Any, path: Path) -> Document:
    if (
        isinstance(document, list)
        and document
        and all(isinstance(x, dict) and "tones" in x for x in document)
    ):
        if len(document) > 1:
            raise InputError(f"{path} holds {len(document)} fits. Store each in a file of its own.")
        document = document[0]
    version = document.get("format") if isinstance(document, dict) else None
    if type(version) is int and version > LATEST:
        raise InputError(
            f"{path} has format {version}, from a newer release; this one reads up to {LATEST}. "
            "Upgrade sinetrend."
        )
    if type(version) is not int or version < 1 or not {"tones", "model"} & set(document):
        raise InputError(f"{path} is not a sinetrend fit. Give a file that Fit.save wrote.")
    return dict(document)


def _outcome(original: Document) -> Outcome:
    document = upgraded(original)
    ground = ground_of(document)
    model, plan = model_of(document, ground)
    record, state = record_of(document, ground), document.get(STATE, {})
    solution = solution_of(document, ground, model, record)
    if (kind := document["noise"]) not in _NOISES:
        raise ValueError("its kind of noise is unknown")
    variances, outliers = state.get("variances"), sizes(document["outliers"], -1).astype(np.int64)
    noise = (
        kind
        if variances is None
        else numbers(variances, record.size if record else -1, null=np.nan)
    )
    assessment = StoredAssessment(
        Choice(solution, solution, plan),
        noise,
        len(outliers),
        None,
        covariances_of(state["covariance"], solution) if state else (),
        notes_of(state["shown_warnings"]) if state else None,
    )
    labels = Labels(time_unit="s" * ground.frame.clock.dated)
    labels = Labels(*(str(state["labels"][name]) for name in Labels._fields)) if state else labels
    outcome = Outcome(
        record, plan, knowing(assessment, **findings_of(document)), labels, None, original
    )
    missing = int(state.get("missing", 0))
    return knowing(
        outcome,
        outlier_rows=outliers,
        missing=missing,
        continuation=stored_continuation(
            document["model"].get("continuation"), model, ground.scale
        ),
        slow_noise=size(state.get("slow_noise", 0.0)),
        ends=np.array(ground.frame[:2]),
        **members_of(document, ground.frame.clock.dated),
        **courses_of(document, outcome),
    )
