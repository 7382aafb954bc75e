"""What the schematics share. Positions are in schemdraw's units, with y upwards.

Run any other file here, as `python boards/schematics/direct.py`, to draw its picture beside it.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from io import BytesIO
from itertools import pairwise
from pathlib import Path

import matplotlib
import schemdraw
import schemdraw.elements as elm
from PIL import Image

Point = tuple[float, float]

NOTE_COLOUR = "#1f5fa8"
MAINS_COLOUR = "#c0261c"
SENSOR_HEIGHT = 3.0  # From an input's bias wire up to its signal wire.
CHIP_WIDTH = 5.0
PIN_PITCH = 0.65
SHUNT_X = 6.5  # The resistor across the sensor: the divider's lower leg, or the burden.


def wire(drawing: schemdraw.Drawing, *points: Point, colour: str = "black") -> None:
    """Join the points with straight lines."""
    for start, end in pairwise(points):
        drawing.add(elm.Line().endpoints(start, end).color(colour))


def dots(drawing: schemdraw.Drawing, *points: Point) -> None:
    """Mark junctions. Wires join only where there is a dot."""
    for point in points:
        drawing.add(elm.Dot().at(point))


def text(drawing: schemdraw.Drawing, at: Point, words: str, colour: str = "black") -> None:
    """Write left-aligned text, centred vertically on a point."""
    label = elm.Label().right().at(at)
    drawing.add(label.label(words, halign="left", valign="center", ofst=0, color=colour))


def upright(
    drawing: schemdraw.Drawing, part: elm.Element2Term, start: Point, end: Point, name: str
) -> None:
    """Place a vertical part with its name on the right."""
    drawing.add(part.endpoints(start, end))
    text(drawing, (start[0] + 0.5, (start[1] + end[1]) / 2), name)


def ground(drawing: schemdraw.Drawing, at: Point) -> None:
    """Tie a point to the board's analogue ground."""
    drawing.add(elm.Ground().right().at(at))


def supply(drawing: schemdraw.Drawing, at: Point) -> None:
    """Tie a point to the board's 3.3 V output."""
    drawing.add(elm.Vdd().right().at(at).label("3V3"))


def sensor(drawing: schemdraw.Drawing, y: float, primary_turns: bool) -> None:
    """Draw a transformer whose secondary spans the bias wire, at `y`, and the signal wire."""
    top = y + SENSOR_HEIGHT
    drawing.add(elm.Inductor().endpoints((1.3, y), (1.3, top)))
    for x in (0.6, 0.75):
        wire(drawing, (x, y + 0.8), (x, top - 0.8))
    if primary_turns:
        drawing.add(elm.Inductor().endpoints((0.05, top), (0.05, y)).color(MAINS_COLOUR))
        for height in (y, top):
            wire(drawing, (0.05, height), (-0.8, height), colour=MAINS_COLOUR)
        text(drawing, (-2.0, y + 1.5), "mains\nplug", MAINS_COLOUR)
    else:
        drawing.add(elm.Line().endpoints((0.2, y), (0.2, top)).color(MAINS_COLOUR).linewidth(4))
        text(drawing, (-2.0, y + 1.5), "one\ninsulated\nconductor", MAINS_COLOUR)


def filter_and_clamp(
    drawing: schemdraw.Drawing, y: float, names: tuple[str, str, str], pin: str
) -> None:
    """Draw the path from the sensor's signal, at height `y`, to the ADC pin."""
    resistor, capacitor, diodes = names
    wire(drawing, (SHUNT_X, y), (11.0, y))
    drawing.add(elm.Resistor().endpoints((11.0, y), (14.0, y)).label(f"{resistor}  1 kΩ"))
    upright(drawing, elm.Capacitor(), (14.0, y), (14.0, y - 1.7), f"{capacitor}\n47 nF")
    # A diode runs from anode to cathode: ground to pin, then pin to supply.
    upright(drawing, elm.Schottky(), (16.6, y - 1.7), (16.6, y), f"{diodes}a")
    upright(drawing, elm.Schottky(), (16.6, y), (16.6, y + 1.7), f"{diodes}b\nBAT54S")
    wire(drawing, (14.0, y), (19.0, y))
    terminal(drawing, (19.0, y), pin)
    dots(drawing, (14.0, y), (16.6, y))
    ground(drawing, (14.0, y - 1.7))
    ground(drawing, (16.6, y - 1.7))
    supply(drawing, (16.6, y + 1.7))


def terminal(drawing: schemdraw.Drawing, at: Point, name: str, left: bool = False) -> None:
    """End a wire with a name. Terminals of the same name are joined."""
    drawing.add(elm.Dot(open=True).at(at))
    label = elm.Label().right().at((at[0] + (-0.3 if left else 0.3), at[1]))
    drawing.add(label.label(name, halign="right" if left else "left", valign="center", ofst=0))


def chip(
    drawing: schemdraw.Drawing,
    corner: Point,
    name: str,
    left: dict[str, str],
    right: dict[str, str],
) -> None:
    """Draw a box from its top left corner. Each side maps its pins' names to what they join."""
    x, y = corner
    far, bottom = x + CHIP_WIDTH, y - PIN_PITCH * (max(len(left), len(right)) + 1)
    wire(drawing, corner, (far, y), (far, bottom), (x, bottom), corner)
    text(drawing, (x, y + 0.4), name, NOTE_COLOUR)
    for edge, outwards, pins in ((x, -1, left), (far, 1, right)):
        for row, (pin, net) in enumerate(pins.items(), 1):
            height = y - PIN_PITCH * row
            label = elm.Label().right().at((edge - 0.15 * outwards, height))
            inside = "left" if outwards < 0 else "right"
            drawing.add(label.label(pin, halign=inside, valign="center", ofst=0))
            wire(drawing, (edge, height), (edge + 0.7 * outwards, height))
            terminal(drawing, (edge + 0.7 * outwards, height), net, left=outwards < 0)


def decouple(drawing: schemdraw.Drawing, at: Point, net: str, name: str) -> None:
    """Draw a capacitor from a named net down to ground."""
    x, y = at
    terminal(drawing, at, net)
    upright(drawing, elm.Capacitor(), at, (x, y - 1.9), name)
    ground(drawing, (x, y - 1.9))


@contextmanager
def picture(script: str) -> Iterator[schemdraw.Drawing]:
    """A drawing that is then saved beside its script, with a small palette."""
    matplotlib.use("Agg")
    matplotlib.rcParams["path.snap"] = False  # Snapping leaves a step where a wire meets a lead.
    drawing = schemdraw.Drawing(canvas="matplotlib", show=False)
    drawing.config(fontsize=13, bgcolor="white", margin=0.5)
    yield drawing
    image = Image.open(BytesIO(drawing.get_imagedata("png"))).convert("RGB")
    image.quantize(32, Image.Quantize.FASTOCTREE).save(
        Path(script).with_suffix(".png"), optimize=True
    )
