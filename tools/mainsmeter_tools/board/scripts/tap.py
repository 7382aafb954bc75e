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
MOST_SAMPLES = 16_000  # of all inputs together, at two bytes each, or four if they are wide
_SPARE_BYTES = 8192  # which the meter must still find while the copies exist
_MOST_HOLES = 20
_LINE_SAMPLES = 192


def send(service: "Service", seconds: float) -> None:
    """Print what the samples mean, and then all those of each plane in turn."""
    sampler, settings = service.sampler, service.view.settings
    most = MOST_SAMPLES // len(sampler.pins)
    frames = round(min(seconds, MOST_SAMPLES) * sampler.rate_hz)
    if frames > most:
        longest_s = int(100 * most / sampler.rate_hz) / 100
        raise MeterError("so long a capture does not fit; use --seconds %g or less" % longest_s)
    keys = "pins", "period_ps", "volts_per_unit", "limits", "swing"
    about = {key: getattr(sampler, key) for key in keys}
    about["delays_us"] = [sampler.delay_us(column) for column in range(len(sampler.pins))]
    about.update({key: settings[key] for key in ("board", "adc", "voltages", "currents")})
    about["frames"] = frames
    service.say(ABOUT_TAG + json.dumps(about))  # first, while there is room
    copies = _allocate(len(sampler.pins), sampler.wide, frames)
    _fill(service, copies)
    for copy in copies:
        for at in range(0, frames, _LINE_SAMPLES):
            line = binascii.b2a_base64(bytes(copy[at : at + _LINE_SAMPLES]))
            service.say(SAMPLES_TAG + line[:-1].decode())


def _allocate(pins: int, wide: bool, frames: int) -> "list[memoryview]":
    """Without room for the low bits of wide samples, the top 14 still show the wiring."""
    for planes in (2 * pins, pins) if wide else (pins,):
        try:
            return _planes(planes, frames)
        except MemoryError:
            pass
    raise MeterError("there is too little free memory; use a shorter --seconds")


def _planes(count: int, frames: int) -> "list[memoryview]":
    gc.collect()
    # From a range, since bytes to copy from would need as much room again.
    copies = [memoryview(array("H", range(frames))) for _ in range(count)]
    [bytearray(2048) for _ in range(_SPARE_BYTES // 2048)]  # or else a MemoryError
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
        return filled == wanted or holes > _MOST_HOLES

    service.poll()  # frames that were lost before now are no hole in the capture
    try:
        sampler.read = read  # type: ignore[method-assign]
        service.wait(over)
    finally:
        # MicroPython's `del` leaves the value in its slot, where it would keep the copies alive.
        sampler.read = original  # type: ignore[method-assign]
        del sampler.read
    if filled < wanted:
        raise MeterError("samples keep being lost; use a shorter --seconds, or a lower rate_hz")
