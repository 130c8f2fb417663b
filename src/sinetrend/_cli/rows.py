"""One file's rows of a batch's table. This is the part that runs on the workers."""

from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

from sinetrend._base.errors import Error, InputError, NoSignalError
from sinetrend._cli.fit import fit_source
from sinetrend._cli.journal import Row
from sinetrend._cli.options import Model, Reading, Selection

if TYPE_CHECKING:
    from sinetrend._cli.source import Source
    from sinetrend._result.fit import Fit


class Entry(NamedTuple):
    """One record's result."""

    row: Row
    sketch: dict[str, Any] | None = None
    """What a report draws of it."""
    is_blank: bool = False
    """Whether its error is only that it is constant or empty."""


@dataclass(frozen=True)
class Job:
    """What is done to each file."""

    reading: Reading
    selection: Selection
    model: Model
    shared: bool
    sketches: bool

    def check(self) -> None:
        """Refuse options that are wrong whatever the file."""
        from sinetrend._cli.model import ANY_FILE, other_trend, periodic_part

        periodic_part(self.model, ANY_FILE)
        if self.model.trend != "spline":
            other_trend(self.model)
        if self.model.noise not in ("auto", "white", "stated"):
            raise InputError(
                f"--noise cannot be {self.model.noise!r}. Choose auto, white or stated."
            )

    def __call__(self, names: tuple[str, str, slice]) -> list[Entry]:
        """For a file's name in the table, its full path, and a part of its columns."""
        from sinetrend._cli.source import Source

        file, path, part = names
        source = Source(path, self.reading, self.selection, self.model)
        entries: list[Entry] = []
        keys = source.keys[part]
        for source.keys in [keys] if self.shared else [[key] for key in keys]:
            try:
                fits = fit_source(source, self.model, self.shared)
                entries += map(partial(self._entry, file, source, fits[0]), source.keys, fits)
            except Error as error:
                entries += [self.failure(file, key, error) for key in source.keys]
        return entries

    def _entry(self, file: str, source: "Source", drive: "Fit", key: str, result: "Fit") -> Entry:
        from sinetrend._result.fit import outcome_of
        from sinetrend._result.thumbnail import thumbnail
        from sinetrend._workflows.survey import response_row, row_of

        row = row_of(result, file=file, channel=source.name(key))
        row |= response_row(result, drive) if self.shared else {}
        return Entry(row, thumbnail(outcome_of(result)) if self.sketches else None)

    def failure(self, file: str, channel: str | None, error: Error) -> Entry:
        """Of a record that could not be fitted."""
        from sinetrend._workflows.survey import SHARED_COLUMNS, failed

        row = failed(error, file=file, channel=channel) | dict.fromkeys(
            SHARED_COLUMNS if self.shared else ()
        )
        return Entry(row, is_blank=isinstance(error, NoSignalError) and not self.shared)
