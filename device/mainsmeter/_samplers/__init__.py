"""Samplers: the only code that touches the ADC, timers or DMA. Only the chosen one is loaded.

A frame is one sample of each pin. A sampler's hardware fills a ring, and `read` moves frames from
there to the kernel's planes: one run of 16-bit words for each pin.

The way of a healthy poll is written for the firmware:
- It allocates nothing. A bytecode function's frame comes from the heap if its locals and stack
  pass 11 words, so a function passes at most five arguments on, or is viper.
- It finds what it needs in the instance or the module. Looking for an inherited attribute or a
  built-in name takes an RP2040 about 20 us.
"""

import sys

from .._runtime import MeterError
from .._runtime.compat import TYPE_CHECKING

if TYPE_CHECKING:
    from .._config.settings import Settings
    from .base import Sampler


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
