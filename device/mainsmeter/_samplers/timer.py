"""Sampling from a `machine.Timer`, and how its samples become evenly spaced frames.

`ring` holds named slots and then each sample's `ticks_us`; `codes` holds each sample's codes. Only
a tick writes _HEAD and samples; only the reader writes _TAIL. So no lock is needed, even against
a hard interrupt. Here ticks are hard interrupts, and wait for nothing; see also soft_timer.py.
"""

import sys
import time
from array import array

import machine

from .._runtime import TYPE_CHECKING, const, micropython, ptr16, ptr32
from . import LiveSampler

if TYPE_CHECKING:
	from collections.abc import Callable

	from .._config.settings import Settings
	from .._runtime import Any

_HEAD = const(0)  # where the next sample goes
_TAIL = const(1)  # the oldest sample that is still needed
_END = const(2)
_PINS = const(3)
LATEST = const(4)  # the time of the latest tick
_CLOSEST_US = const(5)  # a tick sooner than this after that one is a replay, and is skipped
TICK_US = const(6)  # from one tick to the next, if they are on time
USED = const(7)  # a count of the samples that have been made into frames
FRAME_US = const(8)
_DUE = const(9)  # the time of the next frame
_DRAINED = const(10)  # 1 if `drain` last stopped for want of samples
_WIDEST_US = const(11)  # samples that are further apart have a hole between them
_SHARPEST = const(12)  # the most that a sine's rise can change from one tick to the next
EFFORT = const(13)  # the most frames that one `drain` may interpolate, or -1 for any number
_ADC = const(14)  # on an RP2, three addresses
_CLOCK = const(15)
_CODES = const(16)
_STARTS = const(17)  # and for each pin, the word that starts its conversion
_DROPPED_BITS = const(14)  # elsewhere, these two turn what is read into 14 bits
_KEPT_BITS = const(15)
_FIRST = const(25)  # samples are numbered from here, in `codes` too

_TICKS_MASK = const(0x3FFFFFFF)
_LONGEST_TICK_US = const(8192)
_ON_TIME_US = const(8)  # in which mains moves by 0.3 % of its peak at most
_CREEP_US = const(4)  # which moves one cycle's frequency by 0.01 Hz
_TOP_CODE = const(16383)

# An RP2 ADC's registers, in words, and their bits.
_CS = const(0)
_RESULT = const(1)
_CS_EN = const(1)
_CS_TS_EN = const(2)
_CS_START_ONCE = const(4)
_CS_READY = const(256)

_POLL_MS = const(50)
_OVERHEAD_US = const(12)  # for each tick: the firmware's dispatch, and the kernel
LOWERED = "this board cannot keep rate_hz %d, so it is lowered to %d"

RP2 = sys.platform == "rp2"

# Globals, since viper has no closures.
_ring: "array[int]"
_codes: "array[int]"
_reads: "Any"  # bound methods, since binding allocates
_ticks_us: "Any"


# Only the tick that a board uses stays in its heap.
if RP2:

	def connect(
		ring: "array[int]", codes: "array[int]", pins: "list[int]", profile: "dict[str, Any]"
	) -> None:
		"""Make `tick` read these pins into this ring."""
		from uctypes import addressof

		global _ring
		_ring = ring
		ring[_ADC], ring[_CLOCK], ring[_CODES] = profile["adc"], profile["clock"], addressof(codes)
		for k, pin in enumerate(pins):
			machine.ADC(machine.Pin(pin))  # makes the pad analogue, and powers the ADC
			ring[_STARTS + k] = (pin - profile["pins"][0]) << 12 | _CS_EN | _CS_START_ONCE

	@micropython.viper
	def tick(_timer: object) -> object:
		"""Read the ADC by its registers, in half the time of `read_u16`.

		Each conversion takes 2 us, so the rest is done while one is under way.
		"""
		ring = ptr32(_ring)
		adc = ptr32(ring[_ADC])
		# The temperature sensor is left as it is, since it moves the reference.
		sensor = adc[_CS] & _CS_TS_EN
		adc[_CS] = ring[_STARTS] | sensor
		now = ptr32(ring[_CLOCK])[0] & _TICKS_MASK
		if (now - ring[LATEST]) & _TICKS_MASK < ring[_CLOSEST_US]:
			return None
		head = ring[_HEAD]
		ring[head] = now
		ring[LATEST] = now
		codes = ptr16(ring[_CODES])
		at = ring[_PINS] * head
		last = ring[_PINS] + at
		pin = _STARTS
		head += 1
		if head >= ring[_END]:
			head = _FIRST
		if head != ring[_TAIL]:
			ring[_HEAD] = head  # early, but the reader cannot run before this returns
		while at < last:
			pin += 1
			start = ring[pin] if at + 1 < last else _CS_EN
			while not adc[_CS] & _CS_READY:
				pass
			code = adc[_RESULT]
			adc[_CS] = start | sensor
			codes[at] = code << 2
			at += 1

