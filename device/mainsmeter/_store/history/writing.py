"""Closing rows, storing them, and summing them into hours and days.

A *job* pauses after every write, and yields True if the totals must be saved first. It makes all
that a change needs beforehand, so after a MemoryError a new one simply does what is left.
"""

import os

from ..._runtime import TYPE_CHECKING, const
from .. import explain, pack, write
from . import SMALL_STEP_S, unstored
from .archive import (
	HOUR_S,
	PAGE_BYTES,
	ROWS_BYTES,
	SEGMENT_BYTES,
	WRAP,
	Row,
	Tier,
	encode,
	period_end,
)

if TYPE_CHECKING:
	from . import Recorder
	from .archive import Job, Page

_MOST_SEGMENTS = const(105)  # each is checked at a start
_LEAST_SEGMENTS = const(2)  # of a tier, so that dropping one leaves rows
# Past so many, the next few go to the hours, to reach two months.
_FAIR_SEGMENTS = const(25)
_FOR_HOURS = const(9)
_ROWS_A_STEP = const(6)
_ENOENT = const(2)


def catch_up(recorder: "Recorder") -> "Job":
	"""Store the rows that are complete, and sum them."""
	while _hold_next(recorder):
		pass
	recorder.due_s = period_end(recorder.uptime_s + recorder.shift) - recorder.shift
	era, waited_s = recorder.eras[-1], recorder.opened[0] - recorder.held[0]
	# Rows that get their date before they are stored need no era of their own.
	waiting = era[2] is None and recorder.stored_to() <= era[0] and waited_s < HOUR_S
	if recorder.held[1] and not waiting:
		yield True  # so that the rows never hold more than the saved counters
		try:
			yield from _store_held(recorder)
		except OSError as error:
			recorder.failure = explain(error)
			return
		now = recorder.uptime_s + recorder.shift
		if now >= period_end(recorder.opened[0]) and not recorder.held[1]:
			recorder.due_s = 0  # the next job goes on with a long row
	yield from _sum_up(recorder)


def finish(recorder: "Recorder") -> None:
	"""Store the open row too, with no pause; unless it waits for a date."""
	now = recorder.uptime_s + recorder.shift
	if recorder.held[1] or recorder.eras[-1][2] is not None:
		if now - recorder.opened[0] < HOUR_S and (row := recorder.open_row()):
			_hold(recorder, row.end)
		list(_store_held(recorder))


def _hold_next(recorder: "Recorder") -> bool:
	"""Hold the next complete row, if there is room. Long ones go by the hour."""
	start, now = recorder.opened[0], recorder.uptime_s + recorder.shift
	end = period_end(start, HOUR_S)
	end = end if now >= end else period_end(start)
	if now < end or start - recorder.held[0] >= HOUR_S:
		return False
	_hold(recorder, end)
	return True


def _hold(recorder: "Recorder", end: int) -> None:
	"""Close the open row at `end`. Whatever lies past that stays open."""
	whole = recorder.open_row()
	assert whole
	row, counts = whole.part(whole.start, end), recorder.counts(recorder.energy.totals)
	row.estimated = row.estimated and bool(row.seconds or any(row.figures))
	counts[0] -= whole.seconds - row.seconds
	counts[2:] = [old + wh for old, wh in zip(recorder.opened[1][2:], row.figures)]
	held, opened = (recorder.held[0], recorder.held[1] + [_packed(row)]), (end, counts)
	recorder.held, recorder.opened = held, opened
	recorder.shared = whole.estimated and whole.end - end > SMALL_STEP_S


def _store_held(recorder: "Recorder") -> "Job":
	while recorder.save_eras():
		yield False
	while recorder.held[1] and not (recorder.unsaved or recorder.store.failing):
		row, rest = next(unstored(recorder.held, None)), recorder.held[1][1:]
		end = period_end(row.start, HOUR_S)
		if row.end > end:  # since it got its date; no row may lie in two hours
			row, rest = row.part(row.start, end), [_packed(row.part(end, row.end))] + rest
		held = row.end, rest
		yield from _make_room(recorder.tiers[0], row, recorder.tiers)
		_add(recorder.tiers[0], row)
		recorder.held, recorder.failure = held, ""
		yield False


def _sum_up(recorder: "Recorder") -> "Job":
	recorder.rolling = recorder.rolling or roll_up(recorder.tiers)
	try:
		for _ in recorder.rolling:
			if recorder.due() and recorder.due_s:
				return  # the next job goes on with it
			yield False
	except OSError as error:
		recorder.failure = explain(error)
	except MemoryError:
		recorder.rolling = None
		raise
	recorder.rolling = None


