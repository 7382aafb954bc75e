"""Code that the outputs do not need is not in memory."""

import subprocess
import sys

import pytest


@pytest.mark.parametrize("meter", ["micropython"], indirect=True)
def test_the_config_rules_do_not_stay_in_memory(meter):
    for _ in range(2):
        meter.start(serial={})
        assert not meter.ask("'mainsmeter._config.outputs' in sys.modules")


def test_a_meter_without_outputs_loads_none():
    script = (
        "import sys, mainsmeter\nfrom mainsmeter_tools.fake import FakeBoard\n"
        "with FakeBoard({}): mainsmeter.start()\n"
        "assert not [name for name in sys.modules if '_outputs' in name]"
    )
    subprocess.run([sys.executable, "-c", script], check=True, capture_output=True)
