"""Opening the history at the start, and beginning an era when its rows change their meaning.

A new era begins when rows are stored with no date, when the date is found again or steps, and when
the names change. The list is kept in two files alike, each a sealed record.

A date that does not fit the rows is *doubted* until it is given again. One that was taken can be
*taken back*: its rows become undated once more, and then get the better date.
"""

import os
from binascii import a2b_base64

from ..._runtime import TYPE_CHECKING, clock, const, unload
from .. import Later, explain, seal, unpack, unseal
from . import DRIFT, SMALL_STEP_S
from .archive import HOUR_S, PAGE_BYTES, SLOT_S, Row, Tier, page_at, period_end

if TYPE_CHECKING:
	from ..._runtime import Any
	from . import Recorder

	Names = list[list[str]]  # those of the currents, and those of the sums
	# start, end, offset, sure, names: the rows from `start` to `end`, though the newest era's `end`
	# means nothing. `offset` turns meter time into Unix time, and is None until the date is known.
	# The dates of rows before `sure` are guessed.
	Era = tuple[int, int, int | None, int, Names]

_VERSION = const(2)
_DAY_S = const(86_400)
_MOST_ERAS = const(110)  # format 1 could have 100
_FAR_S = const(400 * 86_400)  # after the newest row
_LIKELY = 1_767_225_600, 2_051_222_400  # 2026 to 2034: where there is no row to go by
_LONGEST_GAP_S = const(40 * 86_400)  # longer ones are left out of meter time, to keep it small
_FOLDER = const(0x4000)
_MOST_FOLDERS = const(20)
_ENOENT = const(2)
# Name, period and share. With 25 segments in all, these hold a week, three months and two years
# of four currents.
_TIERS = const((("minutes", 300, 32), ("hours", 3600, 44), ("days", 86_400, 24)))


def resume(recorder: "Recorder", notes: "dict[str, Any]", was: "dict[str, str]") -> None:
	"""Give a new recorder what is in flash. The `notes` are those of the last save."""
	try:
		eras = _load(recorder, {old: new for new, old in was.items()})
	except Later:
		recorder.problem = "history is not being kept: it is from a later mainsmeter; upgrade again"
		eras = None
	_find_tiers(recorder, eras is not None)
	if eras is None:
		return
	if recorder.stored_to() and not eras:  # rows that nothing explains
		recorder.problem = (
			"the history was damaged and has begun anew; restore a backup if you have one"
		)
	left = _recover(recorder, notes, eras) if "row" in notes else None

	start = recorder.stored_to()
	_end_last(eras, start)
	if eras and eras[-1][2] is None:  # nobody knows how long the meter was off
		eras[-1] = eras[-1][:3] + (start, eras[-1][4])
	if not eras or eras[-1][4] != recorder.names:
		start = period_end(start, _DAY_S)  # so that no row has two sets of names
		eras.append((start, start, None, 0, recorder.names))
	elif eras[-1][2] is not None:
		eras.append((start, start, None, 0, recorder.names))
	if left:
		_carry(recorder, left)
	_adopt(recorder, eras, start, recorder.movable)
	if (unix_s := clock.now()) is not None:
		weigh(recorder, unix_s)


def weigh(recorder: "Recorder", unix_s: int) -> bool:
	"""Take a date that the rows lack, or that differs from theirs; or doubt it. Says which."""
	eras, uptime_s, end = recorder.eras[:], recorder.uptime_s, recorder.stored_to()
	running, started_s = eras[-1][2] is not None, unix_s - uptime_s
	start_s = started_s - recorder.shift + recorder.held[0]  # of the rows that are not stored
	doubted, near_s = recorder.doubted, SMALL_STEP_S + uptime_s // DRIFT
	repeated = doubted is not None and abs(started_s - doubted) <= near_s
	_end_last(eras, end)
	if running or (_misfit(eras, start_s) and any(era[2] is not None for era in eras)):
		eras, better = _reconsider(recorder, eras, start_s)
		if not (repeated or better):
			recorder.doubted = started_s
			return False
	dated = [era for era in eras if era[2] is not None]
	undated = eras[len(dated) :]
	start = _date(eras, end, start_s, recorder.names)
	movable = [dated[-1][1] if dated else 0, undated[0][0] if undated else start]
	_adopt(recorder, eras, start, movable)
	recorder.doubted = None
	recorder.dated_s = recorder.agreed_s = uptime_s
	return True


