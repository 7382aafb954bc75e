"""Several files as the columns of one table, as scopes that save one channel a file give them."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from mainsmeter_tools.errors import UserError

from .headings import Heading
from .table import Block, Table, naming

_SAME_TIME_S = 2e-6  # under 0.05 degrees of the mains
_CURE = "give the files of one capture"


def join(paths: Sequence[Path], tables: Sequence[Table], check_times: bool) -> Table:
    """Its columns are the files' signals, numbered in order, without their times."""
    files = list(map(_File, paths, tables))
    for file in files[1:]:
        _check_alike(files[0], file, check_times)
    places = [(file, heading) for file in files for heading in file.signals()]
    names = [heading.text or heading.name.upper() for _, heading in places]
    headings = [
        replace(
            heading,
            index=index,
            text=name if name and names.count(name) == 1 else f"{file.path.stem} {name}".strip(),
            file=file.path.name,
        )
        for index, ((file, heading), name) in enumerate(zip(places, names, strict=True))
    ]
    # Times say more than sample numbers, and those more than nothing.
    keeper = max(files, key=lambda file: (file.has_times, file.table.clock is not None))
    clock = keeper.table.clock
    return replace(
        keeper.table,
        headings=headings,
        read=_Reader(files, places, keeper).read,
        clock=replace(clock, index=-1) if clock else None,
        rate_hz=next(filter(None, (file.fixed_rate_hz for file in files)), None),
        notes=[f"{file.path.name}: {note}" for file in files for note in file.table.notes],
        unread={
            file.path.name: f"in {file.path.name}, {cause}"
            for file in files
            for cause in file.table.unread.values()
        },
    )


@dataclass(frozen=True, eq=False)
class _File:
    path: Path
    table: Table

    @property
    def has_times(self) -> bool:
        return self.table.clock is not None and self.table.clock.kind == "time"

    @property
    def fixed_rate_hz(self) -> float | None:
        """A rate that the times in any other file must agree with."""
        return self.table.rate_hz or (None if self.has_times else self.table.title_rate_hz)

    def signals(self) -> list[Heading]:
        return [heading for heading in self.table.headings if not heading.is_clock]

    def blocks(self, columns: list[Heading]) -> Iterator[Block]:
        with naming(self.path):
            yield from self.table.read(columns)


def _check_alike(first: _File, other: _File, check_times: bool) -> None:
    ours, theirs = first.table, other.table
    if (ours.count_bits, ours.skew_us) != (theirs.count_bits, theirs.skew_us):
        raise UserError(f"the files differ in their format, units=, bits= or skew_us=; {_CURE}")
    if not check_times:
        return
    our_hz, their_hz = first.fixed_rate_hz, other.fixed_rate_hz
    if our_hz and their_hz and not math.isclose(our_hz, their_hz, rel_tol=1e-6):
        raise _disagree(
            f"{first.path.name} is at {our_hz:g} Hz and {other.path.name} at {their_hz:g} Hz"
        )
    our_s, their_s = ours.title_start_s, theirs.title_start_s
    if our_s is not None and their_s is not None and abs(our_s - their_s) > _SAME_TIME_S:
        raise _disagree(
            f"{first.path.name} is from {our_s:g} s and {other.path.name} from {their_s:g} s"
        )


def _disagree(how: str) -> UserError:
    return UserError(f"the files' times disagree: {how}; {_CURE}")


@dataclass(frozen=True)
class _Reader:
    files: list[_File]
    places: list[tuple[_File, Heading]]  # where each joined column comes from
    keeper: _File  # the file whose clock is the table's

    def read(self, columns: Sequence[Heading]) -> Iterator[Block]:
        timed = columns[-1].is_clock
        chosen = [self.places[column.index] for column in columns if not column.is_clock]
        wanted = {file: [h for owner, h in chosen if owner is file] for file in self.files}
        for file in self.files:
            if timed and file.table.clock and (wanted[file] or file is self.keeper):
                wanted[file].append(file.table.clock)
        if timed and self.keeper.table.clock:
            chosen.append((self.keeper, self.keeper.table.clock))
        streams = {file: file.blocks(headings) for file, headings in wanted.items() if headings}
        for blocks in _in_step(streams):
            if timed:
                self._compare_times(blocks)
            values = [blocks[file].values[:, wanted[file].index(h)] for file, h in chosen]
            yield blocks[chosen[-1][0]]._replace(values=np.column_stack(values))

    def _compare_times(self, blocks: dict[_File, Block]) -> None:
        times = {
            file: block.values[:, -1] * file.table.clock.factor
            for file, block in blocks.items()
            if file.has_times and file.table.clock
        }
        for file, theirs in times.items():
            ours = times[self.keeper]
            if (apart := np.abs(ours - theirs) > _SAME_TIME_S).any():
                at = int(apart.argmax())
                raise _disagree(
                    f"row {blocks[file].rows[at]} of {file.path.name} is at {theirs[at]:.9g} s, "
                    f"where {self.keeper.path.name} is at {ours[at]:.9g} s"
                )


def _in_step(streams: dict[_File, Iterator[Block]]) -> Iterator[dict[_File, Block]]:
    """The files' blocks, cut to the same rows."""
    held: dict[_File, Block] = {}
    done = 0
    while True:
        for file, stream in streams.items():
            if file not in held and (block := next(stream, None)):
                held[file] = block
        if len(held) < len(streams):
            break
        count = min(len(block.rows) for block in held.values())
        yield {file: _part(block, slice(count)) for file, block in held.items()}
        held = {f: _part(b, slice(count, None)) for f, b in held.items() if len(b.rows) > count}
        done += count
    if held:
        short = next(file for file in streams if file not in held)
        raise _disagree(f"{short.path.name} ends after {done} samples, before the others")


def _part(block: Block, rows: slice) -> Block:
    return Block(block.values[rows], block.rows[rows], block.done)