else:

	def connect(
		ring: "array[int]", codes: "array[int]", pins: "list[int]", profile: "dict[str, Any]"
	) -> None:
		global _ring, _codes, _reads, _ticks_us
		_ring, _codes, _ticks_us = ring, codes, time.ticks_us
		esp32 = profile["chip"].startswith("esp32")
		inputs: list[Any] = [_attenuated(p) if esp32 else machine.ADC(machine.Pin(p)) for p in pins]
		if esp32 and calibrated(pins[0]):
			_reads = [each.read_uv for each in inputs]
			ring[_DROPPED_BITS], ring[_KEPT_BITS] = 8, 0x3FFF
		else:
			_reads = [each.read_u16 for each in inputs]  # whose low four bits repeat its top ones
			ring[_DROPPED_BITS], ring[_KEPT_BITS] = 2, 0x3FFC

	def calibrated(pin: int) -> bool:
		"""Whether an ESP32's maker has stored what `read_uv` needs."""
		try:
			_attenuated(pin).read_uv()
		except OSError as error:
			return bool(error.args[0] == 116)  # ETIMEDOUT, which passes
		return True

	def _attenuated(pin: int) -> "Any":
		return machine.ADC(machine.Pin(pin), atten=machine.ADC.ATTN_11DB)

	@micropython.viper
	def tick(_timer: object) -> object:
		"""Read the pins through `machine.ADC`, as an ESP32 must."""
		ring = ptr32(_ring)
		now = int(_ticks_us())
		if (now - ring[LATEST]) & _TICKS_MASK < ring[_CLOSEST_US]:
			return None
		head = ring[_HEAD]
		ring[head + 0] = now
		ring[LATEST] = now
		codes = ptr16(_codes)
		reads = _reads
		pin = 0
		while pin < ring[_PINS]:
			code = int(reads[pin]())
			codes[head * ring[_PINS] + pin] = (code >> ring[_DROPPED_BITS]) & ring[_KEPT_BITS]
			pin += 1
		head = head + 1 if head + 1 < ring[_END] else _FIRST
		if head != ring[_TAIL]:
			ring[_HEAD] = head


def make_ring(pins: int, frame_us: int, ring_us: int) -> "tuple[array[int], array[int]]":
	end = _FIRST + ring_us // frame_us
	ring = array("i", bytes(4 * end))
	ring[_END], ring[FRAME_US], ring[EFFORT] = end, frame_us, -1
	return ring, array("H", range(pins * end))  # from bytes, it would take double


def clear(ring: "array[int]", pins: int) -> None:
	"""Empty the ring, but for two stand-ins for the samples before the first."""
	ring[_TAIL], ring[_HEAD], ring[_PINS] = _FIRST, _FIRST + 2, pins


def begin(ring: "array[int]", now_us: int) -> None:
	"""Have the frames begin at the second tick of a timer that was started just now."""
	ring[_DUE] = (now_us + 2 * ring[TICK_US]) & _TICKS_MASK
	ring[_FIRST] = ring[_FIRST + 1] = (now_us - 1_000_000) & _TICKS_MASK  # too old to be used


def expect(ring: "array[int]", tick_us: int) -> None:
	"""Say how far apart the ticks are meant to be from now on."""
	ring[TICK_US], ring[_CLOSEST_US], ring[_WIDEST_US] = tick_us, tick_us // 2, tick_us * 5 // 2
	# Any lower, and a rectifier's pulses would pass for spikes, and read up to 1 % high.
	ring[_SHARPEST] = 2048 + tick_us * tick_us // 400


