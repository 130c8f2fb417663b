"""The choice among several records in one file."""

from sinetrend._base.errors import InputError


def choose_segment(
    count: int, wanted: int | None, cause: str, notes: list[str], can_join: bool = True
) -> int | None:
    """The index of the wanted segment; `None` for all. `cause` says why there are several."""
    if wanted is not None and wanted > count:
        remedy = f"Choose from 1 to {count}." if count > 1 else "Leave the option out."
        raise InputError(f"--segment {wanted} is beyond the last segment. {remedy}")
    if count == 1:
        return None
    if wanted is None or not (wanted or can_join):
        together = ", or keep all the rows together with --segment 0" if can_join else ""
        raise InputError(
            f"The file holds {count} segments: {cause}. Choose one with --segment 1 to "
            f"--segment {count}{together}."
        )
    if wanted == 0:
        notes.append(f"All {count} segments are taken together (--segment).")
        return None
    notes.append(f"Segment {wanted} of {count} is read (--segment).")
    return wanted - 1
