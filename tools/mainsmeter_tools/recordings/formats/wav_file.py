"""WAV from a sound card. Values are fractions of full scale."""

import re
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path

import soundfile  # type: ignore[import-untyped, unused-ignore]

from mainsmeter_tools.errors import UserError

from ..headings import FULL_SCALE, Heading
from ..table import BLOCK_ROWS, MAX_COLUMNS, Block, Table

# A recorder that writes to a pipe cannot know the length, and declares about 2 or 4 GB.
_UNKNOWN_LENGTH = 0x7FFF0000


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
    return Table(headings, partial(_read, path), rate_hz=info.samplerate)


def _read(path: Path, columns: Sequence[Heading]) -> Iterator[Block]:
    indices = [column.index for column in columns]
    with path.open("rb") as file, soundfile.SoundFile(file) as sound:
        done = 0
        while len(values := sound.read(BLOCK_ROWS, always_2d=True)):
            rows = range(done + 1, done + len(values) + 1)
            done += len(values)
            yield Block(values[:, indices], rows, done / sound.frames)
