"""Counting as other utilities do: `netting_wh` and `net_phases`. Loaded only if one is changed.

A counter's `rest` is still all its flow that is not yet a whole Wh, so it is stored as ever. Part
of that may be netted already, and waits only for a whole Wh. That part is kept here, by its way.
A restart nets it again, which costs under 1 Wh each way.
"""

from .._runtime import TYPE_CHECKING, const
from .totals import UNITS_PER_WH, Energy

if TYPE_CHECKING:
	from .totals import Totals

_SECOND_MS = const(950)  # a batch may end a cycle or two short of one


class NettingEnergy(Energy):
	_netted_ms = 0  # the `measured_ms` at which flow was last netted

	def go_on_from(self, totals: "Totals") -> None:
		netted = [(0, 0)] * len(self.missing_ms)  # by column: units of import, and of export
		super().go_on_from(totals)
		self._netted = netted

	def pay(self) -> None:
		owed, counters = self.owed, self.counters
		for k in range(len(owed)):
			counters[k].rest, owed[k] = counters[k].rest + owed[k], 0
		packet = round(self.settings["netting_wh"] * UNITS_PER_WH)
		if packet or self.measured_ms - self._netted_ms >= _SECOND_MS:
			apart = 0 if self.settings["net_phases"] else self.settings.total.parts
			for k in range(1 if apart else 0, len(counters)):
				self._net(k, packet or 1, apart << 1 >> k & 1)
			if apart:
				counters[0].rest = self.settings.total.of([each.rest for each in counters[1:]])
			self._netted_ms = self.measured_ms

	def _net(self, k: int, packet: int, billed_apart: int) -> None:
		"""Give a column's whole packets their way. If it is billed apart, the total gains too."""
		counter, total, (inwards, outwards) = self.counters[k], self.counters[0], self._netted[k]
		flow = counter.rest - inwards + outwards
		imported, inwards = divmod(inwards + max(0, flow) // packet * packet, UNITS_PER_WH)
		exported, outwards = divmod(outwards + max(0, -flow) // packet * packet, UNITS_PER_WH)
		# All is made first, so that a MemoryError changes nothing.
		netted, rest = (inwards, outwards), counter.rest - (imported - exported) * UNITS_PER_WH
		own = counter.import_wh + imported, counter.export_wh + exported
		if billed_apart:
			total.import_wh, total.export_wh = (
				total.import_wh + imported,
				total.export_wh + exported,
			)
		counter.import_wh, counter.export_wh = own
		counter.rest, self._netted[k] = rest, netted
