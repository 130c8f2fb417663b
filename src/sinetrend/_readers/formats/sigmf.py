"""SigMF recordings: finding the metadata and the samples, side by side or in a tar archive."""

import json
import posixpath
import tarfile
from pathlib import Path, PureWindowsPath
from typing import Any

from sinetrend._base.errors import InputError
from sinetrend._readers import limits
from sinetrend._readers.base.options import Options
from sinetrend._readers.base.table import Doubt, Table, named_sheet
from sinetrend._readers.formats.packed import Packed
from sinetrend._readers.formats.sigmf_metadata import describe_dataset
from sinetrend._readers.source import File, on_disk, open_file

_META, _DATA = ".sigmf-meta", ".sigmf-data"


def is_pair(file: File) -> bool:
    """Whether the file is named as either half of a recording."""
    return file.path is not None and file.path.suffix.lower() in (_META, _DATA)


def is_archive(file: File) -> bool:
    """Whether the file is a tar archive with SigMF in its name, or in that of an early member."""
    is_named = file.path is not None and ".sigmf" in file.path.name.lower()
    return file.raw[257:262] == b"ustar" and (is_named or b".sigmf-" in file.raw[:8192])


def describe_pair(file: File, options: Options) -> Packed:
    """Where the samples of a recording lie, given either of its files."""
    path = file.path or Path()
    meta = path if path.suffix.lower() == _META else file.beside(_META)
    if meta is None:
        raise _missing(path.with_suffix(_META).name)
    metadata = _parsed(open_file(meta).raw)
    if name := _dataset_name(metadata):
        data = meta.with_name(name)
    elif meta == path:
        data = file.beside(_DATA) or path.with_suffix(_DATA)
    else:
        data = path
    if (disk := on_disk(data.absolute())) is None:
        raise _missing(data.name, metadata)
    return describe_dataset(metadata, disk, options)


def load_archive(file: File, options: Options) -> Table:
    """The channels of an archive's first recording, or of the one that `--sheet` names."""
    with tarfile.open(fileobj=file.stream(), mode="r:") as archive:
        members = {m.name: m for m in archive if m.isfile() and not m.issparse()}
    stem, notes = _chosen_recording(list(members), options.sheet)
    metadata = _parsed(_member(file, members[stem + _META]))
    name = _dataset_name(metadata)
    name = posixpath.join(posixpath.dirname(stem), name) if name else stem + _DATA
    if name not in members:
        raise _missing(name, metadata)
    table = describe_dataset(metadata, _member(file, members[name]), options).load()
    table.notes.extend(notes)
    return table


def _chosen_recording(names: list[str], wanted: str | int | None) -> tuple[str, list[str]]:
    """A recording's path in the archive without its ending, and a note if there are others."""
    paths = [name.removesuffix(_META) for name in names if name.endswith(_META)]
    paths = [path for path in paths if not posixpath.basename(path).startswith("._")]  # macOS
    if not paths:
        raise _missing(f"*{_META}")
    short = [posixpath.basename(path) for path in paths]
    labels = short if len(set(short)) == len(short) else paths
    label = named_sheet(labels, 1 if wanted is None else wanted)
    note = Doubt(
        f"Recording {label!r} of {len(paths)} is read, and the others are left out (--sheet)."
    )
    return paths[labels.index(label)], [note] if len(paths) > 1 else []


def _member(file: File, member: tarfile.TarInfo) -> bytes:
    return file.raw[member.offset_data : member.offset_data + member.size]


def _parsed(raw: bytes) -> dict[str, Any]:
    limits.check(len(raw), limits.JSON_BYTES, "bytes of JSON", "Remove some annotations.")
    metadata = json.loads(raw)
    if not isinstance(metadata, dict) or not isinstance(metadata.get("global"), dict):
        raise ValueError('its metadata has no "global" object')
    return metadata


def _dataset_name(metadata: dict[str, Any]) -> str:
    """The name under core:dataset, or "". It may not lead out of the metadata's folder."""
    name = str(metadata["global"].get("core:dataset") or "")
    if name == ".." or PureWindowsPath(name).name != name:
        raise InputError(
            f"core:dataset is {name!r}, but must be the bare name of a file. "
            f"Put the samples beside the {_META} file, and name them without a folder."
        )
    return name


def _missing(name: str, metadata: dict[str, Any] | None = None) -> InputError:
    if metadata and metadata["global"].get("core:metadata_only"):
        return InputError("The SigMF file is metadata only. Fetch the recording with its samples.")
    return InputError(f"The SigMF recording lacks {name!r}. Keep its two files in one folder.")
