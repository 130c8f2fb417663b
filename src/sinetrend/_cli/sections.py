"""What `sinetrend fit` shows of its fits: the table of shared channels, and a report's sections."""

from typing import TYPE_CHECKING

from sinetrend._present.channel_table import Channel, summarise_channels
from sinetrend._present.summary import Summary
from sinetrend._result.account import account_of, compared, shown_warnings
from sinetrend._result.fit import Fit, outcome_of
from sinetrend._result.outcome import Outcome

if TYPE_CHECKING:
    from sinetrend._present.report import Section


def in_one_table(fits: list[Fit]) -> Summary:
    """Channels that were fitted together, with their gains and phases."""
    channels: list[Channel] = []
    for result, outcome in zip(fits, map(outcome_of, fits), strict=True):
        pairs = zip(result.tones, fits[0].tones, strict=True) if channels else ()
        responses = tuple(own.relative_to(drive) for own, drive in pairs)
        channels.append(
            Channel(account_of(outcome), outcome.labels, shown_warnings(outcome), responses)
        )
    return summarise_channels(channels)


def sections_of(
    outcomes: list[Outcome], summaries: list[Summary], together: Summary | None
) -> list["Section"]:
    """Those of a report."""
    from sinetrend._present.report import Section, runs_for
    from sinetrend._result.drawing import draw, kinds
    from sinetrend._result.timeline import timeline
    from sinetrend._result.views import spectra

    sections = []
    if len(outcomes) > 1:
        about = together or Summary(f"These {len(outcomes)} channels were fitted each alone.", ())
        sections.append(Section("All channels", about, {}, overlays=True))
    runs = runs_for(len(outcomes), outcomes[0].solution.samples.parts)
    for outcome, summary in zip(outcomes, summaries, strict=True):
        figures = {kind: draw(outcome, kind) for kind in kinds(outcome) if kind != "spectrum"}
        zooming = timeline(outcome, runs), outcome.labels, spectra(outcome)
        sections.append(Section(outcome.labels.name, summary, figures, compared(outcome), *zooming))
    return sections