def settle(recorder: "Recorder") -> bool:
	"""The date in use has proved itself."""
	_adopt(recorder, recorder.eras, recorder.held[0], [])
	return True


def _reconsider(recorder: "Recorder", eras: "list[Era]", start_s: int) -> "tuple[list[Era], bool]":
	"""The eras to go on from, if a new date is taken; and whether it is likelier than the old.

	The old one is taken back if it can be, unless it is the likelier.
	"""
	if not recorder.movable:
		return eras, False
	offset = recorder.eras[-1][2]
	undone, was_s = _taken_back(eras, recorder.movable, offset is not None)
	if was_s is None:  # no row is stored under the old date
		if offset is None:
			return eras, False
		was_s = recorder.held[0] + offset
	better_s = _misfit(undone, was_s) - _misfit(undone, start_s)
	return undone if better_s >= 0 else eras, better_s > 0


def _misfit(eras: "list[Era]", start_s: int) -> int:
	"""0 if this is a likely date for the next row; else how far it is from the earliest such."""
	undated_s, (least, most) = 0, _LIKELY
	for start, end, offset, _, _ in eras:
		undated_s = undated_s + end - start if offset is None else 0
		if offset is not None:
			least, most = end + offset, end + offset + _FAR_S
	start_s -= undated_s
	least -= SMALL_STEP_S + undated_s // DRIFT
	return 0 if least <= start_s <= most else abs(start_s - least)


def _taken_back(
	eras: "list[Era]", movable: "list[int]", running: bool
) -> "tuple[list[Era], int | None]":
	"""The eras with no date for the `movable` rows; and the date at which those ended, if any.

	Unless those rows are of the `running` meter, any date that they get is a guess.
	"""
	undone: list[Era] = []
	(before, time), end_s = movable, None
	for start, end, offset, sure, names in eras:
		if start < before:
			undone.append((start, min(end, before), offset, sure, names))
		if end > time:
			undone.append((max(start, time), end, None, sure if running else end, names))
			if offset is not None:
				end_s = end + offset
			elif end_s is not None:
				end_s += end - start
	return undone, end_s


def _date(eras: "list[Era]", end: int, unix_s: int, names: "Names") -> int:
	"""Go on at a known time, with rows stored up to `end`. Returns the meter time."""
	# Lay the undated eras end to end before now, as if the meter had never been off.
	at, before_s = len(eras) - 1, unix_s
	while at >= 0 and eras[at][2] is None:
		first, last, _, sure, theirs = eras[at]
		eras[at] = first, last, before_s - last, sure, theirs
		at, before_s = at - 1, before_s - (last - first)
	# If it can, meter time stays in step with the last era, or else with the last that had a date.
	# A day's rows then stay together.
	for _, _, offset, _, _ in eras[-1:] + eras[at : at + 1] if eras else ():
		ahead_s = unix_s - (offset or 0) - end
		in_step = (offset or 0) % _DAY_S == 0 and -SMALL_STEP_S <= ahead_s <= _LONGEST_GAP_S
		if in_step and eras[-1][4] == names:
			start = end + max(0, ahead_s)
			if offset != eras[-1][2]:
				eras.append((start, start, offset, 0, names))
			return start
	start = period_end(end, _DAY_S) + unix_s % _DAY_S
	eras.append((start, start, unix_s - start, 0, names))
	return start


def _end_last(eras: "list[Era]", end: int) -> None:
	"""With rows stored up to `end`. Eras that have none go."""
	while eras and eras[-1][0] >= end:
		eras.pop()
	if eras:
		eras[-1] = (eras[-1][0], end) + eras[-1][2:]


