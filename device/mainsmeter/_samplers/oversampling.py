"""How many conversions the DMA sampler averages into each sample, and with which function."""

from array import array

from .._runtime.compat import TYPE_CHECKING, const

if TYPE_CHECKING:
    from .._config.settings import Settings
    from .._runtime.compat import Any

_DEFAULT_ADC_HZ = const(94_000)
_MOST_PINS = const(3)  # that decimate.py can take
_HUNGRY = ("web", "history", "mqtt", "wifi")  # these need the heap that a long ring would take


def choose_rates(pins: int, settings: "Settings") -> "tuple[int, float]":
    """Conversions of each pin in a sample, and conversions a second in all."""
    profile, asked_hz = settings.profile, settings["adc_rate_hz"]
    usual_hz, lean_hz, multiple = _DEFAULT_ADC_HZ, profile.get("lean_adc_hz"), _multiple_for(pins)
    if not asked_hz and lean_hz and any(settings[key] is not None for key in _HUNGRY):
        usual_hz, multiple = lean_hz, 1
    group_hz = pins * (settings["rate_hz"] or profile["rate_hz"]) * multiple
    groups = max(1, round((asked_hz or usual_hz + 0.49 * group_hz) / group_hz))
    return groups * multiple, asked_hz or groups * group_hz


def choose_decimator(pins: int, count: int) -> "Any":
    """Only the one that is needed is loaded."""
    if pins > _MOST_PINS or count % _multiple_for(pins):
        from .decimate_many import decimate
    else:
        from .decimate import decimate  # type: ignore[assignment]
    return decimate


def make_plan(pins: int, count: int) -> "tuple[array[int], float]":
    """The plan for averaging `count` conversions, and the gain that rounding leaves it with."""
    gain = (1 << 19) // count
    plan = array("i", (pins, 2 * pins * count, gain))
    return plan, gain * count / (1 << 19)


def _multiple_for(pins: int) -> int:
    """decimate.py adds four words of each kind at a time, which hold so many of each pin."""
    return 1 if pins > _MOST_PINS else 4 if pins == 2 else 8
