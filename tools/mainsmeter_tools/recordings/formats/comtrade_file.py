"""COMTRADE (IEEE C37.111): a .cfg that describes the samples in a .dat, or both in one .cff.

The samples are streamed here, because the `comtrade` package loads them whole and fills a short
record with zeros.
"""

import codecs
import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from mainsmeter_tools.errors import UserError

from ..headings import Heading
from ..table import BLOCK_ROWS, Block, Table, Values
from .cells import Grid
from .comtrade_clock import Clock, has_rates, sample_ends
from .comtrade_config import SAMPLE_TYPES, SKEW_STEP_US, channel_heading, parse_config
from .text import Encoding, file_encoding, find_encoding

_MAX_CFG_BYTES = 1 << 20
_MAX_BYTES_BEFORE_SAMPLES = 16 << 20
_MISSING = {"ASCII": 99999, "BINARY": -(2**15), "BINARY32": -(2**31), "FLOAT32": math.nan}
_CTRL_Z_PADDING = 0x1A1A1A1A
_SECTION = re.compile(rb"--+ *file type[: ]+([a-z]{3})[^\r\n]*(?:\r\n|\r|\n)", re.IGNORECASE)
# A record starts with its number and its time stamp, and channels are numbered from after those.
_NUMBER, _STAMP = Heading(0, "sample number", kind="counter"), Heading(1, "time", kind="time")
_LEADING_FIELDS = 2
_TIME = Heading(-1, kind="time", unit="s")


def sibling(path: Path, suffix: str) -> Path | None:
    """The file beside `path` with this suffix, in any letter case."""
    name = path.with_suffix(suffix).name.casefold()
    found = [other for other in path.parent.iterdir() if other.name.casefold() == name]
    found.sort(key=lambda other: (other.stem != path.stem, other != path))
    return next(filter(Path.is_file, found), None)


def open_pair(path: Path, code_page: str | None) -> Table:
    cfg_path, dat_path = sibling(path, ".cfg"), sibling(path, ".dat")
    if cfg_path is None or dat_path is None:
        raise UserError("COMTRADE needs a .cfg and a .dat of the same name in one folder")
    if cfg_path.stat().st_size > _MAX_CFG_BYTES:
        raise UserError("the .cfg is larger than the limit of 1 MB")
    cfg, encoding = _read_config(cfg_path.read_bytes(), code_page)
    return _table(_Samples(cfg, dat_path), encoding)


def open_single(path: Path, code_page: str | None) -> Table:
    with path.open("rb") as file:
        start = file.read(_MAX_BYTES_BEFORE_SAMPLES)
    if start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):  # so its samples are text
        start = start.decode("utf-16", errors="replace").encode()
    cfg_start = cfg_end = 0
    for mark in _SECTION.finditer(start):
        section = mark[1].lower()
        if section == b"cfg":
            cfg_start = mark.end()
        elif cfg_start:
            cfg_end = cfg_end or mark.start()
            if section == b"dat":
                cfg, encoding = _read_config(start[cfg_start:cfg_end], code_page)
                first_row = len(start[: mark.end()].splitlines()) + 1
                return _table(_Samples(cfg, path, mark.end(), first_row), encoding)
    raise UserError('a .cff needs "--- file type: CFG ---" and then a DAT section; export it anew')


def _read_config(data: bytes, code_page: str | None) -> tuple[Any, Encoding]:
    encoding = find_encoding(data, code_page)
    text = data.decode(encoding.name, errors="replace").replace("\x1a", "")
    return parse_config(re.sub(r"\r*\n|\r", "\n", text).rstrip() + "\n"), encoding


def _table(samples: "_Samples", encoding: Encoding) -> Table:
    cfg = samples.cfg
    rates_hz = {rate_hz for rate_hz, _ in cfg.sample_rates}
    return Table(
        [channel_heading(index, channel) for index, channel in enumerate(cfg.analog_channels)],
        samples.read,
        clock=_TIME,
        rate_hz=(rates_hz.pop() or None) if len(rates_hz) == 1 else None,
        skew_us=SKEW_STEP_US,
        guessed_encoding=encoding.name * encoding.is_guess,
    )


@dataclass(frozen=True)
class _Samples:
    cfg: Any
    path: Path
    first_byte: int = 0
    first_row: int = 1

    def read(self, columns: Sequence[Heading]) -> Iterator[Block]:
        """The time, if it is wanted, is the last of the `columns`."""
        signals = [column for column in columns if column != _TIME]
        fields = [replace(signal, index=signal.index + _LEADING_FIELDS) for signal in signals]
        clock = Clock(self.cfg) if _TIME in columns else None
        found = 0
        for block in self._blocks(fields + [_NUMBER, _STAMP] * bool(clock)):
            values = [
                self._scaled(block.values[:, k], signal.index) for k, signal in enumerate(signals)
            ]
            if clock:
                values.append(clock.times(block.values[:, -2], block.values[:, -1]))
            found += len(block.values)
            yield block._replace(values=np.column_stack(values))
        expected = sample_ends(self.cfg)[-1]
        if abs(found - expected) > 1:  # some recorders count from 0
            raise UserError(
                f"the .dat has {found} samples but the .cfg says {expected:.0f}; copy it again"
            )

    def _scaled(self, values: Values, index: int) -> Values:
        channel, form = self.cfg.analog_channels[index], self.cfg.ft.upper()
        # In the oldest files, 99999 may lie inside a channel's range.
        if form != "ASCII" or channel.cmax <= _MISSING[form]:
            values = np.where(values == _MISSING[form], math.nan, values)
        return np.asarray(values * channel.a + channel.b)

    def _blocks(self, fields: list[Heading]) -> Iterator[Block]:
        cfg = self.cfg
        if cfg.ft.upper() != "ASCII":
            return self._binary_blocks([field.index for field in fields])
        width = _LEADING_FIELDS + cfg.analog_count + cfg.status_count
        grid = Grid(self.path, file_encoding(self.path, None), ",", self.first_row, width, width)
        # With rates in the .cfg, the stamps may be left blank.
        return replace(grid, optional_column=_STAMP.index if has_rates(cfg) else None).read(fields)

    def _binary_blocks(self, fields: list[int]) -> Iterator[Block]:
        record = np.dtype(
            [
                ("leading", "<u4", (_LEADING_FIELDS,)),
                ("analog", SAMPLE_TYPES[self.cfg.ft.upper()], (self.cfg.analog_count,)),
                ("status", "<u2", (math.ceil(self.cfg.status_count / 16),)),
            ]
        )
        size, row = self.path.stat().st_size, 1
        with self.path.open("rb") as file:
            file.seek(self.first_byte)
            while data := file.read(BLOCK_ROWS * record.itemsize):
                records = np.frombuffer(data, record, len(data) // record.itemsize)
                records = records[records["leading"][:, 0] != _CTRL_Z_PADDING]
                if not len(records):
                    return
                values = np.hstack([records["leading"], records["analog"]], dtype=np.float64)
                yield Block(values[:, fields], range(row, row + len(records)), file.tell() / size)
                row += len(records)
