"""Arrays as short text for a page. `browser/unpack.js` turns them back."""

import base64
import json
import zlib
from typing import Any

import numpy as np

from sinetrend._base.types import Floats, Values

Packed = dict[str, Any]

_BLOCK = 256
_MISSING = 65535
"""The code of a value that is not finite. All lower codes are levels."""
_FEW_TIMES = 30_000
_TICKS = 4096
"""Of an uneven time, in the finest interval that matters."""


def deflated(content: bytes) -> str:
    """Compressed, in base 64."""
    return base64.b64encode(zlib.compress(content)).decode()


def exact(values: Floats, kind: str = "f8") -> Packed:
    """As numbers of this kind. Bytes of equal weight go together, which compresses well."""
    array = np.ascontiguousarray(values, dtype=f"<{kind}")
    planes = array.view(np.uint8).reshape(len(array), array.itemsize).T
    return {"packed": kind, "bytes": deflated(planes.tobytes())}


def levels(values: Values) -> Packed:
    """In 16 bits of the range of each short block, so that a spike or a drift costs no detail."""
    padded = np.full(-(-len(values) // _BLOCK) * _BLOCK, np.nan)
    padded[: len(values)] = np.where(np.isfinite(values), values, np.nan)
    blocks = padded.reshape(-1, _BLOCK)
    low = np.fmin.reduce(blocks, axis=1)
    step = (np.fmax.reduce(blocks, axis=1) - low) / (_MISSING - 1)
    codes = np.rint((blocks - low[:, None]) / np.where(step > 0, step, 1)[:, None])
    return {
        "packed": "levels",
        "block": _BLOCK,
        "low": exact(low),
        "step": exact(step),
        "codes": exact(np.nan_to_num(codes, nan=_MISSING).ravel()[: len(values)], "u2"),
    }


def times(t: Floats, finest: float) -> Packed:
    """Sorted times, to a small part of the `finest` interval. Even ones are only described."""
    tick = finest / _TICKS
    if len(t) > 2:  # the last run may be short, so its time is apart
        even, step = np.linspace(t[0], t[-2], len(t) - 1, retstep=True)
        if np.abs(t[:-1] - even).max() <= tick:
            ends = {"first": float(t[0]), "last": float(t[-1])}
            return {"packed": "even", "count": len(t), "step": float(step), **ends}
    steps = np.diff(np.rint((t - t[0]) / tick), prepend=0)
    if len(t) <= _FEW_TIMES or steps.max() >= 2**32:
        return exact(t)
    return {"packed": "ticks", "first": float(t[0]), "tick": tick, "steps": exact(steps, "u4")}


def as_script(content: Packed) -> str:
    """An element that holds this data for the page's script."""
    text = json.dumps(content, allow_nan=False).replace("<", r"\u003c")
    return f'<script type="application/json">{text}</script>'