def _adopt(recorder: "Recorder", eras: "list[Era]", start: int, movable: "list[int]") -> None:
	"""Go on with these eras. The rows that are not stored move, to begin at `start`."""
	oldest = min([tier.start for tier in recorder.tiers])  # eras that end before it have no rows
	eras = [era for era in eras[:-1] if era[1] > oldest] + eras[-1:]
	while len(eras) > _MOST_ERAS:
		_join_two(eras)
	names: list[Names] = []
	for era in eras:
		if era[4] not in names:
			names.append(era[4])
	listed = [era[:4] + (names.index(era[4]),) for era in eras]
	record = seal({"version": _VERSION, "names": names, "eras": listed, "movable": movable})
	unsaved, move_s = [(path, record) for path in _paths(recorder)], start - recorder.held[0]
	held, opened = (start, recorder.held[1]), (recorder.opened[0] + move_s, recorder.opened[1])
	recorder.shift += move_s
	recorder.held, recorder.opened = held, opened
	recorder.eras, recorder.unsaved, recorder.movable = eras, unsaved, movable


def _join_two(eras: "list[Era]") -> None:
	"""Have the era that this moves least go by the next one's date, as a guess."""
	costs = [
		((one[1] - one[0]) * (1 + abs(one[2] - two[2])), k)
		for k, (one, two) in enumerate(zip(eras[:-2], eras[1:-1]))
		if one[2] is not None and two[2] is not None and one[4] == two[4]
	]
	k = min(costs)[1] if costs else 0  # with other names in each, the oldest has to go
	first = eras.pop(k)[0]
	if costs:
		start, end, offset, sure, names = eras[k]
		eras[k] = first, end, offset, max(sure, start), names


def _paths(recorder: "Recorder") -> "list[str]":
	return [recorder.folder + "/eras-a", recorder.folder + "/eras-b"]


def _load(recorder: "Recorder", renamed: "dict[str, str]") -> "list[Era]":
	"""The first copy is written first, so it counts if it is sound."""
	eras: list[Era] = []
	for path in _paths(recorder):
		try:
			with open(path, "rb") as file:
				record = file.readline() + file.readline()
			if not record.strip():
				continue  # the power failed as it was made
			stored = unseal(record, _VERSION)
			names = [
				[[renamed.get(name, name) for name in kind] for kind in each]
				for each in stored["names"]
			]
			# The config's names in place of their copies, to spare the heap.
			names = [recorder.names if each == recorder.names else each for each in names]
			if not eras:
				eras = [tuple(era[:4]) + (names[era[4]],) for era in stored["eras"]]
				recorder.movable = stored.get("movable", [])
		except (OSError, ValueError, KeyError, TypeError) as error:
			if getattr(error, "errno", None) != _ENOENT:
				recorder.remark = "%s was damaged; its copy was used, and nothing is lost" % path
	return eras


def _find_tiers(recorder: "Recorder", may_write: bool) -> None:
	try:
		files = os.listdir(recorder.folder)
	except OSError:
		files = []
	# MicroPython's statvfs counts the two blocks of each folder twice. A computer's does not.
	miscounted = 2 * _count_folders() if recorder.store.folder == "/" else 0
	for name, period_s, share in _TIERS:
		tier = Tier("%s/%s-" % (recorder.folder, name), period_s, share, miscounted)
		names = [file[len(name) + 1 :] for file in files if file.startswith(name + "-")]
		_scan(tier, names)
		while may_write and (path := tier.damaged) and _mend(path):
			recorder.remark = "a bit of %s was damaged, and is mended; nothing is lost" % path
			tier.damaged = ""
			_scan(tier, names)
		recorder.tiers.append(tier)


