"""FLAC files, through soundfile."""

from sinetrend._base.errors import InputError
from sinetrend._readers import limits
from sinetrend._readers.base.options import Options
from sinetrend._readers.base.table import Table
from sinetrend._readers.formats.columns import sampled
from sinetrend._readers.formats.packed import Block, SampleType, framed
from sinetrend._readers.source import File


def is_flac(file: File) -> bool:
    """Whether the stream's marker opens the file, or follows an ID3v2 tag that does."""
    return file.raw.startswith((b"fLaC\0", b"fLaC\x80"), _tag_size(file.raw))


def _tag_size(raw: bytes) -> int:
    if not raw.startswith(b"ID3") or len(raw) < 10:
        return 0
    size = sum(byte << 7 * place for place, byte in enumerate(reversed(raw[6:10])))
    return size + (20 if raw[5] & 0x10 else 10)  # its header, and perhaps a footer


def load_flac(file: File, options: Options) -> Table:
    """The channels of a FLAC file, as fractions of full scale."""
    import soundfile

    with soundfile.SoundFile(File(file.raw[_tag_size(file.raw) :]).stream()) as sound:
        if sound.frames >= 2**36:  # more than the header can state
            raise InputError(
                "The FLAC file states no length, as after a pipe. Encode it again into a file, "
                "or convert it to WAV."
            )
        limits.check_shape(sound.frames, sound.channels)
        samples = sound.read(dtype="int32", always_2d=True)  # aligned to the top of the integer
        if len(samples) < sound.frames:
            raise ValueError(f"{len(samples):,} of {sound.frames:,} samples are there")
        settings = sampled(1 / sound.samplerate, "the FLAC header")
    sample, blocks = SampleType("=", "i", 4), (Block(0, len(samples)),)
    return framed(samples.tobytes(), sample, blocks, samples.shape[1], Table([], settings)).load()
