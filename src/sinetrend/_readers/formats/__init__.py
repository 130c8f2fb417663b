"""From bytes to a table: each format's signature, and what loads it. All else is text."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module

from sinetrend._errors import InputError
from sinetrend._readers.base.options import Options
from sinetrend._readers.base.table import Table
from sinetrend._readers.formats.arrays import is_npz, load_npy, load_npz, load_parquet
from sinetrend._readers.formats.audio import load_flac, load_wav
from sinetrend._readers.formats.comtrade import is_comtrade, load_comtrade
from sinetrend._readers.formats.edf import EDF, load_edf
from sinetrend._readers.formats.hdf5 import load_hdf5
from sinetrend._readers.formats.json import is_json, load_json
from sinetrend._readers.formats.matlab import is_mat, load_mat
from sinetrend._readers.formats.mdf import load_mdf
from sinetrend._readers.formats.scopes import is_scope, load_scope
from sinetrend._readers.formats.spice import is_spice, load_spice
from sinetrend._readers.formats.tdms import load_tdms
from sinetrend._readers.formats.uff import is_uff, load_uff
from sinetrend._readers.formats.workbook import load_workbook
from sinetrend._readers.source import File
from sinetrend._readers.text import load_text


@dataclass(frozen=True)
class Format:
    """A format. `needs` is the module that it takes, and the extra that installs it."""

    name: str
    matches: Callable[[File], bool]
    load: Callable[[File, Options], Table]
    needs: tuple[str, str] | None = None


def _opens(pattern: bytes) -> Callable[[File], bool]:
    signature = re.compile(pattern, re.DOTALL)
    return lambda file: signature.match(file.raw) is not None


FORMATS = (
    Format("WAV", _opens(rb"(RIFF|RIFX|RF64)....WAVE"), load_wav),
    Format("FLAC", _opens(rb"fLaC[\0\x80]"), load_flac, ("soundfile", "flac")),
    Format("NumPy", _opens(rb"\x93NUMPY"), load_npy),
    Format("NumPy", is_npz, load_npz),
    Format("Parquet", _opens(rb"PAR1\x15"), load_parquet),
    Format("TDMS", _opens(rb"TDSm"), load_tdms, ("nptdms", "tdms")),
    Format("MATLAB 7.3 or HDF5", _opens(rb"(.{512})?\x89HDF\r\n"), load_hdf5, ("h5py", "hdf5")),
    Format("MATLAB", is_mat, load_mat),
    Format(
        "Excel",
        _opens(rb"PK\x03\x04|\xd0\xcf\x11\xe0"),
        load_workbook,
        ("python_calamine", "excel"),
    ),
    Format("MDF", _opens(rb"(MDF {5}|UnFinMF )[2-4]\."), load_mdf, ("asammdf", "mdf")),
    Format("EDF or BDF", _opens(EDF), load_edf, ("edfio", "edf")),
    Format("SPICE raw", is_spice, load_spice),
    Format("COMTRADE", is_comtrade, load_comtrade, ("comtrade", "comtrade")),
    Format("UFF", is_uff, load_uff, ("pyuff", "uff")),
    Format("oscilloscope", is_scope, load_scope, ("RigolWFM", "scope")),
    Format("JSON", is_json, load_json),
)


def load(file: File, options: Options) -> Table:
    """The table in a file, whose contents decide its format."""
    form = next((form for form in FORMATS if form.matches(file)), None)
    if form is None:
        return load_text(file.raw, options)
    _check_installed(form)
    try:
        return form.load(file, options)
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # each library fails in its own ways, Rust's with a panic
        raise InputError(
            f"The {form.name} file cannot be read ({str(error)[:200]}). "
            "It may be damaged: save it again, or export it as CSV."
        ) from error


def _check_installed(form: Format) -> None:
    if form.needs:
        module, extra = form.needs
        try:
            import_module(module)
        except ImportError as error:
            raise InputError(
                f'Reading {form.name} files needs an extra: pip install "sinetrend[{extra}]"'
            ) from error
