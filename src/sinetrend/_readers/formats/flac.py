"""FLAC files, through soundfile."""

from dataclasses import replace

from sinetrend._readers import limits
from sinetrend._readers.base.options import Options
from sinetrend._readers.base.table import Table
from sinetrend._readers.formats.columns import sampled
from sinetrend._readers.formats.packed import FULL_SCALE_NOTE, real_columns
from sinetrend._readers.source import File


def load_flac(file: File, options: Options) -> Table:
    """The channels of a FLAC file, as fractions of full scale."""
    import soundfile

    with soundfile.SoundFile(file.stream()) as sound:
        limits.check_shape(sound.frames, sound.channels)
        samples = sound.read(dtype="int32", always_2d=True)  # aligned to the top of the integer
        if len(samples) < sound.frames:
            raise ValueError(f"{len(samples):,} of {sound.frames:,} samples are there")
        settings = sampled(1 / sound.samplerate, "the FLAC header")
    pairs = zip(real_columns(samples.shape[1], "FS"), samples.T, strict=True)
    columns = [replace(column, values=codes / 2.0**31) for column, codes in pairs]
    return Table(columns, settings, [FULL_SCALE_NOTE], may_hold_time=False)
