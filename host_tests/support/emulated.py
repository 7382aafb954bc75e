"""Official firmware on the emulated Pico, with 230 V on GPIO26 and 10 A on GPIO27."""

import functools
import json
import re
import subprocess
import sys
from pathlib import Path

from pytest import approx

from mainsmeter_tools.emulators import server
from mainsmeter_tools.emulators.pico import Pico
from mainsmeter_tools.packing import build
from support.outputs import as_emonhub_reads

MAINS = {"voltages": [{"pin": 26, "cal": 270}], "currents": [{"pin": 27, "cal": 60.6}]}

library = functools.cache(build.library)


def boot(image, config=None, files=None, debug=False):
    """A Pico with the library. Given a config, even an empty one, its main.py is starting."""
    files = library("pico", debug=debug) | (files or {})
    if config is not None:
        files["main.py"] = build.main_py()
    if config:
        files["mainsmeter.json"] = json.dumps(config).encode()
    return Pico(image, files, server.converter())


def as_deployed(path, field):
    """The name that `deploy` gives to a field, from the line of that file which first sets it."""
    sources = build.sources("pico").items()
    code = {name: file.read_text("utf-8") for name, file in sources if file.suffix == ".py"}
    line = code[path][: code[path].index(f"self.{field} =")].count("\n")
    shrunk = build._shrunk(tuple(code.items()), build._INDEX)[path]
    return re.search(r"self\.(\w+) =", shrunk.splitlines()[line])[1]


def circuitpython(image, files):
    """CircuitPython with these files on its drive, which code may write until the next reset."""
    pico = Pico(image, convert=server.converter())
    pico.send(b"\x03\r")
    pico.expect(b">>> ")
    pico.exec("import os, storage\nstorage.remount('/', False)\nbuffer = bytearray(20000)")
    # Through its memory, since the emulated USB is slow. An array's fourth word is its address.
    address = pico.mcu.read_uint32(int(pico.exec("print(id(buffer))")) + 12)
    for folder in sorted({str(folder) for name in files for folder in Path(name).parents[:-1]}):
        pico.exec(f"try: os.mkdir({folder!r})\nexcept OSError: pass")
    for name, content in files.items():
        pico.write_memory(address, content)
        pico.exec(f"with open({name!r}, 'wb') as f: f.write(memoryview(buffer)[:{len(content)}])")
    pico.exec("del buffer")
    return pico


def ask(pico, expression):
    return json.loads(pico.exec(f"print(__import__('json').dumps({expression}))"))


def assert_uart_lines(pico):
    """On MicroPython or CircuitPython, with the library and at the prompt."""
    wire, config = bytearray(), MAINS | {"rate_hz": 1000, "report_s": 0.02, "serial": {"tx": 4}}
    pico.mcu.uart[1].on_byte = wire.append
    printed = pico.exec(f"import mainsmeter\nmeter = mainsmeter.start({config})")
    for byte in b"4v\n":
        pico.mcu.uart[1].feed_byte(byte)
    printed += pico.exec("while meter.read().cycle < 6: pass\nmeter.stop()")
    found = as_emonhub_reads(wire)
    assert (printed, len(found)) == ("", wire.count(b"\n"))
    assert found[-1]["P1"] == approx(2300, rel=0.01)
    # The emulator ignores CLK_PERI_CTRL, with which MicroPython chooses the USB clock.
    clock_hz = 48e6 if pico.mcu.read_uint32(0x40008048) >> 5 & 7 == 2 else 125e6
    assert clock_hz / 16 / pico.mcu.uart[1].baud_divider == approx(115200, rel=0.01)


def mpremote(port, *arguments, **options):
    start = [sys.executable, "-m", "mpremote", "connect", port]
    return subprocess.check_output([*start, *arguments], timeout=900, **options)
