"""Diverting a surplus into loads, a whole cycle at a time. Loaded only with `divert`.

A utility's meter bills nothing while energy only flows to and fro within its *packet*. The
*balance* is the export that has gathered in that packet. Near its top a load is added, and near its
bottom one is shed.

The meter works only now and then, so each time it plans the next 90 ms from a forecast of the
balance, and queues them as leases. If it stops planning, for whatever cause, the loads go off.

All is in integers, so that a cycle makes no garbage. A power is in 16ths of a watt, and an energy
is such a power for one cycle. *Levels* have a bit for each load that is on.
"""

import sys
from math import frexp

from ._kernel import CLIPPED, FAILED_VOLTAGES, GAP, NO_VOLTAGE, SENSOR, SETTLING
from ._kernel.sums import BEFORE, NOW, SUMS
from ._metering import GUESSED, WATCHED
from ._metering.circuits import JOULES_LEAKED, JOULES_OF_BEFORE, JOULES_OF_NOW, WEIGHTS, scaled
from ._runtime import TYPE_CHECKING, const
from ._samplers.lease import TICKS_MASK, Leases

if TYPE_CHECKING:
	from array import array

	from ._metering.circuits import Circuits
	from ._metering.pipeline import Pipeline
	from ._runtime import Any
	from ._store.ledger import Ledger

_WATT = const(16)
_AHEAD_US = const(90_000)  # a poll's interval, and a stall
_SOONEST_US = const(1000)  # a lease that begins sooner might be queued late
_STALE_US = const(100_000)  # since the latest cycle's end
_SLOTS = const(16)  # of the plan, which is more than those two times hold
_MARGIN = const(3)  # cycles of the largest load, kept clear of each end of the packet

# These count cycles.
_STARTING = const(250)
_AFTER_A_FAULT = const(50)
_AFTER_A_HOLE = const(8)
_SHARE = const(250)
_TEST_EVERY = const(500)
_TEST_AGAIN = const(12)  # by when the last test's result is in

_BLANKS = const(2)  # switchings in a row that change nothing, for a thermostat to count as open
_MOST_WRONG = const(12)  # so many that other appliances will not cause them by chance
_NOTHING = const(10 * _WATT)

_STALE = const("stale readings")
_PROBLEMS = {
	"clamp reversed": "loads lower the import: the grid's clamp is reversed; turn it, and reset",
	"fault": "other code has taken a load's state machine; give it another, and reset",
}


def attach(pipeline: "Pipeline", ledger: "Ledger") -> None:
	"""A recording has no loads to switch, unless a simulation gives it a model of the PIO."""
	model = getattr(pipeline.sampler, "pio", getattr(sys.modules.get("machine"), "_pio", None))
	if model or pipeline.sampler.name != "recording":
		pipeline.diverter = Diverter(pipeline, ledger, model)
		pipeline.followers.append(pipeline.diverter)