@micropython.viper
def drain(  # noqa: C901 - a call for each frame would cost more than all the rest
	ring: ptr32, k: int, codes: ptr16, planes: ptr16, size: int
) -> int:
	"""Write frames from index `k` of each plane, and return how many; or, negated, how many lack.

	A frame is the sample that was taken at its time. Failing that, it lies on the parabola through
	three samples: `older`, `before` and `after`. A straight line would cut the tops off the wave,
	and read 0.5 % low at 2 kHz. The weights have 13 fraction bits and are under 4, so their
	products with 14-bit codes add up to under 2**30. `k` is then scratch.

	Time, not the count of ticks, says what is missing: after a stall, the firmware either drops
	ticks silently or replays them back to back.
	"""
	n = k
	room = size - n
	end = ring[_END]
	older = ring[_TAIL]
	before = older + 1 if older + 1 < end else _FIRST
	after = before + 1 if before + 1 < end else _FIRST
	due = ring[_DUE]
	pins = ring[_PINS]
	effort = ring[EFFORT]
	frames = ahead = 0
	while frames < room and after != ring[_HEAD] and effort:
		ahead = ((ring[after] - due + _LONGEST_TICK_US) & _TICKS_MASK) - _LONGEST_TICK_US
		at = n + frames
		k = after * pins
		last = k + pins
		if ahead > _ON_TIME_US:
			span = (ring[after] - ring[before]) & _TICKS_MASK
			if span > ring[_WIDEST_US]:
				if not frames:
					frames = (_ON_TIME_US - ahead) // ring[FRAME_US]
					due = (due - frames * ring[FRAME_US]) & _TICKS_MASK
				break
			effort -= 1
			into = span - ahead
			earlier = (ring[before] - ring[older]) & _TICKS_MASK
			of_after = (into << 13) // span
			of_older = 0
			sharpest = 1 << 29
			if earlier and earlier <= ring[_WIDEST_US]:
				of_older = (into << 13) // earlier * ahead // (earlier + span)
				of_after = of_after * (into + earlier) // (earlier + span)
				sharpest = earlier * span // ring[TICK_US] * ring[_SHARPEST]
			else:  # just after a hole, a straight line must do
				earlier = 0
			while k - last:
				code = codes[(before - after) * pins + k]
				rise = codes[k + 0] - code
				rose = code - codes[(older - after) * pins + k]
				bend = rise * earlier - rose * span
				if bend <= sharpest and bend + sharpest >= 0:
					code += (rise * of_after + rose * of_older + 4096) >> 13
				# No sine bends so sharply. An edge or a spike must stay whole, and one frame wide.
				elif into >= ring[_CLOSEST_US] and (
					ahead <= ring[_CLOSEST_US] or (rise + 2 * rose) * rise < 0
				):
					code += rise
				planes[at] = 0 if code < 0 else _TOP_CODE if code > _TOP_CODE else code
				at += size
				k += 1
		elif ahead >= -_ON_TIME_US:
			while k - last:
				planes[at] = codes[k + 0]
				at += size
				k += 1
		if ahead >= -_ON_TIME_US:
			due = (ring[FRAME_US] + due) & _TICKS_MASK
			frames += 1
		if ahead <= _ON_TIME_US:
			older = before
			before = after
			after = after + 1 if after + 1 < end else _FIRST
	k = older - ring[_TAIL]
	ring[USED] = ring[USED] + (k if k >= 0 else k + end - _FIRST)
	ring[_TAIL] = older
	ring[_DRAINED] = 1 if after == ring[_HEAD] else 0
	span = ring[FRAME_US]
	if frames > 0 and not (ring[before] - ring[older] - span + 4) >> 3:
		# The ticks are regular, so frames creep towards them, where they need no parabola.
		k = ((span >> 1) - ((due - ring[before]) & _TICKS_MASK)) % span - (span >> 1) >> 1
		due += _CREEP_US if k > _CREEP_US else -_CREEP_US if k < -_CREEP_US else k
	ring[_DUE] = due
	return frames


