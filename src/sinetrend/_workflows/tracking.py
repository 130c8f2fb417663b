"""Frequency, amplitude and phase over sliding windows.

The clearest of a few probed windows sets the tone and its harmonics. From there the track runs
outwards, looking for the tone near where it is heading, so that it cannot jump to a harmonic.
Only where the tone is lost is the whole band searched again.
"""

import math
from collections.abc import Callable
from dataclasses import asdict, dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from sinetrend._base import limits
from sinetrend._base.errors import Error, InputError
from sinetrend._base.types import Floats, Mask, Times
from sinetrend._call.fitting import ANY_SPLINE, ANY_TONE, fit
from sinetrend._choose.plan import Periodic, Trend, make_plan
from sinetrend._model.harmonics import Harmonics, band_of, guess_of
from sinetrend._model.spline import LooseSpline, Spline
from sinetrend._present.strict import FORMAT, strict
from sinetrend._present.units import Labels
from sinetrend._present.values import frozen
from sinetrend._record.clock import as_interval, as_times
from sinetrend._record.samples import as_values, prepare
from sinetrend._result.fit import Fit
from sinetrend._result.tone import Tone
from sinetrend._uncertainty.noise import check_noise
from sinetrend._workflows.sweep import smearing, unwrap

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_NOT_THIS_TONE = ("band_edge", "subharmonic", "not_converged")
_CLEAR = 2.6
"""Standard errors that noise exceeds once in a hundred."""
_PROBES = 12
_MOST_HARMONICS = 16
_REACH = 1.35
"""The factor by which the frequency may move between windows: short of 3/2 and 2/3."""


@dataclass(frozen=True, eq=False)
class TrackErrors:
    """Standard errors of a track's members, in the same shapes and units."""

    frequency: Floats
    amplitudes: Floats
    phases: Floats


@dataclass(frozen=True, eq=False)
class Track:
    """What `track` returns: one row a window, NaN where a window has too few samples."""

    t: Any
    """The windows' centres."""
    frequency: Floats
    """In cycles per unit of `t`."""
    amplitudes: Floats
    """Peak, with a column for each harmonic."""
    phases: Floats
    """Each harmonic's total cosine phase at the centre, in radians, unwrapped."""
    stderr: TrackErrors
    significant: Mask
    """False where a window has no tone. Its other values then describe noise."""

    def plot(self) -> "Figure":
        """Draw frequency, amplitude and phase against time."""
        return draw(self, Labels(time_unit="s" * (self.t.dtype.kind == "M")))

    def to_dict(self) -> dict[str, Any]:
        """Strict JSON types under the same names."""
        return dict(strict({"format": FORMAT, **asdict(self)}))


def verdict(track: Track) -> str:
    """In how many of a track's windows there is a tone."""
    if not track.significant.any():
        return "No significant tone in any window: try a longer one, or a narrower band."
    return f"A significant tone in {track.significant.sum()} of {len(track.t)} windows."


def draw(track: Track, labels: Labels) -> "Figure":
    """A track's figure."""
    from sinetrend._present.track_figure import Windows, draw_track

    both = (track, track.stderr)
    frequency = np.array([part.frequency for part in both])
    amplitude = np.array([part.amplitudes[:, 0] for part in both])
    phase = np.array([part.phases[:, 0] for part in both])
    return draw_track(
        Windows(verdict(track), track.t, track.significant, frequency, amplitude, phase), labels
    )


def track(
    t: Times,
    y: ArrayLike,
    periodic: Periodic = ANY_TONE,
    trend: Trend = ANY_SPLINE,
    *,
    window: Times,
    step: Times = None,
    **options: Any,
) -> Track:
    """Follow the first tone through whole windows of length `window`, `step` apart.

    Both are in the unit of `t`, or durations; `step` defaults to half a window. `options` are
    those of `fit`. A band is never left, and a guess says which tone to follow.
    """
    return Tracker(t, y, periodic, trend, window, step, options).run(lambda: None)


