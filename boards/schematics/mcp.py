"""Two MCP3208s or MCP3008s on a Pico, with one buffered bias for all their inputs."""

import schemdraw
import schemdraw.elements as elm
from direct import input_stage, shared_bias
from parts import (
    NOTE_COLOUR,
    SENSOR_HEIGHT,
    SHUNT_X,
    chip,
    decouple,
    dots,
    filter_and_clamp,
    picture,
    sensor,
    supply,
    terminal,
    text,
    upright,
    wire,
)


def inputs(drawing: schemdraw.Drawing) -> None:
    """Draw the voltage input, and one of the fifteen like current inputs."""
    top = SENSOR_HEIGHT
    text(drawing, (-2.0, top + 1.3), "VOLTAGE: T1, isolated 9 V AC-output adapter", NOTE_COLOUR)
    sensor(drawing, 0, primary_turns=True)
    drawing.add(elm.Resistor().endpoints((1.3, top), (SHUNT_X, top)).label("R1  1.2 kΩ"))
    input_stage(drawing, 0, "R2\n100 Ω", "")
    terminal(drawing, (9.0, 0), "BIAS")
    filter_and_clamp(drawing, top, ("R8", "C3", "D1"), "input 0")

    y = -5.6
    top = y + SENSOR_HEIGHT
    text(drawing, (-2.0, top + 1.0), "EACH CURRENT: T2, clip-on transformer, 2000:1", NOTE_COLOUR)
    sensor(drawing, y, primary_turns=False)
    wire(drawing, (1.3, top), (SHUNT_X, top))
    input_stage(drawing, y, "R3\n33 Ω", "")
    terminal(drawing, (9.0, y), "BIAS")
    filter_and_clamp(drawing, top, ("R9", "C4", "D2"), "input 1 … 15")


def converters(drawing: schemdraw.Drawing, y: float) -> None:
    """Draw both chips, with their pin numbers."""
    for k, x in enumerate((1.0, 13.0)):
        channels = {f"{n + 1}  CH{n}": f"input {8 * k + n}" for n in range(8)}
        others = {
            "VDD  16": "3V3", "VREF  15": "VREF", "AGND  14": "ground", "CLK  13": "GPIO2",
            "DOUT  12": "GPIO4", "DIN  11": "GPIO3", "CS  10": f"GPIO{5 + k}", "DGND  9": "ground",
        }  # fmt: skip
        chip(drawing, (x, y), f"U{2 + k}  MCP3208 or MCP3008", channels, others)


def supplies(drawing: schemdraw.Drawing, y: float) -> None:
    """Draw the reference's filter, the decoupling and the pull-ups."""
    supply(drawing, (-1.0, y))
    drawing.add(elm.Resistor().endpoints((-1.0, y), (2.5, y)).label("R10  10 Ω"))
    decouple(drawing, (2.5, y), "VREF", "C6\n10 µF")
    dots(drawing, (-1.0, y))
    decouple(drawing, (7.0, y), "3V3", "C7, C8  1 µF\none at each VDD")
    for k, x in enumerate((14.0, 18.0)):
        supply(drawing, (x, y))
        upright(drawing, elm.Resistor(), (x, y), (x, y - 2.2), f"R{11 + k}\n10 kΩ")
        terminal(drawing, (x, y - 2.2), f"GPIO{5 + k}")


if __name__ == "__main__":
    with picture(__file__) as made:
        inputs(made)
        shared_bias(made, -10.4, "BIAS: one buffer for every input", "BIAS")
        converters(made, -15.2)
        supplies(made, -23.0)
