"""From a sampler's samples to each mains cycle's sums, in 32-bit integers and without the heap.

A *sample* is one reading of one input, as 14 bits. It rides on a *bias* near the middle. A *frame*
is a sample of every input. Frames wait in one buffer, where each input has a *plane*:

                  kept            the next window          waiting      free
              |<--------->|<-------------------------->|<---------->|<-------->|
    plane 0   |----_______|--------------______________|------------|          |   a voltage
    plane 1   |-------____|___--------------___________|___---------|          |   a current
              0         start                         end         ready      size

A *window* is the stretch that makes one reading: usually a cycle, from one rising crossing of the
voltage to the next. Windows join exactly, so their edges fall between frames. A *position* or a
length therefore counts 1024ths of a frame, and a bias or a mean counts 1024ths of a sample's step.

What happens to a sample, in the order in which `kernel.py` takes the steps:

1. `frames.py` puts it in its plane. A lone glitch is mended there, and a short hole filled in.
2. `crossing.py` finds the end of the window in which it lies.
3. `sums.py` takes its bias off, and adds it to its input's four sums: times itself, and times its
   voltage at three delays. The sums of all inputs for one window are a *row*.
4. `bias.py` learns from the window's mean where the bias is, and whether the input has failed.
   `start.py` finds the first bias.

Why 32 bits suffice:

- A sample less its bias is within 1.02 * 2**14, so a product is under 1.05 * 2**28. Seven of them
  fit. After each such run, a sum's upper and lower 16 bits are carried into separate words.
- The two words are joined at the end, without the lowest `dropped_bits`. Those are chosen from the
  rate, so that a cycle stays under 1.7 * 2**28 and the longest window (113 ms) under 7.9 * 2**28.
- Rows are added together only while their squares stay under 6 * 2**28. The other sums are products
  of the same samples, so they are hardly larger.
- A plane holds under 2**13 frames, so a position is under 2**23. A mean is under 2**25.
"""

from .._runtime import TYPE_CHECKING, MeterError, const

if TYPE_CHECKING:
	from .._config.settings import Settings
	from .._samplers import Sampler
	from .kernel import Kernel

# A window's flags. Users see the first five, in `reading.flags`.
NO_VOLTAGE = const(1)
CLIPPED = const(2)
GAP = const(4)
SETTLING = const(8)  # a bias is in doubt
SENSOR = const(16)  # a current's input has failed
PARTIAL = const(32)  # it is not a whole number of cycles
SKIPPED = const(64)  # it has only a length, and no samples to add up
# A bit for each input that measured nothing, from these up, in the config's order.
FAILED_VOLTAGE = const(1 << 10)
FAILED_CURRENT = const(1 << 13)
FAILED_VOLTAGES = const(7 << 10)

# In place of flags.
STARVED = const(-1)  # the next window needs more frames
UNFOUND = const(-2)  # it has yet to be found


def choose(settings: "Settings", sampler: "Sampler") -> "Kernel":
	voltages, currents = (
		[sampler.pins.index(entry["pin"]) for entry in settings[key]]
		for key in ("voltages", "currents")
	)
	name = settings["offset_filter"]
	if name != "cycle":
		if sampler.wide:
			raise MeterError('offset_filter: only "cycle" keeps over 16 bits; remove this key')
		from .running_filter import FilteringKernel

		return FilteringKernel(sampler, voltages, currents, name, settings["shared_bias"])
	if sampler.wide:
		from .wide import WideKernel

		return WideKernel(sampler, voltages, currents)
	from .kernel import Kernel

	return Kernel(sampler, voltages, currents)
