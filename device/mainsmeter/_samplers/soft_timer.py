"""Sampling where a timer's callbacks are soft: on the ESP32 family, and on an RP2 with 1.25.

A soft callback waits for the one before it to end. So the meter's work goes in short slices,
each straight after a tick, and the ticks slow down if the board cannot keep up with them.
"""

import time

from .._runtime import TYPE_CHECKING, const
from . import pass_on
from .timer import (
	EFFORT,
	FRAME_US,
	LATEST,
	LOWERED,
	RP2,
	TICK_US,
	USED,
	TimerSampler,
	quiet_hz,
	tick,
)

if TYPE_CHECKING:
	from array import array
	from collections.abc import Callable

	from .._config.settings import Settings
	from .._runtime import Any

_OVERDUE_MS = const(120)
_SHORT_HOLE_US = const(10_000)  # a longer one is a stall, and no sign that the ticks are too many
_RP2_HZ = const(2000)  # a slice of work takes an RP2040 up to a millisecond
_UNCALIBRATED_V = 3.3  # roughly what the top code stands for
_READ_FAILED = "an ADC read has failed; lost_samples counts them"

_REST_US = const(40_000)  # between the bouts of work
_PIECE = const(40)  # bytes to print
_PIECE_MS = const(4)  # in which 115200 baud carries 46
_QUEUE = const(8)  # callbacks that the firmware lets wait
_TICKS_MASK = const(0x3FFFFFFF)

_SLOWEST_GOOD_HZ = const(1000)
_SLOWEST_HZ = const(500)
_TICKING_US = const(300_000)  # of each second; with their dispatch and the work, about half of it
_ENOUGH = const(85)  # % of the ticks must give a sample; and a rate this near the best may stay
_PATIENCE_S = const(8)  # before a rate at which ticks went missing is tried again


