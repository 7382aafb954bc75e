"""The best figures to be had for a window that is clipped, has no voltage, or has no samples."""

from math import pi, sin, sqrt

from .._kernel.flags import CLIPPED, GAP
from .._runtime.compat import TYPE_CHECKING, const
from .record import TICKS_PER_US, Integrals, Record

if TYPE_CHECKING:
    from .._kernel.frames import Frames
    from .channel import Channel

_BRIDGE_S = const(60)  # past this, the last power says too little about the missing time


def unclip(measured: Integrals, channel: "Channel", frames: "Frames", length: int) -> int:
    """Give a flattened current the peaks that a sine would have had. Returns CLIPPED or 0."""
    clipping = frames.clipping(channel.column)
    if clipping > 1:
        # `clipping` misses one frame of each of the two tops. Past 60 % flat, it is a guess.
        angle = pi * min(0.6, ((clipping + 1) << 10) / length)
        gain = 1 / (1 - (angle - sin(angle)) / pi)
        measured.amps2_s *= gain * gain
        measured.joules *= gain
        measured.var_s *= gain
    voltage = channel.voltage
    return CLIPPED if clipping or (voltage and frames.clipping(voltage.column)) else 0


def assume(
    measured: Integrals, volts: float, noise_a: float, duration_s: float, frames: int
) -> Integrals:
    """For a current whose voltage is missing: no watts, or those of the assumed `volts`."""
    amps2_s = measured.amps2_s
    if not volts:
        return Integrals(measured.volts2_s, amps2_s)
    noise = noise_a * noise_a * duration_s
    # Noise varies from window to window, and its excess would add up as energy.
    if amps2_s < noise * (1 + 4 * sqrt(2 / frames)):
        amps2_s = noise
    joules = volts * sqrt((amps2_s - noise) * duration_s)
    return Integrals(volts * volts * duration_s, amps2_s, joules)


def bridgeable_s(last: Record, start: int, duration_s: float) -> float:
    """For how much of a time without samples the `last` window's current may stand in."""
    since_s = (start - last.start) // TICKS_PER_US / 1e6
    return max(0, min(duration_s, _BRIDGE_S - since_s))


def bridge(last: Record, cycle: int, start: int, duration_s: float, loaded_s: float) -> Record:
    """A record that follows `cycle`, and fills time without samples with the `last` window's."""
    times, loaded = duration_s / last.duration_s, loaded_s / last.duration_s
    integrals = [
        Integrals(c.volts2_s * times, c.amps2_s * loaded, c.joules * loaded, c.var_s * loaded)
        for c in last.integrals
    ]
    cycle += max(1, round(times))
    return Record(cycle, start, duration_s, last.cycle_s, last.flags | GAP, integrals)