def quiet_hz(rate_hz: int) -> int:
	"""The next rate up at which no round switching frequency beats with the mains.

	An inverter's current has sidebands 50 or 60 Hz to each side of that frequency. If it aliases
	near 0, 100 or 120 Hz, one of them falls on the mains' own, and the watts swing slowly.
	"""
	period_us = 1_000_000 // rate_hz
	while True:
		for khz in (4, 5, 6, 8, 10, 12, 15, 16, 18, 20, 24, 25, 30, 32, 40, 48, 50, 64):
			alias_hz = abs((khz * period_us + 500) % 1000 - 500) * 1000 // period_us
			if alias_hz < 8 or 92 < alias_hz < 108 or 112 < alias_hz < 128:
				break
		else:
			return round(1e6 / period_us)
		period_us -= 1


def timer_id(settings: "Settings") -> "Any":
	return settings.profile["timer"] if settings["timer"] is None else settings["timer"]


def can_interrupt(settings: "Settings") -> bool:
	"""Whether the firmware has hard timers, as an RP2's has from 1.26."""
	timer = machine.Timer(timer_id(settings))
	try:
		timer.init(callback=lambda _: None, period=1000, hard=True)
	except (TypeError, ValueError):
		return False
	timer.deinit()
	return True


class TimerSampler(LiveSampler):
	name = "timer"
	_ring_us = 80_000

	def __init__(self, pins: "list[int]", settings: "Settings", profile: "dict[str, Any]") -> None:
		super().__init__(pins, profile, settings["adc_correction"])
		self._timer_id = timer_id(settings)
		self._timers: list[Any] = []
		self._make_ring(4000, profile)
		tick_us = self._time_tick(len(pins))
		if len(pins) > 1:
			self.skew_us = max(0, tick_us - self._time_tick(1)) / (len(pins) - 1)
		rate_hz = self._choose_rate(settings["rate_hz"] or profile["rate_hz"], tick_us)
		self._make_ring(round(1e6 / rate_hz), profile)  # timers count whole microseconds

	def start(self, work: "Callable[[], bool]") -> None:
		super().start(work)
		self.revive()

	def revive(self) -> str:
		self.stop()
		clear(self._ring, len(self.pins))
		begin(self._ring, self._start_timers())
		return "an error stopped the timer"

	def stop(self) -> None:
		while self._timers:
			self._timers.pop().deinit()

	def _choose_rate(self, asked_hz: float, tick_us: float) -> float:
		"""The frames' rate. Ticks may take half of the time; the rest is for the user."""
		possible_hz = quiet_hz(max(1000, 5000 // (int(tick_us) + _OVERHEAD_US) * 100))
		if possible_hz < asked_hz:
			self.problem = LOWERED % (asked_hz, possible_hz)
		return min(asked_hz, possible_hz)

	def _make_ring(self, frame_us: int, profile: "dict[str, Any]") -> None:
		self._set_period(frame_us * 1_000_000)
		self._ring, self._codes = make_ring(len(self.pins), frame_us, self._ring_us)
		connect(self._ring, self._codes, self.pins, profile)

	def _time_tick(self, pins: int) -> float:
		"""Microseconds for a tick that reads so many pins, at best: others interrupt it."""
		best = 16_000
		for _ in range(6):
			clear(self._ring, pins)
			began = time.ticks_us()
			try:
				for _ in range(16):
					tick(None)
			except OSError:
				continue
			best = min(best, time.ticks_diff(time.ticks_us(), began))
		return best / 16

	def _start_timers(self) -> int:
		"""Returns the time from which the ticks count."""
		self._timers.append(machine.Timer(self._timer_id, callback=self._on_timer, period=_POLL_MS))
		return self._start_ticks(self._ring[FRAME_US], tick, hard=True)

	def _start_ticks(self, period_us: int, callback: "Any", **how: bool) -> int:
		expect(self._ring, period_us)
		timer = machine.Timer(self._timer_id)
		self._timers.append(timer)
		timer.init(callback=callback, period=period_us, tick_hz=1_000_000, **how)
		return time.ticks_us()

	def _take(self, planes: "array[int]", size: int, at: int) -> int:
		frames = drain(self._ring, at, self._codes, planes, size)
		self.more = not self._ring[_DRAINED]
		return frames
