"""National Instruments TDMS files, through npTDMS."""

import io
from dataclasses import replace
from typing import Any

from sinetrend._errors import InputError
from sinetrend._readers import limits
from sinetrend._readers.base.options import Options
from sinetrend._readers.base.settings import interpret
from sinetrend._readers.base.table import Settings, Table, unique_names
from sinetrend._readers.base.units import split_unit, symbol
from sinetrend._readers.formats.variables import to_column
from sinetrend._readers.formats.workbook import named_sheet
from sinetrend._readers.text.columns import Label


def load_tdms(raw: bytes, options: Options) -> Table:
    """The scaled channels of one group that share the longest channel's length and sampling."""
    from nptdms import TdmsFile

    notes: list[str] = []
    with TdmsFile.open(io.BytesIO(raw)) as file:
        group = _group(file, options.sheet, notes)
        channels = group.channels()
        longest = max(channels, key=len)
        limits.check_shape(len(longest), len(channels))
        shared = [group.properties, file.properties]
        settings = _settings(longest.properties, *shared)
        columns = []
        names = unique_names([channel.name for channel in channels])
        for position, (name, channel) in enumerate(zip(names, channels, strict=True), 1):
            interval = _settings(channel.properties, *shared).interval
            if len(channel) != len(longest) or interval not in (None, settings.interval):
                notes.append(f"{name!r} has another length or rate, and is left out.")
                continue
            unit = symbol(str(channel.properties.get("unit_string", ""))) or split_unit(name)[1]
            column = to_column(Label(name, position, unit), channel[:], options, notes)
            columns.append(replace(column, is_zoned=True))
    return Table(columns, settings, notes)


def _group(file: Any, wanted: str | int | None, notes: list[str]) -> Any:
    sizes = {group.name: sum(map(len, group.channels())) for group in file.groups()}
    name = (
        max(sizes, key=sizes.__getitem__, default="")
        if wanted is None
        else named_sheet(list(sizes), wanted)
    )
    if not sizes.get(name):
        raise InputError("The TDMS file or group holds no samples. Check the file, and --sheet.")
    if len(sizes) > 1:
        notes.append(f"Group {name!r} is read, of {', '.join(map(repr, sizes))} (--sheet).")
    return file[name]


def _settings(*levels: dict[str, Any]) -> Settings:
    return interpret((key, str(value)) for level in levels for key, value in level.items())