def _count_folders() -> int:
	"""Up to a few more than the meter's own, since others may be on a card."""
	folders = [""]
	for folder in folders:
		for entry in getattr(os, "ilistdir", lambda _: ())(folder or "/"):
			if entry[1] == _FOLDER and len(folders) <= _MOST_FOLDERS:
				folders.append(folder + "/" + entry[0])
	return len(folders) - 1


def _scan(tier: Tier, names: "list[str]") -> None:
	"""Find a tier's segments and its open page, and any damage. `names` lack its stem."""
	tier.segments = sorted([int(name) for name in names if name.isdigit()])
	end = 0
	for segment in tier.segments:
		for page in tier.read(segment):
			if page[0] > end > 0:
				tier.damaged = tier.damaged or tier.stem + str(segment)
			end = page[1]
	tier.page = end, end, b""
	for page in tier.read("open"):
		if page[1] > end:
			tier.page = page


def _mend(path: str) -> bool:
	"""Put right a page of this file in which one bit has flipped. Says if it found one."""
	from ..load import mend

	unload("mainsmeter._store.load")
	for at in range(0, 8 * PAGE_BYTES, PAGE_BYTES):
		try:
			size, page = page_at(path, at)
			if size and not page:
				with open(path, "r+b") as file:
					file.seek(at)
					data = file.read(size)
					end = len(data.rstrip(b"\0"))  # its length may be what is wrong
					for more in range(3):  # since a CRC can end in zeros too
						try:
							mended = mend(data[: end + more])
						except ValueError:
							continue
						file.seek(at)
						return not data.startswith(mended) and bool(file.write(mended))
				break
		except OSError:
			break
	return False


def _recover(recorder: "Recorder", notes: "dict[str, Any]", eras: "list[Era]") -> "Row | None":
	"""Store what the last save held and the rows do not. Returns any that has to wait."""
	numbers = list(unpack(a2b_base64(notes["row"])))
	era_start, start, span, seconds = numbers[:4]
	estimated = "estimated" in notes or span > SLOT_S + SMALL_STEP_S
	left, tiers = Row(start, start + span, seconds, numbers[4:], estimated), recorder.tiers
	zeros = [0] * len(left.figures)
	for row in tiers[0].rows(start):
		if row:
			left.seconds -= row.seconds
			left.figures = [max(0, a - b) for a, b in zip(left.figures, row.figures + zeros)]
	left.start = max(start, recorder.stored_to())
	if left.start >= left.end and not any(left.figures):
		return None
	left.end = max(left.end, left.start + 1)
	span = left.end - left.start
	left.seconds = max(0, min(left.seconds, span))
	# An era is not worth keeping for a moment with no date, and a start must not take long.
	if eras and eras[-1][0] == era_start and span <= _DAY_S:
		from .writing import append

		try:
			while eras[-1][2] is not None or span >= SLOT_S or left.start > era_start:
				end = period_end(left.start, HOUR_S if left.estimated else SLOT_S)
				list(append(left.part(left.start, end), tiers[0], tiers))
				if end >= left.end:
					return None
				left = left.part(end, left.end)
		except OSError as error:
			recorder.failure = explain(error)
	theirs = [era[4] for era in eras if era[0] == era_start] or [recorder.names]
	left.figures = _rearranged(left.figures, theirs[0], recorder.names)
	return left


def _rearranged(figures: "list[int]", theirs: "Names", ours: "Names") -> "list[int]":
	"""A row's figures for other names."""
	old, new = [""] + theirs[0] + theirs[1], [""] + ours[0] + ours[1]
	made = [0] * (3 * len(new))
	for at, figure in enumerate(figures[: 3 * len(old)]):
		kind, column = divmod(at, len(old))
		if old[column] in new:
			made[kind * len(new) + new.index(old[column])] += figure
	return made


def _carry(recorder: "Recorder", row: Row) -> None:
	"""Have the open row begin with this one, as if the meter had never been off."""
	counts = [row.seconds, 0] + row.figures
	recorder.opened = 0, [now - part for now, part in zip(recorder.opened[1], counts)]
	recorder.shift, recorder.shared = row.end - row.start, True
