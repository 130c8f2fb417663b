"""Array types used throughout."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Values = NDArray[Any]
"""Floats, or complex numbers where the record is complex."""
Indices = NDArray[np.int64]
Mask = NDArray[np.bool_]
Times = Any
"""Numbers, date-times or durations, singly or in any array that NumPy can convert."""