def _affordable_hz(tick_us: int) -> int:
	"""The rate at which such ticks leave half of the time free, or less if it would be too low."""
	rate_hz = _TICKING_US // (tick_us or 1)
	return max(_SLOWEST_HZ, max(rate_hz, min(_SLOWEST_GOOD_HZ, 2 * rate_hz)) // 100 * 100)


class _Pace:
	"""How often to tick: as often as was asked, if the board can keep it."""

	def __init__(self, top_hz: int, tick_us: int) -> None:
		self.top_hz = top_hz
		self.rate_hz = min(top_hz, _affordable_hz(tick_us))
		self._wait_s = 0

	def adjust(self, tick_us: int, kept: int) -> None:
		"""Call once a second, with a tick's cost and the % of the ticks that gave a sample."""
		best_hz = min(self.top_hz, _affordable_hz(tick_us))
		if kept < _ENOUGH:
			# Something that a tick cannot time is in their way, so only a trial shows it gone.
			kept_hz = self.rate_hz * kept * 3 // 40_000 * 100  # three quarters, in hundreds
			self.rate_hz = min(best_hz, max(_SLOWEST_GOOD_HZ, kept_hz))
			self._wait_s = _PATIENCE_S
		elif 100 * best_hz < _ENOUGH * self.rate_hz:
			self.rate_hz = best_hz
		elif self._wait_s:
			self._wait_s -= 1
		elif best_hz == self.top_hz or _ENOUGH * best_hz > 100 * self.rate_hz:
			self.rate_hz = best_hz


class _Slices:
	"""The timer's callback: a tick and then, if there is work to do, one step of it."""

	def __init__(
		self, ring: "array[int]", tick: "Callable[[object], object]", work: "Callable[[], bool]"
	) -> None:
		self.tick = tick
		self.held = False  # while the prompt does the work
		self.read_failed = False
		self._ring = ring
		self._work = work
		self._rest = 1  # ticks to the next step
		self._rested = True  # whether that begins a bout
		self._ticking_us = self._bouts = 0

	def on_timer(self, timer: object) -> None:
		"""Kept small: a larger frame would go on the heap, and double its cost."""
		try:
			self._rest -= 1
			self.tick(timer)
			return None if self._rest >= 0 else self._step()
		except OSError:  # the sample is missing, which `drain` will find
			self.read_failed = True
			return None if self._rest >= 0 else self._step()
		except KeyboardInterrupt:
			return pass_on()

	def breathe(self) -> None:
		"""Tick in the middle of a long step, if one is due."""
		ring = self._ring
		try:
			if (time.ticks_us() - ring[LATEST]) & _TICKS_MASK >= ring[TICK_US] and not self.held:
				self.tick(None)
		except OSError:
			self.read_failed = True

	def tick_us(self) -> int:
		"""What a tick has cost since this was last asked; or 0, if none was timed."""
		mean_us = self._ticking_us // (self._bouts or 1)
		self._ticking_us = self._bouts = 0
		return mean_us

	def _step(self) -> None:
		ticked_us = self._ring[LATEST]
		if self._rested:
			self._ticking_us += (time.ticks_us() - ticked_us) & _TICKS_MASK
			self._bouts += 1
		self._rested = self.held or not self._work()
		if self._rested:
			self._rest = _REST_US // self._ring[TICK_US]
		else:  # the ticks that it held up go first, or long steps would run together
			late = ((time.ticks_us() - ticked_us) & _TICKS_MASK) // self._ring[TICK_US]
			self._rest = late if late < _QUEUE else _QUEUE


class SoftTimerSampler(TimerSampler):
	sliced = True
	_ring_us = 160_000
	_advice = "long prints, blocking calls or other callbacks hold up the timer"

	def __init__(self, pins: "list[int]", settings: "Settings", profile: "dict[str, Any]") -> None:
		self._flaw = ""
		if profile["chip"].startswith("esp32"):
			from .timer import calibrated

			if not calibrated(pins[0]):
				profile = dict(profile, full_scale_v=_UNCALIBRATED_V)
				self._flaw = (
					"this chip has no factory calibration, so its ADC is less straight, and "
					"figures are rough until you run mainsmeter calibrate"
				)
		super().__init__(pins, settings, profile)
		self._ring[EFFORT] = 40
		self._spanned_us = 0  # by the frames that were read in this second
		self._told_hz = 0
		self._choose_tick()
		self._tell_rate()

	def start(self, work: "Callable[[], bool]") -> None:
		self._slices = _Slices(self._ring, tick, work)
		super().start(work)

	def revive(self) -> str:
		super().revive()
		if self._slices.read_failed:
			return _READ_FAILED
		if self._timer_id < 0:
			return self._advice
		return (
			"the program took Timer(%d), or held up its callback; use another, "
			'or set "timer" in the config' % self._timer_id
		)

	def stop(self) -> None:
		super().stop()
		self._slices.tick = id  # ticks that are already queued must leave the ADC alone

	def poll(self) -> None:
		"""The ticks keep the meter up to date, unless they have been held up or have stopped."""
		slices = self._slices
		if (self._now_ms() - self._heard_ms) & _TICKS_MASK > _OVERDUE_MS and not slices.held:
			try:
				slices.held = True
				TimerSampler.poll(self)  # this may only finish a bout that began before the stall
				TimerSampler.poll(self)
			finally:
				slices.held = False

	def say(self, text: str) -> None:
		"""No faster than the wire: an ESP32's holds 128 bytes, and a print stops callbacks."""
		text += "\n"
		for at in range(0, len(text), _PIECE):
			piece = text[at : at + _PIECE]
			print(piece, end="")
			time.sleep_ms(len(piece) * _PIECE_MS // _PIECE or 1)

	def chore(self) -> None:
		super().chore()
		slices, was_hz = self._slices, self._pace.rate_hz
		kept, tick_us = self._kept(), slices.tick_us()
		if slices.read_failed:
			self._note(_READ_FAILED)
			slices.read_failed = self._lossy_s > 0
		elif tick_us:
			self._pace.adjust(tick_us, kept)
		if self._pace.rate_hz != was_hz and self._timers:
			self._choose_tick()
			self.stop()
			self._start_timers()
		# A higher rate has yet to prove itself.
		if self._pace.rate_hz <= was_hz and self._told_hz != self._tick_hz:
			self._tell_rate()

	def true_hz(self) -> float:
		return 1e6 / self._ring[TICK_US]

	def _choose_rate(self, asked_hz: float, tick_us: float) -> float:
		"""Frames keep this rate however slow the ticks become, so the kernel never notices."""
		self._asked_hz = round(asked_hz)
		most_hz = _RP2_HZ if RP2 else max(4000, _affordable_hz(int(tick_us)))
		top_hz = min(asked_hz, quiet_hz(most_hz))
		self._pace = _Pace(round(top_hz), int(tick_us))
		return top_hz

	def _kept(self) -> int:
		"""The percentage of the ticks that gave a sample, since this was last asked."""
		used_us, spanned_us = self._ring[USED] * self._ring[TICK_US], self._spanned_us
		self._ring[USED] = self._spanned_us = 0
		return used_us // (spanned_us // 100 or 1) if spanned_us else 100

	def _choose_tick(self) -> None:
		self._tick_hz = min(self._pace.top_hz, quiet_hz(self._pace.rate_hz))

	def _tell_rate(self) -> None:
		rate_hz, lowered = self._tick_hz, ""
		self._told_hz = rate_hz
		if rate_hz < _SLOWEST_GOOD_HZ:
			lowered = "this board cannot keep even rate_hz 1000; use fewer inputs"
		elif rate_hz < self._asked_hz:
			lowered = LOWERED % (self._asked_hz, rate_hz)
			if RP2:
				lowered += '; use "sampler": "auto", or MicroPython 1.26'
		self.problem = "; ".join(text for text in (self._flaw, lowered) if text)

	def _start_timers(self) -> int:
		self._slices.tick = tick
		return self._start_ticks(round(1e6 / self._tick_hz), self._slices.on_timer)

	def _take(self, planes: "array[int]", size: int, at: int) -> int:
		self._slices.breathe()
		frames = super()._take(planes, size, at)
		self._slices.breathe()
		if frames * self._ring[FRAME_US] > -_SHORT_HOLE_US:
			self._spanned_us += abs(frames) * self._ring[FRAME_US]
		return frames