class Tracker:
    """The windows of one record."""

    def __init__(
        self,
        t: Times,
        y: ArrayLike,
        periodic: Periodic,
        trend: Trend,
        window: Times,
        step: Times,
        options: dict[str, Any],
    ) -> None:
        self.samples = samples = prepare(t, y, options.get("sigma"))
        self.times, self.values = as_times(t), as_values(y, "y")
        plan = make_plan(samples, periodic, trend, None)
        check_noise(options.get("noise", "auto"), samples, options.get("sigma") is not None)
        if not plan.tones or options.get("t0") is not None:
            raise InputError("A track needs a tone to follow, and takes its t0 from each window.")
        if plan.counts_tones or any(
            tone.drift or tone.envelope not in (None, "steady") for tone in plan.tones
        ):
            raise InputError(
                "A track fits a steady tone in each window. "
                "For Tones, a drift, an envelope or a speed, use fit."
            )
        self.tone, *self.others = (
            replace(tone, drift=False, envelope="steady") for tone in plan.tones
        )
        self.options = options
        self.trends = [
            LooseSpline(p.knots, p.degree, refine=p.refine) if isinstance(p, Spline) else p
            for p in plan.trends
        ]
        self.window = as_interval(window, "window")
        self.centres = self._centres(self.window / 2 if step is None else as_interval(step, "step"))
        self.needs_fundamental = False
        self.error: Error | None = None

    def _centres(self, step: float) -> Floats:
        length = self.samples.span + 1.001 * self.samples.sampling.step
        if not (0 < self.window <= length and 0 < step < math.inf):
            raise InputError(
                f"The window ({self.window:g}) and step ({step:g}) must be positive, and the "
                f"window no longer than the record ({self.samples.span:g}). Both are in t's unit."
            )
        count = (length - self.window) / step + 1
        limits.require_at_most(count, limits.WINDOWS, "windows", "Use a longer step.")
        return np.asarray(self.samples.t[0] + self.window / 2 + step * np.arange(int(count)))

    def run(self, advance: Callable[[], None]) -> Track:
        """Fit every window, and call `advance` after each."""
        seed, first = self._seed()
        self.needs_fundamental = _has_fundamental(first)
        count = self.tone.count or min(len(first.amplitudes), _MOST_HARMONICS)
        rows: dict[int, tuple[Tone, bool]] = {}
        for run in (range(seed, len(self.centres)), range(seed - 1, -1, -1)):
            recent = [first.tones[0].frequency] * self._has_tone(first)
            for i in run:
                if (result := self._follow(i, count, recent)) is not None:
                    rows[i] = result.tones[0], self._has_tone(result)
                recent = [*recent[-1:], rows[i][0].frequency] if i in rows and rows[i][1] else []
                advance()
        return self._assemble(rows, count)

    def _seed(self) -> tuple[int, Fit]:
        """The probed window whose tone is clearest."""
        total = len(self.centres)
        for probes in (np.linspace(0, total - 1, _PROBES).astype(int).tolist(), range(total)):
            tried = ((i, self._fit(i, self.tone)) for i in sorted(set(probes)))
            if found := [(i, result) for i, result in tried if result is not None]:
                return max(found, key=lambda pair: _clarity(pair[1]))
        raise InputError(f"No window can be fitted. Use a longer window. {self.error}")

    def _follow(self, i: int, count: int, recent: list[float]) -> Fit | None:
        anywhere = replace(self.tone, count=count)
        if self.tone.fixed or not recent:
            return self._fit(i, anywhere)
        expected = recent[-1] * min(max(recent[-1] / recent[0], 1 / _REACH), _REACH)
        near = self._fit(i, Harmonics(count, frequency=self._near(expected)))
        if near is not None and self._has_tone(near):
            return near
        found = self._fit(i, anywhere)
        if found is None or not self._has_tone(found):
            return near or found
        ratio = found.tones[0].frequency / expected
        is_harmonic = ratio > 1.5 and abs(ratio / round(ratio) - 1) < 0.03
        return near if is_harmonic else found

    def _has_tone(self, result: Fit) -> bool:
        """Whether the tone is significant, and is not some other that a harmonic lands on."""
        if not result.significant or (self.needs_fundamental and not _has_fundamental(result)):
            return False
        return not any(note.code in _NOT_THIS_TONE for note in result.warnings)

    def _near(self, expected: float) -> float | tuple[float, float]:
        """A guess, unless the caller's band is close enough to matter."""
        nyquist = self.samples.sampling.nyquist
        beyond = (guess_of(self.tone) or 0.0) > nyquist
        low, high = band_of(self.tone) or (0.0, math.inf if beyond else nyquist)
        expected = min(max(expected, low), high)
        reach = max(expected * (_REACH - 1), 2.5 / self.window)
        if low <= max(expected - reach, 0.0) and expected + reach <= high:
            return expected
        return max(low, expected / _REACH), min(high, expected * _REACH)

    def _fit(self, i: int, tone: Harmonics) -> Fit | None:
        samples, centre = self.samples, float(self.centres[i])
        edges = centre + self.window * np.array([-0.5, 0.5]) - 1e-3 * samples.sampling.step
        rows = np.arange(*samples.t.searchsorted(edges))
        rows = rows if samples.rows is None else samples.rows[rows]
        options = {name: _part(value, rows) for name, value in self.options.items()}
        options["t0"] = samples.clock.to_caller(centre)
        try:
            return fit(
                self.times[rows], self.values[rows], [tone, *self.others], self.trends, **options
            )
        except Error as error:  # a gap, or a stuck sensor
            self.error = error
            return None

    def _assemble(self, rows: dict[int, tuple[Tone, bool]], count: int) -> Track:
        size = len(self.centres)
        frequency, rest = np.full((2, size), np.nan), np.full((4, size, count), np.nan)
        significant = np.zeros(size, bool)
        for i, (tone, significant[i]) in rows.items():
            frequency[:, i] = tone.frequency, tone.stderr.frequency
            rest[:, i] = tone.amplitudes, tone.phases, tone.stderr.amplitudes, tone.stderr.phases
        smear = smearing(self.centres, frequency[0], significant, self.window, count)
        rest[0::2] /= np.abs(smear)
        rest[1] -= np.angle(smear)
        rest[1] = unwrap(self.centres, frequency[0], rest[1], significant)
        frequency, rest = frozen(frequency), frozen(rest)
        centres = frozen(self.samples.clock.to_caller(self.centres))
        errors = TrackErrors(frequency[1], rest[2], rest[3])
        return Track(centres, frequency[0], rest[0], rest[1], errors, frozen(significant))


def _has_fundamental(result: Fit) -> bool:
    return bool(result.amplitudes[0] > _CLEAR * result.tones[0].stderr.amplitudes[0])


def _clarity(result: Fit) -> tuple[bool, float]:
    tone = result.tones[0]
    return result.significant, float(np.max(tone.amplitudes / tone.stderr.amplitudes))


def _part(option: Any, rows: np.ndarray) -> Any:
    """The part of `sigma`, or of a noise covariance, that belongs to these rows."""
    return (
        as_values(option, "sigma")[np.ix_(*[rows] * np.ndim(option))] if np.ndim(option) else option
    )
