"""The heap of a meter that runs for hours, with a dip and a gap every ten minutes."""

import gc
import math
from array import array

from mainsmeter._service import check_config, fed


def _second(peak: int) -> "array[int]":
    return array("H", [2048 + round(peak * math.sin(k // 2 * math.pi / 10)) for k in range(2000)])


def heap_by_hour(hours: int, hour_s: int = 3600) -> None:
    """Print the bytes in use after each simulated hour, at 1 kHz."""
    settings = check_config({"voltages": [{"pin": 0}], "currents": [{"pin": 1}]}, None, False)
    service, sampler = fed(settings, 1_000_000_000, 12, stored=True)
    meter = service.meter
    meter.cycles()
    steady, dip = _second(1500), _second(1000)
    for _ in range(hours):
        for second in range(1, hour_s + 1):
            if second % (hour_s // 6) == 0:
                sampler.lose(80)
                sampler.feed(dip, 1000)
            else:
                sampler.feed(steady, 1000)
        if meter.status()["faults"]:
            raise RuntimeError(meter.status()["problems"])
        gc.collect()
        print(gc.mem_alloc())