class Load:
	"""What switching it does to the total shows what it draws, and which way the clamp is."""

	def __init__(self, config: "dict[str, Any]", bit: int) -> None:
		self.config, self.bit = config, bit
		self.draw = round(config["watts"] * _WATT)  # 0 while its thermostat is open
		self.wrong = self.blanks = 0
		self.test_in = _TEST_EVERY  # cycles; one that is never switched would show nothing
		self.on = self.on_before = 0  # cycles, in this stretch of _SHARE and the one before

	def judge(self, step: int) -> None:
		"""`step` is how much more is imported with it on than with it off."""
		least = int(self.config["watts"]) * (_WATT // 4)
		self.wrong = self.wrong + 1 if least < -step < 16 * least else max(0, self.wrong - 2)
		self.blanks = self.blanks + 1 if abs(step) <= least else 0
		if step > least:
			self.draw = min(3 * self.draw + step >> 2 if self.draw else step, 6 * least)
		elif self.blanks >= _BLANKS:
			self.draw = 0
		elif step < 0:
			self.draw = self.draw or 4 * least
		self.test_in = _TEST_AGAIN if self.draw and self.wrong + self.blanks else _TEST_EVERY


class Diverter:
	"""The pipeline calls `mark` before it reads samples, `take` for each cycle, and then `plan`."""

	def __init__(self, pipeline: "Pipeline", ledger: "Ledger", model: "Any") -> None:
		config = pipeline.settings["divert"]
		self._news = 0
		self._pipeline, self._ledger = pipeline, ledger
		self._loads = [Load(each, 1 << k) for k, each in enumerate(config["loads"])]
		self._leases = Leases([each["pin"] for each in config["loads"]], model)
		self._frame_us16 = pipeline.sampler.period_ps // 62_500  # with 4 fraction bits
		self._aim: int = round(config["export_w"] * _WATT)
		self._weights: array[float] | None = None
		self._terms: list[tuple[int, int, int, int]] = []  # see `_weigh`
		self._packet = self._margin = self._balance = 0
		self._rest = 0  # the import, but for the loads
		self._plan = bytearray(_SLOTS)  # levels, by the cycle's number
		self._planned_to = self._read_at = self._cycles = self._cycles_before = 0
		self._wanted = self._tested = 0  # levels, and those that a test turns over
		self._changed = False  # whether the latest cycle that was planned is unlike the one before
		self._levels = self._settled = self._settled_power = -1  # see `_learn`
		self._wait, self._reason = _STARTING, "starting"  # none ends a -1

	def mark(self) -> None:
		if self._pipeline.kernel.start <= 0:  # it has lost its place, and may take long to say so
			self._halt(_STALE, _AFTER_A_FAULT)
		self._read_at = self._leases.now()

	def take(self, circuits: "Circuits", flags: int) -> None:
		slot = (self._pipeline.recent.count - 1) % _SLOTS
		levels, self._plan[slot] = self._plan[slot], 0
		self._count(levels)
		flags &= ~(CLIPPED | WATCHED)
		if flags & ~GAP:
			self._balance = 0
			self._halt(_cause(flags), _AFTER_A_FAULT)
			return
		if circuits.weights is not self._weights:
			self._weigh(circuits)
		power = self._power()
		self._balance = max(0, min(self._balance - power - self._aim, self._packet))
		if flags:
			self._halt(_STALE, _AFTER_A_HOLE)
		else:
			self._learn(levels, power)
		if self._wait > 0:
			self._wait -= 1
			self._news += not self._wait

	def plan(self) -> None:
		"""Call it only when the sampler has no more frames, so that the last is of `mark`."""
		kernel = self._pipeline.kernel
		if self._wait or kernel.start <= 0:
			return
		if not self._leases.sound():
			self.close("fault")
			return
		began = self._read_at - self._us((kernel.frames.filled << 10) - kernel.start)
		if self._lead(began) > -_STALE_US:
			period = self._us(kernel.lock.period())
			# A relay follows its input at the next crossing, so that moves at the peak before.
			self._plan_from(self._pipeline.recent.count, began - period // 4, period)

	def close(self, reason: str = "stopped") -> None:
		self._leases.close()
		self._halt(reason, _STARTING)
		self._wait, self._reason = -1, reason

	def news(self) -> int:
		"""It counts up whenever `describe` may have something new to say."""
		return self._news

	def describe(self, status: "dict[str, Any]", problems: "dict[str, str]") -> None:
		found, spare, ledger = [], -self._rest - self._aim, self._ledger
		for load in self._loads:
			share = (load.on + load.on_before) / max(1, self._cycles + self._cycles_before)
			reason = self._reason if self._wait else self._why_off(load, spare, share)
			clamp = not ledger.doubt and ledger.saved.channels.get(load.config["current"])
			found.append({
				"name": load.config["name"], "state": "off" if reason else "on",
				"share": round(share, 2), "reason": reason,
				"diverted_wh": clamp.import_wh if clamp else None,
			})  # fmt: skip
			spare -= load.draw
		status["divert"], problems["divert"] = {"loads": found}, _PROBLEMS.get(self._reason, "")

	def _why_off(self, load: Load, spare: int, share: float) -> str:
		"""One that is switched on and off in turn counts as on."""
		if load.draw and (load.bit & self._wanted or (share and spare > 0)):
			return ""
		return "no surplus" if spare <= 0 else "waiting" if load.draw else "thermostat open"

	def _halt(self, reason: str, cycles: int) -> None:
		"""Plan nothing until so many sound cycles have come."""
		self._levels = self._settled = -1
		if self._wait < 0:
			return
		if cycles > _AFTER_A_HOLE >= self._wait:
			self._forget_the_plan()
		if self._wait <= cycles or reason != _STALE:  # every start loses some time
			self._news += reason != self._reason or not self._wait
			self._reason = reason
		self._wait = max(cycles, self._wait)

	def _forget_the_plan(self) -> None:
		self._wanted, self._tested, self._plan = 0, 0, bytearray(_SLOTS)
		for load in self._loads:
			load.on = load.on_before = 0

	def _count(self, levels: int) -> None:
		self._cycles += 1
		for load in self._loads:
			load.on += load.bit & levels > 0
			load.test_in -= load.test_in > 0
			if self._cycles == _SHARE:
				load.on, load.on_before = 0, load.on
		if self._cycles == _SHARE:
			self._cycles, self._cycles_before = 0, _SHARE
			self._news += 1

	def _weigh(self, circuits: "Circuits") -> None:
		"""Turn the total's weights into terms.

		Each has the places in a row of a sum and its boost, or -1; a factor; and a shift.
		"""
		kernel, weights, terms = circuits.kernel, circuits.weights, []
		period = kernel.lock.period() or (kernel.frames.rate << 10) // 50
		joule = _WATT * 1024 * self._pipeline.sampler.rate_hz / period
		for k, current in enumerate(circuits.settings["currents"]):
			if circuits.settings.total.parts >> k & 1:
				number, w = circuits.currents[k], WEIGHTS * k
				boost = kernel.sums.width + number if self._pipeline.sampler.wide else -1
				for at, boosted, weight in (
					(SUMS * number + NOW, boost, weights[w + JOULES_OF_NOW]),
					(SUMS * number + BEFORE, boost, weights[w + JOULES_OF_BEFORE]),
					(SUMS * circuits.voltages[current["voltage"]], -1,
						-weights[w + JOULES_LEAKED] if current["crosstalk"] else 0),
				):  # fmt: skip
					if weight:
						shift = max(0, -frexp(weight * joule)[1])
						terms.append(
							(at, boosted, round(weight * joule * 2.0 ** (15 + shift)), shift)
						)
		self._packet = round(circuits.settings["divert"]["packet_j"] * joule)
		largest = max([load.config["watts"] for load in self._loads])
		self._margin = min(round(_MARGIN * _WATT * largest), self._packet // 2)
		self._terms, self._weights = terms, weights

	def _power(self) -> int:
		"""The total's import in the latest cycle."""
		row, power, k = self._pipeline.recent.last_row(), 0, len(self._terms)
		while k:
			k -= 1
			power += _term(self._pipeline.recent.rows, row, self._terms[k])
		return power

	def _learn(self, levels: int, power: int) -> None:
		"""Only from a *settled* cycle, whose levels are those of the one before."""
		if levels == self._levels:
			if levels != self._settled:
				self._judge(levels, power - self._settled_power)
			if abs(power) < _NOTHING and abs(self._rest + self._drawn(levels)) > 10 * _NOTHING:
				self._test_soon(levels)  # the clamp may have come off
			self._settled, self._settled_power = levels, power
			self._rest = self._rest + power - self._drawn(levels) >> 1
		self._levels = levels

	def _test_soon(self, levels: int) -> None:
		for load in self._loads:
			if load.bit & levels:
				load.test_in = 0

	def _judge(self, levels: int, step: int) -> None:
		for load in self._loads:
			if load.bit == levels ^ self._settled:
				load.judge(step if load.bit & levels else -step)
				if not load.draw:
					self._wanted &= ~load.bit
				if load.wrong == _MOST_WRONG:
					self.close("clamp reversed")

	def _drawn(self, levels: int) -> int:
		drawn = 0
		for load in self._loads:
			if load.bit & levels:
				drawn += load.draw
		return drawn

	def _plan_from(self, number: int, start: int, period: int) -> None:
		"""From the cycle that is being measured, and the time at which its levels were set."""
		balance = self._balance
		while self._lead(start) < _AHEAD_US:
			if number >= self._planned_to and self._lead(start) > _SOONEST_US:
				self._planned_to = number + 1
				self._plan[number % _SLOTS] = self._decide(balance)
				self._leases.grant(self._plan[number % _SLOTS], start, period)
			balance += self._gain(self._plan[number % _SLOTS])
			number += 1
			start += period

	def _lead(self, time: int) -> int:
		"""How far it is still ahead, or negative if it has passed."""
		return (time - self._leases.now() + (1 << 27) & TICKS_MASK) - (1 << 27)

	def _gain(self, levels: int) -> int:
		return -self._rest - self._aim - self._drawn(levels)

	def _decide(self, balance: int) -> int:
		"""The next cycle's levels. Any change lasts two cycles, so that it settles."""
		before = self._wanted ^ self._tested
		if self._changed:
			self._changed = False
			return before
		if self._tested:
			self._tested = 0
		elif load := self._to_switch(balance, self._gain(before)):
			self._wanted ^= load.bit
			load.test_in = max(load.test_in, _TEST_AGAIN)
		elif load := self._to_test(balance):
			self._tested, load.test_in = load.bit, _TEST_AGAIN
		self._changed = self._wanted ^ self._tested != before
		return self._wanted ^ self._tested

	def _to_switch(self, balance: int, gain: int) -> "Load | None":
		if gain > 0 and balance + gain > self._packet - self._margin:
			return self._first_to_add()
		return self._last_on() if gain < 0 and balance + gain < self._margin else None

	def _first_to_add(self) -> "Load | None":
		for load in self._loads:
			if load.draw and not load.bit & self._wanted:
				return load
		return None

	def _last_on(self) -> "Load | None":
		for load in self._loads:
			if load.bit <= self._wanted < 2 * load.bit:
				return load
		return None

	def _to_test(self, balance: int) -> "Load | None":
		for load in self._loads:
			if not load.test_in and (
				load.bit & self._wanted or (not load.draw and 2 * balance > self._packet)
			):
				return load
		return None

	def _us(self, length: int) -> int:
		return (length >> 4) * self._frame_us16 >> 10


def _term(rows: "array[int]", row: int, term: "tuple[int, int, int, int]") -> int:
	shift = term[3] if term[1] < 0 else term[3] + rows[row + term[1]]
	return scaled(rows[row + term[0]], term[2]) >> shift


def _cause(flags: int) -> str:
	if flags & (NO_VOLTAGE | FAILED_VOLTAGES):
		return "no voltage"
	return "sensor failed" if flags & (SENSOR | SETTLING) and not flags & GUESSED else _STALE
