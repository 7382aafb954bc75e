"""Samplers for external converters, on the RP2040 and RP2350. Only one family is loaded.

A PIO state machine reads frame after frame, and DMA writes them round a ring, with no help from
the CPU. `mcp` and `ads` know what the chips say; the `bus` modules move the pins.
"""

import sys

from ..._runtime import MeterError
from ..._runtime.compat import TYPE_CHECKING

if TYPE_CHECKING:
    from ..._config.settings import Settings
    from ..._runtime.compat import Any
    from ..base import Sampler


def choose(pins: "list[int]", settings: "Settings") -> "Sampler":
    """The sampler for the config's `adc`, or a MeterError if the chip does not answer."""
    if settings["adc"]["chip"].startswith("mcp"):
        from .mcp import McpSampler

        return McpSampler(pins, settings, _bus(settings))
    from .ads import AdsSampler

    return AdsSampler(pins, settings, _bus(settings))


def _bus(settings: "Settings") -> "Any":
    adc = settings["adc"]
    # A fake board has no PIO, and offers a bus of its own in the `machine` module.
    fake = getattr(sys.modules.get("machine"), "_converter_bus", None)
    if fake:
        return fake(adc)
    if sys.platform != "rp2":
        raise MeterError("adc: only an RP2040 or RP2350 can drive an external converter")
    if adc["chip"].startswith("mcp"):
        from .mcp_bus import McpBus

        return McpBus(adc, settings.profile)
    from .ads_bus import AdsBus

    return AdsBus(adc, settings.profile)
