"""All modes of a ring-down at once, by the matrix pencil method (Hua and Sarkar, 1990).

Modes that overlap hide each other from any search for one peak at a time.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from sinetrend._base.types import Values

_MOST = 768
"""Samples that are used. The cost grows with their cube."""
_ABOVE_NOISE = 3.0
"""Times the median singular value. Those of white noise stay below that."""


def poles(values: Values) -> Values:
    """Of evenly sampled values: minus each mode's decay, plus i times its turn, for one sample."""
    values = values[:_MOST]
    hankel = sliding_window_view(values, len(values) // 3 + 1)
    _, sizes, rows = np.linalg.svd(hankel, full_matrices=False)
    modes = rows[sizes > _ABOVE_NOISE * max(np.median(sizes), 1e-12 * sizes[0])].T
    if not modes.size:
        return np.empty(0, complex)
    shift = np.linalg.lstsq(modes[:-1], modes[1:], rcond=None)[0]
    return np.asarray(np.log(np.linalg.eigvals(shift) + 1e-300j))
