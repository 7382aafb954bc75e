"""Code that the outputs do not need is not in memory."""

import subprocess
import sys

import pytest

from support.mqtt import TOTALS, copy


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


@pytest.mark.parametrize("meter", ["micropython"], indirect=True)
def test_the_search_for_the_brokers_copy_leaves_no_code_behind(meter, mqtt, broker, tmp_path):
    def loaded():
        return {name.rpartition(".")[2] for name in meter.ask("list(sys.modules)")}

    broker.retain(TOTALS, copy())
    meter.start(mqtt=mqtt, folder=tmp_path)
    assert "recovery" in loaded()
    meter.connect()
    assert meter.ask("rig.meter.energy()")["total"]["import_wh"] == 5000
    assert not loaded() & {"recovery", "adjust"}
