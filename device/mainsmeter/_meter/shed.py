"""Giving back the memory of the code that only a start needs.

A board holds all its code in RAM. Beside a whole house, `divert` and `modbus` leave a Pico W no
room for a second start anyway, so there the first is made the last until a reset.
"""

import gc
import sys

from .._runtime import const

_SHORT = const(40_960)  # bytes
# By module: its functions that only a start calls, and its classes of which only a start makes any.
_FOR_A_START = {
	"_divert": ("attach", "Diverter", "Load"),
	"_kernel": ("choose",),
	"_kernel.bias": ("Biases",),
	"_kernel.crossing": ("Lock",),
	"_kernel.frames": ("Frames", "Outliers"),
	"_kernel.kernel": ("Kernel",),
	"_kernel.sums": ("Sums",),
	"_kernel.wide": ("WideKernel",),
	"_meter": ("Meter", "Background", "Memory"),
	"_metering": ("Recent",),
	"_metering.brief": ("Brief",),
	"_metering.events": ("Events",),
	"_metering.pipeline": ("Pipeline",),
	"_metering.totals": ("Energy",),
	"_outputs": ("Outputs", "Report", "_make", "_wanted", "_open_network"),
	"_outputs.modbus": ("Modbus",),
	"_outputs.mqtt": ("Mqtt", "Publisher"),
	"_outputs.network": ("Network", "Wifi", "Sntp"),
	"_outputs.server": ("Server",),
	"_outputs.web": ("Web",),
	"_outputs.web.routes": ("Routes", "Trace", "_find_page"),
	"_samplers": ("choose", "Sampler"),
	"_samplers.converters": ("ConverterSampler", "Bus"),
	"_samplers.lease": ("Leases", "_claim", "_play"),
	"_samplers.ring": ("make_cursor", "round_robin"),
	"_store": ("Store",),
	"_store.history": ("Recorder",),
	"_store.ledger": ("Ledger", "open_store"),
}


def shed_if_short() -> bool:
	gc.collect()
	short = hasattr(gc, "mem_free") and gc.mem_free() < _SHORT
	if short:
		shed()
	return short


def shed() -> None:
	for path, names in _FOR_A_START.items():
		module = sys.modules.get("mainsmeter." + path)
		for name in names if module else ():
			found = getattr(module, name)
			owner, key = (found, "__init__") if isinstance(found, type) else (module, name)
			setattr(owner, key, None)  # `del` would leave the function in its slot
