"""From bytes to a table: each format's signature, and what loads it. All else is text."""

import os
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from importlib import import_module

from sinetrend._base.errors import InputError
from sinetrend._readers.base.options import Options
from sinetrend._readers.base.table import Table
from sinetrend._readers.formats.arrays import describe_npy, is_npz, load_npy, load_npz, load_parquet
from sinetrend._readers.formats.comtrade import is_comtrade, load_comtrade
from sinetrend._readers.formats.edf import EDF, load_edf
from sinetrend._readers.formats.flac import is_flac, load_flac
from sinetrend._readers.formats.hdf5 import is_hdf5, load_hdf5
from sinetrend._readers.formats.iq import describe_raw_iq, is_raw_iq, refuse_untyped_samples
from sinetrend._readers.formats.json import is_json, load_json
from sinetrend._readers.formats.matlab import is_mat, load_mat
from sinetrend._readers.formats.mdf import load_mdf
from sinetrend._readers.formats.packed import Packed
from sinetrend._readers.formats.scopes import is_scope, load_scope
from sinetrend._readers.formats.sigmf import describe_pair, is_archive, is_pair, load_archive
from sinetrend._readers.formats.spice import is_spice, load_spice
from sinetrend._readers.formats.tdms import load_tdms
from sinetrend._readers.formats.uff import is_uff, load_uff
from sinetrend._readers.formats.wav import describe_wav
from sinetrend._readers.formats.workbook import WORKBOOK, load_workbook
from sinetrend._readers.source import Contents, File, on_disk
from sinetrend._readers.text import load_text

_OPENING_BYTES = 8192


@dataclass(frozen=True)
class Format:
    """A file format. `needs` is the module that it imports, and the extra that installs that.

    `describe` locates uncompressed samples, given the file's first bytes and the file on disk.
    """

    name: str
    matches: Callable[[File], bool]
    load: Callable[[File, Options], Table]
    needs: tuple[str, str] | None = None
    describe: Callable[[File, Contents, Options], Packed | None] | None = None


def _opens(pattern: bytes) -> Callable[[File], bool]:
    signature = re.compile(pattern, re.DOTALL)
    return lambda file: signature.match(file.raw) is not None


def _packed(
    name: str,
    matches: Callable[[File], bool],
    describe: Callable[[File, Contents, Options], Packed],
) -> Format:
    """A format whose samples always lie uncompressed, so that describing it is enough."""
    return Format(name, matches, lambda f, o: describe(f, f.raw, o).load(), describe=describe)


FORMATS = (
    _packed("SigMF", is_pair, lambda file, _, options: describe_pair(file, options)),
    Format("SigMF", is_archive, load_archive),
    _packed("WAV", _opens(rb"(RIFF|RIFX|RF64)....WAVE"), lambda _, raw, __: describe_wav(raw)),
    Format("FLAC", is_flac, load_flac, ("soundfile", "flac")),
    Format("NumPy", _opens(rb"\x93NUMPY"), load_npy, describe=describe_npy),
    Format("NumPy", is_npz, load_npz),
    Format("Parquet", _opens(rb"PAR1\x15"), load_parquet),
    Format("TDMS", _opens(rb"TDSm"), load_tdms, ("nptdms", "tdms")),
    Format("MATLAB 7.3 or HDF5", is_hdf5, load_hdf5, ("h5py", "hdf5")),
    # Raw samples can match the weaker signatures below by chance, so their ending comes first.
    _packed("raw IQ", is_raw_iq, lambda file, raw, _: describe_raw_iq(raw, file.path)),
    Format("MATLAB", is_mat, load_mat),
    Format("Excel", _opens(WORKBOOK), load_workbook, ("python_calamine", "excel")),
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
    if form := _format_of(file):
        _check_installed(form)
        with _reporting_damage(form):
            return form.load(file, options)
    try:
        return load_text(file.raw, options)
    except InputError:
        refuse_untyped_samples(file)
        raise


def describe(path: str | os.PathLike[str], options: Options) -> Packed | None:
    """Where a file's samples lie, from its header alone; `None` if it has to be loaded."""
    if (disk := on_disk(path)) is None:
        return None
    opening = File(disk[:_OPENING_BYTES], disk.path)
    form = _format_of(opening)
    if form is None or form.describe is None:
        return None
    with _reporting_damage(form):
        return form.describe(opening, disk, options)


def _format_of(file: File) -> Format | None:
    return next((form for form in FORMATS if form.matches(file)), None)


@contextmanager
def _reporting_damage(form: Format) -> Iterator[None]:
    try:
        yield
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a panic in a Rust library is no Exception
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
