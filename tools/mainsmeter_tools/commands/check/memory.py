"""How much heap a config takes after a deploy, fitted to the figures of emulated Picos."""

from typing import Any

from mainsmeter._service import Settings

_HEAP_KIB = {"rp2040": 240, "rp2350": 430}
_RADIO_KIB = 39  # that a Pico W's firmware keeps from its heap
_LEAST_FREE_KIB = 16  # as for the meter's own warning
_NETWORKED = ("wifi", "mqtt", "web", "modbus")
_FEATURE_KIB = {
    "history": 10,
    "serial": 4,
    "wifi": 8,
    "mqtt": 13,
    "web": 12.5,
    "modbus": 5,
    "divert": 8,
}
_ANY_OUTPUT_KIB = 7
_SHEDS_UNDER_KIB, _SHED_KIB = 40, 7  # see the device's _meter/shed.py


def verdict(settings: Settings) -> tuple[str, bool]:
    """In words; and False if it is unlikely to fit."""
    profile = settings.profile
    if "dma" not in profile["samplers"]:
        return "Whether it fits this board's memory is known only once it is deployed.", True
    heap_kib = _heap_kib(settings)
    needed_kib = kib(settings)
    fits = heap_kib - needed_kib >= _LEAST_FREE_KIB
    words = f"It takes about {needed_kib:.0f} of the board's {heap_kib} KiB of memory, so it "
    return words + ("fits." if fits else "may not fit."), fits


def kib(settings: Settings) -> float:
    """With the firmware's own 4 KiB."""
    features = [key for key in _FEATURE_KIB if settings[key] is not None]
    total = sum(_FEATURE_KIB[key] for key in features) + _sampling_kib(settings, features)
    total += _ANY_OUTPUT_KIB * bool(set(features) - {"history", "divert"})
    total += 35 * bool(settings["mqtt"] and settings["mqtt"]["tls"])  # an ESP32's figure
    total += 0.6 * len(settings.names) + 0.3 * len(settings.sums)
    short = _heap_kib(settings) - total < _SHEDS_UNDER_KIB
    return total - _SHED_KIB * (short and bool({"divert", "modbus"} & set(features)))


def _heap_kib(settings: Settings) -> int:
    return int(_HEAP_KIB[settings.profile["chip"]] - _RADIO_KIB * settings.profile["wifi"])


def _sampling_kib(settings: Settings, features: list[str]) -> float:
    """The code that every meter has, the sampler's ring, and each input's samples."""
    adc: Any = settings["adc"]
    inputs, asked_hz = len(settings["voltages"]) + len(settings.names), settings["rate_hz"]
    lean = settings.profile["lean_adc_hz"]
    if adc and "drdy" in adc:
        channels = int(adc["chip"][-1])
        khz = (asked_hz or (2035 if lean and channels == 8 and "web" in features else 4069)) / 1000
        return 91 + khz * (0.56 * (channels + 1) + 0.58 * inputs)
    if adc:
        khz = (asked_hz or 4024 / len(adc["cs"])) / 1000
        return float(87.3 + khz * (2.58 * len(adc["cs"]) + 0.28 * inputs))
    khz = (asked_hz or settings.profile["rate_hz"]) / 1000
    if settings["sampler"] == "timer":
        return float(85.5 + 0.61 * khz * inputs)
    spared = lean and {"history", *_NETWORKED} & set(features)
    adc_hz = settings["adc_rate_hz"] or max(lean if spared else 94_000, 1000 * khz * inputs)
    ring_kib = adc_hz / 2500 if adc_hz < 48_000 else 38.3
    return float(87.4 + ring_kib + 0.28 * khz * inputs)
