"""`mainsmeter scope` with an external converter."""

from array import array

import pytest
from matplotlib.image import imread

import mainsmeter
from mainsmeter_tools.commands.scope import wiring
from mainsmeter_tools.fake import FakeBoard, sine
from support.commands import command
from support.scope import assert_same_figures, captured, replayed
from support.supplies import ADS, MCP, house


@pytest.mark.parametrize(("adc", "inputs"), [(MCP, [3, 15, 0, 1]), (ADS, [7, 0, 2])])
@pytest.mark.slow
def test_capture_replays_to_the_boards_figures(capsys, tmp_path, adc, inputs):
    signals, config = house(adc, inputs, report_s=0.2)
    if adc is ADS:  # a few steps of 14 bits
        signals[0] = sine(0.0002, bias_v=0)
    with FakeBoard(signals) as board:
        meter = mainsmeter.start(config)
        board.run(0.45)  # until it has tuned its delays to the measured frequency
        assert command(capsys, "scope", tmp_path / "c.csv").code == 0
        own = meter.average().as_dict()
    within = 0.005 if adc is ADS else 0.002
    assert_same_figures(replayed(capsys, tmp_path / "c.csv", config), own, within)


@pytest.mark.slow
def test_one_fault_stands_out_among_fifteen_circuits(capsys, tmp_path):
    signals, config = house(MCP, range(16))
    signals |= dict.fromkeys(range(5, 16), sine(0)) | {4: sine(0.1, lag_deg=240)}
    with FakeBoard(signals):
        mainsmeter.start(config)
        text = command(capsys, "scope", "--plot", tmp_path / "c.png").out
    assert "Current oven on input 4" in text and "1 of the 16 inputs. See oven above" in text
    assert text.count("No current") == 11 and text.count("Switch on a kettle") == 1
    height, width, _ = imread(tmp_path / "c.png").shape
    assert height < width


def test_inputs_that_swing_about_ground_get_no_advice_on_bias():
    signals, config = house(ADS, range(4))
    signals |= {2: sine(0.05, lag_deg=120, bias_v=0.8), 3: sine(1, lag_deg=240, bias_v=0)}
    with FakeBoard(signals):
        mainsmeter.start(config)
        verdicts = wiring.check(captured())
    assert [[f.name for f in v.findings] for v in verdicts] == [[], [], ["offset"], ["clipping"]]
    assert verdicts[0].bias_v == pytest.approx(0, abs=0.002)


def test_wide_samples_that_do_not_fit_are_taken_in_14_bits(monkeypatch):
    attempts = iter([True, True, False])

    def scarce(*arguments):
        if not next(attempts, True):
            raise MemoryError
        return array(*arguments)

    signals, config = house(ADS, range(2))
    with FakeBoard(signals):
        mainsmeter.start(config)
        assert captured().bits == 24
        monkeypatch.setattr("array.array", scarce)
        narrow = captured()
    assert narrow.bits == 14 and narrow.probes[0].volts.std() == pytest.approx(230 / 330, 0.005)
