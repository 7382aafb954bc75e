"""The DMA sampler's plan: its rates, its ring, and how it averages conversions into samples.

Conversions have 12 bits, and samples 14. A pin's sum is at most 4095 * count, and the gain at most
2**19 / count, so their product is under 2**31 - 2**16. The sampler keeps one of the viper functions
and drops the rest of this module, so they must use no global.
"""
# mypy: disable-error-code="call-overload"

import sys
from array import array

from .._runtime import TYPE_CHECKING, const, micropython, ptr16, ptr32, uint
from .ring import keep, make_cursor

if TYPE_CHECKING:
	from .._config.settings import Settings
	from .._runtime import Any

_ADC_CLOCK_MHZ = const(48)
_FASTEST_CLOCKS = const(96)  # 500 kS/s
_DEFAULT_ADC_HZ = const(94_000)  # or just over
_MOST_PINS = const(3)  # that `_decimate` can take

_RING_MS = const(204)  # a stall of 150 ms, on top of a poll's interval
_MOST_RING_WORDS = const(19_600)
_POLL_MS = const(50)

# Slots of a plan.
_PINS = const(0)
_FRAME_WORDS = const(1)  # conversions
_GAIN = const(2)  # 17 fraction bits


def prepare(sampler: "Any", settings: "Settings") -> int:
	"""Give a DmaSampler the attributes that it lists. Returns a frame's period in picoseconds."""
	pins = len(sampler.pins)
	sampler.averaged, adc_rate_hz = choose_rates(pins, settings)
	clocks = max(_FASTEST_CLOCKS, round(_ADC_CLOCK_MHZ * 1e6 / adc_rate_hz))
	sampler.skew_us = clocks / _ADC_CLOCK_MHZ
	# The fastest rate is a divider of 0; 95 would trigger while a conversion is still on.
	sampler.divider = (clocks - 1) << 8 if clocks > _FASTEST_CLOCKS else 0
	sampler.decimate, sampler.plan, gain = make_plan(pins, sampler.averaged)
	sampler.volts_per_unit /= gain

	frame_words: int = pins * sampler.averaged
	period_ps = frame_words * clocks * 1_000_000 // _ADC_CLOCK_MHZ
	frames = min(_RING_MS * 10**9 // period_ps, _MOST_RING_WORDS // frame_words)
	words = frames * frame_words
	# A large ring gets the most, since there would be no room for a larger one beside it.
	kept = words if words < _MOST_RING_WORDS // 2 else _MOST_RING_WORDS
	sampler.ring = keep("H", "H", kept)[:words]
	sampler.cursor = make_cursor(period_ps, frames, frames - (frames >> 6), 1000, False)
	sampler.poll_ms = min(_POLL_MS, round(frames * period_ps / 2e9))
	return period_ps


def choose_rates(pins: int, settings: "Settings") -> "tuple[int, float]":
	"""Conversions of each pin in a sample, and conversions a second in all."""
	profile, asked_hz = settings.profile, settings["adc_rate_hz"]
	usual_hz, lean_hz, multiple = _DEFAULT_ADC_HZ, profile.get("lean_adc_hz"), _multiple_for(pins)
	# These need the heap that a long ring takes, and so does the compiler beside a radio.
	compiling = profile["wifi"] and sys.platform == "rp2" and __file__.endswith(".py")
	for key in ("web", "history", "mqtt", "wifi"):
		if not asked_hz and lean_hz and (compiling or settings[key] is not None):
			usual_hz, multiple = lean_hz, 1
	group_hz = pins * (settings["rate_hz"] or profile["rate_hz"]) * multiple
	groups = max(1, round((asked_hz or usual_hz + 0.49 * group_hz) / group_hz))
	return groups * multiple, asked_hz or groups * group_hz


def make_plan(pins: int, count: int) -> "tuple[Any, array[int], float]":
	"""The function and plan that average `count` conversions, and the gain that rounding leaves."""
	gain, fast = (1 << 19) // count, pins <= _MOST_PINS and not count % _multiple_for(pins)
	plan = array("i", (pins, pins * count, gain))
	return _decimate if fast else _decimate_any, plan, gain * count / (1 << 19)


def _multiple_for(pins: int) -> int:
	"""`_decimate` adds four words of each kind at a time, which hold so many of each pin."""
	return 1 if pins > _MOST_PINS else 4 if pins == 2 else 8


@micropython.viper
def _decimate(
	p: ptr32, both: int, planes: ptr16, plan: ptr32, frame: int, size: int, n: int,
	stop: int,
) -> object:  # fmt: skip
	"""From the ring `p`, beginning at `frame`, into planes[n:stop]. `both` is scratch.

	The ring is read as 32-bit words, so one addition serves two conversions. With one or two pins,
	every word holds the same pins. With three, the pattern repeats every three words. Sixteen
	words add up with no carry between their halves, if the sum is read as unsigned.
	It steps a pointer, since a constant index costs a third as much as a variable one.
	"""
	pins = plan[_PINS]
	gain = plan[_GAIN]
	span = plan[_FRAME_WORDS] << 1
	p = ptr32(uint(p) + span * frame)
	while n < stop:
		last = uint(p) + span
		a = b = c = 0
		if pins == 3:
			while uint(p) - last:
				both = p[0] + p[3] + p[6] + p[9]
				a = (both & 0x3FFF) + a
				b = (both >> 16) + b
				both = p[1] + p[4] + p[7] + p[10]
				c = (both & 0x3FFF) + c
				a = (both >> 16) + a
				both = p[2] + p[5] + p[8] + p[11]
				b = (both & 0x3FFF) + b
				c = (both >> 16) + c
				p = ptr32(uint(p) + 48)
			planes[size * 2 + n] = (c * gain + 65536) >> 17
		else:
			while (last - uint(p)) >> 6:
				both = (
					p[0] + p[1] + p[2] + p[3] + p[4] + p[5] + p[6] + p[7]
					+ p[8] + p[9] + p[10] + p[11] + p[12] + p[13] + p[14] + p[15]
				)  # fmt: skip
				a = (both & 0xFFFF) + a
				b = int(uint(both) >> 16) + b
				p = ptr32(uint(p) + 64)
			while uint(p) - last:
				both = p[0] + p[1] + p[2] + p[3]
				a = (both & 0x3FFF) + a
				b = (both >> 16) + b
				p = ptr32(uint(p) + 16)
		if pins == 1:
			a += b
		else:
			planes[size + n] = (b * gain + 65536) >> 17
		planes[n] = (a * gain + 65536) >> 17
		n += 1


@micropython.viper
def _decimate_any(
	ring: ptr16, k: int, planes: ptr16, plan: ptr32, frame: int, size: int, n: int, stop: int
) -> object:
	"""As `_decimate`, for any pins and count, one conversion at a time. `k` is scratch."""
	pins = plan[_PINS]
	span = plan[_FRAME_WORDS]
	first = frame * span
	while n < stop:
		last = first + span
		pin = 0
		while pin < pins:
			total = 0
			k = first + pin
			while k < last:
				total = ring[k + 0] + total
				k += pins
			planes[pin * size + n] = (total * plan[_GAIN] + 65536) >> 17
			pin += 1
		first = last
		n += 1
