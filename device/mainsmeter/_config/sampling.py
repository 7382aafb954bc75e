"""Whether a board can sample as the config asks."""

from .._runtime import MeterError
from .._runtime.compat import Any, const

_MOST_DMA_HZ = const(20_000)  # three inputs, eight conversions each

KEYS = {
    "sampler": ("auto", ("auto", "timer", "dma")),
    "rate_hz": (None, [float, 1000, 50_000]),
    "adc_rate_hz": (None, [float, 8000, 500_000]),
    "timer": (None, [int, 0, 3]),
    "adc_correction": (True, bool),
}


def check(values: "dict[str, Any]", profile: "dict[str, Any]") -> None:
    sampler, board = values["sampler"], values["board"]
    if sampler not in profile["samplers"] + ("auto",):
        raise MeterError('sampler: %s has no %s sampler; use "auto"' % (board, sampler))
    if values["watchdog"] and profile["samplers"] == ("polled",):
        raise MeterError("watchdog: CircuitPython has no background to feed one; remove it")
    _check_timer(values["timer"], profile.get("timer", -1), board)
    if sampler == "timer" or "dma" not in profile["samplers"]:
        if values["adc_rate_hz"]:
            raise MeterError("adc_rate_hz: only the DMA sampler has one; remove it")
    elif (values["rate_hz"] or 0) > _MOST_DMA_HZ:
        raise MeterError("rate_hz: too fast for the DMA sampler; use up to %d" % _MOST_DMA_HZ)
    elif values["adc_rate_hz"]:
        inputs = len(values["voltages"]) + len(values["currents"])
        least = (8 if inputs < 4 else 1) * inputs * (values["rate_hz"] or profile["rate_hz"])
        if values["adc_rate_hz"] < least:
            raise MeterError("adc_rate_hz: too low for rate_hz; use %d or more" % least)


def _check_timer(chosen: "int | None", highest: int, board: str) -> None:
    if chosen is not None and highest < 0:
        raise MeterError("timer: timers on %s have no numbers; remove it" % board)
    if chosen is not None and chosen > highest:
        raise MeterError("timer: %s has no Timer(%d); use 0 to %d" % (board, chosen, highest))
