"""Time records in Universal Files (data sets 58 and 58b), through pyuff."""

import math
import re
from dataclasses import replace
from typing import Any

from sinetrend._base.errors import InputError
from sinetrend._readers import limits
from sinetrend._readers.base.options import Options
from sinetrend._readers.base.table import Doubt, Table
from sinetrend._readers.base.traces import Trace
from sinetrend._readers.base.units import is_unit, seconds_in
from sinetrend._readers.formats.columns import from_traces, held, sampled, with_times
from sinetrend._readers.source import File

# A delimiter and the number of a data set, which a column of whole numbers could mimic, and then
# a line that is more than one number.
_SIGNATURE = re.compile(rb"(?:\s*\n)?    -1 *\r?\n[ \d]{5}\d(?:b| *\r?\n\s*(?:[A-Za-z]|\S+ +\S))")
_TIME_AXIS, _TIME_RESPONSE = 17, 1
_FREQUENCY_AXES = (18, 19, 20)  # frequency, speed and order


def is_uff(file: File) -> bool:
    """Whether the file opens with a data set's delimiter and number."""
    head = file.raw[:4096]
    return bool(_SIGNATURE.match(head) or (head[:6] == b"    -1" and b"\nNONE" in head))


def load_uff(file: File, options: Options) -> Table:
    """The time records that share a clock. Spectra and geometry are passed over."""
    import pyuff

    if not file.raw.rstrip(b"\0\x1a \r\n").endswith(b"    -1"):
        raise ValueError("its last data set does not end")
    with file.temporary_copy(".uff") as path:
        uff = pyuff.UFF(path)
        functions = [n for n, kind in enumerate(uff.get_set_types()) if kind == 58]
        headers = {n: uff.read_sets(n, header_only=True) for n in functions}
        sizes = {n: header["num_pts"] for n, header in headers.items() if _is_timed(header)}
        if not sizes:
            raise InputError("The UFF file holds no time record (data set 58). Export one.")
        limits.check(max(sizes.values()), limits.SAMPLES, "samples")
        limits.check(sum(sizes.values()), limits.VALUES, "values")
        return from_traces([t for n in sizes for t in _traces(uff.read_sets(n))], options)


def _is_timed(record: dict[str, Any]) -> bool:
    is_time_axis = record["abscissa_spec_data_type"] == _TIME_AXIS
    is_other_axis = record["abscissa_spec_data_type"] in _FREQUENCY_AXES
    return bool(is_time_axis or (record["func_type"] == _TIME_RESPONSE and not is_other_axis))


def _traces(record: dict[str, Any]) -> list[Trace]:
    count = record["num_pts"]
    name = _text(record["id1"]) or f"{_text(record['rsp_ent_name'])} {record['rsp_node']}".strip()
    if len(record["data"]) < count:
        raise ValueError(f"{name!r} has {len(record['data']):,} of {count:,} samples")
    values, unit = record["data"][:count], _text(record["ordinate_axis_units_lab"])
    across = _text(record["abscissa_axis_units_lab"])
    is_time_axis = record["abscissa_spec_data_type"] == _TIME_AXIS and not is_unit(across)
    if not (size := seconds_in(across) or float(is_time_axis or not across)):
        raise InputError(f"{name!r} runs over {across}, not time. Export a time record.")
    if not record["abscissa_spacing"]:
        return with_times(held("time", record["x"][:count] * size, "s"), [held(name, values, unit)])
    step, doubts = _unrounded(record["abscissa_inc"], size)
    settings = sampled(step, "the UFF header", record["abscissa_min"] * size)
    return [held(name, values, unit, replace(settings, doubts=doubts))]


def _unrounded(step: float, size: float) -> tuple[float, tuple[str, ...]]:
    """The seconds behind a step that is printed to six digits: those of a round rate, if any."""
    if not step > 0 or float(f"{step:.3e}") == step:
        return step * size, ()
    last_place = 10.0 ** (math.floor(math.log10(step)) - 5)
    for rate in (float(f"{1 / step:.3e}"), 2.0 ** round(-math.log2(step))):
        if abs(1 / rate - step) <= 0.5001 * last_place:
            return size / rate, (f"The step's six digits round a rate of {rate / size:g}.",)
    return step * size, (Doubt("The step has six digits. If it is rounded, give --rate."),)


def _text(field: str) -> str:
    return "" if field.strip() == "NONE" else field.strip()
