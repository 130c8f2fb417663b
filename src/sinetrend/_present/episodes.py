"""A tone's episodes, the evenness of its cycles, and its strength, in words."""

import math
from collections.abc import Iterator
from itertools import pairwise

from sinetrend._present.account import ToneAccount
from sinetrend._present.summary import Row
from sinetrend._present.units import Labels, moment
from sinetrend._present.values import Episode

_NAMED, _LISTED = 4, 8
"""Episodes whose amplitudes or blows fit in the verdict, and episodes that get a row."""
_LEAST_P = 1e-12
"""Below this, a p-value says more about the model of the noise than about the record."""


def percent(share: float) -> str:
    """To two digits, and never rounded up to the whole."""
    if 0.995 <= share < 1:
        return f"{min(100 * share, 99.9):.1f} %"
    return f"{100 * share:.{0 if share >= 0.095 else 1 if share >= 0.0095 else 2}f} %"


def chance(p_value: float) -> str:
    """A p-value; empty if it is not known."""
    if math.isnan(p_value):
        return ""
    return f"under {_LEAST_P:g}" if p_value < _LEAST_P else f"{p_value:.2g}"


def _listed(words: list[str]) -> str:
    return " and ".join(filter(None, (", ".join(words[:-1]), words[-1])))


def _size(amplitude: float, labels: Labels) -> str:
    return labels.value(amplitude).show(float(f"{amplitude:.3g}"), digits=6)


def _stretch(episode: Episode, labels: Labels, span: float) -> str:
    return " to ".join(moment(time, labels, span) for time in (episode.start, episode.stop))


def when(tone: ToneAccount, labels: Labels, span: float) -> str:
    """Such as "in 3 episodes", or "from 2 s to 5 s"; empty for a tone with no breaks."""
    if len(tone.episodes) > 1:
        return f"in {len(tone.episodes)} episodes"
    return "".join(f"from {_stretch(only, labels, span)}" for only in tone.episodes)


def episode_sentence(tone: ToneAccount, labels: Labels, span: float) -> str:
    """For the verdict: when the tone is on, and how large; empty for one with no breaks."""
    if tone.blows:
        return _blow_sentence(tone, labels, span)
    if len(tone.episodes) < 2:
        return f"It is on {when(tone, labels, span)}." * len(tone.episodes)
    amplitudes = [episode.amplitude for episode in tone.episodes]
    sizes = _listed([_size(amplitude, labels) for amplitude in amplitudes])
    times = _times_sentence(tone.episodes, labels, span)
    if len(amplitudes) > _NAMED:
        sizes, times = f"{_size(min(amplitudes), labels)} to {_size(max(amplitudes), labels)}", ""
    return f"{times} It comes {when(tone, labels, span)}, of amplitude {sizes}.".lstrip()


def _times_sentence(episodes: tuple[Episode, ...], labels: Labels, span: float) -> str:
    if all(before.stop == after.start for before, after in pairwise(episodes)):
        return (
            f"It steps at {_listed([moment(each.start, labels, span) for each in episodes[1:]])}."
        )
    return f"It is on {_listed([f'from {_stretch(each, labels, span)}' for each in episodes])}."


def _blow_sentence(tone: ToneAccount, labels: Labels, span: float) -> str:
    times = [moment(time, labels, span) for time in tone.blows]
    start = "It rings from the start, and" if len(times) < len(tone.episodes) else "It rings"
    if len(times) > _NAMED:
        return f"{start} after {len(times)} blows, from {times[0]} to {times[-1]}."
    return f"{start} after {'blows' if len(times) > 1 else 'a blow'} at {_listed(times)}."


def episode_rows(tone: ToneAccount, labels: Labels, span: float) -> Iterator[Row]:
    """Each episode, or the largest of many, in time order."""
    if not (count := len(tone.episodes)):
        return
    cut = f"; the largest {_LISTED} follow, and --json or .episodes has all" * (count > _LISTED)
    yield "episodes", f"{count}, on for {percent(tone.time_on)} of the record{cut}"
    for i in sorted(sorted(range(count), key=lambda i: -tone.episodes[i].amplitude)[:_LISTED]):
        episode = tone.episodes[i]
        about = f"amplitude {_size(episode.amplitude, labels)}"
        about += " at its start" * (tone.estimate.envelope == "decay")
        if tone.estimate.drift and episode.frequency:
            period = 1 / abs(episode.frequency)
            about += f", period {labels.time(period).show(period)}"
        yield f"episode {i + 1}", f"{_stretch(episode, labels, span)}: {about}"


def strength_rows(tone: ToneAccount) -> Iterator[Row]:
    """Its share and its p-value, as far as they are known."""
    if not math.isnan(tone.share):
        yield "share", f"{percent(min(tone.share, 1))} of the variance about the trend"
    if text := chance(tone.p_value):
        yield "p-value", f"{text}, the chance that noise alone gives as strong a tone"
