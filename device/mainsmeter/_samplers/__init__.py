"""Samplers: the only code that touches the ADC, timers or DMA. Only the chosen one is loaded.

A frame is one sample of each pin. A sampler's hardware fills a ring, and `read` moves frames from
there to the kernel's planes: one run of 16-bit words for each pin. This module has what all
samplers do alike: correct the chip's errors, watch the limits and the clock, and count losses.

The way of a healthy poll is written for the firmware:
- It allocates nothing. A bytecode function's frame comes from the heap if its locals and stack
  pass 11 words, so a function passes at most five arguments on, or is viper.
- It finds what it needs in the instance or the module. Looking for an inherited attribute or a
  built-in name takes an RP2040 about 20 us.
"""

# Viper has no types for objects.
# mypy: disable-error-code="attr-defined"

import io
import os
import sys
import time
from array import array

from .._runtime import TYPE_CHECKING, MeterError, const, micropython, ptr16

if TYPE_CHECKING:
	from collections.abc import Callable

	from .._config.settings import Settings
	from .._runtime import Any


_E11_WIDTH = const(36)  # by which each wide code exceeds the others: 9 steps, in 14-bit units
_TICKS_MASK = const(0x3FFFFFFF)
_BEHIND_MS = const(30)
_SILENT_MS = const(200)
_REMEMBER_S = const(60)


def choose(settings: "Settings") -> "Sampler":
	"""The sampler that the config asks for, not yet started."""
	profile, wanted = settings.profile, settings["sampler"]
	pins = [entry["pin"] for entry in settings["voltages"] + settings["currents"]]
	if settings["adc"] is not None:
		if settings["adc"]["chip"].startswith("mcp"):
			from .converters.mcp import McpSampler

			return McpSampler(pins, settings)
		from .converters.ads import AdsSampler

		return AdsSampler(pins, settings)
	if profile["samplers"] == ("polled",):
		from .polled import PolledSampler

		return PolledSampler(pins, settings)
	if wanted == "dma" and sys.platform != "rp2":
		raise MeterError('sampler: "dma" runs only on an RP2040 or RP2350; use "auto" here')
	if wanted != "timer" and "dma" in profile["samplers"] and sys.platform == "rp2":
		from .dma import DmaSampler

		try:
			return DmaSampler(pins, settings)
		except (MemoryError, OSError) as error:  # no room for its ring, or no channel free
			raise MeterError('the DMA sampler cannot start (%r); set "sampler": "timer"' % error)
	from .timer import TimerSampler, can_interrupt

	if can_interrupt(settings):
		return TimerSampler(pins, settings, profile)
	from .soft_timer import SoftTimerSampler

	return SoftTimerSampler(pins, settings, profile)


@micropython.viper
def _finish(n: int, code: int, x: ptr16, size: int, sampler: object) -> int:
	"""Open out the RP2040's four wide codes in place. Negative if a sample meets the limits.

	They are 511, 1535, 2559 and 3583: in 14 bits, 2052 short of each multiple of 4096. Half the
	width is added just below each and half just above, which suits averages too. The products
	are under 2**29. `code` brings the number of frames, and is then scratch.
	"""
	frames = code
	half = int(sampler.width) >> 1
	limits = sampler.limits
	low = int(limits[0]) + 1
	high = int(limits[1]) - 1
	short = 2050
	inside = 0
	for _ in sampler.pins:
		stop = n + frames
		while n - stop:
			code = x[n + 0]
			if half:
				code = (((code + short + 4) >> 12) + ((code + short) >> 12)) * half + code
				x[n + 0] = code
			inside = (code - low) * (high - code) | inside
			n += 1
		n += size - frames
	return inside


class Sampler:
	"""A source of frames: one 14-bit sample of each pin, at a steady rate.

	A subclass calls `_set_period`, sets the attributes that differ, and provides `_take`.
	"""

	name = ""
	period_ps = 0  # from one frame to the next
	skew_us = 0.0  # from one pin to the next
	averaged = 1  # conversions in each sample
	wide = False  # True if each column's low 10 bits follow, in plane `len(pins) + column`
	sliced = False  # True if a long step of the meter's work would delay the sampling
	glitchy = True  # False if the samples are true volts and amps, with no outliers to mend

	def __init__(self, pins: "list[int]", profile: "dict[str, Any]", correct: bool) -> None:
		self.pins = pins  # in the order in which they are read
		self.volts_per_unit: float = profile["full_scale_v"] / 16384
		low, high = (round(mv / 1000 / self.volts_per_unit) for mv in profile["usable_mv"])
		self.swing = round(profile["noise_mv"] / 1000 / self.volts_per_unit)
		self.width = 0  # of the wide codes that `read` opens out
		if correct and profile.get("erratum_e11"):
			self.width = _E11_WIDTH
			high += 4 * _E11_WIDTH
			self.volts_per_unit *= 0.9984  # the width of the other codes, in ideal steps
		self.limits = low, high
		self.clipped = False  # whether the last `read` met the limits
		self.sets_clipped = False  # True if `_take` watches the limits itself
		self.problem = ""  # for the user to read
		self.lost = 0  # frames
		self.more = False  # whether it left frames behind, or lost some: read again at once
		self._working = False

	def __getattr__(self, name: str) -> float:
		if name != "rate_hz":
			raise AttributeError(name)
		return 1e12 / self.period_ps

	def _set_period(self, period_ps: int) -> None:
		"""`rate_hz` is no property, since one makes every store into the object far slower."""
		self.period_ps, self.rate_hz = period_ps, 1e12 / period_ps

	def delay_us(self, column: int) -> float:
		"""How long after the start of a frame a column is read."""
		return column * self.skew_us

	def gain(self, step: float) -> float:
		"""By how much sampling scales a sine that turns through `step` radians in a frame."""
		return 1

	def planes(self, words: int) -> "Any":
		"""Room for the kernel's planes, in 16-bit words. It may hold anything."""
		# Made from bytes, an array needs its memory twice for a moment.
		return array("H", range(words) if words <= 0xFFFF else bytes(2 * words))

	def start(self, work: "Callable[[], bool]") -> None:
		"""Begin, and call `work` now and then for as long as it returns True."""
		self._work = work

	def stop(self) -> None:
		pass

	def poll(self) -> None:
		"""Bring the meter up to date."""
		if self._working:  # the timer has come while the prompt polls
			return
		work = self._work
		try:
			self._working = True
			while work():
				pass
		finally:
			self._working = False

	def nap(self, ms: int) -> None:
		"""Let time pass, and callbacks run."""

	def behind(self) -> bool:
		"""Whether so many frames wait that they should be read before any slow work."""
		return False

	def say(self, text: str) -> None:
		print(text)

	def clock(self) -> "Callable[[], int]":
		"""A function that gives ticks of a millisecond. For a recording, no time passes."""
		return int

	def chore(self) -> None:
		"""Called once for each second measured."""

	def true_hz(self) -> float:
		"""How often the pins are read. It is under `rate_hz` while frames are interpolated."""
		return self.rate_hz

	def problems(self) -> str:
		return self.problem

	def read(self, planes: "array[int]", size: int, at: int) -> int:
		"""Write frames from index `at` of each plane of `size`, and return how many.

		A negative count says that so many frames are missing before the next.
		"""
		self.more = True
		frames = self._take(planes, size, at)
		if frames < 0:
			self.lost -= frames
			self.more = True
		elif not frames:
			self.more = False
		elif not self.sets_clipped:
			self.clipped = _finish(at, frames, planes, size, self) < 0
		return frames

	def _take(self, planes: "array[int]", size: int, at: int) -> int:
		"""The part of `read` that differs. It clears `more` if it knows that it left nothing."""
		raise NotImplementedError


