"""The exceptions, and the note that a doubtful result carries."""

from dataclasses import dataclass


class Error(Exception):
    """Base of every error that sinetrend raises on purpose."""

    record: str | None = None
    """The name of the record that it stopped, if `fit_many` was given one."""


class InputError(Error, ValueError):
    """The input cannot be used. The message names the cause and the remedy."""


class NoSignalError(InputError):
    """A record is constant or empty. Among many, that is a finding and no failure."""


class FitError(Error):
    """The input is usable, but no trustworthy fit can be had from it."""


@dataclass(frozen=True)
class Note:
    """A warning about a result: a stable `code`, and a `message` that says what to do."""

    code: str
    message: str

    def __str__(self) -> str:
        return f"[{self.code}] {self.message}"
