"""An ADS131M08 or ADS131M04 on a Pico. Its inputs swing about ground, with no bias."""

import schemdraw
import schemdraw.elements as elm
from parts import (
    NOTE_COLOUR,
    SENSOR_HEIGHT,
    SHUNT_X,
    chip,
    decouple,
    dots,
    ground,
    picture,
    sensor,
    supply,
    terminal,
    text,
    upright,
    wire,
)


def filter_pair(
    drawing: schemdraw.Drawing, y: float, names: tuple[str, str, str], pin: str
) -> None:
    """Draw a resistor in each leg and a capacitor across, from the shunt to a pair of pins."""
    top = y + SENSOR_HEIGHT
    for height, resistor, sign in ((top, names[0], "P"), (y, names[1], "N")):
        wire(drawing, (SHUNT_X, height), (10.0, height))
        drawing.add(
            elm.Resistor().endpoints((10.0, height), (14.0, height)).label(f"{resistor}  1 kΩ")
        )
        wire(drawing, (14.0, height), (17.0, height))
        dots(drawing, (SHUNT_X, height), (14.0, height))
        terminal(drawing, (17.0, height), pin + sign)
    upright(drawing, elm.Capacitor(), (14.0, top), (14.0, y), f"{names[2]}\n10 nF")


def voltage_input(drawing: schemdraw.Drawing, y: float) -> None:
    """Draw the adapter, with one side grounded, and its divider."""
    top = y + SENSOR_HEIGHT
    text(drawing, (-2.0, top + 1.3), "VOLTAGE: T1, isolated 9 V AC-output adapter", NOTE_COLOUR)
    sensor(drawing, y, primary_turns=True)
    drawing.add(elm.Resistor().endpoints((1.3, top), (SHUNT_X, top)).label("R1  1.8 kΩ"))
    upright(drawing, elm.Resistor(), (SHUNT_X, top), (SHUNT_X, y), "R2\n100 Ω")
    wire(drawing, (1.3, y), (SHUNT_X, y))
    ground(drawing, (SHUNT_X, y))
    filter_pair(drawing, y, ("R5", "R6", "C1"), "AIN0")


def current_input(drawing: schemdraw.Drawing, y: float) -> None:
    """Draw a clamp, and its burden with the middle grounded."""
    top, middle = y + SENSOR_HEIGHT, y + SENSOR_HEIGHT / 2
    text(drawing, (-2.0, top + 1.0), "EACH CURRENT: T2, clip-on transformer, 2000:1", NOTE_COLOUR)
    sensor(drawing, y, primary_turns=False)
    for height in (top, y):
        wire(drawing, (1.3, height), (SHUNT_X, height))
    upright(drawing, elm.Resistor(), (SHUNT_X, top), (SHUNT_X, middle), "R3  7.5 Ω")
    upright(drawing, elm.Resistor(), (SHUNT_X, middle), (SHUNT_X, y), "R4  7.5 Ω")
    wire(drawing, (SHUNT_X, middle), (4.8, middle))
    dots(drawing, (SHUNT_X, middle))
    ground(drawing, (4.8, middle))
    filter_pair(drawing, y, ("R7", "R8", "C2"), "AIN1 … AIN7 ")


def converter(drawing: schemdraw.Drawing, y: float) -> None:
    """Draw the chip by its pins' names, since their numbers differ between packages."""
    analogue = {
        "AIN0P": "AIN0P", "AIN0N": "AIN0N", "AINxP": "AIN1 … AIN7 P", "AINxN": "AIN1 … AIN7 N",
        "AVDD": "3V3", "REFIN": "REFIN", "AGND": "ground", "CAP": "CAP", "DGND": "ground",
    }  # fmt: skip
    digital = {
        "DVDD": "3V3", "SYNC/RESET": "3V3", "SCLK": "GPIO2", "DIN": "GPIO3", "DOUT": "GPIO4",
        "CS": "GPIO5", "DRDY": "GPIO6", "CLKIN": "GPIO7", "XTAL2": "nothing",
    }  # fmt: skip
    chip(drawing, (2.0, y), "U1  ADS131M08", analogue, digital)
    decouple(drawing, (11.5, y), "3V3", "C3, C4  1 µF\nat AVDD and DVDD")
    decouple(drawing, (11.5, y - 3.6), "CAP", "C5\n220 nF")
    decouple(drawing, (14.8, y - 3.6), "REFIN", "C6\n100 nF")
    supply(drawing, (18.0, y - 0.6))
    upright(drawing, elm.Resistor(), (18.0, y - 0.6), (18.0, y - 2.8), "R9\n10 kΩ")
    terminal(drawing, (18.0, y - 2.8), "GPIO5")


if __name__ == "__main__":
    with picture(__file__) as made:
        voltage_input(made, 0.0)
        current_input(made, -5.8)
        converter(made, -7.6)
