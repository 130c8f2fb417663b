"""The spectrum that zooms: its data, for `browser/spectrum.js`."""

import numpy as np

from sinetrend._present import canvas, packing
from sinetrend._present.figures import line_names
from sinetrend._present.units import Labels, printable
from sinetrend._present.views import Spectra

_POINTS = 6000
"""Spread evenly, and as many again in the log. Each is the highest of those it stands for."""


def spectrum(view: Spectra, labels: Labels) -> str:
    """An HTML fragment, which the page's script fills."""
    count, is_signed = len(view.frequency), bool(view.frequency[0] < 0)
    starts = np.r_[np.linspace(1, count, _POINTS), np.geomspace(1, count, _POINTS)]
    starts = np.unique(starts.astype(int)) - 1
    tops = np.lexsort((-view.detrended, starts.searchsorted(np.arange(count), "right")))[starts]
    rate = labels.frequency(float(view.lines[0].frequency if view.lines else view.frequency[-1]))
    unit = labels.value(float(view.detrended.max()))
    curves = (
        ("data less trend", canvas.MODEL, view.detrended),
        ("residual", canvas.DATA, view.residual),
        ("significance of one peak", canvas.ALERT, view.threshold),
    )
    content = {
        "frequency": packing.exact(view.frequency[tops] / rate.size),
        "curves": [
            [
                name,
                colour,
                packing.levels(np.log10(np.maximum.reduceat(x, starts) / unit.size + 1e-300)),
            ]
            for name, colour, x in curves
        ],
        "lines": [
            [name, line.frequency / rate.size, line.amplitude / unit.size]
            for name, line in zip(line_names(view, labels), view.lines, strict=True)
        ],
        "titles": [rate.label("frequency"), printable(unit.label("amplitude"))],
        "isSigned": is_signed,
        "colour": canvas.TONE,
    }
    return (
        f'<figure class="spectrum">{packing.as_script(content)}<div class="plot"></div>'
        "<figcaption>The spectrum. It zooms like the panels above.</figcaption></figure>"
    )
