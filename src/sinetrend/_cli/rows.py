"""One file's rows of a batch's table. This is the part that runs on the workers."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

from sinetrend._base.errors import Error, InputError, NoSignalError
from sinetrend._cli.fit import fit_source
from sinetrend._cli.journal import Row
from sinetrend._cli.options import ALL, Model, Reading, Selection

if TYPE_CHECKING:
    from sinetrend._cli.source import Source
    from sinetrend._result.fit import Fit

_FEW = 10
"""Values in a column that is otherwise empty."""


class Entry(NamedTuple):
    """One record's result."""

    row: Row
    sketch: dict[str, Any] | None = None
    """What a report draws of it."""
    is_blank: bool = False
    """Whether its error is only that it is constant or empty."""
    doubts: Sequence[str] = ()
    """The guesses about its file that could make a frequency wrong."""

    @property
    def has_failed(self) -> bool:
        """Whether it should have had a fit."""
        return bool(self.row["error"]) and not self.is_blank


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
        fitted, keys = source.keys, self.keys_of(source)[part]
        entries: dict[str, Entry] = {}
        if self.shared:  # the first is the reference, so there is no gain without it
            live = [fitted[0], *(key for key in fitted[1:] if not _is_blank(source, key))]
            entries = dict(zip(live, self._fitted(file, source, live), strict=True))
        found = [entries.get(key) or self._alone(file, source, key) for key in keys]
        return [found[0]._replace(doubts=source.doubts()), *found[1:]]

    def keys_of(self, source: "Source") -> list[str]:
        """The columns that get a row. Among all of them, so do those with a name and no values."""
        import numpy as np

        from sinetrend._readers.recording import all_columns

        if self.selection.value != [ALL] or source.pairs or ALL in source.keys:
            return source.keys
        columns = all_columns(source.recording)
        empty = [
            column.name
            for column in columns
            if column.is_named and column.kind == "number" and column.name not in source.keys
            if column.values.size and np.isnan(column.values).all()
        ]
        places = {column.name: column.position for column in columns}
        return sorted(source.keys + empty, key=lambda key: places.get(key, 0) * bool(empty))

    def _alone(self, file: str, source: "Source", key: str) -> Entry:
        """One column. Beside shared ones it is blank, and a fit of its own would have no gain."""
        if self.shared:
            why = NoSignalError("The column is constant or empty, so there is nothing to fit.")
            return self.failure(file, key, why)._replace(is_blank=True)
        return self._fitted(file, source, [key])[0]

    def _fitted(self, file: str, source: "Source", keys: list[str]) -> list[Entry]:
        """These columns, together."""
        source.keys = keys
        try:
            fits = fit_source(source, self.model, self.shared)
            pairs = zip(keys, fits, strict=True)
            return [self._entry(file, source, fits[0], key, result) for key, result in pairs]
        except Error as error:
            is_blank = len(keys) == 1 and (
                isinstance(error, NoSignalError) or _is_blank(source, keys[0])
            )
            return [self.failure(file, key, error)._replace(is_blank=is_blank) for key in keys]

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

        shared = dict.fromkeys(SHARED_COLUMNS if self.shared else ())
        return Entry(failed(error, file=file, channel=channel) | shared)


def _is_blank(source: "Source", key: str) -> bool:
    """Whether a column is constant, or empty but for a few values."""
    import numpy as np

    try:
        values = source.values(key)
    except Error:  # its row will say why
        return False
    known = values[~np.isnan(values)]
    return len(known) < min(_FEW, len(values) / 2) or bool((known == known[:1]).all())
