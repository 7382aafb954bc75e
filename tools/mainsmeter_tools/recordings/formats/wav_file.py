"""WAV from a sound card. Values are fractions of full scale."""

import io
import mmap
import re
import struct
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import soundfile  # type: ignore[import-untyped, unused-ignore]

from mainsmeter_tools.errors import UserError

from ..headings import FULL_SCALE, Heading
from ..table import BLOCK_ROWS, MAX_COLUMNS, Block, Table

# A recorder that writes to a pipe cannot know the length, and declares about 2 or 4 GB.
_UNKNOWN_LENGTH = 0x7FFF0000
_SIZE_IS_ELSEWHERE = 0xFFFFFFFF  # as in RF64
_SAMPLE_BYTES = {
    "PCM_U8": 1, "ULAW": 1, "ALAW": 1, "PCM_16": 2, "PCM_24": 3, "PCM_32": 4, "FLOAT": 4,
    "DOUBLE": 8,
}  # fmt: skip
_CHUNK_NAME = re.compile(rb"[\w ]{4}")
_TAG = re.compile(rb"ID3[\x02-\x04]|LIST|APET")  # these count even if cut short
_NOT_ZERO = re.compile(rb"[^\0]")


def open_wav(path: Path) -> Table:
    try:
        with path.open("rb") as file:
            info = soundfile.info(file)
    except soundfile.LibsndfileError as error:
        raise UserError(
            f"not a readable WAV file ({error.error_string}); export it anew"
        ) from error
    if info.channels > MAX_COLUMNS:
        raise UserError(f"it has more than the limit of {MAX_COLUMNS} channels")
    # libsndfile reads a short file without complaint, and says so only in its log.
    sizes = re.search(r"data : (\d+) \(should be (\d+)\)", info.extra_info)
    if sizes and int(sizes[2]) < int(sizes[1]) < _UNKNOWN_LENGTH:
        raise UserError(
            f"it is cut short, with {sizes[2]} of {sizes[1]} bytes of samples; copy it again"
        )
    names = ["left", "right"] if info.channels == 2 else [""] * info.channels
    headings = [Heading(index, name=name, unit=FULL_SCALE) for index, name in enumerate(names)]
    start, declared, present = _find_samples(path, info.frames)
    if present == declared:
        return Table(headings, partial(_read, path, 0, {}), rate_hz=info.samplerate)
    if info.subtype not in _SAMPLE_BYTES:
        raise UserError("its header counts only a part of its samples; export it anew, as PCM")
    frame_bytes = info.channels * _SAMPLE_BYTES[info.subtype]
    said_s, whole_s = (size // frame_bytes / info.samplerate for size in (declared, present))
    note = (
        f"The header says {said_s:g} s, as if the recorder did not close the file. "
        f"All {whole_s:g} s are read."
    )
    form = {
        "format": "RAW", "subtype": info.subtype, "channels": info.channels,
        "samplerate": info.samplerate, "endian": "BIG" if info.endian == "BIG" else "LITTLE",
    }  # fmt: skip
    read = partial(_read, path, start, form)
    return Table(headings, read, rate_hz=info.samplerate, notes=[note])


def _find_samples(path: Path, frames: int) -> tuple[int, int, int]:
    """Where they start, how many bytes of them the header declares, and how many there are."""
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
        order, at, frame_bytes = ">" if data[:4] == b"RIFX" else "<", 12, 0
        while at + 8 <= len(data):
            name, size = struct.unpack_from(order + "4sI", data, at)
            at += 8
            if name == b"fmt " and at + 14 <= len(data):
                (frame_bytes,) = struct.unpack_from(order + "H", data, at + 12)
            elif name == b"data":
                size = frames * frame_bytes if size == _SIZE_IS_ELSEWHERE else size
                more = not _is_trailer(data, at + size, order)
                return at, size, len(data) - at if more else size
            at += size + size % 2
    return 0, 0, 0


def _is_trailer(data: mmap.mmap, end: int, order: str) -> bool:
    """Whether what follows the declared samples is a chunk, a tag or padding, and not more."""
    if len(data) < end + 8 or not _NOT_ZERO.search(data, end):
        return True
    for at in (end, end + end % 2):  # not every writer pads an odd size
        name, size = struct.unpack(order + "4sI", data[at : at + 8].ljust(8))
        if _CHUNK_NAME.fullmatch(name) and at + 8 + size <= len(data) + 1:
            return True
        if _TAG.match(name) or (name[:3] == b"TAG" and len(data) - at == 128):
            return True
    return False


class _Rest(io.FileIO):
    """A file from some byte on."""

    def __init__(self, path: Path, start: int) -> None:
        super().__init__(path)
        self._start = start
        self.seek(0)

    def seek(self, offset: int, whence: int = io.SEEK_SET, /) -> int:
        return super().seek(offset + self._start * (whence == io.SEEK_SET), whence) - self._start

    def tell(self) -> int:
        return super().tell() - self._start


def _read(
    path: Path, start: int, form: dict[str, Any], columns: Sequence[Heading]
) -> Iterator[Block]:
    indices = [column.index for column in columns]
    with _Rest(path, start) as file, soundfile.SoundFile(file, **form) as sound:
        done = 0
        while len(values := sound.read(BLOCK_ROWS, always_2d=True)):
            rows = range(done + 1, done + len(values) + 1)
            done += len(values)
            yield Block(values[:, indices], rows, done / sound.frames)
