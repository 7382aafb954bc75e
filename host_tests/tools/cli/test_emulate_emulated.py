"""`mainsmeter emulate` shows a whole house to mpremote."""

import json
import re
import subprocess
import sys

from pytest import approx

from mainsmeter_tools.simulation.circuits import HOUSE
from support.emulated import mpremote


def test_whole_house_is_metered_from_the_start(image):
    command = [sys.executable, "-m", "mainsmeter_tools", "emulate", "--adc", "mcp3208"]
    command += ["--port", "0", "--firmware", image("1.27")]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as emulator:
        try:
            port = next(filter(None, (re.search(r"socket://\S+", s) for s in emulator.stdout)))[0]
            code = "import json; print(json.dumps([c.watts for c in meter.read().channels]))"
            watts = json.loads(mpremote(port, "resume", "exec", code))
        finally:
            emulator.terminate()
    assert watts == approx([circuit.watts for circuit in HOUSE], abs=6)
