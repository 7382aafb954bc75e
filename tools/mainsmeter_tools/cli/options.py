"""Options that several commands take."""

from pathlib import Path
from typing import Annotated

from typer import Option

Port = Annotated[
    str, Option(help="As for mpremote connect: auto, a device, id:SERIAL or socket://HOST:PORT.")
]
PortOrAddress = Annotated[
    str,
    Option(
        help="As for mpremote connect, or the meter's page: http://HOST[:PORT]. "
        "A password is taken from MAINSMETER_PASSWORD, or asked for."
    ),
]
Config = Annotated[Path | None, Option(help="A mainsmeter.json.", show_default=False)]
Firmware = Annotated[str, Option(help="For the emulator: 1.25, 1.27 or the path of a Pico's .uf2.")]
