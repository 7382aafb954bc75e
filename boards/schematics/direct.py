"""The front end for a board's own ADC, with the Pico family's values."""

import schemdraw
import schemdraw.elements as elm
from parts import (
    NOTE_COLOUR,
    SENSOR_HEIGHT,
    SHUNT_X,
    Point,
    dots,
    filter_and_clamp,
    ground,
    picture,
    sensor,
    supply,
    text,
    upright,
    wire,
)


def bias_divider(drawing: schemdraw.Drawing, at: Point, names: tuple[str, str, str]) -> None:
    """Draw the two resistors that set the bias at a point, and the capacitor that holds it."""
    x, y = at
    upper, lower, capacitor = names
    upright(drawing, elm.Resistor(), (x, y + 1.7), at, f"{upper}\n1 kΩ")
    upright(drawing, elm.Resistor(), at, (x, y - 1.7), f"{lower}\n1 kΩ")
    held = (x + 2.3, y)
    upright(drawing, elm.Capacitor(polar=True), held, (x + 2.3, y - 1.7), f"{capacitor}\n47 µF")
    wire(drawing, at, held)
    dots(drawing, at)
    supply(drawing, (x, y + 1.7))
    ground(drawing, (x, y - 1.7))
    ground(drawing, (x + 2.3, y - 1.7))


def input_stage(drawing: schemdraw.Drawing, y: float, shunt: str, bias: str) -> None:
    """Draw the resistor across a sensor and the wire that sits the pair on the bias."""
    top = y + SENSOR_HEIGHT
    upright(drawing, elm.Resistor(), (SHUNT_X, top), (SHUNT_X, y), shunt)
    wire(drawing, (1.3, y), (9.0, y))
    dots(drawing, (SHUNT_X, top), (SHUNT_X, y))
    text(drawing, (3.0, y - 0.45), bias, NOTE_COLOUR)


def voltage_input(drawing: schemdraw.Drawing, y: float) -> None:
    """Draw the adapter, its divider, its bias and its filter."""
    top = y + SENSOR_HEIGHT
    text(drawing, (-2.0, top + 1.3), "VOLTAGE: T1, isolated 9 V AC-output adapter", NOTE_COLOUR)
    sensor(drawing, y, primary_turns=True)
    drawing.add(elm.Resistor().endpoints((1.3, top), (SHUNT_X, top)).label("R1  1.2 kΩ"))
    input_stage(drawing, y, "R2\n100 Ω", "BIAS V, 1.65 V")
    bias_divider(drawing, (9.0, y), ("R4", "R5", "C1"))
    filter_and_clamp(drawing, top, ("R8", "C3", "D1"), "GPIO26")


def current_input(drawing: schemdraw.Drawing, y: float) -> None:
    """Draw the clamp, its burden, its bias and its filter."""
    top = y + SENSOR_HEIGHT
    text(drawing, (-2.0, top + 1.0), "CURRENT: T2, clip-on transformer, 2000:1", NOTE_COLOUR)
    sensor(drawing, y, primary_turns=False)
    wire(drawing, (1.3, top), (SHUNT_X, top))
    input_stage(drawing, y, "R3\n33 Ω", "BIAS I, 1.65 V")
    text(drawing, (3.0, y + 1.5), "burden: always\nconnected", NOTE_COLOUR)
    bias_divider(drawing, (9.0, y), ("R6", "R7", "C2"))
    filter_and_clamp(drawing, top, ("R9", "C4", "D2"), "GPIO27")


def shared_bias(drawing: schemdraw.Drawing, y: float, heading: str, net: str) -> None:
    """Draw the follower that feeds one bias to every input."""
    text(drawing, (-2.0, y + 3.4), heading, NOTE_COLOUR)
    bias_divider(drawing, (1.3, y), ("R4", "R5", "C1"))
    amp = drawing.add(elm.Opamp().right().flip().anchor("in2").at((7.5, y)))
    wire(drawing, (3.6, y), amp.in2)
    out_x, out_y = amp.out.x + 1.0, amp.out.y
    low = y - 3.2
    wire(drawing, amp.in1, (6.7, amp.in1.y), (6.7, low), (out_x, low), (out_x, out_y))
    wire(drawing, amp.out, (out_x + 1.5, out_y))
    dots(drawing, (3.6, y), (out_x, out_y))
    # The symbol is flipped to put + on top, which swaps its supply anchors too.
    wire(drawing, amp.vs, (amp.vs.x, y + 0.8))
    supply(drawing, (amp.vs.x, y + 0.8))
    wire(drawing, amp.vd, (amp.vd.x, y - 1.7))
    ground(drawing, (amp.vd.x, y - 1.7))
    text(drawing, (9.0, y + 0.5), "U1  MCP6001")
    drawing.add(elm.Dot(open=True).at((out_x + 1.5, out_y)))
    text(drawing, (out_x + 1.8, out_y), net, NOTE_COLOUR)
    supply(drawing, (18.0, y + 0.2))
    upright(drawing, elm.Capacitor(), (18.0, y + 0.2), (18.0, y - 1.7), "C5\n100 nF\nat U1")
    ground(drawing, (18.0, y - 1.7))


if __name__ == "__main__":
    with picture(__file__) as made:
        voltage_input(made, 0.0)
        current_input(made, -7.6)
        option = "OPTION shared_bias: in place of both bias dividers above"
        shared_bias(made, -14.8, option, "BIAS V, BIAS I, …")
