"""Storing a made-up past in one go, for the demo."""

from ..._metering.totals import Counter, Energy, Totals
from ..._runtime import TYPE_CHECKING, clock
from .. import Store
from . import Recorder
from .archive import Row
from .writing import append, roll_up, write_open

if TYPE_CHECKING:
	from ..._config.settings import Settings


def store_past(settings: "Settings", edges: "list[int]", figures: "list[list[int]]") -> None:
	"""`edges` are the Unix times between the rows, and `figures` are those of each row."""
	store, unix_s = Store(), clock.now()
	try:
		clock.set_time(edges[0])
		recorder = Recorder(settings, Energy(settings, None), store)
	finally:
		clock.set_time(unix_s)
	while recorder.save_eras():
		pass
	tiers, offset = recorder.tiers, recorder.eras[-1][2] or 0
	for tier in tiers:
		tier.in_bulk = True
	whole = Row(0, 0, 0, [])
	for start, end, each in zip(edges, edges[1:], figures):
		row = Row(start - offset, end - offset, end - start, each)
		list(append(row, tiers[0], tiers))
		whole.add(row)
		if end % 86_400 == 0 or end == edges[-1]:
			list(roll_up(tiers))
	for tier in tiers:
		write_open(tier, tier.page)

	count = len(whole.figures) // 2
	counters = [Counter(*pair) for pair in zip(whole.figures[:count], whole.figures[count:])]
	sums = dict(zip(settings.sum_names, counters[1 + len(settings.names) :]))
	store.save(Totals(counters[0], dict(zip(settings.names, counters[1:])), sums), {})
