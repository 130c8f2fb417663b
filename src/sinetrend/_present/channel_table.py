"""Channels that share their frequencies, in one table with their gains and phases."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from sinetrend._base.errors import Note
from sinetrend._base.types import Floats, Mask
from sinetrend._present.account import Account
from sinetrend._present.episodes import episode_sentence, percent
from sinetrend._present.fit_summary import (
    SHOWN,
    convention_rows,
    frequency_rows,
    largest_harmonics,
    noise_size,
)
from sinetrend._present.summary import Summary, without_empty_columns
from sinetrend._present.units import Labels, Unit, ratio_unit, rounded
from sinetrend._present.values import Response

_HEADER = (
    "channel",
    "tone",
    "harmonic",
    "amplitude",
    "phase (rad)",
    "gain",
    "gain (dB)",
    "phase shift (°)",
    "note",
)


class Channel(NamedTuple):
    """One of the channels."""

    fit: Account
    labels: Labels
    warnings: tuple[Note, ...]
    responses: tuple[Response, ...]
    """Of each tone, relative to the first channel; empty for that channel."""


def summarise_channels(channels: list[Channel]) -> Summary:
    """All channels at once."""
    fit, labels = channels[0][:2]
    rows = [
        (f"tone {i} " * (len(fit.tones) > 1) + label, text)
        for i, tone in enumerate(fit.tones, 1)
        for label, text in frequency_rows(tone._replace(significant=True), labels)
    ]
    rows += [
        ("cycles", f"irregular: their lengths spread by {percent(tone.period_spread)}")
        for tone in fit.tones[:1]
        if tone.irregular
    ]
    rows += [("episodes", text) for c in channels for text in _episodes(c)]
    rows += convention_rows(fit, labels)
    if any(len(tone.estimate.amplitudes) > SHOWN for c in channels for tone in c.fit.tones):
        rows.append(("harmonics", f"each channel's largest {SHOWN} are shown; --json has all"))
    rows.append(("gain and shift", f"relative to {labels.name}; a negative shift is a lag"))
    rows.append(("noise", ", ".join(f"{c.labels.name} {noise_size(*c[:2])}" for c in channels)))
    table = (_HEADER, *(row for channel in channels for row in _rows(channel, channels[0])))
    notes = (Note(n.code, f"{c.labels.name}: {n.message}") for c in channels for n in c.warnings)
    return Summary(_verdict(channels), tuple(rows), tuple(notes), without_empty_columns(table))


def _verdict(channels: list[Channel]) -> str:
    lacking = [c.labels.name for c in channels if not any(t.significant for t in c.fit.tones)]
    count = len(channels) - len(lacking)
    if not lacking:
        return f"These {count} channels share one frequency."
    if not count:
        return f"None of these {len(channels)} channels has a significant tone."
    have = "has a tone" if count == 1 else "share one frequency"
    return f"{count} of {len(channels)} channels {have}. It is not found in {', '.join(lacking)}."


def _episodes(channel: Channel) -> Iterator[str]:
    for tone in channel.fit.tones[:1]:
        if sentence := episode_sentence(tone, channel.labels, channel.fit.span):
            yield f"{channel.labels.name}: {sentence}"


def drives(amplitudes: Floats, errors: Floats) -> Mask:
    """Which harmonics of a reference are clear of their noise, so that a gain means something."""
    return amplitudes > 3 * errors


def _rows(channel: Channel, reference: Channel) -> Iterator[tuple[str, ...]]:
    fit, labels, _, responses = channel
    for i, (tone, drive) in enumerate(zip(fit.tones, reference.fit.tones, strict=True)):
        is_driven = drives(drive.estimate.amplitudes, drive.stderr.amplitudes) & drive.significant
        unit = labels.value(float(tone.estimate.amplitudes.max()))
        for k in largest_harmonics(tone):
            yield (
                labels.name,
                str(i + 1) * (len(fit.tones) > 1),
                str(k + 1),
                unit.show(tone.estimate.amplitudes[k], tone.stderr.amplitudes[k]),
                rounded(tone.estimate.phases[k], tone.stderr.phases[k]),
                *(
                    _relative(responses[i], k, ratio_unit(labels.unit, reference.labels.unit))
                    if responses and tone.significant and is_driven[k : k + 1].any()
                    else ("",) * 3
                ),
                "not significant" * (not tone.significant),
            )


def _relative(response: Response, k: int, unit: Unit) -> tuple[str, ...]:
    if not 0 < response.gain[k] < math.inf:
        return ("",) * 3
    gain, error = response.gain[k], response.stderr.gain[k]
    return (
        unit.show(gain, error),
        rounded(20 * math.log10(gain / unit.size), 20 / math.log(10) * error / gain)
        * (not unit.name),
        rounded(math.degrees(response.phase[k]), math.degrees(response.stderr.phase[k])),
    )
