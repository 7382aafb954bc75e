"""Opens files of any format: picks their readers, chooses the columns and runs the first pass."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from mainsmeter_tools.errors import UserError

from .convert import convert, gains
from .formats import comtrade_file
from .formats.csv_file import open_csv
from .formats.text import check_code_page
from .headings import Heading
from .join import join
from .recording import Codes, Recording
from .roles import choose_columns
from .survey import survey
from .table import Table, naming

_MAX_FILES = 32


def open_recording(
    path: Path,
    *more: Path,
    rate_hz: float | None = None,
    voltage: Sequence[str] = (),
    current: Sequence[str] = (),
    voltage_scale: float | None = None,
    current_scale: float | None = None,
    encoding: str | None = None,
    progress: Callable[[float], None] | None = None,
) -> Recording:
    """Check the whole recording, so that any UserError comes before the first reading.

    The keywords are the flags of `mainsmeter replay`; `progress` is given 0 to 1 meanwhile.
    """
    if encoding is not None:
        check_code_page(encoding)
    paths = _distinct([path, *more])
    name = ", ".join(map(str, paths))
    notes: list[str] = []
    # Absurd values may overflow on their way to the check that refuses them.
    with naming(name), np.errstate(over="ignore", invalid="ignore"):
        tables = [_open_table(path, rate_hz is None, encoding) for path in paths]
        table = join(paths, tables, rate_hz is None) if len(tables) > 1 else tables[0]
        voltages, currents = choose_columns(table, voltage, current)
        notes += _assumptions(table, voltages, currents)
        gain = gains(table, voltages, "voltage", voltage_scale, notes)
        gain += gains(table, currents, "current", current_scale, notes)
        found = survey(table, voltages + currents, rate_hz, progress, notes)
        recording = convert(table, voltages, currents, np.array(gain), found, notes)

    def blocks() -> Iterator[Codes]:
        with naming(name):
            yield from recording.blocks()

    return replace(recording, blocks=blocks)


def _distinct(paths: list[Path]) -> list[Path]:
    """`fault.*` names a COMTRADE record twice, by its .cfg and its .dat."""
    if len(paths) > _MAX_FILES:
        raise UserError(f"the limit is {_MAX_FILES} files; give only those of one capture")
    for path in paths:
        if paths.count(path) > 1:
            raise UserError(f"{path} is given twice; give each channel's file once")
    records = {path.with_suffix("") for path in paths if path.suffix.casefold() == ".cfg"}
    return [
        path
        for path in paths
        if path.suffix.casefold() not in (".dat", ".hdr", ".inf")
        or path.with_suffix("") not in records
    ]


def _assumptions(table: Table, voltages: list[Heading], currents: list[Heading]) -> list[str]:
    notes = list(table.notes)
    if not currents:
        labels = ", ".join(voltage.label for voltage in voltages)
        notes.append(f"Only a voltage is read, from {labels}, so amps, watts and energy are 0.")
    elif not voltages and sum(not heading.is_clock for heading in table.headings) > len(currents):
        notes.append("No column is read as the voltage; to name one, give --voltage COL.")
    if table.guessed_encoding and not all(h.text.isascii() for h in voltages + currents):
        notes.append(f"Names are read as {table.guessed_encoding}; if wrong, give --encoding.")
    return notes


def _open_table(path: Path, need_rate: bool, code_page: str | None) -> Table:
    with naming(path):
        if path.exists() and not path.is_file():
            what = "a folder" if path.is_dir() else "a pipe or a device, which cannot be read twice"
            raise UserError(f"this is {what}; name a file")
        with path.open("rb") as file:
            start = file.read(12)
        suffix = path.suffix.casefold()
        if start[8:] == b"WAVE" or suffix == ".wav":
            from .formats.wav_file import open_wav

            return open_wav(path)
        if suffix == ".cff":
            return comtrade_file.open_single(path, code_page)
        if suffix == ".cfg" or (suffix == ".dat" and comtrade_file.sibling(path, ".cfg")):
            return comtrade_file.open_pair(path, code_page)
        if suffix == ".dat" and start.replace(b" ", b"").startswith((b"1,", b"\x01\0\0\0")):
            raise UserError("COMTRADE data needs its .cfg beside it; if it is CSV, name it .csv")
        if suffix == ".raw" and start.replace(b"\0", b"").startswith(b"Title"):
            raise UserError("a simulator's .raw is not read; export the traces as text")
        return open_csv(path, need_rate, code_page)
