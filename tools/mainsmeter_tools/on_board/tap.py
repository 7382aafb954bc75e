"""The board's half of `mainsmeter scope`: copies frames on their way from sampler to kernel."""

import binascii
import gc
import json
from array import array

from mainsmeter import MeterError

TYPE_CHECKING = False
if TYPE_CHECKING:
    from mainsmeter._service import Service

# Each line starts with one of these, since the meter's own output may come between lines.
ABOUT_TAG = "~a"
SAMPLES_TAG = "~p"
MOST_SAMPLES = 16_000  # of all inputs together, at two bytes each
_SPARE_BYTES = 8192  # which the meter must still find while the copies exist
_MOST_HOLES = 20
_LINE_SAMPLES = 192


def send(service: "Service", seconds: float) -> None:
    """Print what the samples mean, and then all those of each pin in turn."""
    sampler, settings = service.sampler, service.view.settings
    most = MOST_SAMPLES // len(sampler.pins)
    frames = round(min(seconds, MOST_SAMPLES) * sampler.rate_hz)
    if frames > most:
        longest_s = int(100 * most / sampler.rate_hz) / 100
        raise MeterError("so long a capture does not fit; use --seconds %g or less" % longest_s)
    copies = _allocate(len(sampler.pins), frames)
    _fill(service, copies)
    keys = "pins", "period_ps", "skew_us", "averaged", "volts_per_unit", "limits", "swing"
    about = {key: getattr(sampler, key) for key in keys}
    about.update({key: settings[key] for key in ("board", "voltages", "currents")})
    about["frames"] = frames
    print(ABOUT_TAG + json.dumps(about))
    for copy in copies:
        for at in range(0, frames, _LINE_SAMPLES):
            line = binascii.b2a_base64(bytes(copy[at : at + _LINE_SAMPLES]))
            print(SAMPLES_TAG + line[:-1].decode())


def _allocate(pins: int, frames: int) -> "list[memoryview]":
    gc.collect()
    try:
        # From a range, since bytes to copy from would need as much room again.
        copies = [memoryview(array("H", range(frames))) for _ in range(pins)]
        bytearray(_SPARE_BYTES)
    except MemoryError:
        raise MeterError("there is too little free memory; use a shorter --seconds")
    return copies


def _fill(service: "Service", copies: "list[memoryview]") -> None:
    sampler = service.sampler
    original, wanted = sampler.read, len(copies[0])
    filled = holes = 0

    def read(planes: "array[int]", size: int, at: int) -> int:
        nonlocal filled, holes
        frames = original(planes, size, at)
        if filled < wanted and frames < 0:
            filled, holes = 0, holes + 1
        elif filled < wanted and frames:
            count, source = min(frames, wanted - filled), memoryview(planes)
            for copy in copies:
                copy[filled : filled + count] = source[at : at + count]
                at += size
            filled += count
        return frames

    def over() -> bool:
        # A sampler that keeps losing frames is replaced by a slower one.
        return filled == wanted or holes > _MOST_HOLES or service.sampler is not sampler

    try:
        sampler.read = read  # type: ignore[method-assign]
        service.wait(over)
    finally:
        # MicroPython's `del` leaves the value in its slot, where it would keep the copies alive.
        sampler.read = original  # type: ignore[method-assign]
        del sampler.read
    if filled < wanted:
        raise MeterError("samples keep being lost; use a shorter --seconds, or a lower rate_hz")
