"""What each current's sums mean: which voltage it has, at what delay, and in what units."""

from array import array
from math import cos, floor, pi, sin

from .._kernel import CLIPPED, FAILED_CURRENT, FAILED_VOLTAGE, FAILED_VOLTAGES, NO_VOLTAGE
from .._kernel.kernel import Kernel  # now: compiling needs the room that a ring will take
from .._kernel.sums import ACROSS, BEFORE, NOW, SUMS
from .._runtime import TYPE_CHECKING, const, micropython, ptr32
from . import AMPS2_S, INTEGRALS, JOULES, UNTIMED, VAR_S, VOLTS2_S, WATCHED, floats

if TYPE_CHECKING:
	from collections.abc import Iterator

	from .._config.settings import Settings
	from .._runtime import Any
	from . import Record

# The places of a current's weights, which turn sums into integrals.
_OF_VOLTS2 = const(0)
_OF_AMPS2 = const(1)
JOULES_OF_NOW = const(2)
JOULES_OF_BEFORE = const(3)
_VAR_OF_NOW = const(4)
_VAR_OF_BEFORE = const(5)
_VAR_OF_ACROSS = const(6)
JOULES_LEAKED = const(7)  # by crosstalk, for each unit of the voltage's squares
_VAR_LEAKED = const(8)
WEIGHTS = const(9)

_LIVE = const(4)  # times the noise: under this, a voltage that is not followed is missing
_MOST_HUM_AT_PIN_V = 0.1  # more is a voltage, whose `cal` may yet be wrong
_UNTIMED_REST = const(250)  # windows between tunings, where the frequency hardly matters
_MOST_FLAT = const(2458)  # 60 % of a cycle, in 4096ths; past that, unclipping is a guess