class LiveSampler(Sampler):
	"""A sampler of real hardware, which is started again if it falls silent.

	A subclass provides `_take` and `revive`, and has a timer call `_on_timer`.
	"""

	_advice = "something holds up the board for too long"
	_trouble = ""
	_trouble_s = _lost_before = _lossy_s = 0

	def start(self, work: "Callable[[], bool]") -> None:
		self._work = work
		# A little more than a frame's time, so that a slow clock never looks like silence.
		self._frame_us = self.period_ps // 950_000
		self._now_ms = self.clock()
		self._heard_ms = self._now_ms()

	def behind(self) -> bool:
		return (self._now_ms() - self._heard_ms) & _TICKS_MASK > _BEHIND_MS

	def revive(self) -> str:
		"""Start the hardware again when frames have stopped coming, and give the likely cause."""
		raise NotImplementedError

	def nap(self, ms: int) -> None:
		time.sleep_ms(ms)

	def chore(self) -> None:
		lost, self._lost_before = self.lost - self._lost_before, self.lost
		self._lossy_s = self._lossy_s + 1 if lost > 100_000 // self._frame_us else 0
		if self._trouble_s:
			self._trouble_s -= 1
		if not self._trouble_s and self._lossy_s > 1:
			self._note("many samples are being lost: " + self._advice, 1)

	def problems(self) -> str:
		trouble = self._trouble if self._trouble_s else ""
		return "; ".join(text for text in (trouble, self.problem) if text)

	def read(self, planes: "array[int]", size: int, at: int) -> int:
		frames = Sampler.read(self, planes, size, at)
		return LiveSampler._hold_to_clock(self, frames)

	def _hold_to_clock(self, frames: int) -> int:
		"""`_heard_ms` is the time of the last frame that has been read, or counted as lost."""
		behind_ms = (self._now_ms() - self._heard_ms) & _TICKS_MASK
		if frames:
			# Frames that have waited in a ring say nothing of the time since they were taken.
			spanned_ms = (frames if frames > 0 else -frames) * self._frame_us // 1000 + 1
			if spanned_ms > behind_ms:
				spanned_ms = behind_ms
			self._heard_ms = (self._heard_ms + spanned_ms) & _TICKS_MASK
			if behind_ms - spanned_ms > _SILENT_MS:
				self.more = True
		elif behind_ms > _SILENT_MS:
			self._restart()
			behind_ms = (self._now_ms() - self._heard_ms) & _TICKS_MASK  # that took time too
			self._heard_ms = (self._heard_ms + behind_ms) & _TICKS_MASK
			frames = -(behind_ms * 1_000_000_000 // self.period_ps)
			self.lost -= frames
			self.more = True
		return frames

	def _restart(self) -> None:
		self._note("samples stopped, and were started again: " + self.revive())

	def _note(self, trouble: str, seconds: int = _REMEMBER_S) -> None:
		self._trouble, self._trouble_s = trouble, seconds

	def clock(self) -> "Callable[[], int]":
		return time.ticks_ms

	def _on_timer(self, _timer: object) -> None:
		try:
			return Sampler.poll(self)
		except KeyboardInterrupt:
			return pass_on()


def pass_on() -> None:
	"""Press Ctrl-C again. A callback must `return pass_on()`, with no jump after it.

	The firmware raises KeyboardInterrupt at the next jump in whatever bytecode is running. If that
	is a callback, it prints a traceback, and the program goes on as if no key had been pressed.
	"""
	if not hasattr(os, "dupterm_notify"):
		raise KeyboardInterrupt  # on a computer, a callback is an ordinary call
	terminal = os.dupterm(io.BytesIO(b"\x03"))
	os.dupterm_notify(None)
	os.dupterm(terminal)
