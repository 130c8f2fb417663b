"""National Instruments TDMS files, through npTDMS."""

from dataclasses import replace
from typing import Any

import numpy as np

from sinetrend._base.errors import InputError
from sinetrend._readers.base.options import Options
from sinetrend._readers.base.settings import interpret, nearest
from sinetrend._readers.base.table import Doubt, Settings, Table, named_sheet, quoted
from sinetrend._readers.base.traces import Trace
from sinetrend._readers.base.units import split_unit, symbol
from sinetrend._readers.formats.columns import from_traces
from sinetrend._readers.source import File

_SCALES = "Polynomial Linear RTD Strain Table Thermistor Thermocouple Add Subtract AdvancedAPI"
_UNSET = np.datetime64("1904-01-02")  # LabVIEW's zero, or a time counted from it


def load_tdms(file: File, options: Options) -> Table:
    """The scaled channels of one group that share a clock."""
    from nptdms import TdmsFile

    notes: list[str] = []
    with TdmsFile.open(file.stream()) as tdms:
        if tdms.file_status.incomplete_final_segment:
            notes.append(Doubt("The file is cut short: its last samples are missing."))
        group, channel = _group(tdms, options.sheet, notes)
        table = from_traces(_traces(group, tdms), replace(options, sheet=channel), notes)
    columns = [replace(column, is_zoned=True) for column in table.columns]
    return replace(table, columns=columns, may_hold_time=True)


def _group(tdms: Any, wanted: str | int | None, notes: list[str]) -> tuple[Any, str | None]:
    """The wanted group, or the largest; and the channel, if it is one that `wanted` names."""
    sizes = {group.name: sum(map(len, group.channels())) for group in tdms.groups()}
    places: dict[str, tuple[str, str | None]] = {name: (name, None) for name in sizes}
    for name in sorted(sizes, key=sizes.__getitem__, reverse=True):
        for channel in tdms[name].channels():
            place = name, channel.name
            places.setdefault(channel.name, place)
            places.setdefault(f"{name}/{channel.name}", place)
    largest = max(sizes, key=sizes.__getitem__, default=""), None
    name, channel = largest if wanted is None else places[named_sheet(list(places), wanted)]
    if not sizes.get(name):
        raise InputError("The TDMS file or group holds no samples. Check the file, and --sheet.")
    if len(sizes) > 1:
        notes.append(
            f"Group {name!r} is read, of {quoted(list(sizes))} (--sheet GROUP or GROUP/CHANNEL)."
        )
    return tdms[name], channel


def _traces(group: Any, tdms: Any) -> list[Trace]:
    shared = [_settings(group.properties), _settings(tdms.properties)]
    for channel in group.channels():
        _check_scales(channel.name, tdms.properties | group.properties | channel.properties)
    stated = (channel.properties.get("wf_start_time") for channel in group.channels())
    starts = [t if isinstance(t, np.datetime64) and t > _UNSET else None for t in stated]
    first = next((start for start in starts if start is not None), None)
    return [
        Trace(
            channel.name,
            len(channel),
            channel.read_data,
            symbol(str(channel.properties.get("unit_string", ""))) or split_unit(channel.name)[1],
            _channel_settings(channel.properties, shared),
            lag=0.0 if start is None else (start - first) / np.timedelta64(1, "s"),
            position=position,
        )
        for position, (channel, start) in enumerate(zip(group.channels(), starts, strict=True), 1)
    ]


def _check_scales(name: str, properties: dict[str, Any]) -> None:
    """Refuse a kind of scale for which the library would give the raw values."""
    for key, kind in properties.items() if properties.get("NI_Scaling_Status") != "scaled" else ():
        if key.endswith("]_Scale_Type") and kind not in _SCALES.split():
            raise InputError(f"{name!r} has a {kind} scale, which is not read. Log scaled values.")


def _channel_settings(properties: dict[str, Any], shared: list[Settings]) -> Settings:
    """The format's own waveform properties come before any that a user has added."""
    own = _settings({key: value for key, value in properties.items() if key.startswith("wf_")})
    added = _settings({k: value for k, value in properties.items() if not k.startswith("wf_")})
    other = nearest([added, *shared])
    if own.interval == 1 and other.interval not in (None, 1):  # LabVIEW's step, if none is set
        doubt = f"By {other.interval_source} it is {other.interval:g} s. If so, give --rate."
        return replace(own, doubts=(Doubt(doubt),))
    return replace(own, doubts=()) if own.interval else other


def _settings(properties: dict[str, Any]) -> Settings:
    return interpret((key, str(value)) for key, value in properties.items())