def _packed(row: Row) -> bytes:
	"""A row in little memory, but for its start."""
	return pack([row.end - row.start, row.seconds, row.estimated] + row.figures)


def roll_up(tiers: "list[Tier]") -> "Job":
	"""Sum the hours and the days that are complete.

	It works from the files alone, so it makes up for whatever was left undone.
	"""
	for fine, coarse in (tiers[:2], tiers[1:]):
		period_s = coarse.period_s
		complete = fine.end - fine.end % period_s
		whole = None
		for count, row in enumerate(fine.rows(coarse.end) if coarse.end < complete else ()):
			if not (row and count % _ROWS_A_STEP):
				yield False
			if not row or row.start < coarse.end:
				continue
			if row.start >= complete:
				break
			if whole and whole.start // period_s == row.start // period_s:
				whole.add(row)
				continue
			if whole:
				yield from append(whole, coarse, tiers)
			whole = row
		if whole:
			yield from append(whole, coarse, tiers)


def append(row: Row, tier: Tier, tiers: "list[Tier]") -> "Job":
	yield from _make_room(tier, row, tiers)
	_add(tier, row)
	yield False


def _make_room(tier: Tier, row: Row, tiers: "list[Tier]") -> "Job":
	"""Move the open page to a segment if `row` does not fit it."""
	start, end, packed = tier.page
	if len(packed) + len(_pack(tier, row)) <= ROWS_BYTES:
		return
	try:
		size = os.stat(tier.stem + str(tier.segments[-1]))[6]
	except (OSError, IndexError):
		size = SEGMENT_BYTES
	fresh = size >= SEGMENT_BYTES or size % PAGE_BYTES
	if fresh:
		excess = len(tier.segments) + 1 - _most_segments(tier, tiers)
		coarser = tiers[tiers.index(tier) + 1 :]
		yield False
		# At most two go, so that a flash that is full for a moment costs few rows.
		for _ in range(min(2, excess)):
			if coarser and not tier.in_bulk and coarser[0].end < tier.segments[1]:
				break  # its rows are not summed yet, as after a long want of memory
			_drop_oldest(tier)
			yield False
	segments, data = tier.segments, encode(tier.page)
	segment, page = start if fresh else segments[-1], (end, end, b"")
	if segment not in segments:
		segments = segments + [segment]
	data += bytes(PAGE_BYTES - len(data))
	with open(tier.stem + str(segment), "wb" if fresh else "ab") as file:
		file.write(data)
		yield False  # that erased a block, and closing the file may erase another
	tier.segments, tier.page = segments, page
	yield False


def _add(tier: Tier, row: Row) -> None:
	page = tier.page[0], row.end, tier.page[2] + _pack(tier, row)
	if not tier.in_bulk:
		write_open(tier, page)
	tier.page = page


def write_open(tier: Tier, page: "Page") -> None:
	write(tier.stem + "open", encode(page))


def _pack(tier: Tier, row: Row) -> bytes:
	count, span = len(row.figures), row.end - row.start
	while count and not row.figures[count - 1]:
		count -= 1
	unmeasured = span - row.seconds + WRAP * row.estimated
	times = [row.start - tier.end, (tier.period_s - span) % WRAP, unmeasured]
	return pack(([2 * count + 1] + times if any(times) else [2 * count]) + row.figures[:count])


def _most_segments(tier: Tier, tiers: "list[Tier]") -> int:
	"""Half of the spare flash, or more for hours. Counting is slow."""
	facts = os.statvfs(tier.stem.rsplit("/", 2)[0] or "/")
	block_bytes, blocks, free = facts[1], facts[2], facts[4]
	# A full littlefs can wrap below 0.
	room = free * block_bytes // SEGMENT_BYTES + tier.miscounted if 0 <= free <= blocks else 0
	room += sum(len(each.segments) for each in tiers)
	count = max(room // 2, min(room - _FAIR_SEGMENTS, _FAIR_SEGMENTS + _FOR_HOURS))
	count = min(_MOST_SEGMENTS, count)
	for_hours = min(_FOR_HOURS, max(0, count - _FAIR_SEGMENTS))
	own = (count - for_hours) * tier.share // 100
	return max(_LEAST_SEGMENTS, own + for_hours * (tier.period_s == HOUR_S))


def _drop_oldest(tier: Tier) -> None:
	path, rest = tier.stem + str(tier.segments[0]), tier.segments[1:]
	try:
		os.remove(path)
	except OSError as error:
		if error.errno != _ENOENT:
			tier.segments = rest  # or it would stand in the way for ever
			raise
	tier.segments = rest
	if path == tier.damaged:
		tier.damaged = ""
