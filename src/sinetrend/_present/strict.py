"""Results as strict JSON types."""

import math
from dataclasses import asdict, is_dataclass
from typing import Any

import numpy as np

FORMAT = 1
"""Of all JSON but that of a fit which needs more to be evaluated, or was saved."""


def strict(value: Any) -> Any:
    """Date-times become ISO 8601 text, complex numbers pairs, and NaN and infinities `None`."""
    if is_dataclass(value) and not isinstance(value, type):
        value = asdict(value)
    if isinstance(value, dict):
        return {name: strict(item) for name, item in value.items()}
    if isinstance(value, np.ndarray) and value.dtype.kind in "fib" and np.isfinite(value).all():
        return value.tolist()
    if isinstance(value, list | tuple | np.ndarray):
        return [strict(item) for item in value]
    if isinstance(value, np.datetime64):
        return str(value)
    value = value.item() if isinstance(value, np.generic) else value
    if isinstance(value, complex):
        return [strict(value.real), strict(value.imag)]
    return None if isinstance(value, float) and not math.isfinite(value) else value
