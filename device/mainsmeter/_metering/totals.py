"""Energy counters. They are integers, so they neither stall nor overflow."""

from .._runtime import TYPE_CHECKING, const

if TYPE_CHECKING:
	from collections.abc import Iterator

	from .._config.settings import Settings
	from .._runtime import Any

UNITS_PER_WH = const(100_000_000)
_UNITS_PER_JOULE = UNITS_PER_WH / 3600


class Counter:
	"""`rest` is net flow, in UNITS_PER_WH, that becomes import or export only on reaching 1 Wh.

	That lets noise, and a solar diverter's bursts, cancel out.
	"""

	def __init__(self, import_wh: int = 0, export_wh: int = 0, rest: int = 0) -> None:
		self.import_wh = import_wh
		self.export_wh = export_wh
		self.rest = rest

	def flow(self, units: int) -> None:
		rest = self.rest + units
		if -UNITS_PER_WH < rest < UNITS_PER_WH:
			self.rest = rest
			return
		imported, exported = max(0, rest) // UNITS_PER_WH, max(0, -rest) // UNITS_PER_WH
		rest -= (imported - exported) * UNITS_PER_WH
		# In one statement, so that neither Ctrl-C, a callback nor a MemoryError can come between.
		self.import_wh, self.export_wh, self.rest = (
			self.import_wh + imported, self.export_wh + exported, rest,
		)  # fmt: skip

	def add(self, more: "Counter") -> None:
		self.import_wh += more.import_wh
		self.export_wh += more.export_wh
		self.flow(more.rest)

	def copy(self) -> "Counter":
		return Counter(self.import_wh, self.export_wh, self.rest)

	def moved_from(self, earlier: "Counter", least: int) -> bool:
		same_wh = self.import_wh == earlier.import_wh and self.export_wh == earlier.export_wh
		return not same_wh or abs(self.rest - earlier.rest) >= least

	def as_list(self) -> "list[int]":
		return [self.import_wh, self.export_wh, self.rest]

	def report(self, name: str = "") -> "dict[str, Any]":
		imported, exported = self.import_wh, self.export_wh
		net_wh = imported - exported + self.rest / UNITS_PER_WH
		if name:  # written out, since a dict that grows leaves garbage
			return {"import_wh": imported, "export_wh": exported, "net_wh": net_wh, "name": name}
		return {"import_wh": imported, "export_wh": exported, "net_wh": net_wh}


class Totals:
	"""The counters of the grid connection, and of the currents and the sums by name."""

	def __init__(
		self, total: Counter, channels: "dict[str, Counter]", sums: "dict[str, Counter]"
	) -> None:
		self.total = total
		self.channels = channels
		self.sums = sums

	def copy(self) -> "Totals":
		return Totals(self.total.copy(), _copies(self.channels), _copies(self.sums))

	def follow(self, settings: "Settings") -> None:
		"""Give each circuit the counter that it had as a current or a sum, or as its `was`."""
		for names, own, other in (
			(settings.names, self.channels, self.sums),
			(settings.sum_names, self.sums, self.channels),
		):
			for name in names:
				counter = own.pop(name, None)  # so that the heap holds the name once
				if counter and name in other:  # releases up to 0.4 counted the two apart
					other[name + " (earlier)"] = other.pop(name)
				own[name] = counter = counter or other.pop(name, None) or Counter()
				for kind in (own, other):
					if earlier := kind.pop(settings.was.get(name, ""), None):
						counter.add(earlier)

	def in_order(self, currents: "list[str]", sums: "list[str]") -> "list[Counter]":
		"""The total's counter, and then those of these names."""
		found = [self.total]
		for name in currents:
			found.append(self.channels[name])
		for name in sums:
			found.append(self.sums[name])
		return found

	def any_wh(self) -> bool:
		for counter in [self.total] + list(self.channels.values()):
			if counter.import_wh or counter.export_wh:
				return True
		return False

	def moved_from(self, earlier: "Totals", least: int) -> bool:
		"""Whether any counter differs from an earlier copy's by a whole Wh, or `least` units."""
		for now, then in ((self.channels, earlier.channels), (self.sums, earlier.sums)):
			for name in now:
				if now[name].moved_from(then.get(name) or Counter(), least):
					return True
		return self.total.moved_from(earlier.total, least)

	def report(self, settings: "Settings") -> "dict[str, Any]":
		"""In the form that `meter.energy()` gives."""
		return {
			"total": self.total.report(),
			"channels": list(named_reports(self.channels, settings.names)),
			"sums": list(named_reports(self.sums, settings.sum_names)),
		}


def named_reports(counters: "dict[str, Counter]", names: "list[str]") -> "Iterator[dict[str, Any]]":
	for name in names:
		yield counters[name].report(name)


def _copies(counters: "dict[str, Counter]") -> "dict[str, Counter]":
	return {name: counter.copy() for name, counter in counters.items()}


class Energy:
	"""Counts on in `totals`. Counters of names that are no longer configured are kept.

	Its lists have a *column* for the total, and then for each current and each sum.
	"""

	def __init__(self, settings: "Settings", totals: "Totals | None") -> None:
		self.settings = settings
		self.measured_ms = 0  # how much of the time since the start is counted
		self.guessed_ms = 0  # of that, with no samples or an assumed voltage
		self.missing_ms = [0] * (1 + len(settings.names) + len(settings.sums))  # of that, by column
		self.owed: list[int] = []  # the flows that have yet to reach their counters
		self.go_on_from(totals or Totals(Counter(), {}, {}))

	def go_on_from(self, totals: Totals) -> None:
		totals.follow(self.settings)
		self.counters = totals.in_order(self.settings.names, self.settings.sum_names)
		self.totals = totals

	def flows(self, joules: "list[float]") -> "list[int]":
		"""From each current's energy, the units for each column."""
		units = [round(each * _UNITS_PER_JOULE) for each in joules]
		flows = [self.settings.total.of(units)] + units
		for circuit in self.settings.sums:
			flows.append(circuit.of(units))
		return flows

	def missing(self, currents: int, ms: int) -> "list[int]":
		"""`missing_ms`, after so long without the currents that have these bits."""
		settings, missing_ms = self.settings, self.missing_ms[:]
		for k in range(len(settings.names)):
			missing_ms[1 + k] += ms * (currents >> k & 1)
		for k, circuit in enumerate(settings.sums, 1 + len(settings.names)):
			missing_ms[k] += ms * (circuit.parts & currents > 0)
		missing_ms[0] += ms * (settings.total.parts & currents > 0)
		return missing_ms

	def pay(self) -> None:
		"""Bring what is `owed` to the counters. If a fault cuts this short, call it again."""
		owed = self.owed
		for k in range(len(owed)):
			if owed[k]:
				self.counters[k].flow(owed[k])
				owed[k] = 0

	def copy(self, uncounted: "list[float]") -> Totals:
		"""The `uncounted` joules show as net flow only, so that import and export never fall."""
		totals = self.totals.copy()
		if uncounted:
			counters = totals.in_order(self.settings.names, self.settings.sum_names)
			for counter, units in zip(counters, self.flows(uncounted)):
				counter.rest += units
		return totals
