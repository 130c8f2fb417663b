"""The channel that is fitted when none is named."""

from collections.abc import Sequence

import numpy as np

from sinetrend._readers.base.steps import is_sawtooth
from sinetrend._readers.base.table import Array, Column
from sinetrend._readers.base.vocabulary import names_flag, names_identifier
from sinetrend._readers.channels.roles import keeps_pace
from sinetrend._readers.recording import Recording


def first_measurement(recording: Recording, names: Sequence[str]) -> str:
    """The first of these channels that varies as a measurement does, or else at all."""
    varying = []
    for name in names if len(names) > 1 else ():
        values = recording.channels[name]
        if np.fmin.reduce(values) < np.fmax.reduce(values):
            is_label = not recording.units.get(name) and _is_label(name, values[~np.isnan(values)])
            if not is_label and not _is_ramp(values, recording.t):
                return name
            varying.append(name)
    return (varying or names)[0]


def _is_label(name: str, values: Array) -> bool:
    """Whether these are whole numbers with two levels, that count, or that are named as a code."""
    if (values % 1).any():
        return False
    is_flag = ((values == values.min()) | (values == values.max())).all()
    lands = values[1:][np.diff(values) < 0]  # a field of a date falls only to its first value
    is_field = is_sawtooth(Column("", 0, values), 2400) and (lands <= values.min() + 1).all()
    is_count = not len(lands) or is_field
    return bool(is_flag or is_count) or names_flag(name) or names_identifier(name)


def _is_ramp(values: Array, t: Array) -> bool:
    """Whether this rises or falls with the time. A steep drift has noise, and so steps back."""
    values = values if values[-1] > values[0] else -values
    return not (np.diff(values) < 0).any() and keeps_pace(Column("", 0, values), t)
