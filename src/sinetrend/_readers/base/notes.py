"""The kinds of note. Each is a string, and a plain one records a choice that is safe to make."""


class Doubt(str):
    """A guess or a loss that could make a result wrong. Every command prints these."""

    __slots__ = ()


class Conversion(str):
    """The file's times were in another unit than the seconds that they are returned in."""

    __slots__ = ()