class Circuits:
	"""All of a meter's inputs, kept in tune with the mains frequency."""

	def __init__(self, settings: "Settings", kernel: Kernel) -> None:
		self.settings = settings
		self.kernel = kernel
		sampler, currents = kernel.frames.sampler, settings["currents"]
		self.currents, self.voltages = kernel.biases.currents, kernel.biases.voltages
		# Voltages that a current uses are watched. Their mean squares are compared in the
		# units of the one with the largest `cal`, with 15 fraction bits.
		self._watched = sorted({current["voltage"] for current in currents if self.voltages})
		cals = [voltage["cal"] for voltage in settings["voltages"]]
		self._cal = max([cals[k] for k in self._watched] or [1])
		self._scales = [round((cal / self._cal) ** 2 * 32768) for cal in cals]
		self._noise = (_LIVE * sampler.swing) ** 2
		self.lowest = self.highest = 0  # of those, in the latest window
		self.volts2 = 0.0  # in one such unit
		self.weights = floats(0)  # replaced, never changed
		self._hum = self._least = 0  # a level under `_least` is a voltage that is missing
		self._all_dead = sum(FAILED_VOLTAGE << k for k in self._watched) or FAILED_VOLTAGE
		self._period = self._tuned_at = 0  # for which they hold, and since when
		self._rest = 8 + 2 * len(currents)  # windows
		self._usual = array("i", [0] * (1 + 3 * len(self._watched)))  # see `_is_usual`
		self._expected: tuple[int, int] | None = None
		self._assumed = None
		if settings["assumed_volts"]:
			from .assumed import Assumed

			self._assumed = Assumed(settings, kernel)
		turns = [_turns(current) for current in currents]
		kernel.lock.reach(int(max(turns) * 360) + 91, int(max(0, -360 * min(turns))))
		# A drift of 1/2048 turns a correction of 45 degrees by 0.02; a long delay needs more care.
		self._drift_bits = 13 if max(turns) > 0.125 else 11

	def mistuned(self, flags: int, count: int) -> bool:
		"""Tuning is slow, so a jump of 3 % is followed at once, but a drift only at leisure.

		`count` is the number of windows so far.
		"""
		if not self._period:
			return True
		period, count = self.kernel.lock.period() or self._period, count - self._tuned_at
		if flags & NO_VOLTAGE:
			return count > _UNTIMED_REST and abs(period - self._period) > period >> 5
		return abs(period - self._period) > period >> (
			self._drift_bits if count > self._rest else 5
		)

	def tune(self, count: int) -> "Iterator[bool]":
		"""Follow the frequency, in steps."""
		kernel, weights, self._period = self.kernel, floats(WEIGHTS * len(self.currents)), 0
		period = kernel.lock.period() or (kernel.frames.rate << 10) // 50
		frames = min(period / 1024, kernel.lock.longest)
		for k in range(len(self.currents)):
			yield True
			for at, weight in enumerate(self._tune(k, frames), WEIGHTS * k):
				weights[at] = weight
		if self._watched:
			self.volts2 = (self._cal * self._volts(self.voltages[self._watched[0]], frames)) ** 2
			if kernel.frames.sampler.glitchy:  # a recording's true volts come from no adapter
				self._hum = int((_MOST_HUM_AT_PIN_V * self._cal) ** 2 / self.volts2)
		self.weights, self._period, self._tuned_at = weights, period, count

	def expect(self, levels: "tuple[int, int] | None", least: int) -> None:
		"""Set the range of `lowest` and `highest` that is usual, and need not be found.

		A voltage under the level `least` is taken for the hum that a missing adapter leaves.
		"""
		self._least = least if least < self._hum else self._hum
		if levels is not self._expected:
			self._expected, self._usual[0] = levels, 0
			if levels:
				self._set_usual(levels[0], levels[1])

	def judge(self, rows: "array[int]", row: int, flags: int) -> int:
		"""Make the best of the latest window's row, and return its final flags."""
		if flags & CLIPPED:
			flags = flags & ~CLIPPED | self._unclip(rows, row)
		if not flags & (NO_VOLTAGE | FAILED_VOLTAGES) and _is_usual(
			self._usual, rows, row, self.kernel.end - self.kernel.start
		):
			return flags
		return self._judge_voltages(rows, row, flags)

	def convert(
		self, weights: "array[float]", total: "array[int]", record: "Record"
	) -> "Iterator[bool]":
		"""Fill in a record from a total of rows and the weights that held for them, in steps."""
		integrals, flags, boosts = record.integrals, record.flags, self.kernel.sums.width
		now: float
		before: float
		across: float
		squares_at = volts2 = -1
		for k in range(len(self.currents)):
			current, w, to = self.settings["currents"][k], WEIGHTS * k, INTEGRALS * k
			if self.voltages and squares_at != SUMS * self.voltages[current["voltage"]]:
				squares_at = SUMS * self.voltages[current["voltage"]]
				volts2 = total[squares_at]  # once, since so large a number is garbage too
			at = SUMS * self.currents[k]
			amps2_s = weights[w + _OF_AMPS2] * total[at]
			now, before, across = total[at + NOW], total[at + BEFORE], total[at + ACROSS]
			if len(total) > boosts and (boost := 1 << total[boosts + self.currents[k]]) > 1:
				now, before, across = now / boost, before / boost, across / boost  # see wide.py
				amps2_s /= boost * boost
			integrals[to + VOLTS2_S] = weights[w + _OF_VOLTS2] * max(0, volts2)
			integrals[to + AMPS2_S] = amps2_s
			integrals[to + JOULES] = integrals[to + VAR_S] = 0
			if flags & FAILED_VOLTAGE << current["voltage"]:
				if self._assumed:
					self._assumed.convert(k, record, weights[w + _OF_AMPS2], now, before)
			else:
				joules = weights[w + JOULES_OF_NOW] * now + weights[w + JOULES_OF_BEFORE] * before
				var_s = weights[w + _VAR_OF_NOW] * now + weights[w + _VAR_OF_BEFORE] * before
				var_s += weights[w + _VAR_OF_ACROSS] * across
				if current["crosstalk"]:
					joules -= weights[w + JOULES_LEAKED] * volts2
					var_s -= weights[w + _VAR_LEAKED] * volts2
				integrals[to + JOULES] = joules
				integrals[to + VAR_S] = 0 if flags & UNTIMED else var_s
			if flags & FAILED_CURRENT << k:
				integrals[to + AMPS2_S] = integrals[to + JOULES] = integrals[to + VAR_S] = 0
			yield True

	def _set_usual(self, lowest: int, highest: int) -> None:
		"""In each voltage's own units, erring inwards."""
		bits = self.kernel.sums.dropped_bits + 6
		for at, k in enumerate(self._watched):
			scale = max(1, self._scales[k])
			least = max((lowest << 15) // scale, self._noise) >> bits
			most = min((highest << 15) // scale >> bits, 1 << 29)
			self._usual[3 * at + 1 : 3 * at + 4] = array(
				"i", (SUMS * self.voltages[k], least + 2, most)
			)
		self._usual[0] = len(self._watched)

	def _volts(self, number: int, frames: float) -> float:
		"""At an input's pin, for a step of its samples, in a cycle of so many frames."""
		sampler, step = self.kernel.frames.sampler, 2 * pi / frames
		return sampler.volts_per_unit / sampler.gain(step) / self.kernel.response(number, step)[0]

	def _tune(self, k: int, frames: float) -> "tuple[float, ...]":
		"""Set a current's delay for a cycle of so many frames, and give its weights to match."""
		kernel, current, number = self.kernel, self.settings["currents"][k], self.currents[k]
		sampler, step = kernel.frames.sampler, 2 * pi / frames
		seconds = (1 << kernel.sums.dropped_bits) / sampler.rate_hz  # for one unit of a sum
		amps = self._volts(number, frames) * current["cal"] * (-1 if current["reverse"] else 1)
		if not self.voltages:
			return 0, amps * amps * seconds
		voltage, cal = (
			self.voltages[current["voltage"]],
			self.settings["voltages"][current["voltage"]]["cal"],
		)
		volts = self._volts(voltage, frames) * cal * current["voltage_ratio"]
		# A current that is read later, or filtered, leads by a little more.
		skew_us = sampler.delay_us(number) - sampler.delay_us(voltage)
		filter_lead = kernel.response(number, step)[1] - kernel.response(voltage, step)[1]
		delay = _turns(current) * frames - skew_us * sampler.rate_hz / 1e6 - filter_lead / step
		# Whole frames of delay are exact for every harmonic. Mixing the voltage with that of a
		# frame earlier delays it by the rest, with gain 1.
		whole, quarter = floor(delay + 0.1), round(frames / 4)
		kernel.sums.link(number, voltage, whole, quarter)
		rest, scale, sine = (delay - whole) * step, volts * amps * seconds, sin(step)
		# Both earlier voltages give var, and the 3rd harmonic leaks into them with opposite
		# signs. The nearer one is the noisier, so it counts for an eighth.
		near = scale * cos(rest) / sine / 8
		across = scale * cos(rest) / sin(quarter * step) * 7 / 8
		return (
			volts * volts * seconds, amps * amps * seconds,
			scale * sin(step - rest) / sine, scale * sin(rest) / sine,
			-(near * cos(step) + across * cos(quarter * step) + scale * sin(rest)), near, across,
		) + _leak(current, scale)  # fmt: skip

	def _judge_voltages(self, rows: "array[int]", row: int, flags: int) -> int:
		"""Find `lowest` and `highest`, and those voltages that are missing."""
		dead = self._dead(rows, row, flags) if self._watched else FAILED_VOLTAGE
		if dead and self._assumed:
			self._assumed.apply(rows, row, dead)
		if flags & NO_VOLTAGE or dead == self._all_dead:
			flags |= UNTIMED
		flags = flags & ~FAILED_VOLTAGES | dead | (dead and NO_VOLTAGE)
		return flags | WATCHED if self._watched else flags

	def _dead(self, rows: "array[int]", row: int, flags: int) -> int:
		"""It has no `for`: a larger frame would go on the heap."""
		self.lowest, self.highest = 1 << 29, 0
		k = len(self.voltages)
		while k:
			k -= 1
			if k in self._watched and not self._is_live(
				rows[SUMS * self.voltages[k] + row], k, flags
			):
				flags |= FAILED_VOLTAGE << k
		return flags & self._all_dead

	def _is_live(self, squares: int, k: int, flags: int) -> bool:
		squares = 0 if flags & FAILED_VOLTAGE << k else _mean_square(squares, self.kernel)
		level = scaled(squares, self._scales[k])
		if level < self.lowest:
			self.lowest = level
		if level > self.highest:
			self.highest = level
		if not squares or level < self._least:
			return False
		return squares > self._noise or self.voltages[k] == self.kernel.lock.following

	def _unclip(self, rows: "array[int]", row: int) -> int:
		"""Give flattened currents a sine's peaks. Returns CLIPPED or 0."""
		found = k = 0
		while k < len(self.currents):
			found |= self._unclip_current(self.currents[k], rows, row)
			k += 1
		return CLIPPED if found or self._a_voltage_clips() else 0

	def _unclip_current(self, number: int, rows: "array[int]", row: int) -> int:
		flat = self._clipping(number)
		if flat > 1:
			gain = _sine_gain(flat, self.kernel)
			_amplify(rows, row + SUMS * number, gain)
		return flat

	def _a_voltage_clips(self) -> bool:
		for k in self._watched:  # noqa: SIM110 - a generator would be garbage
			if self._clipping(self.voltages[k]):
				return True
		return False

	def _clipping(self, number: int) -> int:
		return self.kernel.frames.clipping(number, self.kernel.start, self.kernel.end)


@micropython.viper
def _is_usual(usual: ptr32, rows: ptr32, row: int, length: int) -> bool:
	"""Whether every voltage in a row is in its usual range. If none is set, none is.

	`usual` holds a count, and then for each: where its squares are, and their range for a 64th of
	a frame.
	"""
	at = 3 * usual[0]
	while at:
		level = rows[usual[at - 2] + row] // (length >> 4)
		if level < usual[at - 1] or level + 1 >= usual[at + 0]:
			return False
		at -= 3
	return usual[0] > 0


def _turns(current: "dict[str, Any]") -> float:
	"""How much later than measured a current's voltage belongs: from -1/8 of a cycle to 7/8."""
	return float((current["voltage_lag_deg"] - current["phase_deg"] + 45) % 360 / 360 - 0.125)


def _leak(current: "dict[str, Any]", scale: float) -> "tuple[float, ...]":
	"""The joules and the var-seconds of crosstalk, for each unit of the voltage's squares."""
	if not current["crosstalk"]:
		return ()
	real, imaginary = current["crosstalk"]
	turn = _turns(current) * 2 * pi
	return (
		scale * (real * cos(turn) + imaginary * sin(turn)),
		scale * (imaginary * cos(turn) - real * sin(turn)),
	)


# An integer of over 30 bits is garbage too, so these go a roundabout way.


def _mean_square(squares: int, kernel: Kernel) -> int:
	length = kernel.end - kernel.start >> 4
	return (squares // length << 6) + (squares % length << 6) // length << kernel.sums.dropped_bits


def scaled(value: int, factor: int) -> int:
	"""`factor` has 15 fraction bits, and is at most 1."""
	return (value >> 15) * factor + ((value & 32767) * factor >> 15)


def _sine_gain(flat: int, kernel: Kernel) -> int:
	"""How much to add to a sine with so many flat frames in the window, with 15 fraction bits.

	If they are a share s of the time, it has lost s - sin(pi * s) / pi. This is that series.
	"""
	if kernel.end - kernel.start >> 11 >= kernel.lock.longest:  # the window has no cycles
		return 0
	# `clipping` misses one frame of each of the two tops.
	share = min((flat + 1 << 16) // (kernel.end - kernel.start >> 6), _MOST_FLAT)
	square = share * share >> 12
	lost = ((((square * 712 >> 12) - 3325) * square >> 12) + 6738) * (square * share >> 9) >> 12
	return (lost << 15) // (32768 - lost)


def _amplify(rows: "array[int]", at: int, gain: int) -> None:
	if rows[at] < 1 << 28:  # no cycle of a sine has more, and this could take it past 32 bits
		rows[at] += scaled(rows[at], gain)  # squares have it twice
		stop = at + SUMS
		while at < stop:
			rows[at] += scaled(rows[at], gain)
			at += 1
