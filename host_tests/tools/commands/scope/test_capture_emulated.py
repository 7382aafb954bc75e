"""Capturing raw samples from the emulated Pico."""

import time

import pytest

from mainsmeter_tools.board import link
from mainsmeter_tools.emulators.server import served
from support.commands import command
from support.emulated import boot
from support.scope import PICO, assert_same_figures, replayed


@pytest.mark.slowest
def test_emulated_picos_capture_replays_to_its_figures(image, capsys, tmp_path):
    # DMA samples in rising order, whatever the config's; a low rate makes its averaging show.
    currents = [{"name": "Küche", "pin": 28, "cal": 60.6}, {"pin": 27, "cal": 30, "reverse": True}]
    config = PICO | {"currents": currents, "rate_hz": 1000, "adc_rate_hz": 24_000}
    config["report_s"] = 0.2  # its mean is compared with the capture's
    booted = []
    with served(boot(image("1.27"), config)) as pico:
        pico.jobs.append(lambda pico: booted.append(pico.expect(b">>> ")))
        while not booted:
            time.sleep(0.1)
        result = command(capsys, "scope", tmp_path / "c.csv", "--port", pico.port)
        with link.connect(pico.port) as board:
            own, status = board.ask("[meter.average().as_dict(), meter.status()]")
            board.find_meter()
            assert not board.ask("'read' in _service.sampler.__dict__")
    assert (status["sampler"], status["lost_samples"], status["faults"]) == ("dma", 0, 0)
    assert "Current Küche on GPIO28" in result.out and 'take "reverse" out' in result.out
    assert own["channels"][0]["var"] == pytest.approx(575, rel=0.01)
    assert_same_figures(replayed(capsys, tmp_path / "c.csv", config), own, within=0.0005)
