"""Serial lines from official firmware on the emulated Pico, beside the REPL and mpremote."""

import pytest
from pytest import approx

from mainsmeter_tools.emulators.server import served
from support.emulated import assert_uart_lines, boot, mpremote
from support.outputs import as_emonhub_reads

CONFIG = {
    "voltages": [{"pin": 26, "cal": 270}],
    "currents": [{"pin": 27, "cal": 60.6}],
    "sampler": "timer",
    "rate_hz": 1000,
    "report_s": 0.02,
}


def lines(pico, count):
    """Run until so many more whole lines have come. Returns all that was printed."""
    pico.output.clear()
    limit = pico.seconds + 3
    while pico.output.count(b"}\r\n") < count:
        assert pico.seconds < limit, pico.output
        pico.step()
    return bytes(pico.output)


@pytest.mark.parametrize("release", ["1.25", "1.27"])  # 1.25 works in slices, as an ESP32 does
@pytest.mark.slowest
def test_usb_lines_survive_emonhub_and_leave_mpremote_alone(image, release, tmp_path):
    pico = boot(image(release), CONFIG | {"serial": {}})
    first = as_emonhub_reads(lines(pico, 2))
    assert [line["MSG"] for line in first] == [1, 2]  # the prompt has spoiled neither
    assert first[1]["P1"] == approx(2300, rel=0.01)

    pico.send(b"4v\n")
    printed = lines(pico, 3)
    assert b"4v" in printed
    assert [line["MSG"] for line in as_emonhub_reads(printed)] == [3, 4, 5]

    sent, back = tmp_path / "sent", tmp_path / "back"
    sent.write_bytes(bytes(range(256)) * 2)
    # With soft ticks, compiling this is a gap, and the meter must find its cycles again.
    wait = (
        "import time\nc, began = meter.read().cycle, time.ticks_ms()\ntime.sleep_ms(120)\n"
        "while meter.read().cycle == c and time.ticks_ms() - began < 1500: time.sleep_ms(100)\n"
        "print(meter.read().cycle > c)"
    )
    copy = ["cp", sent, ":file", "+", "cp", ":file", back]
    with served(pico) as board:
        printed = mpremote(board.port, "resume", "exec", wait, "+", *copy)
    assert printed.startswith(b"True\r\n") and b"MSG" not in printed
    assert back.read_bytes() == sent.read_bytes()
    pico.send(b"\x02")  # mpremote's own may be lost with its connection
    before, last = as_emonhub_reads(lines(pico, 3))[-2:]
    assert last["MSG"] == before["MSG"] + 1 > 6
    if release != "1.25":  # there, output for every cycle makes ticks late, at no fixed moment
        assert last["V1"] == approx(230, rel=0.01)

    with served(pico) as board:
        assert b"mainsmeter.json" in mpremote(board.port, "ls")  # with a soft reset


@pytest.mark.slowest
def test_a_meter_started_by_a_tool_stays_quiet_after_that_command(image):
    pico = boot(image("1.27"))
    pico.exec(f"import mainsmeter, time\nmeter = mainsmeter.start({CONFIG | {'serial': {}}})")
    assert pico.exec("meter.average(); time.sleep_ms(90); print('>>> ', end='')") == ">>> "
    pico.send(b"\x02")
    assert as_emonhub_reads(lines(pico, 1))[0]["MSG"] == 1

    pico.send(b"import io, os; other = os.dupterm(type('Term', (io.IOBase,), dict(")
    pico.send(b"write=lambda _, b: len(b), readinto=lambda *_: None, ioctl=lambda *_: 0))())\r")
    pico.expect(b"0))())\r\n")
    pico.run(0.1)
    pico.send(b"\r\x01")
    pico.expect(b"raw REPL; CTRL-B to exit\r\n>")
    assert "holds os.dupterm" in pico.exec("time.sleep_ms(50); print(meter.status()['outputs'])")


def test_uart_lines_leave_usb_to_the_user(image):
    assert_uart_lines(boot(image("1.27")))
