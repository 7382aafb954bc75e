"""Real MicroPython on this computer."""

import json
from textwrap import dedent

import pytest

from mainsmeter_tools.emulators import unix_port
from mainsmeter_tools.errors import UserError


def need_micropython():
    try:
        unix_port.command()
    except UserError:
        pytest.skip("no MicroPython for this computer; put its unix port on the PATH")


def on_micropython(script, **options):
    """Run a script, and return the `answer` that it sets."""
    need_micropython()
    printed = unix_port.run(dedent(script) + "\nimport json\nprint(json.dumps(answer))", **options)
    return json.loads(printed.splitlines()[-1])
