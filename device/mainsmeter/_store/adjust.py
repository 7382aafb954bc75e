"""Making the counters jump: to figures that the user gives, or on from a broker's copy."""

from .._metering.totals import UNITS_PER_WH, Counter, Totals
from .._runtime import TYPE_CHECKING, MeterError

if TYPE_CHECKING:
	from collections.abc import Iterator

	from .._runtime import Any
	from .ledger import Ledger

_MOST_WH = 10**15
_MOST_REST_WH = 200  # fifteen currents that are billed apart, at the largest `netting_wh`
_FROM_0 = ("none", "damaged")  # doubts
_KEPT = (
	"the broker's copy had higher totals (%d Wh import, %d export), and is kept at %s; to go on "
	"from it, save it in a file for mainsmeter restore, or use meter.set_energy"
)


def set_energy(ledger: "Ledger", name: "str | None", import_wh: "Any", export_wh: "Any") -> None:
	"""A figure of None is left as it is. If this raises, nothing has changed."""
	if ledger.closed:
		raise MeterError("this meter is stopped; use meter = mainsmeter.start()")
	if import_wh is None and export_wh is None:
		raise MeterError("set_energy: give import_wh, export_wh or both")
	totals = ledger.energy.totals.copy()
	counter = _find(ledger, totals, name)
	if import_wh is not None:
		counter.import_wh = _whole(import_wh, "import_wh")
	if export_wh is not None:
		counter.export_wh = _whole(export_wh, "export_wh")
	counter.rest = 0
	# If this ends a wait for the broker, its copy is overruled as well.
	asked = bool(ledger.asked or ledger.doubt or _gains(ledger.saved, totals))
	if not _jump(ledger, totals, asked) and ledger.store:
		raise MeterError("the counter is unchanged, since " + ledger.store.problem)
	if ledger.began:
		ledger.began = ledger.saved


def carry_on(
	ledger: "Ledger", copy: "Totals | None", own_chip: bool = False, kept_at: str = ""
) -> bool:
	"""Settle any doubt with the broker's copy of the totals, or with None if it has none.

	What is taken of it is added to all that has been counted since. Returns True if it has a figure
	that the meter still lacks, so that it must be kept.
	"""
	began, doubt, store = ledger.began, ledger.doubt, ledger.store
	totals = ledger.energy.totals.copy()
	# On the chip that made the copy, totals that are simply missing were deleted on purpose.
	wanted = not own_chip if doubt == "none" else doubt or (own_chip and not ledger.asked)
	taken = lacking = False
	if copy:
		copy.follow(ledger.settings)
		taken = bool(wanted and began) and _take(copy, totals, None if doubt in _FROM_0 else began)
		lacking = _gains(copy, totals)
	if not (began and store):
		return lacking
	unasked = lacking and not ledger.asked
	if (doubt or taken) and not _jump(ledger, totals, lacking):
		raise MeterError("no energy is sent, since " + store.problem)
	ledger.asked, ledger.began = lacking, None
	if copy and unasked:
		store.problem = store.remark = _KEPT % (copy.total.import_wh, copy.total.export_wh, kept_at)
	elif copy and doubt and store.remark:
		store.problem = store.remark = (
			"the totals were damaged and go on from the broker's copy; their files are now .damaged"
		)
	return lacking


def _take(copy: "Totals", totals: "Totals", began: "Totals | None") -> bool:
	"""Add what the copy has over the totals as they `began`, if not at 0. Says if that is any."""
	if began is None:
		for name in copy.channels:
			totals.channels.setdefault(name, Counter())
		for name in copy.sums:
			totals.sums.setdefault(name, Counter())
		for copied, own in _pairs(copy, totals):
			own.add(copied)
		return True
	# No other counter is taken, since it may be one of these under a later name.
	before = totals.copy()
	for (copied, own), (_, first) in zip(_pairs(copy, totals), _pairs(copy, began)):
		own.import_wh += max(0, copied.import_wh - first.import_wh)
		own.export_wh += max(0, copied.export_wh - first.export_wh)
	return _gains(totals, before)


def _pairs(totals: "Totals", others: "Totals") -> "Iterator[tuple[Counter, Counter]]":
	"""Each counter, and the one of its name among the `others`, or else a spare at 0."""
	yield totals.total, others.total
	for own, theirs in ((totals.channels, others.channels), (totals.sums, others.sums)):
		for name in own:
			yield own[name], theirs.get(name) or Counter()


def _gains(totals: "Totals", others: "Totals") -> bool:
	"""Whether any figure is higher than among the `others`."""
	return any(
		own.import_wh > theirs.import_wh or own.export_wh > theirs.export_wh
		for own, theirs in _pairs(totals, others)
	)


def _jump(ledger: "Ledger", totals: "Totals", asked: bool) -> bool:
	"""Count on from `totals`, if they can be saved."""
	energy, recorder = ledger.energy, ledger.recorder
	before, standing = energy.totals, (ledger.doubt, ledger.asked)
	if recorder:  # a jump is no flow of energy, so the open row must not gain it
		opened = start, counts = recorder.opened
		moves = zip(counts, recorder.counts(before), recorder.counts(totals))
		recorder.opened = start, [count + new - old for count, old, new in moves]
	saved = False
	try:
		energy.go_on_from(totals)
		ledger.doubt, ledger.asked = "", asked
		saved = ledger.save(0)
	finally:
		if not saved:
			if recorder:
				recorder.opened = opened
			ledger.doubt, ledger.asked = standing
			energy.go_on_from(before)
	if saved:
		ledger.save(0)  # in both files, so that damage to one cannot undo it
	return saved


def _find(ledger: "Ledger", totals: "Totals", name: "str | None") -> Counter:
	settings = ledger.settings
	if name is None:
		return totals.total
	if name in settings.names:
		return totals.channels[name]
	if name in settings.sum_names:
		return totals.sums[name]
	known = ", ".join(settings.names + settings.sum_names)
	raise MeterError("no current or sum is named %s; use %s, or None for the total" % (name, known))


def _whole(wh: "Any", key: str) -> int:
	if type(wh) not in (int, float) or not 0 <= wh <= _MOST_WH or wh != int(wh):
		raise MeterError("%s: must be a whole number of Wh, from 0 to 10**15" % key)
	return int(wh)


def from_copy(stored: "dict[str, Any]") -> Totals:
	"""The totals in the JSON of a broker's copy. Anything else in it raises."""

	def counters(key: str) -> "dict[str, Counter]":
		return {name: _as_counter(figures) for name, figures in stored[key].items()}

	return Totals(_as_counter(stored["total"]), counters("channels"), counters("sums"))


def _as_counter(figures: "Any") -> Counter:
	import_wh, export_wh, rest = figures
	whole = all(type(figure) is int for figure in figures)
	if not (whole and 0 <= import_wh < 10 * _MOST_WH and 0 <= export_wh < 10 * _MOST_WH):
		raise ValueError
	if abs(rest) >= _MOST_REST_WH * UNITS_PER_WH:
		raise ValueError
	return Counter(import_wh, export_wh, rest)
